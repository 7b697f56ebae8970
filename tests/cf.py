import json

import netCDF4
import pytest


def assert_follows_cf(archive):
    """Copy each group, with the root's attributes, to a flat file, and check that."""
    try:
        from compliance_checker.runner import CheckSuite, ComplianceChecker
    except OSError as error:
        pytest.skip(f"compliance-checker cannot load UDUNITS: {error}")
    CheckSuite.load_all_available_checkers()
    flat, verdict = archive.with_suffix(".flat.nc"), archive.with_suffix(".json")
    with netCDF4.Dataset(archive) as root:
        assert root.groups
        for group in root.groups.values():
            _flatten(root, group, flat)
            passed, crashed = ComplianceChecker.run_checker(
                str(flat),
                ["cf:1.11"],
                0,
                "strict",
                output_filename=str(verdict),
                output_format="json",
            )
            results = json.loads(verdict.read_text())["cf:1.11"]["all_priorities"]
            assert [message for result in results for message in result["msgs"]] == []
            assert passed
            assert not crashed


def _flatten(root, group, path):
    group.set_auto_chartostring(False)
    group.set_auto_mask(False)
    with netCDF4.Dataset(path, "w") as flat:
        flat.setncatts(root.__dict__ | group.__dict__)
        for name, dimension in group.dimensions.items():
            flat.createDimension(name, dimension.size)
        for name, variable in group.variables.items():
            about = dict(variable.__dict__)
            fill = about.pop("_FillValue", None)
            copy = flat.createVariable(name, variable.dtype, variable.dimensions, fill_value=fill)
            copy[...] = variable[...]
            copy.setncatts(about)
