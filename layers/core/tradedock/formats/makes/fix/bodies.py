"""Reads what only a request or only an execution report says, into a message that has its header already."""

from collections.abc import Callable, Sequence

from tradedock.files.encoding import as_text
from tradedock.formats.makes.fix.codes import CodedTags, price_terms
from tradedock.formats.makes.messages import (
    MAX_INSTRUCTIONS,
    UNFOLLOWED,
    Message,
    Report,
    UnreadableError,
    new_tuple,
    shares,
)
from tradedock.formats.makes.terms import Terms, plain_number

TERM_TAGS = ("55", "65", "40", "44", "99")
REQUEST_TAGS = (*TERM_TAGS, "38", "9461", "58")
REPORT_TAGS = ("17", "19", "38", "32", "14", "151")
MAX_ADD_DIGITS = 7

BodyReader = Callable[[Message, CodedTags, Sequence[str]], None]


def read_request(message: Message, coded: CodedTags, values: Sequence[str]) -> None:
    """Fills in an order, a replacement or a Makes from the values of `REQUEST_TAGS`."""
    *term_values, total, add, text = values
    if not message.id:
        raise UnreadableError("The message has no ID of its own (tag 11)", 11)
    message.terms = terms_of(coded, *term_values)
    message.handling = coded.handling
    if text:
        message.instructions = instructions_of(text)
    if message.kind == "makes":
        message.quantity = int(add) if len(add) <= MAX_ADD_DIGITS and add.isdecimal() else 0
        if total:
            stated = shares(total)
            message.stated_total = -1 if stated is None else stated
        return
    message.quantity = shares(total) or 0
    if not message.quantity and message.kind == "order":
        cause = "The order's quantity (tag 38) is not a whole number of shares, 1 or more"
        raise UnreadableError(f"{cause}; the order is not followed", 38, UNFOLLOWED)


def terms_of(coded: CodedTags, symbol: str, suffix: str, order_type: str, limit: str, stop: str) -> Terms:
    """Of `coded`, this reads only what comes from `CODED_TERM_TAGS`."""
    symbol, price = f"{symbol} {suffix}" if suffix else symbol, price_terms(order_type, limit, stop)
    terms = (coded.side, symbol, price, coded.time_in_force, coded.conditions, coded.account_type, "")
    return new_tuple(Terms, terms)


def instructions_of(text: str) -> str:
    """Tag 58 was decoded as Latin-1, like the whole message, so text that is not ASCII is decoded again."""
    if text.isspace():
        return ""
    return (text if text.isascii() else as_text(text.encode("latin-1")))[:MAX_INSTRUCTIONS]


def read_report(message: Message, coded: CodedTags, values: Sequence[str]) -> None:
    """Fills in an execution report from the values of `REPORT_TAGS`."""
    execution, corrected, total, last_shares, executed, leaves = values
    # Some engines give every report the ID 0.
    report = message.report = new_tuple(
        Report,
        (
            execution.strip("0") and execution,
            corrected.strip("0") and corrected,
            coded.order_status,
            shares(total) if total else None,
            executed,
            shares(leaves),
        ),
    )
    kind = message.kind
    if kind in ("fill", "correction") or (kind == "bust" and last_shares):
        if (quantity := shares(last_shares)) is None:
            if plain_number(last_shares):
                cause = f"The {kind} is for part of a share (tag 32); it is not applied"
                raise UnreadableError(cause, 32, UNFOLLOWED)
            raise UnreadableError(f"A {kind}'s shares (tag 32) must be a whole number", 32)
        message.quantity = quantity
    elif kind == "reduced" and not report.leaves:
        message.kind = "cancelled"
    elif kind == "restated" and report.quantity is None and report.leaves is None:
        cause = "The restatement gives no whole number of shares in tag 38 or 151; it is not applied"
        raise UnreadableError(cause, 38, UNFOLLOWED)
