"""Reads a workbook's sheets as rows of text, which the table reader then takes like a CSV file's."""

import csv
import io
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from functools import lru_cache
from itertools import chain, islice, repeat
from typing import Any

from python_calamine import CalamineSheet, CalamineWorkbook, PasswordError, SheetTypeEnum

from tradedock.files import archives
from tradedock.files.spreadsheet.markers import MERGED
from tradedock.files.workbook.inspection import Amendment, Amendments, inspect
from tradedock.model.rules import FILE_EMPTY, FILE_FORMAT, RefusalError
from tradedock.model.verdict import clip

_EXCEL_DIGITS = 15
_ROWS_AT_ONCE = 256
_ENCRYPTED = "EncryptedPackage".encode("utf-16-le")
_OLD_WORKBOOK = "Workbook\0".encode("utf-16-le")


def open_workbook(content: bytes, limit: int) -> "Workbook | None":
    """None if the content, which is a zip archive or an Office file of the old kind, is no workbook."""
    with _refusing_damage():
        if not content.startswith(archives.ZIP):
            if _ENCRYPTED in content:
                raise PasswordError
            return Workbook(content, None) if _OLD_WORKBOOK in content else None
        archive = archives.open_zip(io.BytesIO(content))
        return Workbook(content, inspect(archive, limit)) if archives.is_workbook(archive) else None


class Workbook:
    """`names` lists the sheets that have any cells, hidden ones included.

    The old format, .xls, has no `amendments`, so its error cells cannot be told from blank ones.
    """

    def __init__(self, content: bytes, amendments: dict[str, Amendments] | None) -> None:
        self.hides_errors = amendments is None
        self._amendments = amendments or {}
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        names = [sheet.name for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        self._sheets = {name: book.get_sheet_by_name(name) for name in names}
        self.names = [name for name in names if self._sheets[name].start or self._amendments.get(name)]

    def sheets_named(self, name: str | None) -> list[str]:
        """The sheet of that name, in any letter case, or all of them for None."""
        names = [own for own in self.names if name is None or own.casefold() == name.strip().casefold()]
        if not self.names:
            raise RefusalError(FILE_EMPTY, "The workbook is empty")
        if not names:
            listed = ", ".join(map(repr, self.names))
            raise RefusalError(
                FILE_FORMAT, f"The workbook has no sheet {name!r} with any cells; it has {listed}"
            )
        return names

    def as_csv(self, name: str) -> Iterator[bytes]:
        """A row is a line, so that a finding's line is the row that Excel shows."""
        rows = ([cell.replace("\r", " ").replace("\n", " ") for cell in row] for row in self.rows(name))
        while block := list(islice(rows, _ROWS_AT_ONCE)):
            text = io.StringIO()
            csv.writer(text).writerows(block)
            yield text.getvalue().encode()

    def is_one_column(self, name: str) -> bool:
        return self._sheets[name].width < 2

    def height(self, name: str) -> int:
        last_row, _ = self._sheets[name].end or (-1, -1)
        return max([last_row, *self._amendments.get(name, {})]) + 1

    def rows(self, name: str) -> Iterator[list[str]]:
        """Every row from the sheet's first, each from column A, and all of one width."""
        sheet, amendments = self._sheets[name], self._amendments.get(name, {})
        _, last_column = sheet.end or (-1, -1)
        width = max([last_column, *map(max, amendments.values())]) + 1
        indent = [""] * (sheet.start[1] if sheet.start else 0)
        merged = _merged_downwards(sheet)
        with _refusing_damage():
            values = chain(sheet.iter_rows() if sheet.start else (), repeat([]))
            for number, row in zip(range(self.height(name)), values, strict=False):
                cells = indent + [cell if type(cell) is str else _text(cell) for cell in row]
                cells += [""] * (width - len(cells))
                for column, amendment in amendments.get(number, {}).items():
                    cells[column] = _amended(cells[column], amendment)
                yield merged.marked(number, cells) if merged else cells


class _MergedCells:
    """Marks the cells that are merged with a filled cell above them, which would otherwise pass for blank."""

    def __init__(self, ranges: list[tuple[tuple[int, int], tuple[int, int]]]) -> None:
        self._starting: dict[int, list[tuple[int, int]]] = {}
        for (top, column), (bottom, _) in ranges:
            self._starting.setdefault(top, []).append((column, bottom))
        self._open: dict[int, int] = {}  # The last row of the merged cell that each column is in

    def marked(self, number: int, cells: list[str]) -> list[str]:
        self._open = {column: bottom for column, bottom in self._open.items() if bottom >= number}
        for column in self._open if any(cells) else ():
            cells[column] = cells[column] or MERGED
        starting = self._starting.get(number, ())
        self._open |= {column: bottom for column, bottom in starting if cells[column : column + 1] > [""]}
        return cells


def _merged_downwards(sheet: CalamineSheet) -> _MergedCells | None:
    ranges = [(start, end) for start, end in sheet.merged_cell_ranges or () if end[0] > start[0]]
    return _MergedCells(ranges) if ranges else None


@lru_cache(maxsize=1 << 14, typed=True)
def _text(value: Any) -> str:
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int | float):
        # A longer number has lost its last digits, and the exponent lets the table reader see that.
        if not abs(value) < 10**_EXCEL_DIGITS:
            return f"{value:.{_EXCEL_DIGITS - 1}E}"
        return f"{Decimal(f'{value:.{_EXCEL_DIGITS}g}'):f}"
    if isinstance(value, timedelta) and timedelta(0) <= value < timedelta(days=1):
        value = (datetime.combine(date.min, time()) + value).time()
    return str(value)


def _amended(text: str, amendment: Amendment) -> str:
    if amendment.text is not None:
        return amendment.text
    if text.isdigit():
        text = text.zfill(amendment.digits)
    return amendment.currency + text if text else text


@contextmanager
def _refusing_damage() -> Iterator[None]:
    try:
        yield
    except PasswordError:
        raise RefusalError(FILE_FORMAT, "The workbook is encrypted; save it without a password") from None
    except (RefusalError, MemoryError, KeyboardInterrupt, SystemExit, GeneratorExit):
        raise
    except BaseException as error:  # A panic in calamine is no Exception.
        cause = clip(str(error), 60) if isinstance(error, zipfile.BadZipFile) else type(error).__name__
        message = f"The workbook is damaged ({cause}); open it in a spreadsheet and save it again"
        raise RefusalError(FILE_FORMAT, message) from None
