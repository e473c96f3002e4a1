"""The table of an execution's rows, which has one row for each stock line."""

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

_BATCH_ROWS = 20_000
_EXCHANGES = {fields.NYSE: "NYSE", fields.AMEX: "AMEX"}
_PRICE_PLACES = Decimal("0.0001")


class StockRows:
    """Writes rows in batches, each of which may hold many small baskets. Every value must be valid."""

    def __init__(self, sink: RowSink, trade_date: date | None) -> None:
        self._sink = sink
        self._trade_date = trade_date
        self._batch: dict[str, list[Any]] = {column.name: [] for column in STOCK_LINES.columns}
        self._time_of_day = re.compile(fields.TIME.plain)

    def add(self, basket_columns: Mapping[str, object], line_numbers: list[int], lines: StockColumns) -> None:
        """`basket_columns` has the columns that are the same on each of these lines."""
        # No value is None here, so the filter drops nothing and only narrows the type.
        exchanges, symbols, shares, shorts, exempts, prices, times = (
            list(filter(None, lines[field.name])) for field in fields.STOCK_FIELDS
        )
        day, batch = self._trade_date, self._batch
        for name, value in {"trade_date": day, **basket_columns}.items():
            batch[name] += [value] * len(symbols)
        iso_times = list(map(self._iso_time, times))
        batch["line"] += line_numbers
        batch["exchange"] += map(_EXCHANGES.get, exchanges)
        batch["symbol"] += symbols
        batch["shares"] += map(int, shares)
        batch["short"] += [flag == "Y" for flag in shorts]
        batch["short_exempt"] += [flag == "Y" for flag in exempts]
        batch["price"] += [Decimal(price).quantize(_PRICE_PLACES) for price in prices]
        batch["time"] += iso_times
        prefix = f"{day}T"
        batch["executed_at"] += [
            datetime.fromisoformat(prefix + iso_time) if day and iso_time else None for iso_time in iso_times
        ]
        if len(batch["symbol"]) >= _BATCH_ROWS:
            self.flush()

    def flush(self) -> None:
        if self._batch["symbol"]:
            self._sink.write(STOCK_LINES, self._batch)
            self._batch = {name: [] for name in self._batch}

    def _iso_time(self, filed: str) -> str | None:
        """A stock line's time as HH:MM:SS.ffffff, or None if it is not a time of day."""
        if not self._time_of_day.fullmatch(filed):
            return None
        whole, _, fraction = filed.partition(".")
        whole = whole.zfill(6)
        return f"{whole[:2]}:{whole[2:4]}:{whole[4:]}.{fraction:0<6}"
