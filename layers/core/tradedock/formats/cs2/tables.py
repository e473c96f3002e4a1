"""An execution's rows: one a stock line."""

import re
from collections.abc import Mapping
from datetime import date, datetime
from decimal import Decimal
from typing import Any

from tradedock.formats.cs2 import fields
from tradedock.formats.cs2.stocklines import StockColumns
from tradedock.model.rows import Column, RowSink, Table

STOCK_LINES = Table(
    "cs2_stock_lines",
    (
        Column("line", "integer"),
        Column("trade_date", "date"),
        Column("clearing_firm", "integer"),
        Column("basket", "integer"),
        Column("basket_id", "text"),
        Column("buying_member", "text"),
        Column("cross_sale", "boolean"),
        Column("exchange", "text"),
        Column("symbol", "text"),
        Column("shares", "integer"),
        Column("short", "boolean"),
        Column("short_exempt", "boolean"),
        Column("price", "decimal", 4, digits=38),
        Column("time", "text"),
        Column("executed_at", "timestamp"),
    ),
)

_ROWS_A_BATCH = 20_000
_EXCHANGES = {fields.NYSE: "NYSE", fields.AMEX: "AMEX"}
_PRICE_PLACES = Decimal("0.0001")


class StockRows:
    """Gathers small baskets into batches. It must be given valid values only."""

    def __init__(self, sink: RowSink, trade_date: date | None) -> None:
        self._sink = sink
        self._trade_date = trade_date
        self._batch: dict[str, list[Any]] = {column.name: [] for column in STOCK_LINES.columns}
        self._time_of_day = re.compile(fields.TIME.plain)

    def add(self, of_basket: Mapping[str, object], line_numbers: list[int], lines: StockColumns) -> None:
        """`of_basket` has the columns that are the same on each of these lines."""
        exchanges, symbols, shares, shorts, exempts, prices, times = (
            list(filter(None, lines[field.name])) for field in fields.STOCK_FIELDS
        )
        day, batch = self._trade_date, self._batch
        for name, value in {"trade_date": day, **of_basket}.items():
            batch[name] += [value] * len(symbols)
        clocks = list(map(self._clock, times))
        batch["line"] += line_numbers
        batch["exchange"] += map(_EXCHANGES.get, exchanges)
        batch["symbol"] += symbols
        batch["shares"] += map(int, shares)
        batch["short"] += [flag == "Y" for flag in shorts]
        batch["short_exempt"] += [flag == "Y" for flag in exempts]
        batch["price"] += [Decimal(price).quantize(_PRICE_PLACES) for price in prices]
        batch["time"] += clocks
        prefix = f"{day}T"
        batch["executed_at"] += [day and clock and datetime.fromisoformat(prefix + clock) for clock in clocks]
        if len(batch["symbol"]) >= _ROWS_A_BATCH:
            self.flush()

    def flush(self) -> None:
        if self._batch["symbol"]:
            self._sink.write(STOCK_LINES, self._batch)
            self._batch = {name: [] for name in self._batch}

    def _clock(self, filed: str) -> str | None:
        if not self._time_of_day.fullmatch(filed):
            return None
        whole, _, fraction = filed.partition(".")
        whole = whole.zfill(6)
        return f"{whole[:2]}:{whole[2:4]}:{whole[4:]}.{fraction:0<6}"
