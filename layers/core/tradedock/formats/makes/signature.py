"""Recognises a Makes file, and which of its three kinds it is, from its first bytes."""

import re
from typing import Literal

from tradedock.formats.base import Match

FileKind = Literal["fix", "fcs", "orders"]

_FIX = re.compile(rb"8=FIXT?\.\d\.\d(?:\x01|\||\^A)")
_XML = re.compile(rb"<(?:[?!]|submission)")
# The end of an FCS line and any blank lines after it. In print, these are written as <= and =.
_LINE_END = rb"[ \t]*(?:<=)?[ \t]*[\r\n][\s=]*"
_SIDE = rb"(?:BUY|SELL)(?: +[A-Z]+){0,2}"
# The firm on one line, and the branch and sequence on the next.
_LINES_0_AND_1 = rb"[ \t\x01\x02]{0,80}[A-Z]{1,4}%b[A-Z]{1,4} +\d{1,4}(?: +PD)?" % _LINE_END
_LINE_1A = rb"[^\r\n]{1,80}[\r\n][\s=]*"
_LINE_2 = rb"(?:ADD +)?%b%b" % (_SIDE, _LINE_END)
# An FCS message, up to the first digit of its quantity.
_FCS = rb"(?i)(?:\A|[\r\n\x03])%b%b(?:%b)?%b\d" % (_LINES_0_AND_1, _LINE_END, _LINE_1A, _LINE_2)
# What may be a damaged one: lines 0 and 1 at the start of the file, or a Makes' line 2 anywhere.
_LIKE_FCS = rb"(?i)\A[\s=]*+%b[ \t<=]*(?:[\r\n]|\Z)|[\r\n] *ADD +%b%b" % (_LINES_0_AND_1, _SIDE, _LINE_END)
_ORDER_HEADINGS = ("firm", "order_id", "side", "symbol", "quantity")
# Only a message this near the start makes the format sure, since any file may quote one.
_SURE_WITHIN_BYTES = 4096


def recognise(head: bytes) -> Match:
    return _identify(head)[0]


def kind_of(head: bytes) -> FileKind:
    return _identify(head)[1]


def _identify(head: bytes) -> tuple[Match, FileKind]:
    start = head.lstrip()[:_SURE_WITHIN_BYTES]
    start = start.replace(b"\xc2\xa0", b" ").replace(b"\xa0", b" ")  # No-break spaces
    fix = _FIX.search(start)
    if fix and fix.start() == 0:
        return Match.SURE, "fix"
    fcs = re.search(_FCS, start[: fix.start()] if fix else start)
    if fix or fcs:
        match = Match.POSSIBLE if _XML.match(start) else Match.SURE
        return match, ("fcs" if fcs else "fix")
    from tradedock.files.spreadsheet.header import has_header  # Only a CSV needs the spreadsheet reader.

    if has_header(head, _ORDER_HEADINGS):
        return Match.SURE, "orders"
    if has_header(head, ["order_id"]) and has_header(head, _ORDER_HEADINGS, at_least=3):
        return Match.POSSIBLE, "orders"
    if re.search(_LIKE_FCS, start):
        return Match.POSSIBLE, "fcs"
    return (Match.POSSIBLE if b"8=FIX" in head else Match.NO), "fix"
