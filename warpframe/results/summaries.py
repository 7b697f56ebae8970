"""What archives hold, as data: a row for each case, and the experiment file that repeats a run."""

import math
import tomllib
from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd
import xarray as xr

from warpframe.archive.provenance import as_json
from warpframe.archive.reading import whole_archive
from warpframe.errors import InputError
from warpframe.experiment.kinds import study_class
from warpframe.files import PathLike
from warpframe.parameters import brief


def read_summary(
    archives: PathLike | xr.DataTree | Iterable[PathLike | xr.DataTree],
) -> pd.DataFrame:
    """Read the results of one or several archives as a table, with a row for each case.

    Parameters
    ----------
    archives : path-like or DataTree, or several of them
        Archives of any kind. No path is read from them, and no plugin is needed.

    Returns
    -------
    DataFrame
        The columns are ``archive`` and ``kind``, and then each case's labels, parameters and
        results, as ``warpframe show --json`` names them. A case has NaN where a column does not
        apply to it. A parameter that is a list is given as JSON text.

    Examples
    --------
    >>> import warpframe as wf
    >>> wf.Experiment(paths=30, grid=11, samplers={"bk": {"n": [5, 25]}}).run("study.nc").close()
    >>> wf.read_summary("study.nc")[["archive", "sampler", "target", "n", "path_count"]]
        archive sampler    target   n  path_count
    0  study.nc      bk  identity   5          30
    1  study.nc      bk  identity  25          30
    """
    if isinstance(archives, str | xr.DataTree) or not isinstance(archives, Iterable):
        archives = [archives]
    columns, rows = summary_table(archives)
    return pd.DataFrame(rows, columns=columns).fillna(math.nan).infer_objects()


def summary_table(archives: Iterable[PathLike | xr.DataTree]) -> tuple[list[str], list[list[Any]]]:
    """The columns and the rows of `read_summary`, with None in an empty cell."""
    records = []
    for archive in archives:
        with whole_archive(archive) as tree:
            name = tree.encoding.get("source") if isinstance(archive, xr.DataTree) else str(archive)
            heading = {"archive": name, "kind": tree.attrs["kind"]}
            found = study_class(tree.attrs["kind"]).summary_rows(tree)
            records += [{"": heading, **record} for record in found]
    if not records:
        raise InputError("there is no archive to read: the list is empty")

    # A record may nest its parameters and its results. The columns of each part stay together.
    parts: dict[str, dict[str, None]] = {}
    owners, cases = _owners(records), []
    for record in records:
        case: dict[str, Any] = {}
        for part, content in record.items():
            for name, value in _cells(part, content).items():
                column = name if owners[record[""]["kind"], name] == part else f"{part}.{name}"
                case[column] = value
                parts.setdefault(part, {})[column] = None
        cases.append(case)
    columns = list(dict.fromkeys(column for own in parts.values() for column in own))
    return columns, [[case.get(column) for column in columns] for case in cases]


def _owners(records: list[dict[str, Any]]) -> dict[tuple[str, str], str]:
    """For each kind of study and each name, the part that has it without a prefix in every row."""
    claims = []
    for record in records:
        for at, (part, content) in enumerate(record.items()):
            is_nested = isinstance(content, Mapping)
            rank = at if is_nested else 0.5  # the study's own entries follow the heading
            names = content if is_nested else [part]
            claims += [(rank, record[""]["kind"], name, part) for name in names]
    return {(kind, name): part for _, kind, name, part in sorted(set(claims), reverse=True)}


def _cells(part: str, content: Any) -> dict[str, Any]:
    """One entry of a record as single values, by name."""
    if not isinstance(content, Mapping):
        return {part: content}
    cells = {}
    for name, value in content.items():
        value = brief(value)
        if isinstance(value, list | dict):
            value = as_json(value)
        # An archive keeps its parameters as JSON, which has no infinity.
        cells[name] = float(value) if value in ("inf", "-inf") else value
    return cells


def seeded_experiment(archive: xr.DataTree) -> str:
    """The archive's experiment file, with the seed that was drawn if the file gave none."""
    text: str = archive.attrs["experiment"]
    if any(key.strip().casefold() == "seed" for key in tomllib.loads(text)):
        return text
    return f"seed = {archive.attrs['seed']}  # drawn when the experiment ran\n{text}"
