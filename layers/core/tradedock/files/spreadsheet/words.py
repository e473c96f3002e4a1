"""Cells of text: free text, identifiers, and words from a list."""

import re
from collections.abc import Hashable, Iterable, Mapping
from typing import TypeVar

from tradedock.files.spreadsheet.dialect import CellError, CellType, Dialect

# A CUSIP such as 12345E106 has neither a sign nor a decimal separator.
_EXPONENT = re.compile(r"-?\d(?:[.,]\d++E\+?|E\+)\d++", re.IGNORECASE)
_AS_NUMBER = re.compile(r"(\d{1,3}(?:[,.\xa0\u202f]\d{3})++|\d++)(?:[.,]00?)?", re.ASCII)
ROUNDED = (
    "is in scientific notation: a spreadsheet took it for a number and dropped digits. "
    "Format the column as text and enter the values again"
)

TEXT = CellType(lambda cell, _: cell.replace("\xa0", " "), is_text=True)
VERBATIM = CellType(lambda cell, _: cell, is_text=True, verbatim=True)
"""Text that keeps its leading blanks, and in which NULL is only a word."""

_Meaning = TypeVar("_Meaning", bound=Hashable)


def refuse_rounded(cell: str) -> str:
    if _EXPONENT.fullmatch(cell):
        raise CellError(ROUNDED)
    return cell


def identifier(width: int = 0) -> CellType:
    """Text that a spreadsheet may have mistaken for a number. Digits are padded with zeros to `width`."""

    def parse(cell: str, _: Dialect) -> str:
        if width and (number := _AS_NUMBER.fullmatch(cell)):
            return fold(number[1]).zfill(width)
        return refuse_rounded(cell)

    return CellType(parse, is_text=True)


def fold(words: str) -> str:
    """The text in lower case, without blanks or punctuation, for comparing headings and words."""
    return "".join(filter(str.isalnum, words.casefold()))


def spellings(words_by_meaning: Mapping[_Meaning, str]) -> dict[str, _Meaning]:
    """Turns a table of each meaning's comma-separated words into one of each word's meaning."""
    return {word: meaning for meaning, words in words_by_meaning.items() for word in words.split(", ")}


def choice(meanings: Mapping[str, Hashable] | Iterable[str]) -> CellType:
    """One of a list of words, in any case and spacing. Its value is its meaning, or the word as listed.

    The first word for each meaning stands for it in messages and in the import report.
    """
    listed = meanings if isinstance(meanings, Mapping) else {word: word for word in meanings}
    folded = {fold(word) or word: meaning for word, meaning in listed.items()}
    names: dict[Hashable, str] = {}
    for word, meaning in listed.items():
        names.setdefault(meaning, word)
    cause = f"is not one of {', '.join(names.values())}"

    def parse(cell: str, _: Dialect) -> object:
        # A sign or a point would be lost in folding, and -1 or 1.0 is no way to write 1 or 10.
        key = cell.removesuffix(".0") if cell.lstrip("-+")[:1].isdigit() else fold(cell) or cell
        try:
            return listed[cell] if cell in listed else folded[key]
        except KeyError:
            raise CellError(cause, translatable=True) from None

    return CellType(parse, meaning=lambda value: names.get(value, str(value)), choices=(*names.values(),))


YES_NO = spellings({True: "yes, y, true, t, 1", False: "no, n, false, f, 0"})
BOOLEAN = choice(YES_NO)
