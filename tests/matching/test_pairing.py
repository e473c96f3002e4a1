"""The engine alone, on stock trades that no format has. Reconciling the formats tests it in depth."""

from datetime import time, timedelta
from decimal import Decimal

from tradedock.files.factors import Factor
from tradedock.files.spreadsheet.sheet import Block
from tradedock.matching.books import Books
from tradedock.matching.fills import Linker
from tradedock.matching.reconciliation import Reconciliation
from tradedock.matching.scheme import MatchPass, Scheme

COLUMNS = ("ticker", "quantity", "price", "desk", "time")


class Stocks(Scheme):
    passes = (MatchPass(Linker.alike), MatchPass(Linker.alike, ("price",)))
    shown, numbers, conditions = ("ticker", "quantity"), (), ("desk", "ticker")

    def received(self, books, trades):
        return [books.value("price", trade) * books.quantities[trade] for trade in trades]

    def trade_words(self, trade):
        return trade["ticker"]


def reconciled(report, blotter):
    books = Books(terms=("ticker", "price"), price="price", details=("desk",))
    for trades in (report, blotter):
        books.end_report()
        rows = [(ticker, shares, Decimal(price), desk, time(10)) for ticker, shares, price, desk in trades]
        columns = map(Factor.of, zip(*rows, strict=True))
        books.add_blotter([Block(range(len(rows)), dict(zip(COLUMNS, columns, strict=True)))])
    return Reconciliation(books, Stocks(), timedelta(seconds=1))


def test_the_caller_names_the_terms_the_details_and_the_passes():
    outcome = reconciled(
        report=[
            ("KO", 100, "40", "A"),
            ("KO", 200, "40", "A"),
            ("PG", 100, "80", "A"),
            ("GE", 100, "9", "A"),
        ],
        blotter=[("KO", 300, "40", "A"), ("PG", 100, "81", "B")],
    )
    assert [(entry.report_lines, entry.blotter_lines) for entry in outcome.matched()] == [([0, 1], [0])]
    assert [(entry.status, entry.differences, entry.dollars) for entry in outcome.breaks()] == [
        ("differing", [("price", "80.00", "81.00"), ("desk", "A", "B")], "-100.00"),
        ("missing_from_blotter", [], "900.00"),
    ]


def test_a_pattern_is_worded_by_the_names_of_the_fields():
    blotter = [(f"S{number}", 100, "1", "AB"[number % 2]) for number in range(100)]
    [pattern] = reconciled(blotter[::2], blotter).patterns
    assert pattern["message"] == "All 50 trades with desk B are missing from the report"
