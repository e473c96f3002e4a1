"""An execution as plain text values that can be edited, valid or not, keyed by their XML names."""

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from decimal import Decimal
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
    """Leaves out what the XSD has no place for. Raises `RefusalError` if the XML cannot be read."""
    draft, basket = Draft(), DraftBasket()
    for record in DocumentReader(Document(source), source.settings.max_xml_depth, Findings(keep=1)):
        if isinstance(record, ClearingFirm):
            draft.clearing_firm = record.value.text
        elif isinstance(record, BasketHeader):
            basket.header = {name: value.text for name, value in record.values.items()}
        elif isinstance(record, BasketEnd):
            draft.baskets.append(basket)
            basket = DraftBasket()
        else:
            basket.lines += ({name: record.text(name, n) for name in NAMES} for n in range(record.size))
    return draft


def write_draft(draft: Draft) -> bytes:
    """Always well-formed: a character that XML cannot hold becomes U+FFFD."""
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
        for name in (header_field.name for header_field in fields.HEADER_FIELDS):
            yield f"      <{name}>{basket.header.get(name, '').translate(_ESCAPES)}</{name}>"
        yield "    </basketHeader>"
        for line in basket.lines:
            attributes = " ".join(f'{name}="{line.get(name, "").translate(_ESCAPES)}"' for name in NAMES)
            yield f"    <basketStock {attributes}/>"
        yield "  </basket>"
    yield "</submission>"


def totals(lines: Iterable[Mapping[str, str]]) -> dict[str, Totals]:
    """What the lines of each exchange add up to. An invalid value adds nothing."""
    sides = {fields.NYSE: ExchangeTotals(), fields.AMEX: ExchangeTotals()}
    summed = (fields.SYMBOL, fields.SHARES, fields.PRICE)
    for line in lines:
        if side := sides.get(line.get(fields.EXCHANGE.name, "")):
            side.add(*([known.clean(line.get(known.name, ""))] for known in summed))
    return {exchange: Totals(len(side.symbols), side.shares, side.value) for exchange, side in sides.items()}
