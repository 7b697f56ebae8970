"""The report: one HTML page that holds its own figures."""

import base64
import io
import json
import os
import re
from collections.abc import Iterator, Sequence
from contextlib import nullcontext
from importlib import resources
from pathlib import Path
from typing import TYPE_CHECKING, Any

import xarray as xr

from warpframe.archive.reading import open_archive
from warpframe.archive.writing import replacing
from warpframe.errors import ArchiveError, InputError, choose
from warpframe.progress import progress_bar
from warpframe.report.figures import Picture, sections_of
from warpframe.report.selection import sweep_of
from warpframe.report.style import own_settings
from warpframe.report.summary_tables import Table, format_cell, summary_table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMATS = ("png", "pdf", "svg")
_PAGE_DPI, _FILE_DPI, _CSS_DPI = 144, 200, 96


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
        _check(tree, page, folder)
        sections, table = sections_of(tree), summary_table(tree)
        pictures = [picture for section in sections for picture in section.pictures]
        images = []
        with own_settings(), progress_bar("drawing figures") as show:
            for picture, stem in zip(pictures, _stems(pictures), strict=True):
                figure = picture.draw()
                images.append(_embedded(figure))
                if folder:
                    _save(figure, [folder / f"{stem}.{suffix}" for suffix in suffixes])
                show(len(images), len(pictures))
        text = _render(tree, sections=sections, images=iter(images), table=table)
    page.parent.mkdir(parents=True, exist_ok=True)
    with replacing(page) as draft:
        draft.write_text(text, encoding="utf-8")
    return page


def is_report(page: Path) -> bool:
    """Whether a file is a page that `write_report` made, and so can be made again."""
    return page.is_file() and b'<meta name="generator" content="warpframe">' in page.read_bytes()


def reports_on(page: Path, archive: xr.DataTree) -> bool:
    """Whether a file is the report of this very archive."""
    marks = (archive.attrs[name].encode() for name in ("fingerprint", "seed", "history"))
    return is_report(page) and all(map(page.read_bytes().__contains__, marks))


def _check(archive: xr.DataTree, page: Path, folder: Path | None) -> None:
    if "warpframe_format" not in archive.attrs or not archive.children:
        raise ArchiveError("a report needs a whole warpframe archive, as open_archive gives it")
    source = Path(archive.encoding.get("source", ""))
    if page.is_file() and source.exists() and page.samefile(source):
        raise InputError(f"the report {page} is the archive itself; choose another name")
    if page.is_dir():
        raise InputError(f"the report {page} is a folder; name a file, such as {page / 'a.html'}")
    if page.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"the report is a web page, so its name must end in .html; got {page}")
    for wanted in filter(None, [page.parent, folder]):
        for place in wanted, *wanted.parents:
            if place.is_file():
                raise InputError(f"{place} is a file, where a folder is needed")


def _stems(pictures: Sequence[Picture]) -> Iterator[str]:
    """Distinct file names that are safe whatever the targets are called."""
    taken = set()
    for picture in pictures:
        stem = base = "-".join(re.findall(r"\w+", picture.stem.casefold()))[:50]
        number = 1
        while stem in taken:
            stem = f"{base}-{(number := number + 1)}"
        taken.add(stem)
        yield stem


def _embedded(figure: "Figure") -> dict[str, Any]:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=_PAGE_DPI, metadata={"Software": None})
    width, height = (round(_CSS_DPI * inches) for inches in figure.get_size_inches())
    return {"data": base64.b64encode(buffer.getvalue()).decode(), "width": width, "height": height}


def _save(figure: "Figure", files: Sequence[Path]) -> None:
    for file in files:
        file.parent.mkdir(parents=True, exist_ok=True)
        with replacing(file) as draft:
            figure.savefig(draft, format=file.suffix[1:], dpi=_FILE_DPI)


def _render(archive: xr.DataTree, **contents: Any) -> str:
    import jinja2

    environment = jinja2.Environment(
        extensions=["jinja2.ext.do"],
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"cell": format_cell, "take": next}
    template = resources.files("warpframe.report").joinpath("page.html.jinja").read_text("utf-8")
    versions = json.loads(archive.attrs["versions"])
    return environment.from_string(template).render(
        root=archive.attrs, versions=versions, samplers=_sampler_table(archive), **contents
    )


def _sampler_table(archive: xr.DataTree) -> Table:
    """What each group holds fixed, defaults included, and what it sweeps."""
    rows = []
    for name, node in archive.children.items():
        if "algorithm" in node.attrs:
            fixed = json.loads(node.attrs["parameters"]).items()
            settings = (
                f"{k}={format_cell(v)}" for k, v in fixed if v is not None and k != "target"
            )
            sweep = (f"{dim} ({size})" for dim, size in sweep_of(node.to_dataset()).items())
            rows.append([name, node.attrs["algorithm"], ", ".join(settings), ", ".join(sweep)])
    return Table(["sampler", "algorithm", "fixed", "swept (values)"], rows)
