"""A sampler as the value of a field, and so as a part of another sampler."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import attrs

from warpframe.archive.provenance import as_json
from warpframe.calibration.driving_target import target_of
from warpframe.errors import InputError, located
from warpframe.experiment.changes.digests import digest_of
from warpframe.experiment.declaring.cases import algorithm_name
from warpframe.experiment.declaring.targets import declare_target, label_target
from warpframe.fitting.examples import as_examples, examples_parameter
from warpframe.parameters import (
    build,
    depth_of,
    describe_parameters,
    match_names,
    parameters_of,
    relative_to,
    split_algorithm,
    sweep_points,
    takes_path,
)
from warpframe.registry.lookup import sampler_class
from warpframe.sampling.landmarks import pinned_if_asked
from warpframe.sampling.sampler import Sampler

FORMS = "a name, a table with `algorithm`, or a Sampler"
_LONGEST_VALUE = 30  # characters in a label; a longer value is shown as a digest


def convert_part(given: Any, field: "attrs.Attribute[Any]") -> Sampler | None:
    """The converter of a field that holds a part."""
    if given is None and field.default is None:
        return None
    with located(field.alias):
        return _make_part(given)


def resolve_files(given: Any, folder: Path) -> Any:
    """A part's table in which the names of files start from `folder`."""
    if not isinstance(given, Mapping):
        return given
    cls, keys = _class_and_keys(given)
    values = relative_to(folder, cls, keys)
    if "target" in values:
        values["target"] = declare_target(values["target"], folder)
    if (examples := examples_parameter(cls)) in values:
        values[examples] = as_examples(values[examples], folder)
    return {"algorithm": cls, **values}


def expand_parts(given: Any) -> Any:
    """A list of parts if `given` is a sweep or holds one, and otherwise `given` itself."""
    if isinstance(given, list | tuple):
        expanded = map(expand_parts, given)
        return [part for each in expanded for part in (each if isinstance(each, list) else [each])]
    if not isinstance(given, Mapping):
        return given
    algorithm, keys = split_algorithm(given, "")
    if isinstance(algorithm, list | tuple):
        return expand_parts([{**keys, "algorithm": each} for each in algorithm])
    cls, keys = _class_and_keys(given)
    tables = [{"algorithm": cls, **values} for values, swept in sweep_points(cls, keys) if swept]
    return tables or given


def describe_part(given: Any) -> dict[str, Any] | None:
    """The table that declares a part, with a short label such as ``bk n=100``."""
    if given is None:
        return None
    part = _make_part(given)
    name, values = algorithm_name(type(part)), describe_parameters(part)
    defaults = _described_defaults(part)
    unusual = [key for key in values if key not in defaults or values[key] != defaults[key]]
    words = [f"{key}={_short(part, key, values[key])}" for key in unusual]
    return {"label": " ".join([name, *words]), "algorithm": name, **values}


def _make_part(given: Any) -> Sampler:
    if isinstance(given, Sampler):
        return given
    if isinstance(given, str | type):
        given = {"algorithm": given}
    if not isinstance(given, Mapping):
        advice = "; give its `.sampler`" if hasattr(given, "sampler") else f", got {given!r:.80}"
        raise InputError(f"it must be {FORMS}{advice}")
    values = resolve_files(given, Path())
    cls: type[Sampler] = values.pop("algorithm")
    with located(algorithm_name(cls)):
        return build(cls, values)


def _class_and_keys(table: Mapping[str, Any]) -> tuple[type[Sampler], dict[str, Any]]:
    cls, keys = split_algorithm(table, "")
    if cls == "":
        raise InputError('its table needs a key such as algorithm = "bk"')
    if not (isinstance(cls, type) and issubclass(cls, Sampler)):
        cls = sampler_class(cls)
    cls = pinned_if_asked(cls, keys)
    name, fields = algorithm_name(cls), parameters_of(cls)
    if "label" not in fields and str(keys.get("label")).startswith(name):
        del keys["label"]  # the table is a description, as an archive holds it
    with located(name):
        keys = match_names("parameter", keys, fields)
        examples = examples_parameter(cls)
        if examples in keys and depth_of(keys[examples]) == 2:  # rows of one set, and no sweep
            keys[examples] = as_examples(keys[examples])
    return cls, keys


def _described_defaults(part: Sampler) -> dict[str, Any]:
    """The optional parameters when none is given. Some are known only once a sampler is built."""
    fields = parameters_of(type(part)).items()
    required = {name: getattr(part, f.name) for name, f in fields if f.default is attrs.NOTHING}
    try:
        usual = describe_parameters(type(part)(**required))
    except (ValueError, OSError):  # the defaults do not suit the required values
        return {}
    return {name: value for name, value in usual.items() if name not in required}


def _short(part: Sampler, key: str, described: Any) -> str:
    """The value of a parameter as a label shows it."""
    if described is not None and takes_path(type(part), key):
        return Path(described).name
    if isinstance(described, dict) and "label" in described:
        return f"({described['label']})" if " " in described["label"] else str(described["label"])
    if isinstance(described, str):
        return described
    text = re.sub(r"\.0\b", "", as_json(described)).replace('"', "")
    if key == "target":
        label = label_target(target_of(part))
        if ":" in label or len(described) == 1:  # it shows all the parameters
            return label
    return text if len(text) <= _LONGEST_VALUE else digest_of(described)[:6]
