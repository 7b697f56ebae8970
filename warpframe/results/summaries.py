"""What archives hold, as data: a row for each case or replicate, and the experiment file."""

import json
import math
import tomllib
from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd
import xarray as xr

from warpframe.archive.provenance import as_json
from warpframe.archive.reading import whole_archive
from warpframe.errors import InputError, located
from warpframe.experiment.kinds import study_class
from warpframe.files import PathLike
from warpframe.parameters import brief
from warpframe.results.comparison import Compare, compare_settings


def read_summary(
    archives: PathLike | xr.DataTree | Iterable[PathLike | xr.DataTree],
    *,
    compare: str | Mapping[str, Any] | None = None,
) -> pd.DataFrame:
    """Read the results of one or several archives as a table, with a row for each case.

    Parameters
    ----------
    archives : path-like or DataTree, or several of them
        Archives of any kind. No path is read from them, and no plugin is needed.
    compare : str or mapping, optional
        A swept field of a trial, or ``"registration"`` in a registration study. Each score ``x``
        gains ``x_diff``, its mean difference from the setting that has the field's first value,
        with the standard error ``x_diff_se``. They are over the ``x_diff_count`` replicates in
        which both settings have the score. ``{"estimator": "aligned"}`` names another baseline.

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
    columns, rows = summary_table(archives, compare)
    return pd.DataFrame(rows, columns=columns).fillna(math.nan).infer_objects()


def read_replicates(archive: PathLike | xr.DataTree) -> pd.DataFrame:
    """Read a trial or a registration study as a table, with a row for each replicate of a setting.

    Parameters
    ----------
    archive : path-like or DataTree

    Returns
    -------
    DataFrame
        The columns are ``sampler``, the parameters and fields, ``replicate``, the scores,
        ``seconds``, ``failed`` and ``message``. A truth value is 1.0 or 0.0, and the scores of a
        failed replicate are NaN. Curves and scores over a coordinate of their own are left out;
        ``archive[sampler][score].to_dataframe()`` gives one with a row for each of its points.

    Examples
    --------
    >>> import warpframe as wf
    >>> def trial(sampler, grid, rng):
    ...     return {"middle": sampler.sample(1, [0.5], rng=rng).item()}
    >>> wf.Experiment(kind="trial", samplers={"bk": {}}, trial=trial).run("study.nc").close()
    >>> wf.read_replicates("study.nc")[["sampler", "replicate", "middle"]].shape
    (100, 3)
    """
    with whole_archive(archive) as tree:
        if tree.attrs["kind"] not in ("trial", "registration"):
            raise InputError("only a trial or a registration study has replicates to read")
        frames = []
        for name, node in tree.children.items():
            group = node.to_dataset()
            scores = [key for key in group.data_vars if group[key].dims == group["failed"].dims]
            frame = group[scores].to_dataframe(group["failed"].dims).reset_index()
            frame = frame.rename(columns={"sampler": "parameters.sampler"})
            frames.append(frame.assign(sampler=name))
    table = pd.concat(frames, ignore_index=True)
    fixed_fields = _cells("fields", json.loads(group.attrs.get("trial_parameters", "{}")))
    table = table.assign(**{f"fields.{k}" if k in table else k: v for k, v in fixed_fields.items()})
    labels = table.columns.drop(["sampler", "replicate", *scores])
    truths = table.select_dtypes("float32").columns
    return table[["sampler", *labels, "replicate", *scores]].astype(dict.fromkeys(truths, float))


def summary_records(archive: xr.DataTree, compare: Compare) -> list[dict[str, Any]]:
    """The results of each case, as ``show --json`` gives them."""
    records = study_class(archive.attrs["kind"]).summary_rows(archive)
    if compare is not None and (comparison := compare_settings(archive, compare)):
        for record, differences in zip(records, comparison.records(), strict=True):
            record["differences"] = differences
    return records


def summary_table(
    archives: Iterable[PathLike | xr.DataTree], compare: Compare = None
) -> tuple[list[str], list[list[Any]]]:
    """The columns and the rows of `read_summary`, with None in an empty cell."""
    records = []
    for archive in archives:
        with whole_archive(archive) as tree:
            name = tree.encoding.get("source") if isinstance(archive, xr.DataTree) else str(archive)
            heading = {"archive": name, "kind": tree.attrs["kind"]}
            with located(name or "the archive"):
                records += [{"": heading, **record} for record in summary_records(tree, compare)]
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
