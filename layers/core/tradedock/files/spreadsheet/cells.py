"""Writes tables whose cells a spreadsheet never runs as formulas, and that read back unchanged."""

import csv
import os
import re
from collections.abc import Callable, Container, Iterable, Iterator, Sequence
from itertools import chain

# Apostrophes before a formula's first character get one more, so that `unguard` is an exact inverse.
_FORMULA = re.compile(r"'*+(?:[\t\r\n]|\s*+[=+\-@])")
_FORMULA_AFTER_NUL = re.compile(f"\0{_FORMULA.pattern}")
_NEEDS_QUOTES = re.compile(r'[",\r\n]')
_TEXT_FORMULA = re.compile(r'="([^"]*)"')


def guard(text: str) -> str:
    return f"'{text}" if _FORMULA.match(text) else text


def guard_all(texts: list[str]) -> list[str]:
    """`guard` on each text. One search usually shows that none needs it."""
    return list(map(guard, texts)) if _FORMULA_AFTER_NUL.search("\0" + "\0".join(texts)) else texts


def unguard(cell: str) -> str:
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell


def as_entered(cell: str) -> str:
    """A cell without the apostrophe from `guard`, or the ="0123" that other programs use to keep zeros."""
    quoted = _TEXT_FORMULA.fullmatch(cell)
    return quoted[1] if quoted else unguard(cell)


class _Echo:
    """A file whose `write` returns its argument, so that `writerow` returns the line."""

    def write(self, line: str) -> str:
        return line


def csv_lines(header: Sequence[str], rows: Iterable[Iterable[object]]) -> Iterator[str]:
    """Text is guarded; numbers, dates and None are written as they are."""
    writer = csv.writer(_Echo())
    for row in chain([header], rows):
        yield writer.writerow([guard(cell) if isinstance(cell, str) else cell for cell in row])


def csv_cell(cell: object) -> str:
    """One cell, as `csv_lines` writes it among others."""
    text = guard(cell) if isinstance(cell, str) else "" if cell is None else str(cell)
    return '"{}"'.format(text.replace('"', '""')) if _NEEDS_QUOTES.search(text) else text


def names_a_workbook(path: str | os.PathLike[str]) -> bool:
    return os.fspath(path).lower().endswith(".xlsx")


def write_table(
    name: str | os.PathLike[str],
    header: Sequence[str],
    rows: Iterable[Iterable[object]],
    write: Callable[[bytes], object],
    numbers: Container[str] = (),
) -> None:
    """Writes a workbook if the file's `name` is one's, and otherwise CSV.

    In a workbook, the texts in the columns that are listed in `numbers` become numbers.
    """
    if not names_a_workbook(name):
        for line in csv_lines(header, rows):
            write(line.encode())
        return
    from decimal import Decimal

    from tradedock.files.workbook.writer import WorkbookWriter

    writer = WorkbookWriter(header, write)
    try:
        writer.add_rows(
            [
                Decimal(str(cell)) if cell and title in numbers else cell
                for title, cell in zip(header, row, strict=True)
            ]
            for row in rows
        )
        writer.finish()
    finally:
        writer.abandon()
