"""The report of an archive, whatever its kind."""

import json
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import xarray as xr

from warpframe.archive.reading import whole_archive
from warpframe.errors import InputError, choose, located
from warpframe.experiment.kinds import study_class
from warpframe.parameters import brief
from warpframe.report.columns import format_cell
from warpframe.report.page import ALL_CASES, SummaryTable, is_report, write_page
from warpframe.report.selection import select_cases, sweep_of
from warpframe.report.tracebacks import first_tracebacks
from warpframe.results.comparison import compare_settings
from warpframe.results.summaries import seeded_experiment

FORMATS = ("png", "pdf", "svg")
_IDENTITY = ("history", "seed", "fingerprint")


def write_report(
    archive: str | os.PathLike[str] | xr.DataTree,
    output: str | os.PathLike[str],
    *,
    figures: str | os.PathLike[str] | None = None,
    formats: str | Sequence[str] = "png",
    cases: int | str | Mapping[str, Any] | None = None,
    compare: str | Mapping[str, Any] | None = None,
) -> Path:
    """Write an archive's figures, table and provenance as one self-contained HTML page.

    Parameters
    ----------
    archive : path-like or DataTree
        An archive of any kind. Only what is drawn is read, and no plugin is needed.
    output : path-like
        The page, whose name ends in ``.html``. An earlier one is replaced.
    figures : path-like, optional
        A folder in which to save each figure as a file too.
    formats : {"png", "pdf", "svg"} or a sequence of them
        The formats of those files.
    cases : int, "all" or mapping, optional
        Which cases get panels of their own: at most so many, all, or those with the given labels,
        as in ``{"sampler": "bk", "n": [5, 25]}``. By default the page has about 24, spread over
        the sweeps, and the saved figures have all. The table always has every case.
    compare : str or mapping, optional
        The swept field along which to give paired differences, as in `read_summary`. By default a
        trial is compared along its only swept field that is not numeric, if it has just one.

    Returns
    -------
    Path
        The page.

    Examples
    --------
    >>> import os
    >>> import warpframe as wf
    >>> with wf.Experiment(paths=30, grid=21, samplers={"bk": {}}).run("study.nc") as archive:
    ...     print(wf.write_report(archive, "study.html", figures="figures", formats="pdf"))
    study.html
    >>> sorted(os.listdir("figures"))
    ['bias.pdf', 'paths.pdf', 'variance.pdf']
    """
    page = Path(output).expanduser()
    folder = None if figures is None else Path(figures).expanduser()
    asked = [formats] if isinstance(formats, str) else formats
    suffixes = dict.fromkeys(choose("figure format", name, FORMATS) for name in asked)
    most_cases = _most_cases(cases)
    labels = cases if isinstance(cases, Mapping) else {}
    with whole_archive(archive) as tree:
        source = Path(tree.encoding.get("source", ""))
        if page.is_file() and source.exists() and page.samefile(source):
            raise InputError(f"the report {page} is the archive itself; choose another name")
        with located("cases"):
            drawn = select_cases(tree, labels) if labels else tree
        root, study = tree.attrs, study_class(tree.attrs["kind"])
        table, sections = study.summary(tree), list(study.sections(drawn))
        if comparison := compare_settings(tree, compare):
            table, sections = comparison.appended_to(table), [comparison.section(drawn), *sections]
        facts = {name.capitalize(): root[name] for name in _IDENTITY}
        write_page(
            page,
            sections,
            folder,
            suffixes,
            most_cases=most_cases,
            selection=" and ".join(f"{name} = {given}" for name, given in labels.items()),
            title=root["title"],
            subtitle=f"{root['kind'].capitalize()} study, seed {root['seed']}",
            table=table,
            tracebacks=first_tracebacks(tree),
            provenance=[*facts.items(), *json.loads(root["versions"]).items()],
            samplers=_sampler_table(tree),
            experiment=seeded_experiment(tree),
        )
    return page


def reports_on(page: Path, archive: xr.DataTree) -> bool:
    """Whether a file is the report of this very archive."""
    content = page.read_bytes() if is_report(page) else b""
    return all(archive.attrs[name].encode() in content for name in _IDENTITY)


def _most_cases(cases: object) -> int | None:
    """How many cases to draw at most; None leaves it to each section."""
    if cases is None:
        return None
    if isinstance(cases, Mapping) or str(cases).casefold() == "all":
        return ALL_CASES
    if not str(cases).isdecimal() or int(str(cases)) < 1:
        raise InputError(
            f"cases must be a number from 1, 'all', or names with values; got {cases!r}"
        )
    return int(str(cases))


def _sampler_table(archive: xr.DataTree) -> SummaryTable:
    """What each group holds fixed, defaults included, and what it sweeps."""
    rows = []
    for name, node in archive.children.items():
        if "algorithm" in node.attrs:
            settings = [
                f"{key}={format_cell(brief(value))}"
                for key, value in json.loads(node.attrs["parameters"]).items()
                if value is not None and key != "target"
            ]
            group = node.to_dataset()
            sizes = sweep_of(group[["failed"]] if "failed" in group else group)  # not a score's own
            sweep = (f"{dim} ({size})" for dim, size in sizes.items())
            rows.append([name, node.attrs["algorithm"], ", ".join(settings), ", ".join(sweep)])
    return SummaryTable(["sampler", "algorithm", "fixed", "swept (values)"], rows)
