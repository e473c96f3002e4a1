"""Tells a Makes file, and which of its three kinds it is, from its first bytes."""

import re
from typing import Literal

from tradedock.formats.base import Match

FileKind = Literal["fix", "fcs", "orders"]

_FIX = re.compile(rb"8=FIXT?\.\d\.\d(?:\x01|\||\^A)")
_XML = re.compile(rb"<(?:[?!]|submission)")
_END = rb"[ \t]*(?:<=)?[ \t]*[\r\n][\s=]*"
_SIDE = rb"(?:BUY|SELL)(?: +[A-Z]+){0,2}"
_LINES_0_AND_1 = rb"(?:\A|[\r\n\x03])[ \t\x01\x02]{0,80}[A-Z]{1,4}%b[A-Z]{1,4} +\d{1,4}(?: +PD)?" % _END
_FCS = rb"(?i)%b%b(?:[^\r\n]{1,80}[\r\n][\s=]*)?(?:ADD +)?%b%b\d" % (_LINES_0_AND_1, _END, _SIDE, _END)
_LIKE_FCS = rb"(?i)\A[\s=]*+%b[ \t<=]*(?:[\r\n]|\Z)|[\r\n] *ADD +%b%b" % (
    _LINES_0_AND_1.partition(b")")[2],
    _SIDE,
    _END,
)
_ORDER_HEADINGS = ("firm", "order_id", "side", "symbol", "quantity")
# Only a message this near the start makes the format sure, since any file may quote one.
_NEAR = 4096


def recognise(head: bytes) -> Match:
    return _identify(head)[0]


def kind_of(head: bytes) -> FileKind:
    return _identify(head)[1]


def _identify(head: bytes) -> tuple[Match, FileKind]:
    start = head.lstrip()[:_NEAR].replace(b"\xc2\xa0", b" ").replace(b"\xa0", b" ")  # No-break spaces
    fix = _FIX.search(start)
    if fix and fix.start() == 0:
        return Match.SURE, "fix"
    fcs = re.search(_FCS, start[: fix.start()] if fix else start)
    if fix or fcs:
        return Match.POSSIBLE if _XML.match(start) else Match.SURE, "fcs" if fcs else "fix"
    from tradedock.files.spreadsheet.header import has_header  # Messages need none of it.

    if has_header(head, _ORDER_HEADINGS):
        return Match.SURE, "orders"
    if has_header(head, ["order_id"]) and has_header(head, _ORDER_HEADINGS, at_least=3):
        return Match.POSSIBLE, "orders"
    if re.search(_LIKE_FCS, start):
        return Match.POSSIBLE, "fcs"
    return Match.POSSIBLE if b"8=FIX" in head else Match.NO, "fix"
