"""Writes a table as an Excel workbook, in which text stays text and nothing is a formula."""

import shutil
import tempfile
from collections.abc import Callable, Iterable, Sequence
from datetime import date, datetime
from decimal import Decimal
from pathlib import Path

from xlsxwriter import Workbook as ExcelFile

from tradedock.model.verdict import InputError

MAX_ROWS = 1_048_576
_MAX_CHARACTERS = 32_767
_MAX_DIGITS = 15
_FIRST_DAY = date(1900, 3, 1)  # Excel's calendar is wrong before this day.
_COLUMN_WIDTH = 23  # Enough for a timestamp, which Excel would otherwise show as #####


class Highlighted(str):
    """Text whose cell is coloured, to draw the eye to it."""


class WorkbookWriter:
    """Rows go to a temporary file as they come, so memory does not grow. `finish` gives `write` the bytes.

    A value that Excel would change is written as text: a number of over 15 digits, or a time finer than a
    millisecond.
    """

    def __init__(self, headings: Sequence[str], write: Callable[[bytes], object]) -> None:
        self._write = write
        self._folder = tempfile.mkdtemp(prefix="tradedock-")
        self._path = Path(self._folder, "table.xlsx")
        self._file = ExcelFile(
            self._path, {"constant_memory": True, "tmpdir": self._folder, "use_zip64": True}
        )
        self._sheet = self._file.add_worksheet()
        self._text, self._date, self._timestamp = (
            self._file.add_format({"num_format": code})
            for code in ("@", "yyyy-mm-dd", "yyyy-mm-dd hh:mm:ss.000")
        )
        self._highlighted = self._file.add_format({"num_format": "@", "bg_color": "#FFC7CE"})
        self._sheet.freeze_panes(1, 0)
        self._sheet.set_column(0, len(headings) - 1, _COLUMN_WIDTH)
        self._rows = 0
        self.add_rows([headings])

    def add_rows(self, rows: Iterable[Iterable[object]]) -> None:
        for row in rows:
            if self._rows == MAX_ROWS:
                raise InputError(
                    f"a workbook's sheet holds only {MAX_ROWS:,} rows; write a .csv file instead"
                )
            for column, value in enumerate(row):
                if isinstance(value, Highlighted) and not value:
                    self._sheet.write_blank(self._rows, column, None, self._highlighted)
                elif value is not None and value != "":
                    self._add(column, value)
            self._rows += 1

    def finish(self) -> None:
        self._file.close()
        with self._path.open("rb") as file:
            while piece := file.read(1 << 20):
                self._write(piece)

    def abandon(self) -> None:
        """Removes the temporary files. It must be called after `finish` too."""
        self._sheet._opt_close()  # XlsxWriter has no public way to give up a workbook.
        shutil.rmtree(self._folder, ignore_errors=True)

    def _add(self, column: int, value: object) -> None:
        sheet, row = self._sheet, self._rows
        style = self._highlighted if isinstance(value, Highlighted) else self._text
        if isinstance(value, bool):
            sheet.write_boolean(row, column, value)
        elif isinstance(value, int | Decimal) and _fits(value):
            sheet.write_number(row, column, value)
        elif isinstance(value, datetime) and value.date() >= _FIRST_DAY and not value.microsecond % 1000:
            sheet.write_datetime(row, column, value, self._timestamp)
        elif type(value) is date and value >= _FIRST_DAY:
            sheet.write_datetime(row, column, value, self._date)
        elif len(text := f"{value:f}" if isinstance(value, Decimal) else str(value)) > _MAX_CHARACTERS:
            raise InputError(
                f"a workbook's cell holds only {_MAX_CHARACTERS:,} characters; write a .csv file"
            )
        elif text.startswith("<r>") and text.endswith("</r>"):
            # XlsxWriter would take such text for its own markup. In pieces, it is escaped.
            sheet.write_rich_string(row, column, text[:1], text[1:2], text[2:], style)
        else:
            sheet.write_string(row, column, text, style)


def _fits(number: int | Decimal) -> bool:
    return abs(number) < 10**_MAX_DIGITS and len(Decimal(number).normalize().as_tuple().digits) <= _MAX_DIGITS
