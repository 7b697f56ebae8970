"""The report: one HTML page that holds its own figures."""

import base64
import io
import re
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from importlib import resources
from pathlib import Path
from typing import TYPE_CHECKING, Any

import attrs

from warpframe.errors import InputError, printable
from warpframe.files import replacing
from warpframe.global_state import garbage_collector_paused
from warpframe.progress import progress_bar
from warpframe.report.columns import format_cell as format_cell
from warpframe.report.columns import format_table, parts_that_fit
from warpframe.report.style import own_settings

if TYPE_CHECKING:
    from matplotlib.figure import Figure

ALL_CASES = sys.maxsize
_PAGE_DPI, _FILE_DPI, _CSS_DPI = 144, 200, 96


@attrs.frozen
class SummaryTable:
    """Rows under column names, and sentences to read with them.

    `details` is shown after it, under its own `title`.
    """

    columns: Sequence[str]
    rows: Sequence[Sequence[object]]
    notes: Sequence[str] = ()
    details: "SummaryTable | None" = None
    title: str = "Details"

    def without_empty_columns(self) -> "SummaryTable":
        """The same table without the columns that no row fills."""
        used = [i for i in range(len(self.columns)) if any(row[i] is not None for row in self.rows)]
        rows = [[row[i] for i in used] for row in self.rows]
        return attrs.evolve(self, columns=[self.columns[i] for i in used], rows=rows)


@attrs.frozen
class Picture:
    """A figure that is yet to be drawn, so that only one at a time takes memory."""

    stem: str
    description: str
    draw: "Callable[[], Figure]"


@attrs.frozen
class Section:
    """Figures under one title, and sentences to read them by.

    A section that has a panel for each case gives `redraw`, which makes it again with at most so
    many cases. One that `opens` the page stands before the table.
    """

    title: str
    notes: Sequence[str]
    pictures: Sequence[Picture]
    redraw: "Callable[[int], Section] | None" = None
    opens: bool = False


def write_page(
    page: Path,
    sections: Iterable[Section],
    folder: Path | None = None,
    formats: Iterable[str] = (),
    *,
    most_cases: int | None = None,
    **contents: Any,
) -> None:
    """Draw the sections into a page, and save their figures in `folder`.

    Unless `most_cases` is given, the page has each section's own choice of cases, and the saved
    figures have them all. The `contents` are the other variables of the template.
    """
    check_page(page, folder)
    shown: list[Section] = []
    saved: list[Picture] = []
    for section in sections:
        redraw = section.redraw
        shown.append(redraw(most_cases) if redraw and most_cases else section)
        if folder:
            saved += (redraw(most_cases or ALL_CASES) if redraw else section).pictures
    shown = [section for section in shown if section.pictures]
    embedded = [picture for section in shown for picture in section.pictures]
    stems = dict(zip(saved, _stems(saved), strict=True))
    pictures, images = dict.fromkeys([*embedded, *saved]), {}
    with own_settings(), progress_bar("drawing figures") as show:
        for done, picture in enumerate(pictures, 1):
            with garbage_collector_paused():
                figure = picture.draw()
                if picture in embedded:
                    images[picture] = _embedded_image(figure)
                if folder and picture in stems:
                    _save(figure, folder, stems[picture], formats)
            show(done, len(pictures))
    text = _render(sections=shown, images=images, **contents)
    page.parent.mkdir(parents=True, exist_ok=True)
    with replacing(page) as draft:
        draft.write_text(printable(text), encoding="utf-8")


def is_report(page: Path) -> bool:
    """Whether a file is a page that `write_page` made, and so can be made again."""
    return page.is_file() and b'<meta name="generator" content="warpframe">' in page.read_bytes()


def check_page(page: Path, folder: Path | None = None) -> None:
    """Refuse a name that a page, or the folder of its figures, cannot have."""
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
            number += 1
            stem = f"{base}-{number}"
        taken.add(stem)
        yield stem


def _embedded_image(figure: "Figure") -> dict[str, Any]:
    """The figure as a PNG in base 64, with its size on the page."""
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from PIL import Image

    figure.set_dpi(_PAGE_DPI)
    pixels, size = FigureCanvasAgg(figure).print_to_buffer()  # type: ignore[no-untyped-call]
    # With a palette of 256 colours the file is a quarter of the size, and quicker to compress.
    image = Image.frombytes("RGBA", size, pixels).convert("RGB")
    image = image.quantize(method=Image.Quantize.FASTOCTREE)
    # Averaging colours leaves the background just short of white.
    image.putpalette([255 if level > 252 else level for level in image.getpalette() or []])
    buffer = io.BytesIO()
    image.save(buffer, "png")
    width, height = (round(_CSS_DPI * inches) for inches in figure.get_size_inches())
    return {"data": base64.b64encode(buffer.getvalue()).decode(), "width": width, "height": height}


def _save(figure: "Figure", folder: Path, stem: str, formats: Iterable[str]) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for suffix in formats:
        with replacing(folder / f"{stem}.{suffix}") as draft:
            figure.savefig(draft, format=suffix, dpi=_FILE_DPI)


def _render(**contents: Any) -> str:
    import jinja2

    environment = jinja2.Environment(
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals.update(format_table=format_table, parts_that_fit=parts_that_fit)
    template = resources.files("warpframe.report").joinpath("page.html.jinja").read_text("utf-8")
    return environment.from_string(template).render(**contents)
