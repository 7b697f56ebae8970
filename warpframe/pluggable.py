"""The common base of samplers, targets and the other classes that plugins extend."""

import functools
from typing import Any, ClassVar

import attrs

_PICKLING_METHODS = ("__getstate__", "__setstate__")


class Pluggable:
    """A base class whose instances pickle with all their state."""

    _own_pickling: ClassVar[dict[str, Any]]

    def __init_subclass__(cls, **keywords: Any) -> None:
        super().__init_subclass__(**keywords)
        # Noted before attrs adds methods. To add slots it makes a second class, and copies this.
        if "_own_pickling" not in vars(cls):
            cls._own_pickling = {name: vars(cls).get(name) for name in _PICKLING_METHODS}

    @classmethod
    def __attrs_init_subclass__(cls) -> None:
        # Remove the pickling methods that attrs has added, which drop whatever is not a field.
        for name, written_by_author in cls._own_pickling.items():
            if vars(cls).get(name) is not written_by_author:
                delattr(cls, name)

    def __getstate__(self) -> dict[str, Any]:
        cls = type(self)
        names = [*vars(self), *attrs.fields_dict(cls)]  # type: ignore[arg-type]
        for base in cls.__mro__:
            if "__attrs_attrs__" not in vars(base):  # a plain class, which may have slots
                names += vars(base).get("__slots__", ())
        state = {}
        for name in names:
            is_cache = isinstance(getattr(cls, name, None), functools.cached_property)
            if not is_cache and hasattr(self, name):
                state[name] = getattr(self, name)
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        for name, value in state.items():
            object.__setattr__(self, name, value)
