"""Matches a report against a blotter, and lists the matches and the breaks."""

from collections.abc import Iterable, Iterator
from datetime import timedelta
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np

from tradedock.files.arguments import PATH
from tradedock.files.atomic import AtomicFile, paths_of
from tradedock.files.source import PathLike
from tradedock.files.spreadsheet.cells import csv_lines, write_table
from tradedock.matching.books import QUANTITY, TIME, Books
from tradedock.matching.fills import Linker
from tradedock.matching.pairing import UNLINKED, MatchPass, Pairing
from tradedock.model.verdict import clip

PREMIUM = "premium"
SERIES = ("symbol", "expiration", "call_put", "strike")
DETAILS = (
    "open_close",
    "origin",
    "executing_broker",
    "cmta",
    "sub_account",
    "contra_broker",
    "contra_clearing",
)
_OPTIONAL = ("trade_date", TIME, *DETAILS)

# The passes run in order, from exact matches to ever looser ones. None ignores the symbol, because
# trades in different symbols are never the same trade.
_PASSES = (
    MatchPass(Linker.alike),
    MatchPass(Linker.alike),  # The trades that are left form smaller clusters, so more sums agree.
    MatchPass(Linker.alike, keeps_breaks=False, mixes_blanks=True),
    MatchPass(Linker.summed, (PREMIUM,), keeps_breaks=False),
    MatchPass(Linker.summed, (PREMIUM,), keeps_breaks=False, mixes_blanks=True),
    MatchPass(Linker.alike, DETAILS),
    MatchPass(Linker.alike, (PREMIUM,)),
    MatchPass(Linker.alike, (TIME,), needs_times=True),
    MatchPass(Linker.unequal),
    *(
        MatchPass(Linker.equal, (term,))
        for term in ("side", "strike", "expiration", "call_put", "trade_date")
    ),
    MatchPass(Linker.unequal, (PREMIUM, *DETAILS), needs_times=True),
)

MATCHED, DIFFERING = "matched", "differing"
NOT_BOOKED, NOT_REPORTED = "missing_from_blotter", "missing_from_report"
STATUSES = (MATCHED, DIFFERING, NOT_BOOKED, NOT_REPORTED)

_SHOWN = ("trade_date", TIME, "side", QUANTITY, *SERIES, PREMIUM)
_CSV_COLUMNS = (
    "status",
    *_SHOWN,
    "fields",
    "report_values",
    "blotter_values",
    "report_lines",
    "blotter_lines",
    "dollars",
)
_NUMBERS = (QUANTITY, "strike", PREMIUM)
_SHARES_IN_A_CONTRACT = 100
_MAX_CELL = 30_000  # A spreadsheet's cell holds 32,767 characters.
_AVERAGE_DECIMALS = 6


def empty_books() -> Books:
    return Books(terms=("trade_date", "side", *SERIES, PREMIUM, *DETAILS), price=PREMIUM)


class Difference(NamedTuple):
    field: str
    report: str
    blotter: str


class _EntryFields(NamedTuple):
    status: str
    trade: dict[str, Any]
    differences: list[Difference]
    report_lines: list[int]
    blotter_lines: list[int]


class Entry(_EntryFields):
    """A match or a break: one trade, or the fills of one order summed.

    `trade` has the report's values, or the blotter's if the report lacks the trade. `dollars` is the premium
    that the firm receives by the report, less that by the blotter. It is not in the tuple, which programs
    unpack.
    """

    dollars = "0.00"

    def to_dict(self) -> dict[str, Any]:
        differences = [difference._asdict() for difference in self.differences]
        return {**self._asdict(), "differences": differences, "dollars": self.dollars}


class Reconciliation:
    """`summary` counts the entries of each status, the `breaks` among them, and each side's trades.

    `import_report` says how the blotter was read. `warnings` has a sentence if the two are of different days.
    """

    def __init__(
        self,
        books: Books,
        tolerance: timedelta,
        import_report: dict[str, Any] | None = None,
        inputs: Iterable[object] = (),
    ) -> None:
        self._books, self.import_report = books, import_report
        self._inputs = paths_of(inputs)
        self.warnings = _other_day(books)
        pairing = Pairing(books, tolerance // timedelta(microseconds=1), _PASSES, _OPTIONAL)
        links, self._differing = pairing.links, pairing.differing
        alone = np.flatnonzero(links == UNLINKED)
        links[alone] = len(self._differing) + np.arange(len(alone))
        differs = np.fromiter(map(bool, self._differing), np.int8, len(self._differing))
        missing = np.where(alone < books.reported, STATUSES.index(NOT_BOOKED), STATUSES.index(NOT_REPORTED))
        self._statuses = np.concatenate([differs * STATUSES.index(DIFFERING), missing])
        self._trades = np.argsort(links, kind="stable")
        self._bounds = np.concatenate([[0], np.cumsum(np.bincount(links))])
        counts = dict(zip(STATUSES, np.bincount(self._statuses, minlength=4).tolist(), strict=True))
        self.summary: dict[str, int] = {
            **counts,
            "breaks": len(self._statuses) - counts[MATCHED],
            "report_trades": books.reported,
            "blotter_trades": len(books) - books.reported,
        }

    def matched(self) -> Iterator[Entry]:
        return self._entries(self._statuses == STATUSES.index(MATCHED))

    def breaks(self) -> Iterator[Entry]:
        """The breaks in the report's order, followed by the trades that only the blotter has."""
        return self._entries(self._statuses != STATUSES.index(MATCHED))

    def breaks_csv(self) -> Iterator[str]:
        return csv_lines(_CSV_COLUMNS, map(_csv_row, self.breaks()))

    def save_breaks(self, out: PathLike) -> None:
        """Writes the breaks as a workbook if the name ends in .xlsx, and otherwise as CSV."""
        PATH.require(out=out)
        with AtomicFile(out, self._inputs) as target:
            write_table(out, _CSV_COLUMNS, map(_csv_row, self.breaks()), target.stream.write, _NUMBERS)
            target.commit()

    def _entries(self, wanted: Any) -> Iterator[Entry]:
        books, links = self._books, np.flatnonzero(wanted)
        for link in links[np.argsort(self._trades[self._bounds[links]])].data:
            trades = self._trades[self._bounds[link] : self._bounds[link + 1]].tolist()
            report, blotter = books.by_source(trades)
            differences = [
                Difference(field, self._all_values(field, report), self._all_values(field, blotter))
                for field in (self._differing[link] if report and blotter else ())
            ]
            trade = {field: self._summed(field, report or blotter) for field in _SHOWN}
            lines = ([books.lines[trade] for trade in side] for side in (report, blotter))
            entry = Entry(STATUSES[self._statuses[link]], trade, differences, *lines)
            if entry.status != MATCHED or len(trades) > 2:
                dollars = (self._received(report) - self._received(blotter)) * _SHARES_IN_A_CONTRACT
                entry.dollars = f"{dollars:z.2f}"
            yield entry

    def _received(self, trades: list[int]) -> Decimal:
        """The premium times the contracts, summed. A purchase counts as negative."""
        books, total = self._books, Decimal()
        for trade in trades:
            premium = books.value(PREMIUM, trade) * books.quantities[trade]
            total += premium if books.value("side", trade) == "SLD" else -premium
        return total

    def _summed(self, field: str, trades: list[int]) -> str | int | None:
        if field == QUANTITY:
            return self._books.contracts(trades)
        if field == PREMIUM and len(trades) > 1:
            average = self._books.average_price(trades)
            return _text(Decimal(f"{average:.{_AVERAGE_DECIMALS}f}"))
        return _text(self._books.value(field, trades[0]))

    def _all_values(self, field: str, trades: list[int]) -> str:
        if field in (QUANTITY, PREMIUM):
            return str(self._summed(field, trades))
        return clip(" ".join(dict.fromkeys(_text(self._books.value(field, trade)) or "" for trade in trades)))


def _other_day(books: Books) -> list[str]:
    """A blotter of the wrong day makes every trade a break, so that is worth saying before any of them."""
    codes, words = np.asarray(books.codes["trade_date"]), books.vocabularies["trade_date"].words
    reported, booked = (
        {words[code] for code in np.unique(part).tolist()} - {None}
        for part in np.split(codes, [books.reported])
    )
    if not reported or booked <= reported:
        return []
    ours, theirs = (clip(", ".join(map(str, sorted(days))), 60) for days in (booked - reported, reported))
    verb = "also has trades of" if booked & reported else "is of"
    return [f"The blotter {verb} {ours}, but the report is of {theirs}"]


def _text(value: object) -> str | None:
    if isinstance(value, Decimal):
        whole, _, decimals = f"{value:f}".partition(".")
        return f"{whole}.{decimals.rstrip('0'):0<2}"
    return None if value is None else clip(str(value))


def _csv_row(entry: Entry) -> list[object]:
    return [
        entry.status,
        *entry.trade.values(),
        "; ".join(difference.field for difference in entry.differences),
        "; ".join(difference.report for difference in entry.differences),
        "; ".join(difference.blotter for difference in entry.differences),
        clip(" ".join(map(str, entry.report_lines)), _MAX_CELL),
        clip(" ".join(map(str, entry.blotter_lines)), _MAX_CELL),
        Decimal(entry.dollars),
    ]
