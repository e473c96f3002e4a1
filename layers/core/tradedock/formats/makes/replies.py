"""Writes the host's reply to a Makes, in the protocol that the Makes came in."""

import re

from tradedock.formats.makes.book import Answer
from tradedock.formats.makes.fcs.frames import FcsMessage
from tradedock.formats.makes.fix.fields import values_of
from tradedock.formats.makes.fix.frames import checksum
from tradedock.formats.makes.messages import Message

HOST = "NYSE"

# A value from a log with another separator may hold SOH, and any value may hold a line end. Neither may start
# a new field or line in a reply.
_CONTROLS = re.compile(r"[\x00-\x1f\x7f]")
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
    request = values_of(makes.raw)
    fields = {
        "35": "9" if answer.reject else "8",
        "49": request.get("56") or HOST,
        "56": request.get("49") or makes.firm,
        "128": request.get("115"),
        "34": number,
        "97": "Y" if is_duplicate else None,
        "52": request["52"],
        "37": request.get("37") or "NONE",
        "11": request["11"],
        "41": request.get("41") or "NONE",
        **(_reject(makes, answer) if answer.reject else _acknowledgement(request, answer)),
    }
    pairs = [f"{tag}={value}" for tag, value in fields.items() if value not in (None, "")]
    if _CONTROLS.search("".join(pairs)):
        pairs = [_CONTROLS.sub("?", pair) for pair in pairs]
    body = "\x01".join([*pairs, ""]).encode("latin-1", "replace")
    message = b"8=%b\x019=%d\x01%b" % (makes.protocol.encode(), len(body), body)
    return b"%b10=%03d\x01\n" % (message, checksum(message))


def _acknowledgement(request: dict[str, str], answer: Answer) -> dict[str, object]:
    """An execution report that says "replaced", as the answer to any 35=G does."""
    return {
        "17": request["11"],
        "20": 0,
        "150": 5,
        "39": 5,
        **{tag: request.get(tag) for tag in ("55", "65", "54", "9461")},
        "38": answer.quantity,
        "32": 0,
        "31": 0,
        "151": answer.leaves,
        "14": (answer.quantity or 0) - (answer.leaves or 0),
        "6": 0,
    }


def _reject(makes: Message, answer: Answer) -> dict[str, object]:
    return {
        "39": _ORDER_STATUSES[answer.order.status if answer.order else "refused"],
        "434": 2 if makes.protocol == "FIX.4.2" else None,
        "58": answer.reject,
    }
