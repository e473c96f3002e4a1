"""An execution as editable text values, which need not be valid. They are keyed by their XML names."""

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from decimal import ROUND_HALF_UP, Decimal
from typing import NamedTuple

from tradedock.files.source import Source
from tradedock.formats.cs2 import fields
from tradedock.formats.cs2.baskets import ExchangeTotals
from tradedock.formats.cs2.reader import BasketEnd, BasketHeader, ClearingFirm, DocumentReader
from tradedock.formats.cs2.stocklines import NAMES
from tradedock.formats.cs2.wellformed import Document
from tradedock.model.findings import Findings

_ESCAPES = str.maketrans(
    {"&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;", "\t": "&#9;", "\n": "&#10;", "\r": "&#13;"}
)


@dataclass
class DraftBasket:
    header: dict[str, str] = field(default_factory=dict)
    lines: list[dict[str, str]] = field(default_factory=list)


@dataclass
class Draft:
    clearing_firm: str = ""
    baskets: list[DraftBasket] = field(default_factory=list)


class Totals(NamedTuple):
    stocks: int
    shares: int
    value: Decimal


def read_draft(source: Source) -> Draft:
    """Drops whatever the XSD does not define. Raises `RefusalError` if the XML cannot be read."""
    draft, basket = Draft(), DraftBasket()
    for part in DocumentReader(Document(source), source.settings.max_xml_depth, Findings(keep=1)):
        if isinstance(part, ClearingFirm):
            draft.clearing_firm = part.value.text
        elif isinstance(part, BasketHeader):
            basket.header = {name: value.text for name, value in part.values.items()}
        elif isinstance(part, BasketEnd):
            draft.baskets.append(basket)
            basket = DraftBasket()
        else:
            for index in range(part.size):
                basket.lines.append({name: part.text(name, index) for name in NAMES})
    return draft


def write_draft(draft: Draft) -> bytes:
    """The draft as XML. It is always well-formed: a character that XML cannot hold becomes U+FFFD."""
    return re.sub(fields.NOT_XML_CHARACTER, "\ufffd", "\n".join(_lines(draft))).encode() + b"\n"


def _lines(draft: Draft) -> Iterator[str]:
    yield '<?xml version="1.0" encoding="UTF-8"?>'
    yield "<submission>"
    yield "  <submissionHeader>"
    yield f"    <clearingFirm>{draft.clearing_firm.translate(_ESCAPES)}</clearingFirm>"
    yield "  </submissionHeader>"
    for basket in draft.baskets:
        yield "  <basket>"
        yield "    <basketHeader>"
        for header_field in fields.HEADER_FIELDS:
            name = header_field.name
            yield f"      <{name}>{basket.header.get(name, '').translate(_ESCAPES)}</{name}>"
        yield "    </basketHeader>"
        for line in basket.lines:
            attributes = " ".join(f'{name}="{line.get(name, "").translate(_ESCAPES)}"' for name in NAMES)
            yield f"    <basketStock {attributes}/>"
        yield "  </basket>"
    yield "</submission>"


def totals(lines: Iterable[Mapping[str, str]]) -> dict[str, Totals]:
    """What the lines of each exchange add up to. An invalid value adds nothing."""
    by_exchange = {fields.NYSE: ExchangeTotals(), fields.AMEX: ExchangeTotals()}
    for line in lines:
        if sums := by_exchange.get(line.get(fields.EXCHANGE.name, "")):
            symbol, shares, price = (
                xml_field.clean(line.get(xml_field.name, ""))
                for xml_field in (fields.SYMBOL, fields.SHARES, fields.PRICE)
            )
            sums.add([symbol], [shares], [price])
    return {exchange: Totals(sums.stocks, sums.shares, sums.value) for exchange, sums in by_exchange.items()}


def dollar_values(sums: Mapping[str, Totals]) -> dict[str, str]:
    """The dollar values that a basket's header should have for these totals."""
    names = {fields.NYSE: fields.NYSE_VALUE.name, fields.AMEX: fields.AMEX_VALUE.name}
    return {
        name: f"{sums[exchange].value.to_integral_value(ROUND_HALF_UP):f}" for exchange, name in names.items()
    }


def filled_header(basket: DraftBasket, sums: Mapping[str, Totals] | None = None) -> dict[str, str]:
    """The basket's header, with the total of its lines for each dollar value that is blank.

    `sums` are the totals of its lines, if the caller has them already.
    """
    of_lines = dollar_values(sums or totals(basket.lines))
    return basket.header | {name: value for name, value in of_lines.items() if not basket.header.get(name)}
