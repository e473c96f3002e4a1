"""Checks an execution in one pass and flat memory."""

from collections import Counter
from collections.abc import Callable
from datetime import date
from typing import Any

from tradedock.files.source import Source
from tradedock.formats.base import CheckContext
from tradedock.formats.cs2 import fields, filer
from tradedock.formats.cs2.baskets import Basket, OpenBasket
from tradedock.formats.cs2.reader import BasketEnd, BasketHeader, ClearingFirm, DocumentReader
from tradedock.formats.cs2.signature import is_waves
from tradedock.formats.cs2.stocklines import StockColumns, StockLines
from tradedock.formats.cs2.tables import StockRows
from tradedock.formats.cs2.wellformed import Document
from tradedock.model.findings import Findings, VerdictBuilder
from tradedock.model.verdict import ERROR

_COUNTS = ("nyse_stocks", "nyse_shares", "amex_stocks", "amex_shares")
_VALUES = ("nyse_value", "amex_value")


def check(source: Source, context: CheckContext, builder: VerdictBuilder) -> None:
    if is_waves(source.head):
        from tradedock.formats.cs2.waves import read_waves  # Only a CSV needs the spreadsheet reader.

        read_waves(source, builder)
    else:
        ExecutionCheck(source, context, builder).run()


class ExecutionCheck:
    """`clearing_firm` is None until a number has passed 111 and 112.

    `errors` are the codes that belong to no one basket.
    """

    def __init__(
        self,
        source: Source,
        context: CheckContext,
        builder: VerdictBuilder,
        *,
        basket_id: Callable[[int], str | None] = lambda number: None,
        keep_basket: Callable[[Basket], None] = lambda basket: None,
        watch_text: Callable[[str], None] | None = None,
    ) -> None:
        self.clearing_firm: int | None = None
        self._source, self._context, self._builder = source, context, builder
        self._basket_id, self._keep_basket, self._watch_text = basket_id, keep_basket, watch_text
        self._findings = builder.findings
        # One unclosed tag puts all that follows in the wrong place, so faults of structure are held
        # back until the document has proved well-formed.
        self._structure = Findings(builder.findings.keep)
        self._rows = None if builder.rows is None else StockRows(builder.rows, _trade_date(context))
        self._totals: Counter[str] = Counter()
        self._in_baskets: set[str] = set()

    @property
    def errors(self) -> list[str]:
        firsts = self._findings.in_file_order(1)
        return sorted({first.code for first in firsts if first.severity == ERROR} - self._in_baskets)

    def run(self) -> None:
        filer.check_receipt(self._context, self._source.settings, self._builder)
        try:
            self._read()
        finally:
            self._builder.summary = self._summary()
        self._findings.merge(self._structure.in_file_order(), self._structure.counts)
        if self._rows:
            self._rows.flush()

    def _read(self) -> None:
        basket = OpenBasket(1, self._findings)
        settings = self._source.settings
        document = Document(self._source, self._watch_text)
        for record in DocumentReader(document, settings.max_xml_depth, self._structure):
            if isinstance(record, BasketHeader):
                basket.take_header(record)
            elif isinstance(record, BasketEnd):
                self._close(basket.close(record, settings.cs2_min_stocks))
                basket = OpenBasket(basket.number + 1, self._findings)
            elif isinstance(record, ClearingFirm):
                self.clearing_firm = filer.check_clearing_firm(record.value, self._context, self._builder)
            else:
                self._write_rows(basket, record, basket.take_lines(record))

    def _close(self, basket: Basket) -> None:
        if errors := (self._findings.new_errors - filer.CODES) | self._structure.new_errors:
            basket = basket._replace(errors=tuple(sorted(errors)))
            self._in_baskets |= errors
            self._findings.new_errors.clear()
            self._structure.new_errors.clear()
        self._totals["baskets"] += 1
        for name in _COUNTS + _VALUES:
            self._totals[name] += getattr(basket, name) or 0
        self._keep_basket(basket)

    def _write_rows(self, basket: OpenBasket, lines: StockLines, columns: StockColumns) -> None:
        if self._rows and not self._findings.has_error:
            of_basket = {
                "clearing_firm": self.clearing_firm,
                "basket": basket.number,
                "basket_id": self._basket_id(basket.number),
                "buying_member": basket.header.get(fields.BUYER.name),
                "cross_sale": basket.header.get(fields.CROSS_SALE.name) == "Y",
            }
            self._rows.add(of_basket, lines.line_numbers(), columns)

    def _summary(self) -> dict[str, Any]:
        counts = {name: self._totals[name] for name in ("baskets", *_COUNTS)}
        return counts | {name: str(self._totals[name]) for name in _VALUES}


def _trade_date(context: CheckContext) -> date | None:
    if context.received_at is None:
        return None
    from tradedock.model.calendar import new_york_day  # zoneinfo is slow to load.

    return new_york_day(context.received_at)
