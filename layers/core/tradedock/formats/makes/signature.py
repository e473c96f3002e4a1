"""Recognises a Makes file, and which of its three kinds it is, from its first bytes."""

import re
from typing import Literal

from tradedock.formats.base import Match
from tradedock.formats.makes.fix.separators import ANY_SEPARATOR

FileKind = Literal["fix", "fcs", "orders"]

_FIX = re.compile(rb"8=FIXT?\.\d\.\d%b" % ANY_SEPARATOR)
_XML = re.compile(rb"<(?:[?!]|submission)")
_BLANKS = re.compile(rb"[ \t]+")
# The end of an FCS line and any blank lines after it. In print, these are written as <= and =.
_LINE_END = re.compile(rb" ?(?:<=|[\r\n\x03])[\s=]*")
# The patterns below are for text in which those two have been reduced to one blank and one line feed.
_SIDE = rb"(?:BUY|SELL)(?: [A-Z]++){0,2}"
# The firm on one line, and the branch and sequence on the next.
_LINES_0_AND_1 = rb"[ \x01\x02]{0,80}+[A-Z]{1,4}\n[A-Z]{1,4} \d{1,4}(?: PD)?"
# An FCS message, with or without a line 1A, up to the first digit of its quantity or a cancel's side.
_FCS = rb"(?im)^%b\n(?:.{1,80}+\n)?(?:(?:ADD )?%b\n\d|CXL %b\n)" % (_LINES_0_AND_1, _SIDE, _SIDE)
# What may be a damaged one: lines 0 and 1 at the start of the file, or a Makes' line 2 anywhere.
_LIKE_FCS = rb"(?i)\A[\s=]*+%b[ <=]*+(?:\n|\Z)|\nADD %b\n" % (_LINES_0_AND_1, _SIDE)
_ORDER_HEADINGS = ("firm", "order_id", "side", "symbol", "quantity")
# Only a message this near the start makes the format sure, since any file may quote one.
_SURE_WITHIN_BYTES = 4096
# Padding does not count towards that, so more is read.
_PADDED_BYTES = 1 << 16


def recognise(head: bytes) -> Match:
    return _identify(head)[0]


def kind_of(head: bytes) -> FileKind:
    return _identify(head)[1]


def _identify(head: bytes) -> tuple[Match, FileKind]:
    start = head.lstrip()[:_PADDED_BYTES]
    start = start.replace(b"\xc2\xa0", b" ").replace(b"\xa0", b" ")  # No-break spaces
    fix = _FIX.search(start, 0, _SURE_WITHIN_BYTES)
    if fix and fix.start() == 0:
        return Match.SURE, "fix"
    unpadded = _BLANKS.sub(b" ", start[: fix.start()] if fix else start)[:_SURE_WITHIN_BYTES]
    lines = _LINE_END.sub(b"\n", unpadded).lstrip(b"= ")
    fcs = re.search(_FCS, lines)
    if fix or fcs:
        match = Match.POSSIBLE if _XML.match(start) else Match.SURE
        return match, ("fcs" if fcs else "fix")
    from tradedock.files.spreadsheet.header import has_header  # Only a CSV needs the spreadsheet reader.

    if has_header(head, _ORDER_HEADINGS):
        return Match.SURE, "orders"
    if has_header(head, ["order_id"]) and has_header(head, _ORDER_HEADINGS, at_least=3):
        return Match.POSSIBLE, "orders"
    if re.search(_LIKE_FCS, lines):
        return Match.POSSIBLE, "fcs"
    return (Match.POSSIBLE if b"8=FIX" in head else Match.NO), "fix"
