"""The steps that turn a table's values into those of a blue sheet's fields."""

from collections.abc import Callable
from decimal import Decimal
from functools import partial
from typing import Any

import numpy as np

from tradedock.files.factors import zipped
from tradedock.files.fixedwidth.layout import Digits
from tradedock.files.spreadsheet import assets, trades
from tradedock.files.spreadsheet.dialect import CellError
from tradedock.files.spreadsheet.faults import SheetError
from tradedock.files.spreadsheet.reading import Reading, TableKind
from tradedock.files.spreadsheet.rows import RowBlock, RowStep, on_row
from tradedock.files.spreadsheet.securities import Series
from tradedock.files.spreadsheet.sides import Side, with_effect
from tradedock.formats.ebs.building import codes
from tradedock.formats.ebs.building.cells import Style, headings
from tradedock.formats.ebs.building.texts import FieldTexts, plain_readers
from tradedock.formats.ebs.faulty_rows import FINDINGS
from tradedock.formats.ebs.layout import OPTION_TICKER
from tradedock.formats.ebs.records import NUMBER
from tradedock.formats.ebs.rules.requests import (
    fields_asked_about,
    mismatches,
    plain_identifier,
    symbols_without_a_trade,
)
from tradedock.formats.ebs.trade_request import TradeRequest
from tradedock.model.rows import Coded
from tradedock.model.verdict import clip, plural

NO_TRADE = "No trade was selected for"
"""The start of each note on a part of the request that matched nothing."""
TABLE_NAME = "ebs trades"

_STRIKE = ("strike", "strike_dollars", "strike_decimals")
_SECURITY = (
    "ticker",
    "underlying",
    "derivative_symbol",
    "asset_class",
    "expiration_date",
    "call_put",
    "strike_dollars",
)
_STRIKE_DECIMALS = 6


def trades_table(style: Style, request: TradeRequest | None = None) -> TableKind:
    """A block of this table has each field's values in its `columns`, and their texts in its `arrays`."""

    def kind(style: Style) -> TableKind:
        texts = partial(FieldTexts, style=style)
        return TableKind(
            TABLE_NAME, headings(style), [*value_steps(style, request), texts], plain=plain_readers(style)
        )

    return with_verbatim_variant(kind, style)


def with_verbatim_variant(kind: Callable[[Style], TableKind], style: Style) -> TableKind:
    """Only a table that `convert` wrote has the column `zero_filled`."""
    return kind(style)._replace(variant=("zero_filled", kind(style._replace(verbatim=True))))


def value_steps(style: Style, request: TradeRequest | None) -> tuple[Callable[[Reading], RowStep], ...]:
    """The steps that leave each field's value as a blue sheet has it, for the trades that were asked for."""
    options, coded = partial(_Options, style=style), partial(_SideAndType, style=style)
    selection = partial(_Selection, request=request)
    return partial(_StillFaulty, style=style), *trades.trade_steps(options, coded, selection)


class _StillFaulty(RowStep):
    """Refuses a faulty number that `convert --keep-faulty` kept, if it would pass for another one.

    One whose decimals were implied in the sheet would be a hundred or a million times too large. One that
    was cut short would get leading zeros, as if a spreadsheet had dropped them.
    """

    def __init__(self, reading: Reading, style: Style) -> None:
        super().__init__(reading)
        self._fields = [
            field for field in style.edition.fields.values() if reading.index(field.name) is not None
        ]

    def apply(self, rows: RowBlock) -> None:
        if rows.is_blank(FINDINGS):
            return
        for field in self._fields:
            if field.decimals:
                cause = (
                    f"is still the sheet's faulty text, whose last {field.decimals} digits may be decimals. "
                    f"Write the right number, with its decimal point, "
                    f"or empty the row's cell under {FINDINGS}"
                )
                self._refuse(rows, field.name, _is_as_quoted, cause)
            elif isinstance(field, Digits):
                cause = (
                    "was faulty in the sheet, and may still lack digits. If it does start with a zero, "
                    f"empty the row's cell under {FINDINGS}"
                )
                self._refuse(rows, field.name, _may_be_filled_out, cause)

    @staticmethod
    def _refuse(rows: RowBlock, name: str, test: Callable[[object, str, str], bool], cause: str) -> None:
        refused = zipped(rows[name], rows[FINDINGS]).rows_where(
            lambda row: row[1] and test(row[0], name, row[1])
        )
        rows[name] = rows[name].replaced(refused, CellError(cause))


def _may_be_filled_out(value: object, name: str, listed: str) -> bool:
    return isinstance(value, str) and value.startswith("0") and f"{NUMBER.code}: {name} " in listed


def _is_as_quoted(value: object, name: str, listed: str) -> bool:
    _, is_quoted, rest = listed.partition(f"{NUMBER.code}: {name} '")
    quoted = rest.partition("'")[0]
    digits = "".join(filter(str.isdecimal, quoted))
    return bool(is_quoted and digits) and "." not in quoted and value in (int(digits), -int(digits))


class _Options(RowStep):
    """Gives a row that has a series the layout's form of an option."""

    def __init__(self, reading: Reading, style: Style) -> None:
        super().__init__(reading)
        self._verbatim = style.verbatim
        self._strikes, self._securities = on_row(_split_strike), on_row(self._security)

    def apply(self, rows: RowBlock) -> None:
        others = rows["asset_class"].rows_where(lambda asset: asset == assets.OTHER_ASSET)
        rows.leave_out(dict.fromkeys(others, "not a stock, an option or a bond"))
        if not rows.is_blank("strike"):
            rows.revise(_STRIKE, self._strikes)
        if not self._verbatim and not all(map(rows.is_blank, _SECURITY[2:])):
            rows.revise(_SECURITY, self._securities)

    def _security(
        self, ticker: Any, underlying: Any, root: Any, asset_class: Any, *series: Any
    ) -> tuple[Any, ...]:
        if isinstance(root, Series):
            raise CellError(
                "spells a whole series, which belongs in the ticker's column", field="derivative_symbol"
            )
        if not (root or any(series) or asset_class == assets.OPTION):
            return ticker, underlying, root, asset_class, *series
        if ticker != OPTION_TICKER:
            self.reading.report.note(
                f"A row with an option's series is filed with the ticker {OPTION_TICKER}"
            )
        root = root or (underlying if ticker == OPTION_TICKER else ticker)
        return OPTION_TICKER, underlying, root, asset_class, *series


def _split_strike(strike: Decimal | None, dollars: int | None, decimals: str | None) -> tuple[Any, ...]:
    """On a stock's row, some exports give a strike of 0."""
    if strike is None or (not strike and dollars is None):
        return strike, dollars, decimals
    whole, fraction = int(strike), (strike - int(strike)).scaleb(_STRIKE_DECIMALS)
    if fraction != int(fraction):
        raise CellError(f"has more decimals than the field's {_STRIKE_DECIMALS}", field="strike")
    if dollars is None and decimals is None:
        return strike, whole, f"{int(fraction):0{_STRIKE_DECIMALS}}"
    if (whole, int(fraction)) != (dollars, int(decimals or 0)):
        given = f"{dollars or 0}.{decimals or 0}"
        raise CellError(
            f"differs from strike_dollars and strike_decimals, which give {given}", field="strike"
        )
    return strike, dollars, decimals


class _SideAndType(RowStep):
    """Chooses the codes that depend on whether a trade is an option."""

    def __init__(self, reading: Reading, style: Style) -> None:
        super().__init__(reading)
        self._sides, self._types = codes.SideCodes(style.edition), codes.TypeCodes(style.edition)
        self._memo = on_row(self._coded, sees_faults=True)

    def apply(self, rows: RowBlock) -> None:
        rows["is_option"] = rows["ticker"].map(lambda ticker: ticker == OPTION_TICKER).compacted()
        rows.revise(("buy_sell", "open_close", "transaction_type", "is_option"), self._memo)

    def _coded(self, side: Any, effect: Any, capacity: Any, is_option: bool) -> tuple[Any, ...]:
        """A side may be a fault, or missing, and so may each of the others."""
        try:
            if isinstance(side, Side):
                has_effect = is_option and isinstance(effect, str)
                side = self._sides.code(with_effect(side, effect) if has_effect else side)
        except CellError as error:
            side, effect = self._sides.code(side), error
        try:
            capacity = self._types.code(capacity, is_option) if isinstance(capacity, str) else capacity
        except CellError as error:
            capacity = error
        return side, effect, capacity, is_option


class _Selection(RowStep):
    """Leaves out the trades that were not asked for. A row whose fault hides the answer stays."""

    def __init__(self, reading: Reading, request: TradeRequest | None) -> None:
        super().__init__(reading)
        self._request = request
        self._securities: set[tuple[Any, Any]] = set()
        self._accounts: set[Any] = set()
        for name in fields_asked_about(request) if request else ():
            # Without the column, every row would seem to be within the request, or every row outside it.
            if name in ("account", "primary_party", "trade_date") and not _may_have(reading, name):
                fault = reading.lacks([name]).fault
                raise SheetError(fault._replace(message=f"{fault.message}. The request selects trades by it"))

    def apply(self, rows: RowBlock) -> None:
        if self._request is None:
            return
        values, outside = {}, np.zeros(len(rows), bool)
        unknown = np.zeros(len(rows), bool)
        for name in fields_asked_about(self._request):
            unknown[rows.of_type(name, {CellError})] = True
            values[name] = rows[name].map(lambda value: None if type(value) is CellError else value)
        batch = {name: Coded(column.codes, column.levels) for name, column in values.items()}
        for _, differs, _ in mismatches(self._request, batch):
            outside |= differs
        rows.leave_out(dict.fromkeys(np.flatnonzero(outside & ~unknown).tolist(), "outside the request"))
        if self._request.symbols:
            self._securities.update(
                zipped(values["ticker"], values["derivative_symbol"]).only(~outside).levels
            )
        if "account" in values:
            self._accounts.update(values["account"].only(~outside).levels)

    def finish(self) -> None:
        """A mistyped symbol or account would otherwise leave its trades out unnoticed."""
        if self._request is None:
            return
        if symbols := symbols_without_a_trade(self._request, self._securities):
            listed = clip(", ".join(symbols).upper(), 200)
            self.reading.report.note(f"{NO_TRADE} the request's {plural('symbol', len(symbols))} {listed}")
        found = set(map(plain_identifier, filter(None, self._accounts)))
        accounts = enumerate(self._request.accounts, 1)
        if places := [str(place) for place, account in accounts if plain_identifier(account) not in found]:
            listed = f"{plural('place', len(places))} {clip(', '.join(places), 200)}"
            self.reading.report.note(
                f"{NO_TRADE} the {plural('account', len(places))} in {listed} of the request"
            )


def _may_have(reading: Reading, name: str) -> bool:
    return any(map(reading.has, (name, *reading.headings[name].supplied_by)))
