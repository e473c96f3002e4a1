"""Lists every finding of one or more files as a table, in memory that hardly grows with their number."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from datetime import date
from functools import lru_cache
from itertools import islice, repeat

from tradedock.files.atomic import AtomicFile
from tradedock.files.source import PathLike
from tradedock.files.spreadsheet.cells import csv_cell, csv_lines, names_a_workbook, write_table
from tradedock.model.findings import FindingEntry
from tradedock.model.spool import SortedSpool
from tradedock.model.verdict import InputError

_COLUMNS = ("file", "line", "column", "severity", "code", "field", "value", "message")
_TRADE_COLUMNS = ("transaction", "ticker", "trade_date")
_ENDINGS = (".csv", ".xlsx")
_REMEMBERED_CELLS = 1 << 14
_LINES_AT_ONCE = 1000


class FindingsTable:
    """Findings come in any order, so they wait in a spool, each with its file's number and its lot."""

    def __init__(self) -> None:
        self._spool: SortedSpool[tuple[int, FindingEntry, int]] = SortedSpool()
        self._files: list[str | None] = []
        self._lots: set[int] = set()
        self._has_trades = False

    def add(self, entries: Iterable[FindingEntry], lot: int) -> None:
        """This is a `FindingListener`."""
        self._spool.extend(zip(repeat(len(self._files)), entries, repeat(lot)))

    def finish_file(self, name: str | None, lots: Iterable[int], has_trades: bool) -> None:
        """Only the findings of these `lots` stand. If any file `has_trades`, the table gets their columns."""
        self._lots.update(lots)
        self._files.append(_encodable(name))
        self._has_trades |= has_trades

    @property
    def header(self) -> tuple[str, ...]:
        return _COLUMNS + _TRADE_COLUMNS * self._has_trades

    def rows(self) -> Iterator[list[object]]:
        for file, (line, column, code, message, _, severity, field, value, _, trade), lot in self._spool:
            if lot in self._lots:
                texts = map(_encodable, (field, value, message))
                number, ticker, day = trade or (None, None, None)
                about = (number, ticker, day and date.fromisoformat(day)) * self._has_trades
                yield [self._files[file], line or None, column or None, severity, code, *texts, *about]

    def write_csv(self, write: Callable[[bytes], object]) -> None:
        """Writes what `write_table` would make of the `rows`, several times as fast."""
        lines = self._csv_lines()
        while text := "".join(islice(lines, _LINES_AT_ONCE)):
            write(text.encode(errors="replace"))

    def _csv_lines(self) -> Iterator[str]:
        """Most findings differ from an earlier one only in their line and trade, so cells are remembered."""
        cell = lru_cache(_REMEMBERED_CELLS)(csv_cell)
        cells = lru_cache(_REMEMBERED_CELLS)(lambda *texts: ",".join(map(cell, texts)))
        yield from csv_lines(self.header, ())
        names, no_trade = list(map(cell, self._files)), ",,," * self._has_trades
        latest, about = None, no_trade
        for file, (line, column, code, message, _, severity, field, value, _, trade), lot in self._spool:
            if lot not in self._lots:
                continue
            if trade != latest and self._has_trades:
                latest = trade
                about = f",{trade[0]},{cell(trade[1])},{trade[2] or ''}" if trade else no_trade
            fault = cells(column or None, severity, code, field, value, message)
            yield f"{names[file]},{line or ''},{fault}{about}\r\n"


def _encodable(text: str | None) -> str | None:
    return text and text.encode(errors="replace").decode()


@contextmanager
def findings_table(out: PathLike, inputs: Iterable[object]) -> Iterator[FindingsTable]:
    """Writes the table to `out` when the block ends, unless it ends in an exception."""
    if not str(out).lower().endswith(_ENDINGS):
        raise InputError(f"the name of the list of findings, {out}, must end in {' or '.join(_ENDINGS)}")
    with AtomicFile(out, inputs) as target:
        table = FindingsTable()
        yield table
        if names_a_workbook(out):
            write_table(out, table.header, table.rows(), target.stream.write)
        else:
            table.write_csv(target.stream.write)
        target.commit()
