"""Finds the rows of a table of trades that would count a trade twice."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from tradedock.files.factors import Factor
from tradedock.files.spreadsheet.clocks import as_clocks
from tradedock.files.spreadsheet.faults import SheetFault
from tradedock.files.spreadsheet.headings import Heading
from tradedock.files.spreadsheet.mapping import column_line
from tradedock.files.spreadsheet.plain import merged, plain_text, unplain
from tradedock.files.spreadsheet.reading import Reading
from tradedock.files.spreadsheet.rows import RowBlock, RowStep
from tradedock.files.spreadsheet.words import TEXT, choice, fold, spellings
from tradedock.model.rules import TABLE_REPEAT
from tradedock.model.verdict import clip

_ORDER, _EXECUTION = "order", "execution"
_ROW_TYPES = spellings(
    {
        _EXECUTION: "execution, executions, exec, fill, fills, trade, trades, child, detail, partial fill",
        _ORDER: "order, orders, new, new order, parent, summary, symbol summary, closed lot, lot, allocation",
    }
)
_FOLDED_ROW_TYPES = {fold(word): kind for word, kind in _ROW_TYPES.items()}
_MAX_ROW_TYPES = 10
_REPEAT = "is on an earlier row too, with the same terms. The trade may be listed twice, or cancelled"

HEADINGS = (
    Heading("execution_or_order", choice(_ROW_TYPES)),
    Heading("execution_id", TEXT, hint=True),
)
_ID_WIDTH = 40
PLAIN = {"execution_id": plain_text(_ID_WIDTH)}
_ODD_MULTIPLIER = 0x2545F4914F6CDD1D


class Repeats(RowStep):
    """Leaves out the rows that stand for orders, and warns of executions that repeat.

    It must come before any step that leaves out cancelled rows.
    """

    def __init__(self, reading: Reading) -> None:
        super().__init__(reading)
        self._row_types: dict[int, dict[str, str]] = {
            index: {} for index in reading.unread if index not in reading.header.mapped
        }
        self._seen: set[int] = set()
        self._terms = [heading.name for heading in reading.kind.headings if heading.required]

    def apply(self, rows: RowBlock) -> None:
        reading = self.reading
        if reading.has("execution_or_order"):
            orders = rows["execution_or_order"].rows_where(lambda kind: kind == _ORDER)
            rows.leave_out(dict.fromkeys(orders, "order, not an execution"))
        else:
            self._refuse_mixed_rows(rows)
        if reading.has("execution_id"):
            self._warn_of_repeats(rows)

    def _refuse_mixed_rows(self, rows: RowBlock) -> None:
        """An export may list each order and then its executions, which would count every trade twice."""
        for index, seen in list(self._row_types.items()):
            words = rows.cells[index].levels
            if len(words) > _MAX_ROW_TYPES:
                del self._row_types[index]
                continue
            for word in sorted(words):
                if kind := _FOLDED_ROW_TYPES.get(fold(word)):
                    seen.setdefault(kind, clip(word.strip(), 60))
            if len(seen) > 1:
                label = self.reading.label(index)
                message = (
                    f"{label} marks some rows {seen[_ORDER]!r} and others {seen[_EXECUTION]!r}, so trades "
                    f'may be listed twice. Give --map "{label}=execution_or_order" to read only the '
                    f'executions, or --map "{label}=" to read every row'
                )
                remedy = column_line(label, "execution_or_order", 'or "", to read every row')
                raise self.reading.stop(message, self.reading.header.row.line, index, [remedy])

    def _warn_of_repeats(self, rows: RowBlock) -> None:
        """Only a hash of each ID and its terms is kept. Cancelled rows count, since one may undo another."""
        ids = rows["execution_id"]
        hashes = merged(ids, unplain(ids).array(_hash_of_id, np.int64), _hashes_of_plain_ids)
        for name in (*self._terms, "filled_quantity", "time"):
            for part in _hashes(rows[name]):
                hashes = (hashes ^ hashes >> 29) * _ODD_MULTIPLIER + part
        keys = hashes.tolist()
        if len(new := set(keys)) == len(keys) and self._seen.isdisjoint(new):
            self._seen |= new
            return
        name, index = self.reading.title("execution_id"), self.reading.index("execution_id")
        for line, key, text in zip(rows.lines, keys, ids, strict=True):
            if key in self._seen and text is not None:
                value, place = clip(text, 60), self.reading.place(line, index)
                fault = SheetFault(f"{name} {value!r} {_REPEAT}", place, "execution_id", value, cause=_REPEAT)
                self.reading.warn(TABLE_REPEAT, fault)
            self._seen.add(key)


def _hash_of_id(text: str | None) -> int:
    return hash((text or "").encode(errors="surrogatepass").ljust(_ID_WIDTH))


def _hashes_of_plain_ids(texts: NDArray[np.bytes_]) -> NDArray[np.int64]:
    return np.fromiter(map(hash, texts.tolist()), np.int64, len(texts))


def _hashes(column: Factor[Any]) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """They are the same for a value however its block holds it."""
    clocks = as_clocks(column)
    return clocks.minutes.array(hash, np.int64), clocks.microseconds
