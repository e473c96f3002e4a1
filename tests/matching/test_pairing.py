"""The engine alone, on stock trades that no format has. Reconciling EHR reports tests it in depth."""

from datetime import time
from decimal import Decimal

from tradedock.files.spreadsheet.sheet import Block
from tradedock.matching.books import SECOND, Books
from tradedock.matching.fills import Linker
from tradedock.matching.pairing import UNLINKED, MatchPass, Pairing

COLUMNS = ("ticker", "quantity", "price", "time")


def books_of(report, blotter):
    books = Books(terms=("ticker", "price"), price="price")
    for trades in (report, blotter):
        books.reported = len(books)
        rows = [(ticker, shares, Decimal(price), time(10)) for ticker, shares, price in trades]
        books.add_blotter([Block(range(len(rows)), dict(zip(COLUMNS, zip(*rows, strict=True), strict=True)))])
    return books


def test_the_caller_names_the_terms_and_the_passes():
    books = books_of(
        report=[("KO", 100, "40"), ("KO", 200, "40"), ("PG", 100, "80"), ("GE", 100, "9")],
        blotter=[("KO", 300, "40"), ("PG", 100, "81")],
    )
    passes = [MatchPass(Linker.alike), MatchPass(Linker.alike, ("price",))]
    pairing = Pairing(books, SECOND, passes, optional=())
    assert pairing.links.tolist() == [0, 0, 1, UNLINKED, 0, 1]
    assert pairing.differing == [(), ("price",)]
