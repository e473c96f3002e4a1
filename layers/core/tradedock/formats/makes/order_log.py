"""Writes the merged order log (MRO): a record of 255 columns for each order and each accepted Makes.

A record's indicator is O for an order, R for its replacement, K for a Makes, M for an order that is known
only from the orders CSV, and P for an order of a prior day.
"""

import re
import unicodedata
from collections.abc import Iterator
from datetime import date
from functools import lru_cache
from string import ascii_uppercase

from tradedock.files.fixedwidth.layout import Field
from tradedock.formats.makes.book import Order
from tradedock.formats.makes.host import OrderEvent
from tradedock.formats.makes.ids import undated
from tradedock.formats.makes.messages import Message

WIDTH = 255

LAYOUT = (
    Field("record_type", 1, 2),
    Field("turnaround_number", 26, 31),
    Field("order_id", 32, 40),
    Field("time", 55, 60),
    Field("date", 61, 68),
    Field("indicator", 69, 69),
    Field("quantity", 74, 80),
    Field("own_id", 118, 126),
    Field("originating_booth", 133, 135),
    Field("destination_booth", 136, 138),
    Field("instructions", 196, 255),
)

_MAX_SHARES = 9_999_999
_BLANK = re.compile(r"\s")
# In a record, any kind of blank becomes a space, and any other character that is not printable ASCII a "?".
_PRINTABLE = bytes(ord(c if c.isprintable() else " " if c.isspace() else "?") for c in map(chr, range(256)))


def _template() -> str:
    """A format string that puts each field of `LAYOUT` in its columns, padded or cut to fit."""
    template, column = "", 1
    for field in LAYOUT:
        gap = " " * (field.first - column)
        template += f"{gap}%-{field.width}.{field.width}s"
        column = field.last + 1
    return template + " " * (WIDTH + 1 - column)


_TEMPLATE = _template()


class OrderLog:
    """Makes one file's records.

    An order that is known only from the CSV waits for its record, in case a message for it follows.
    """

    def __init__(self) -> None:
        self._logged: set[Order] = set()
        self._waiting: dict[Order, str] = {}

    def records(self, event: OrderEvent) -> list[bytes]:
        message, order = event.message, event.order
        if order is None:
            return []
        if message.kind == "loaded" and order.time is None:
            self._waiting[order] = message.firm
        if message.kind == "order":
            records = [_order_record("O", order, order.quantity, order.instructions)]
        elif message.kind == "replaced":
            records = [_record("R", order, message, order.quantity, order.instructions, own_id=order.id)]
        elif event.status == "accepted":
            makes = _record(
                "K", order, message, message.quantity, message.instructions or "", own_id=message.id
            )
            records = [*self._introduction(order, message, event.earlier_instructions), makes]
        else:
            return []
        self._logged.add(order)
        self._waiting.pop(order, None)
        return records

    def last_records(self) -> Iterator[tuple[str, bytes]]:
        """The records of the orders that are still waiting at the end of the file, each with its firm."""
        return (
            (firm, _order_record("M", order, order.quantity, "")) for order, firm in self._waiting.items()
        )

    def _introduction(self, order: Order, makes: Message, instructions: str) -> list[bytes]:
        """The order's own record, to go before a Makes if that day's log would otherwise lack one."""
        is_prior = order.day and makes.day and order.day < makes.day
        if order in self._logged or not (is_prior or order in self._waiting):
            return []
        return [_order_record("P" if is_prior else "M", order, order.quantity - makes.quantity, instructions)]


def _order_record(indicator: str, order: Order, quantity: int, instructions: str) -> bytes:
    return _record(indicator, order, None, quantity, instructions, own_id="")


def _record(
    indicator: str, order: Order, request: Message | None, quantity: int, instructions: str, *, own_id: str
) -> bytes:
    day, time = (request.day, request.time) if request else (order.day, order.time)
    named_booth = request.handling.booth if request else None
    # The turnaround number is the firm's count of orders, written from AA0001 on.
    letters, digits = divmod(order.number, 10_000)
    record = _TEMPLATE % (  # The values are in the order of `LAYOUT`.
        "1B" if instructions else "1A",
        f"{ascii_uppercase[letters // 26 % 26]}{ascii_uppercase[letters % 26]}{str(digits).zfill(4)}",
        undated(order.first_id),
        time.replace(":", "") if time else "",
        _written_day(day),
        indicator,
        str(quantity).zfill(7) if quantity <= _MAX_SHARES else "*" * 7,
        own_id and undated(own_id),
        named_booth or order.booth or "",
        order.booth or named_booth or "",
        instructions and _unaccented(instructions),
    )
    content = (record if record.isascii() else _BLANK.sub(" ", record)).encode("ascii", "replace")
    return content.translate(_PRINTABLE) + b"\n"


@lru_cache(maxsize=64)
def _written_day(day: date | None) -> str:
    return f"{day:%m%d%Y}" if day else ""


def _unaccented(text: str) -> str:
    if text.isascii():
        return text
    return "".join(part for part in unicodedata.normalize("NFKD", text) if not unicodedata.combining(part))
