"""The look that all figures share. Nothing here leaves matplotlib's settings changed."""

import unicodedata
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from warpframe.errors import WarpframeWarning

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Okabe and Ito's colours, which stay apart under every common colour blindness.
BLUE, VERMILION, GREEN, ORANGE = "#0072b2", "#d55e00", "#009e73", "#e69f00"
PURPLE, SKY = "#cc79a7", "#56b4e9"
PALETTE = (BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY)
INK, GREY, FAINT = "#1a1a1a", "#767676", "#e6e6e6"
MARKERS = ("o", "s", "^", "D", "v", "P", "X")
"""One more than there are colours, so that a pair of the two does not soon repeat."""

FONT_SIZE = 9


def literal(text: object) -> str:
    r"""A user's text, such that matplotlib draws it as it stands.

    Examples
    --------
    >>> print(literal("$x_ and $y"))
    \$x_ and \$y
    """
    shown = "".join(" " if unicodedata.category(c) == "Cc" else c for c in str(text))
    # A legend leaves out a label that starts with an underscore.
    guard = "\N{ZERO WIDTH SPACE}" if shown.startswith("_") else ""
    return guard + shown.replace("$", r"\$")


def tidy(ax: "Axes") -> "Axes":
    """Give axes the report's look: two grey spines, small labels and a faint grid."""
    ax.spines[["top", "right"]].set_visible(False)
    ax.spines[["left", "bottom"]].set_color(GREY)
    ax.tick_params(which="both", color=GREY, labelsize=FONT_SIZE - 1)
    ax.grid(color=FAINT, linewidth=0.6)
    ax.set_axisbelow(True)
    for text in (ax.title, ax.xaxis.label, ax.yaxis.label):
        text.set_fontsize(FONT_SIZE)
    return ax


def axes_or_new(ax: "Axes | None") -> "Axes":
    """The axes given to a public plotting function, or new ones that pyplot can show."""
    if ax is not None:
        return ax
    import matplotlib.pyplot as plt

    return tidy(plt.subplots(figsize=(4.8, 3.6), layout="constrained")[1])


def with_legend(ax: "Axes", wanted: bool) -> "Axes":
    """The axes, with a legend if it is `wanted`."""
    if wanted:
        ax.legend(fontsize=FONT_SIZE - 1, frameon=False)
    return ax


@contextmanager
def own_settings() -> Iterator[None]:
    """Draw with matplotlib's defaults, such as no TeX, but with the user's choice of fonts."""
    import matplotlib.style

    keys: Any = "font.family", "font.serif", "font.sans-serif"
    fonts: Any = {key: matplotlib.rcParams[key] for key in keys}
    with (
        warnings.catch_warnings(record=True) as caught,
        matplotlib.style.context(["default", fonts, {"pdf.fonttype": 42}]),
    ):
        warnings.filterwarnings("always", "Glyph .* missing from")
        yield
    others = [each for each in caught if not str(each.message).startswith("Glyph ")]
    for each in others:
        warnings.warn_explicit(each.message, each.category, each.filename, each.lineno)
    if len(others) < len(caught):
        advice = "name a font that has them as font.family in a matplotlibrc file"
        message = f"the figures' font lacks some letters, which show as boxes; {advice}"
        warnings.warn(message, WarpframeWarning, stacklevel=4)
