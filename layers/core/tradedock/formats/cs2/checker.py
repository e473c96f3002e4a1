"""Checks a CS2 file in one pass. Memory use does not grow with the size of an execution."""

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
from tradedock.model.findings import VerdictBuilder
from tradedock.model.verdict import ERROR

_COUNTS = ("nyse_stocks", "nyse_shares", "amex_stocks", "amex_shares")
_VALUES = ("nyse_value", "amex_value")


def check(source: Source, context: CheckContext, builder: VerdictBuilder) -> None:
    if is_waves(source.head):
        from tradedock.formats.cs2.waves import read_waves  # Only a CSV needs the spreadsheet reader.

        read_waves(source, context, builder)
    else:
        ExecutionCheck(source, context, builder).run()


class ExecutionCheck:
    """The check of one execution, which is an XML document of one or more baskets.

    `basket_id` turns a basket's number into the ID for its rows. `keep_basket` is called with each basket
    once it is checked, and `watch_text` with each piece of the document's text. `clearing_firm` is None until
    the document has given a number that passes rules 111 and 112.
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
        self._source = source
        self._context = context
        self._builder = builder
        self._basket_id = basket_id
        self._keep_basket = keep_basket
        self._watch_text = watch_text
        self._findings = builder.findings
        # One unclosed tag puts all that follows in the wrong place, so faults of structure are held
        # back until the document has proved well-formed.
        self._structure_findings = builder.findings.held_back()
        self._rows = None if builder.rows is None else StockRows(builder.rows, _trade_date(context))
        self._totals: Counter[str] = Counter()
        self._basket_errors: set[str] = set()

    @property
    def errors(self) -> list[str]:
        """The codes of the errors that belong to the execution as a whole, and not to one of its baskets."""
        firsts = self._findings.in_file_order(1)
        return sorted({first.code for first in firsts if first.severity == ERROR} - self._basket_errors)

    def run(self) -> None:
        filer.check_receipt(self._context, self._source.settings, self._builder)
        try:
            self._read()
        finally:
            self._builder.summary = self._summary()
        self._findings.adopt(self._structure_findings)
        if self._rows:
            self._rows.flush()

    def _read(self) -> None:
        basket = OpenBasket(1, self._findings)
        settings = self._source.settings
        document = Document(self._source, self._watch_text)
        for part in DocumentReader(document, settings.max_xml_depth, self._structure_findings):
            if isinstance(part, BasketHeader):
                basket.add_header(part)
            elif isinstance(part, BasketEnd):
                self._finish_basket(basket.close(part, settings.cs2_min_stocks))
                basket = OpenBasket(basket.number + 1, self._findings)
            elif isinstance(part, ClearingFirm):
                self.clearing_firm = filer.check_clearing_firm(part.value, self._context, self._builder)
            else:
                self._write_rows(basket, part, basket.add_lines(part))

    def _finish_basket(self, basket: Basket) -> None:
        # The errors that were found since the previous basket ended are this basket's.
        if errors := (self._findings.new_errors - filer.CODES) | self._structure_findings.new_errors:
            basket = basket._replace(errors=tuple(sorted(errors)))
            self._basket_errors |= errors
            self._findings.new_errors.clear()
            self._structure_findings.new_errors.clear()
        self._totals["baskets"] += 1
        for name in _COUNTS + _VALUES:
            self._totals[name] += getattr(basket, name) or 0
        self._keep_basket(basket)

    def _write_rows(self, basket: OpenBasket, lines: StockLines, columns: StockColumns) -> None:
        if self._rows and not self._findings.has_error:
            basket_columns = {
                "clearing_firm": self.clearing_firm,
                "basket": basket.number,
                "basket_id": self._basket_id(basket.number),
                "buying_member": basket.header.get(fields.BUYER.name),
                "cross_sale": basket.header.get(fields.CROSS_SALE.name) == "Y",
            }
            self._rows.add(basket_columns, lines.line_numbers(), columns)

    def _summary(self) -> dict[str, Any]:
        counts = {name: self._totals[name] for name in ("baskets", *_COUNTS)}
        return counts | {name: str(self._totals[name]) for name in _VALUES}


def _trade_date(context: CheckContext) -> date | None:
    if context.received_at is None:
        return None
    from tradedock.model.calendar import new_york_day  # zoneinfo is slow to load.

    return new_york_day(context.received_at)
