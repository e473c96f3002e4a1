"""Lays out trade lines whose fields are separated, so that the rules for the fixed layout serve them too."""

import re
from functools import cache

import numpy as np

from tradedock.files.encoding import as_text
from tradedock.files.fixedwidth.arrays import Bytes, Integers
from tradedock.files.fixedwidth.batch import RecordBatch
from tradedock.files.fixedwidth.layout import Figure
from tradedock.files.fixedwidth.lines import Lines
from tradedock.formats.ehr.layout import TRADE
from tradedock.model.findings import Findings
from tradedock.model.verdict import Excerpt

_FIELDS = list(TRADE.fields.values())
_PLACES = {name: place for place, name in enumerate(TRADE.fields)}
_DATE, _TIME, _EXPIRATION, _SUB_ACCOUNT = (
    _PLACES[name] for name in ("date", "time", "expiration", "sub_account")
)
_FIGURES = [place for place, field in enumerate(_FIELDS) if isinstance(field, Figure)]
_WHOLE_NUMBERS = [_EXPIRATION, *(place for place in _FIGURES if not _FIELDS[place].decimals)]
_TEMPLATE = "".join(
    f"{' ' * (field.first - 1 - end)}%{'' if isinstance(field, Figure) else '-'}{field.width}s"
    for end, field in zip([0, *(field.last for field in _FIELDS)], _FIELDS, strict=False)
)
# No valid field holds this character, so it can stand for a cell that is too long for its columns.
_DOES_NOT_FIT = "\x7f"


@cache
def _cell_pattern(separator: str) -> re.Pattern[str]:
    return re.compile(rf'(?:^|{separator})( *"(?:[^"]|"")*+" *(?={separator}|$)|[^{separator}]*)')


def _unquoted(cell: str) -> str:
    cell = cell.strip()
    return cell[1:-1].replace('""', '"').strip() if len(cell) > 1 and cell[0] == cell[-1] == '"' else cell


def _lacks_sub_account(cells: list[str]) -> bool:
    """A report whose runs of blanks were replaced by separators has lost any blank sub-account."""
    return len(cells) == len(_FIELDS) - 1 and cells[-1].isdigit()


def _date(cell: str) -> str:
    if match := re.fullmatch(r"(\d\d?)/(\d\d?)/(\d\d|\d{4})", cell):
        return f"{match[1]:0>2}/{match[2]:0>2}/{'20' * (len(match[3]) == 2)}{match[3]}"
    return re.sub(r"^(\d{4})-(\d\d)-(\d\d)$", r"\2/\3/\1", cell)


def _figure(cell: str, decimals: int, separator: str) -> str:
    """Semicolons go with decimal commas. Between tabs, 1,250 may be either, and is left to be reported."""
    if re.fullmatch(r"[1-9]\d{0,2}(,\d{3})+(\.\d*)?", cell):
        if separator == "," or not decimals or "." in cell:
            return cell.replace(",", "")
        if separator == "\t":
            return cell
    return cell.replace(",", ".") if decimals else cell


def _as_the_report_had_them(cells: list[str], separator: str) -> list[str]:
    """Undoes the changes that a spreadsheet makes to the cells."""
    cells = [*cells, *[""] * (len(_FIELDS) - len(cells))]
    if len(cells[_DATE]) != _FIELDS[_DATE].width or "-" in cells[_DATE]:
        cells[_DATE] = _date(cells[_DATE])
    if cells[_TIME][1:2] in (".", ":"):
        cells[_TIME] = f"0{cells[_TIME]}"
    for place in _WHOLE_NUMBERS:
        cells[place] = cells[place].removesuffix(".0")
    if len(cells[_EXPIRATION]) >= 3 and cells[_EXPIRATION].isdigit():
        cells[_EXPIRATION] = cells[_EXPIRATION].zfill(_FIELDS[_EXPIRATION].width)
    for place in _FIGURES:
        if "," in cells[place]:
            cells[place] = _figure(cells[place], _FIELDS[place].decimals, separator)
    return cells


def _laid_out(line: str, separator: str) -> str:
    if '"' in line:
        cells = [_unquoted(cell) for cell in _cell_pattern(separator).findall(line)]
    else:
        cells = [cell.strip() for cell in line.split(separator)]
    if _lacks_sub_account(cells):
        cells.insert(_SUB_ACCOUNT, "")
    cells = _as_the_report_had_them(cells, separator)
    laid_out = _TEMPLATE % tuple(cells[: len(_FIELDS)])
    if len(laid_out) != TRADE.width:
        fitted = (
            c if len(c) <= field.width else _DOES_NOT_FIT for c, field in zip(cells, _FIELDS, strict=False)
        )
        laid_out = _TEMPLATE % tuple(fitted)
    return f"{laid_out} {_DOES_NOT_FIT}" if any(cells[len(_FIELDS) :]) else laid_out


def without_empty_rows(lines: Lines, separator: str) -> Lines:
    """Drops the lines of only separators, which is how a spreadsheet saves a blank line."""
    padding = f'{separator}" '.encode()
    kept = np.flatnonzero([bool(text.strip(padding)) for text in lines.texts()])
    return lines.restricted_to(kept)


class DelimitedBatch(RecordBatch):
    """Findings point into the lines as they were written."""

    def __init__(self, lines: Lines, separator: str, findings: Findings) -> None:
        self._written, self._separator = lines, separator
        texts = [_laid_out(as_text(text), separator) for text in lines.texts()]
        texts = [text if text.isascii() else re.sub(r"[^\0-\x7f]", _DOES_NOT_FIT, text) for text in texts]
        super().__init__(TRADE, Lines.of([text.encode() for text in texts], lines.numbers), findings)

    def _quotable(self, indices: Integers, name: str) -> Bytes:
        """Cells that differ may be laid out alike, so no two lines are taken to be the same."""
        return indices.astype(np.int64).view(np.uint8).reshape(len(indices), -1)

    def value(self, index: int, span: slice, name: str | None) -> str | None:
        return self.quote(index, span, name)[0]

    def _column(self, index: int, span: slice, name: str | None) -> int:
        return self.quote(index, span, name)[1].start + 1

    def quote(self, index: int, span: slice, name: str | None) -> tuple[str | None, Excerpt]:
        line = as_text(self._written.text(index))
        spans = [cell.span(1) for cell in _cell_pattern(self._separator).finditer(line)]
        cells = [_unquoted(line[start:end]) for start, end in spans]
        if _lacks_sub_account(cells):
            cells.insert(_SUB_ACCOUNT, "")
            spans.insert(_SUB_ACCOUNT, spans[_SUB_ACCOUNT])
        surplus = (place for place in range(len(_FIELDS), len(cells)) if cells[place])
        place = next(surplus, len(cells)) if name is None else _PLACES[name]
        if place >= len(cells):
            return None, Excerpt(line, len(line), 1)
        start, end = spans[place]
        return cells[place] or None, Excerpt(line, start, max(end - start, 1))
