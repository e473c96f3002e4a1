"""Lists every finding of one or more files as a table, in memory that does not grow with their number."""

import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from datetime import date

from tradedock.files.atomic import AtomicFile
from tradedock.files.source import PathLike
from tradedock.files.spreadsheet.cells import write_table
from tradedock.model.rules import AboutTrade
from tradedock.model.verdict import Finding, InputError

_COLUMNS = ("file", "line", "column", "severity", "code", "field", "value", "message")
_ENDINGS = (".csv", ".xlsx")


class FindingsTable:
    """Findings come in any order, so they wait in a temporary database on disk, which sorts them."""

    def __init__(self, database: sqlite3.Connection) -> None:
        self._database = database
        self._files: list[str | None] = []
        self._has_trades = False
        database.execute("CREATE TABLE findings (lot, line, place, severity, code, field, value, message, "
                         "number, ticker, day)")  # fmt: skip
        database.execute("CREATE TABLE lots (lot PRIMARY KEY, file)")

    def add(self, finding: Finding, trade: AboutTrade | None, lot: int) -> None:
        """This is a `FindingListener`."""
        number, ticker, day = trade or (None, None, None)
        texts = (finding.field, finding.value, finding.message)
        self._database.execute(
            "INSERT INTO findings VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
            (
                *(lot, finding.line, finding.column, finding.severity, finding.code),
                *(text and text.encode(errors="replace").decode() for text in texts),
                *(number, ticker, day and day.isoformat()),
            ),
        )

    def finish_file(self, name: str | None, lots: Iterable[int], has_trades: bool) -> None:
        """Only the findings of these `lots` stand. If any file `has_trades`, the table gets their columns."""
        self._database.executemany(
            "INSERT INTO lots VALUES (?, ?)", ((lot, len(self._files)) for lot in lots)
        )
        self._files.append(name and name.encode(errors="replace").decode())
        self._has_trades |= has_trades

    @property
    def header(self) -> tuple[str, ...]:
        return _COLUMNS + AboutTrade._fields * self._has_trades

    def rows(self) -> Iterator[list[object]]:
        query = (
            "SELECT file, line, place, severity, code, field, value, message, number, ticker, day "
            "FROM findings JOIN lots USING (lot) ORDER BY file, line, place, code, message"
        )
        width = len(self.header)
        for file, *cells, day in self._database.execute(query):
            yield [self._files[file], *cells, day and date.fromisoformat(day)][:width]


@contextmanager
def findings_table(out: PathLike, inputs: Iterable[object]) -> Iterator[FindingsTable]:
    """Writes the table to `out` when the block ends, unless it ends in an exception."""
    if not str(out).lower().endswith(_ENDINGS):
        raise InputError(f"the name of the list of findings, {out}, must end in {' or '.join(_ENDINGS)}")
    # SQLite puts a database with an empty name in a temporary file, once it outgrows a small cache.
    with AtomicFile(out, inputs) as target, closing(sqlite3.connect("")) as database:
        table = FindingsTable(database)
        yield table
        write_table(out, table.header, table.rows(), target.stream.write)
        target.commit()
