"""The report of an archive, whatever its kind."""

import json
import os
from collections.abc import Sequence
from contextlib import nullcontext
from pathlib import Path

import xarray as xr

from warpframe.archive.reading import open_archive
from warpframe.errors import ArchiveError, InputError, choose
from warpframe.experiment.kinds import study_class
from warpframe.parameters import brief
from warpframe.report.page import SummaryTable, format_cell, is_report, write_page
from warpframe.report.selection import sweep_of

FORMATS = ("png", "pdf", "svg")
_IDENTITY = ("history", "seed", "fingerprint")


def write_report(
    archive: str | os.PathLike[str] | xr.DataTree,
    output: str | os.PathLike[str],
    *,
    figures: str | os.PathLike[str] | None = None,
    formats: str | Sequence[str] = "png",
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
    with (
        nullcontext(archive) if isinstance(archive, xr.DataTree) else open_archive(archive) as tree
    ):
        _check(tree, page)
        root, study = tree.attrs, study_class(tree.attrs["kind"])
        facts = {name.capitalize(): root[name] for name in _IDENTITY}
        write_page(
            page,
            study.sections(tree),
            folder,
            suffixes,
            title=root["title"],
            subtitle=f"{root['kind'].capitalize()} study, seed {root['seed']}",
            table=study.summary(tree),
            provenance=[*facts.items(), *json.loads(root["versions"]).items()],
            samplers=_sampler_table(tree),
            experiment=root["experiment"],
        )
    return page


def reports_on(page: Path, archive: xr.DataTree) -> bool:
    """Whether a file is the report of this very archive."""
    marks = (archive.attrs[name].encode() for name in _IDENTITY)
    return is_report(page) and all(map(page.read_bytes().__contains__, marks))


def _check(archive: xr.DataTree, page: Path) -> None:
    if "warpframe_format" not in archive.attrs or not archive.children:
        raise ArchiveError("a report needs a whole warpframe archive, as open_archive gives it")
    source = Path(archive.encoding.get("source", ""))
    if page.is_file() and source.exists() and page.samefile(source):
        raise InputError(f"the report {page} is the archive itself; choose another name")


def _sampler_table(archive: xr.DataTree) -> SummaryTable:
    """What each group holds fixed, defaults included, and what it sweeps."""
    rows = []
    for name, node in archive.children.items():
        if "algorithm" in node.attrs:
            fixed = json.loads(node.attrs["parameters"]).items()
            settings = (
                f"{k}={format_cell(brief(v))}" for k, v in fixed if v is not None and k != "target"
            )
            sweep = (f"{dim} ({size})" for dim, size in sweep_of(node.to_dataset()).items())
            rows.append([name, node.attrs["algorithm"], ", ".join(settings), ", ".join(sweep)])
    return SummaryTable(["sampler", "algorithm", "fixed", "swept (values)"], rows)
