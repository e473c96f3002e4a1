"""Reads the two sides of a blue sheet's reconciliation, and says what limits their comparison."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tradedock.files.spreadsheet.sheet import Sheet
from tradedock.files.spreadsheet.trades import FROM_THE_SIGN
from tradedock.formats.ebs.editions.edition import Edition
from tradedock.formats.ebs.layout import NO_OPEN_OR_CLOSE, OPTION_TICKER
from tradedock.formats.ebs.reconciling.scheme import ACCOUNT, DATE, PRICE, SIDE, TIME, EbsScheme, empty_books
from tradedock.formats.ebs.reconciling.table import blocks_of
from tradedock.formats.ebs.rules.editions import EXCHANGE
from tradedock.formats.ebs.rules.requests import mismatches
from tradedock.formats.ebs.trade_request import TradeRequest
from tradedock.matching.books import BLANK, NO_TIME, SECOND, Books
from tradedock.matching.loading import ReportSide, load_sides
from tradedock.model.rows import Batch, Table, row_count
from tradedock.model.verdict import Verdict, counted

_NO_EXCHANGE = "The exchange was not compared, since {} does not have it in column 79. Give --edition"


class BothSides(NamedTuple):
    books: Books
    scheme: EbsScheme
    warnings: list[str]


def against_table(sheet: ReportSide, table: Sheet, edition: Edition, max_trades: int | None) -> BothSides:
    books = empty_books(edition, [name for name in edition.fields if table.reading.has(name)])
    verdict = load_sides(books, sheet, blocks_of(table), max_trades)
    _drop_fractions(books.column(TIME))
    are_signs = table.report.defaults.get(SIDE) == FROM_THE_SIGN
    if not (are_signs or table.reading.has(SIDE)):
        books.column(SIDE)[books.reported :] = BLANK
    warnings = [*_other_days(books), *_blank_keys(books), *_vague_sides(books, are_signs)]
    scheme = EbsScheme(edition, books, sides_are_signs=are_signs)
    return _without_moved_exchange(BothSides(books, scheme, warnings), {"the sheet": verdict})


def _drop_fractions(times: NDArray[np.int64]) -> None:
    """A blue sheet has whole seconds."""
    np.subtract(times, times % SECOND, out=times, where=times != NO_TIME)


def against_sheet(
    sheet: ReportSide,
    other: ReportSide,
    edition: Edition,
    request: TradeRequest | None,
    max_trades: int | None,
) -> BothSides:
    books = empty_books(edition, edition.fields)
    verdicts = {"the sheet": sheet.read(books)}
    books.end_report(max_trades)
    verdicts["the other sheet"] = other.read(books if request is None else _WithinRequest(books, request))
    scheme = EbsScheme(edition, books, books_are_a_sheet=True)
    return _without_moved_exchange(BothSides(books, scheme, list(_other_days(books))), verdicts)


class _WithinRequest(NamedTuple):
    books: Books
    request: TradeRequest

    def write(self, table: Table, batch: Batch) -> None:
        within = np.ones(row_count(batch), np.bool_)
        for _, outside, _ in mismatches(self.request, batch):
            within &= ~outside
        self.books.write(table, batch, within)


def _without_moved_exchange(sides: BothSides, verdicts: dict[str, Verdict]) -> BothSides:
    lacking = [name for name, verdict in verdicts.items() if EXCHANGE in verdict.skipped]
    if lacking and EXCHANGE in sides.books.details:
        sides.books.details = [name for name in sides.books.details if name != EXCHANGE]
        sides.warnings.append(_NO_EXCHANGE.format(lacking[0]))
    return sides


def _other_days(books: Books) -> Iterator[str]:
    """Books that cover more than the request make breaks of trades that were rightly left out."""
    reported, booked = books.days()
    if reported and booked and (min(booked) < min(reported) or max(booked) > max(reported)):
        yield (
            f"The books have trades from {min(booked)} to {max(booked)}, and the sheet from {min(reported)} "
            f"to {max(reported)}. If the request was for fewer days, narrow the books with --from and --to"
        )


def _blank_keys(books: Books) -> Iterator[str]:
    booked = len(books) - books.reported
    for name in (DATE, TIME, ACCOUNT, SIDE, PRICE):
        if count := int(np.count_nonzero(books.blanks(name)[books.reported :])):
            extent = "" if count == booked else f" for {counted(count, 'trade')}"
            yield f"The books give no {name}{extent}, so it was not compared{' there' * bool(extent)}"


def _vague_sides(books: Books, are_signs: bool) -> Iterator[str]:
    if are_signs:
        yield "The books give a side only by the quantity's sign, so short, open and close were not compared"
        return
    tickers, sides = (books.column(name)[books.reported :] for name in ("ticker", SIDE))
    vague = [
        code for code, word in enumerate(books.vocabularies[SIDE].words) if word and word in NO_OPEN_OR_CLOSE
    ]
    is_option = tickers == books.vocabularies["ticker"].get(OPTION_TICKER, -1)
    if count := int(np.count_nonzero(is_option & np.isin(sides, vague))):
        trades = counted(count, "option trade")
        yield f"The books do not say open or close for {trades}, so that was not compared"
