"""Reads trades that were pasted from a spreadsheet, and nets them into stock lines as `build cs2` does."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from tradedock.files.spreadsheet.faults import SheetError
from tradedock.files.spreadsheet.mapping import TableMapping
from tradedock.files.spreadsheet.narration import narrate
from tradedock.files.spreadsheet.opening import pasted
from tradedock.files.spreadsheet.report import ImportReport
from tradedock.files.spreadsheet.securities import stock_key
from tradedock.formats.cs2 import fields
from tradedock.formats.cs2.trades import TRADES, TradedBasket, read_trades
from tradedock.model.rules import RefusalError
from tradedock.model.settings import Settings
from tradedock.model.verdict import InputError, clip, counted

MAX_PASTE = 500_000
"""In characters. A refused paste is shown again, and must fit in a page even if all of it is escaped."""

_USUAL_ORDER = ("exchange", "symbol", "shares", "short", "short_exempt", "price", "time")
# A stock line has no side. As sales, rows that give none keep their short marks.
_AS_STOCK_LINES = TableMapping(constants={"side": "sell"})
_USE_A_FILING = "Upload the table under New filing"


class Paste(NamedTuple):
    """`header` has the values that the rows give the basket's header, by their names in the XML.

    `how_read` is the import report, as subjects and sentences.
    """

    lines: list[dict[str, str]]
    header: dict[str, str]
    how_read: list[tuple[str, str]]


class PasteError(Exception):
    """Each cause of faults is given once, with its first places."""

    def __init__(self, *faults: str) -> None:
        self.faults = faults


def read_paste(text: str, earlier: Sequence[Mapping[str, str]], settings: Settings) -> Paste:
    """`earlier` are the basket's lines so far. They have no sides, so nothing can be netted against them."""
    if len(text) > MAX_PASTE:
        raise PasteError(f"A paste may have {MAX_PASTE:,} characters. {_USE_A_FILING}")
    report, clearing_firm, baskets, has_sides = _read(text, settings)
    if report.faults.count:
        raise PasteError(*report.faults.lines())
    if not baskets:
        raise PasteError(f"There is no stock line in the box{report.why_none_was_used()}")
    if len(baskets) > 1:
        raise PasteError(f"The rows are of {len(baskets):,} baskets. {_USE_A_FILING}, or paste one at a time")
    (basket,) = baskets
    _refuse_unnetted(basket, earlier, has_sides)
    lines = basket.stock_lines()
    report.note(f"{counted(report.rows_used, 'row')} made {counted(len(lines), 'stock line')}")
    if flat := [symbol for (_, symbol), held in basket.positions.items() if not held.shares]:
        report.note(f"{_named(flat)} left out, since as many shares were bought as sold")
    warnings = [("Warning", line) for causes in report.warnings.values() for line in causes.lines()]
    return Paste(lines, _header(clearing_firm, basket), warnings + narrate(report.to_dict()))


class _PastedTrades(NamedTuple):
    report: ImportReport
    clearing_firm: int | None
    baskets: list[TradedBasket]
    has_sides: bool


def _read(text: str, settings: Settings, has_sides: bool = True) -> _PastedTrades:
    try:
        sheet = pasted(text, TRADES, _USUAL_ORDER, None if has_sides else _AS_STOCK_LINES)
        clearing_firm, baskets = read_trades(sheet, settings)
    except SheetError as error:
        if has_sides and error.fault.field == "side" and error.fault.remedies:  # It lacks that column.
            return _read(text, settings, has_sides=False)
        raise PasteError(str(error.fault)) from None
    except (RefusalError, InputError) as error:
        raise PasteError(str(error)) from None
    if not has_sides:
        sheet.report.defaults["side"] = "none, so each row is a stock line"
    return _PastedTrades(sheet.report, clearing_firm, baskets, has_sides)


def _refuse_unnetted(basket: TradedBasket, earlier: Sequence[Mapping[str, str]], has_sides: bool) -> None:
    repeated = [symbol for (_, symbol), held in basket.positions.items() if held.trades > 1]
    if repeated and not has_sides:
        raise PasteError(f"{_named(repeated)} in several rows. Add a column Side, so that they can be netted")
    taken = {
        (line.get(fields.EXCHANGE.name), stock_key(line.get(fields.SYMBOL.name, ""))) for line in earlier
    }
    if again := [symbol for exchange, symbol in basket.positions if (exchange, stock_key(symbol)) in taken]:
        advice = "Delete the old line, and paste all of a stock's trades together"
        raise PasteError(f"{_named(again)} in the basket already. {advice}")


def _named(symbols: Sequence[str]) -> str:
    return f"{clip(', '.join(symbols), 100)} {'is' if len(symbols) == 1 else 'are'}"


def _header(clearing_firm: int | None, basket: TradedBasket) -> dict[str, str]:
    crossed = basket.facts.get("cross_sale")
    header = {
        fields.CLEARING_FIRM.name: clearing_firm,
        fields.BUYER.name: basket.facts.get("buying_member"),
        fields.CROSS_SALE.name: None if crossed is None else "Y" if crossed else "N",
    }
    return {name: str(value) for name, value in header.items() if value is not None}
