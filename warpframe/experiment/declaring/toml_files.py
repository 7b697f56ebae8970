"""Experiment files: from bytes to keys, and from keys back to text."""

import re
import tomllib
import warnings
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import tomli_w
import xarray as xr

from warpframe.curves.labelled import LabelledMethod
from warpframe.errors import InputError, WarpframeWarning
from warpframe.experiment.declaring.cases import algorithm_name
from warpframe.fitting.examples import as_examples
from warpframe.parameters import describe, parameters_of
from warpframe.pluggable import Pluggable
from warpframe.registry.lookup import make_target
from warpframe.sampling.sampler import Sampler
from warpframe.tables.decoding import file_kind, find_encoding, open_bytes
from warpframe.warps.target import Target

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
        where = re.search(r"at line (\d+)", str(error))
        shown = text.split("\n")[int(where[1]) - 1] if where else text.rstrip().rpartition("\n")[2]
        raise InputError(f"not valid TOML: {error}: {shown[:100]!r}") from None


def write_experiment(keys: Mapping[str, Any]) -> str:
    """The file that declares these keys. A function is named in it, but cannot be stored."""
    given = {key: value for key, value in keys.items() if value is not None}
    for key, value in given.items():
        if key.casefold() == "targets":
            given[key] = {name: _target(target) for name, target in value.items()}
    return tomli_w.dumps(_plain(given))


def _target(given: Any) -> Any:
    if isinstance(given, list | tuple):
        return list(map(_target, given))
    return given if isinstance(given, str | Mapping) else make_target(given)


def _plain(value: Any) -> Any:
    """A value as TOML can hold it."""
    if _is_algorithm(type(value)) and not isinstance(value, LabelledMethod):
        return _plain(_keys_of(value))
    if isinstance(value, type) and _is_algorithm(value):
        return algorithm_name(value)
    is_ensemble = len(getattr(value, "dims", ())) > 1 or hasattr(value, "data_matrix")
    if is_ensemble and not isinstance(value, Mapping):  # a DataArray or an FDataGrid
        with suppress(InputError):
            value = as_examples(value)
    if isinstance(value, xr.Dataset):
        return "a Dataset, which is not stored"
    if isinstance(value, Mapping):
        return {str(k): _plain(_target(v) if k == "target" else v) for k, v in value.items()}
    if isinstance(value, list | tuple | range):
        return [_plain(item) for item in value]
    described = "none" if value is None else describe(value)
    return _plain(described) if isinstance(described, dict | list) else described


def _is_algorithm(cls: type) -> bool:
    """Whether this is the class of a sampler, a registration method or a trial."""
    return issubclass(cls, Pluggable) and not issubclass(cls, Target)


def _keys_of(instance: Any) -> dict[str, Any]:
    """The table that declares a sampler, a method or a trial."""
    keys: dict[str, Any] = {"algorithm": type(instance)}
    for name, field in parameters_of(type(instance)).items():
        value = getattr(instance, field.name)
        if not (value is None and field.default is None):
            keys[name] = value
    if isinstance(instance, Sampler) and keys.get("target") == make_target():
        del keys["target"]  # as in a file, the sampler is then crossed with the declared targets
    return keys
