"""Experiment files: from bytes to keys, and from keys back to text."""

import tomllib
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import tomli_w

from warpframe.errors import InputError, WarpframeWarning
from warpframe.parameters import describe
from warpframe.records.decoding import file_kind, find_encoding, open_bytes
from warpframe.sampling.sampler import Sampler, name_of

MAX_BYTES = 10**7


def read_experiment(path: Path) -> tuple[dict[str, Any], str]:
    """The keys and the text of a TOML file, however Windows has saved it."""
    if file_kind(path) != "text":
        raise InputError("not an experiment file; for an archive, use `warpframe show`")
    with open_bytes(path) as stream:
        content = stream.read(MAX_BYTES + 1)
    if len(content) > MAX_BYTES:
        raise InputError(f"an experiment file is at most {MAX_BYTES // 10**6} MB")
    encoding = find_encoding(path)
    try:
        text = content.decode(encoding).removeprefix("\ufeff")
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise InputError(f"line {line} is not valid {encoding}; save the file as UTF-8") from None
    if encoding == "cp1252":
        message = f"{path} is not UTF-8 and was read as Windows-1252; check its accents"
        warnings.warn(message, WarpframeWarning, stacklevel=3)
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    try:
        return tomllib.loads(text), text
    except (ValueError, RecursionError) as error:
        raise InputError(f"not valid TOML: {error}") from None


def write_experiment(keys: Mapping[str, Any]) -> str:
    """The file that declares these keys. A function is named in it, but cannot be stored."""
    return tomli_w.dumps(_plain(keys))


def _plain(value: Any) -> Any:
    if isinstance(value, Sampler):
        keys = {"algorithm": name_of(value), **describe(value)}
        if keys.get("target") == {"family": "identity"}:
            del keys["target"]
        return _plain(keys)
    if isinstance(value, type) and issubclass(value, Sampler):
        return getattr(value, "name", value.__name__)
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items() if item is not None}
    if isinstance(value, list | tuple | range):
        return ["none" if item is None else _plain(item) for item in value]
    described = describe(value)
    return _plain(described) if isinstance(described, dict | list) else described
