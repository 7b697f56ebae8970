"""What the text of a single cell is: a name, a number, a date, a remark."""

import enum
import functools
import re
import unicodedata
from collections.abc import Sequence
from typing import TypeAlias

from warpframe.errors import InputError, unknown

Row: TypeAlias = list[str]

_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060\x1a"))
_FULL_WIDTH = {code + 0xFEE0: chr(code) for code in range(0x21, 0x7F)}
# Not all of Unicode's compatibility forms, which would read 12.3¹ as 12.31.
_LOOK_ALIKES = {
    **_INVISIBLE,
    **_FULL_WIDTH,
    **dict.fromkeys(map(ord, "\xa0\u2007\u2009\u202f\u3000"), " "),
    **dict.fromkeys(map(ord, "\u2011\u2013\u2212"), "-"),
    0x2019: "'",
    0xBA: "°",
}
_NUMBER = re.compile(r"[-+]?(\d+([.,']\d+| \d{3})*[.,]?|[.,]\d+)(e[-+]?\d+)?", re.IGNORECASE)
_DATE = re.compile(
    r"""([^\W\d]+\.?,?\s)?                                  # a weekday
    ( \d{1,4}(?P<mark>[-/.])\s?\d\d?(?P=mark)\s?\d{1,4}
    | \d{4}[-/]\d\d | \d\d/\d{4} | \d{4}[年년].*
    | (\d{1,4}\w{0,2}[-/.\s]+(of\s|de\s)?)?[^\W\d]{3,10}[-/.\s]+(\d\d?\w{0,2},?\s|de\s)?\d{2,4}
    ) (?P<clock>(t|[,\s_]+(at\s)?)\d\d?([:h.]\d\d|\s?[ap]m).*|z)?""",
    re.IGNORECASE | re.VERBOSE,
)
_MONTH_LIKE = re.compile(
    r"\b(jan|f[eé]|m[aäe]|a[pvbugo]|ju|se|o[ck]|no|d[eéi]|en|g[ei]|lu|o[tu])|[年년]", re.I
)
_CLOCK = re.compile(r"\d\d?:\d\d\S*( ?[ap]m)?", re.IGNORECASE)


class AmbiguousNameError(InputError):
    """A name fits several columns, sheets or variables."""


class Kind(enum.IntEnum):
    """What a cell looks like. Only text is false."""

    TEXT = 0
    NUMBER = 1
    DATE = 2


def clean(cell: str) -> str:
    """A cell without padding, invisible characters and typographic look-alikes."""
    if not cell.isascii() or "\x1a" in cell:
        cell = unicodedata.normalize("NFC", cell.translate(_LOOK_ALIKES))
    cell = cell.strip()
    if cell[-1:] in ("'", '"') and cell.lstrip("=")[0] == cell[-1]:
        return cell.lstrip("=")[1:-1].strip()
    return cell


@functools.lru_cache(maxsize=4096)
def kind_of(cell: str) -> Kind:
    """A quick look, enough to tell data from the text around them."""
    cell = clean(cell)
    if date := _DATE.fullmatch(cell):
        day = date[2]
        if not any(map(str.isalpha, day)) or _MONTH_LIKE.search(day):
            return Kind.DATE
    numeric = _NUMBER.fullmatch(cell) or _CLOCK.fullmatch(cell) or cell in ("NA", "NaN", "nan")
    return Kind.NUMBER if numeric else Kind.TEXT


def is_comment(row: Row) -> bool:
    """Whether a row stands behind a comment mark. A spreadsheet's #N/A or #REF! is not one."""
    first = clean(row[0]) if row else ""
    return first.startswith(("#", "//", "%")) and not re.fullmatch(r"#N/A|#[A-Z/0]+[!?]", first)


def is_blank(row: Row) -> bool:
    """Whether a row holds nothing."""
    return not any(map(clean, row))


@functools.lru_cache(maxsize=4096)
def words(name: str) -> str:
    """A name as plain lower-case words: "Année (LST)" gives "annee lst"."""
    letters = unicodedata.normalize("NFKD", clean(name).casefold())
    bare = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return " ".join(re.findall(r"[^\W_]+", bare))


def matching_names(wanted: str, names: Sequence[str]) -> list[int]:
    """Where `wanted` stands: as written, else in any case and padding, else in any punctuation."""
    spellings = (
        clean,
        lambda name: "".join(clean(name).casefold().split()),
        lambda name: words(name).replace(" ", "") or name,
    )
    for spell in spellings:
        sought = spell(wanted)
        if found := [at for at, name in enumerate(names) if spell(name) == sought]:
            return found
    return []


def find_column(wanted: str, names: Sequence[str]) -> int:
    """The position of the column with this name, or failing that with this number, from 1."""
    number = clean(wanted)
    if number.isdecimal() and 1 <= int(number) <= len(names) and not matching_names(wanted, names):
        return int(number) - 1
    return find_name("column", wanted, names)


def column_label(at: int, names: Sequence[str]) -> str:
    """What to call a column in advice: its name, or its number where the name would not do."""
    is_unique = matching_names(names[at], names) == [at]
    return names[at] if is_unique and re.fullmatch(r"[^,=']+", names[at]) else str(at + 1)


def split_unit(name: str) -> tuple[str, str]:
    """A name without the unit in brackets at its end, and that unit."""
    match = re.search(r"\s*[(\[](.*)[)\]]\s*$", name)
    return (name[: match.start()], match[1]) if match else (name, "")


def find_name(kind: str, wanted: str, names: Sequence[str]) -> int:
    """The position of the one name that `wanted` spells."""
    unitless = [split_unit(name)[0] for name in names]
    found = matching_names(wanted, names) or matching_names(wanted, unitless)
    if not found:
        raise unknown(kind, wanted, filter(None, names))
    if len(found) > 1:
        places = " and ".join(f"{names[at]!r} (number {at + 1})" for at in found)
        raise AmbiguousNameError(f"the {kind} {wanted!r} is ambiguous: it matches {places}")
    return found[0]
