"""Comparing archives."""

import json

import numpy as np


def without_times(archive):
    return archive.map_over_datasets(lambda group: group.drop_vars("seconds", errors="ignore"))


def assert_same_bits(one, other):
    """The same groups, variables, bytes and attributes, apart from when and how long they ran."""
    assert list(one.children) == list(other.children)
    assert _attributes(one.attrs) == _attributes(other.attrs)
    for name in one.children:
        first, second = (without_times(each)[name].to_dataset() for each in (one, other))
        assert first.attrs == second.attrs
        assert list(first.variables) == list(second.variables)
        for key, variable in first.variables.items():
            twin = second.variables[key]
            assert (variable.dims, variable.dtype) == (twin.dims, twin.dtype), key
            assert _bits(variable.values) == _bits(twin.values), (name, key)


def _attributes(attributes):
    work = json.loads(attributes["work"])
    for entry in work.values():
        entry["values"].pop("seconds", None)
    return attributes | {"work": work, "history": "", "seconds_per_path": ""}


def _bits(values):
    return values.tolist() if values.dtype.kind in "OU" else np.ascontiguousarray(values).tobytes()
