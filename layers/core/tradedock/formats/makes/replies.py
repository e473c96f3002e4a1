"""Writes the host's reply to a Makes, in the protocol that the Makes came in."""

import re

from tradedock.formats.makes.book import Answer
from tradedock.formats.makes.fcs.frames import FcsMessage
from tradedock.formats.makes.fix.frames import checksum
from tradedock.formats.makes.messages import Message

HOST = "NYSE"

# A value from a log with another separator may hold SOH, and any value may hold a line end. Neither may start
# a new field or line in a reply.
_CONTROLS = re.compile(r"[\x00-\x1f\x7f]")
_DUPLICATE = "97=Y\x01"
_ORDER_STATUSES = {
    "open": "0",
    "filled": "2",
    "done_for_day": "3",
    "cancelled": "4",
    "cancel_pending": "6",
    "refused": "8",
    "expired": "C",
}


def reply(makes: Message, answer: Answer, *, number: int, is_duplicate: bool) -> bytes:
    """`number` counts the file's replies from 1."""
    if isinstance(makes, FcsMessage):
        lines_0_and_1 = [makes.named[name].text for name in ("0", "1")]
        return b"\r\n".join([*lines_0_and_1, (answer.reject or "ACK").encode(), b"", b""])
    values = makes.echoed
    if not "".join(values).isprintable():
        values = tuple(_CONTROLS.sub("?", value) for value in values)
    sender, target, on_behalf_of, sent_at, order_id, id, previous, symbol, suffix, side, add = values
    header = (
        f"49={target or HOST}\x0156={sender or _CONTROLS.sub('?', makes.firm)}\x01"
        f"{on_behalf_of and _field(128, on_behalf_of)}34={number}\x01{_DUPLICATE if is_duplicate else ''}"
        f"52={sent_at}\x0137={order_id or 'NONE'}\x0111={id}\x0141={previous or 'NONE'}\x01"
    )
    if answer.reject:
        status = _ORDER_STATUSES[answer.order.status if answer.order else "refused"]
        response_to = _field(434, "2") if makes.protocol == "FIX.4.2" else ""
        text = f"35=9\x01{header}39={status}\x01{response_to}58={answer.reject}\x01"
    else:
        # An execution report that says "replaced", as the answer to any 35=G does.
        quantity, leaves = answer.quantity or 0, answer.leaves or 0
        text = (
            f"35=8\x01{header}17={id}\x0120=0\x01150=5\x0139=5\x01"
            f"{_field(55, symbol)}{suffix and _field(65, suffix)}{_field(54, side)}{_field(9461, add)}"
            f"38={quantity}\x0132=0\x0131=0\x01151={leaves}\x0114={quantity - leaves}\x016=0\x01"
        )
    message = f"8={makes.protocol}\x019={len(text)}\x01{text}".encode("latin-1", "replace")
    return b"%b10=%03d\x01\n" % (message, checksum(message))


def _field(tag: int, value: str) -> str:
    """FIX allows no field with an empty value."""
    return value and f"{tag}={value}\x01"
