"""Cells of text: free text, identifiers, and words from a list."""

import re
from collections.abc import Iterable, Mapping

from tradedock.files.spreadsheet.dialect import CellError, CellType, Dialect

# A CUSIP such as 12345E106 has neither a sign nor a decimal separator.
_EXPONENT = re.compile(r"-?\d(?:[.,]\d+E\+?|E\+)\d+", re.IGNORECASE)
_AS_NUMBER = re.compile(r"(\d+|\d{1,3}(?:[,.\xa0\u202f]\d{3})+)(?:[.,]00?)?", re.ASCII)
ROUNDED = (
    "is in scientific notation: a spreadsheet took it for a number and dropped digits. "
    "Format the column as text and enter the values again"
)

TEXT = CellType(lambda cell, _: cell.replace("\xa0", " "))
VERBATIM = CellType(lambda cell, _: cell, keeps_indent=True)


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

    return CellType(parse)


def fold(words: str) -> str:
    """The text in lower case, without blanks or punctuation, for comparing headings and words."""
    return "".join(filter(str.isalnum, words.casefold()))


def choice(meanings: Mapping[str, object] | Iterable[str]) -> CellType:
    """One of a list of words, in any case and spacing. Its value is its meaning, or the word as listed."""
    listed = meanings if isinstance(meanings, Mapping) else {word: word for word in meanings}
    folded = {fold(word) or word: meaning for word, meaning in listed.items()}

    def parse(cell: str, _: Dialect) -> object:
        try:
            return listed[cell] if cell in listed else folded[fold(cell) or cell]
        except KeyError:
            raise CellError(f"is not one of {', '.join(listed)}") from None

    return CellType(parse)


BOOLEAN = choice(
    dict.fromkeys(("true", "yes", "y", "1"), True) | dict.fromkeys(("false", "no", "n", "0"), False)
)
