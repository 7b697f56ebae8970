"""Keys of the top of a file that stand below a table's heading, where TOML gives them to it."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from warpframe.errors import InputError

_TOP_KEYS: ContextVar[Collection[str]] = ContextVar("top_keys", default=())


@contextmanager
def under_top_keys(keys: Collection[str]) -> Iterator[None]:
    """Within the block, any table that is given one of these keys says where it belongs."""
    token = _TOP_KEYS.set(keys)
    try:
        yield
    finally:
        _TOP_KEYS.reset(token)


def refuse_misplaced(key: object, allowed: Collection[str] = ()) -> None:
    """Refuse a key of the top of the file, unless the table takes it or its singular."""
    name = str(key).strip().casefold()
    own = {each.casefold() for each in allowed}
    if name in _TOP_KEYS.get() and not own & {name, name.removesuffix("s")}:
        raise InputError(f"the key {key!r} belongs at the top of the file, above the first table")
