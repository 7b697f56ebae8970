"""What the classes that plugins extend have in common: they reach a worker whole."""

import functools
import hashlib
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any, ClassVar

import attrs


class Pluggable:
    """Pickles with all its state, and remembers the source that its class was loaded from."""

    _source_digest: ClassVar[str]

    def __init_subclass__(cls, **keywords: Any) -> None:
        super().__init_subclass__(**keywords)
        # Taken now, since the file may be edited while this process lives.
        cls._source_digest = module_digest(sys.modules.get(cls.__module__))

    @classmethod
    def __attrs_init_subclass__(cls) -> None:
        # The methods that attrs writes would drop whatever is not a field.
        for name in ("__getstate__", "__setstate__"):
            if getattr(vars(cls).get(name), "__module__", "").startswith("attr."):
                delattr(cls, name)

    def __getstate__(self) -> dict[str, Any]:
        cls = type(self)
        names = [*vars(self), *attrs.fields_dict(cls)]  # type: ignore[arg-type]
        for owner in cls.__mro__:
            if "__attrs_attrs__" not in vars(owner):
                names += vars(owner).get("__slots__", ())
        caches = {n for n in names if isinstance(getattr(cls, n, None), functools.cached_property)}
        return {n: getattr(self, n) for n in names if n not in caches and hasattr(self, n)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        for name, value in state.items():
            object.__setattr__(self, name, value)


def module_digest(module: Any) -> str:
    """A digest of a module's file, or of its package's files, as they are now.

    It is the same for all code without a file, and for warpframe's own, which has its version.
    """
    digest = hashlib.sha256()
    if getattr(module, "__file__", None) and not module.__name__.startswith("warpframe."):
        file = Path(module.__file__)
        with suppress(OSError):
            for part in sorted(file.parent.rglob("*.py")) if module.__package__ else [file]:
                digest.update(part.read_bytes())
    return digest.hexdigest()
