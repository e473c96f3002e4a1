"""Recognises a blue sheet by its first records."""

import re

from tradedock.formats.base import Match

DATATRAK_START = b"HDR.S"
OPENING_LINES = 10
"""How far down the Datatrak header is looked for, below a title."""

_SAMPLE_BYTES = 4096


def _is_header(line: bytes) -> bool:
    # A line that starts with a date, or has a separator in its first columns, belongs to another format.
    return line[:1] in b"0\0" and len(line) > 4 and not re.match(rb".{0,4}[/,;\t-]", line)


def _is_record_1(line: bytes) -> bool:
    return line[:1] == b"1" and bool(re.match(rb"[^/,;\t]{5}.{24,48}\d{6}", line))


def recognise(head: bytes) -> Match:
    start = head.lstrip()[:_SAMPLE_BYTES]
    if start.startswith(DATATRAK_START):
        return Match.SURE
    lines = [line for line in start.splitlines() if line.strip()]
    if len(lines) == 1:
        lines = [start[at : at + 80] for at in range(0, len(start), 80)]
    lines = lines[:OPENING_LINES]
    headers = [at for at in range(len(lines) - 1) if _is_header(lines[at]) and _is_record_1(lines[at + 1])]
    if headers[:1] == [0]:
        return Match.SURE
    no_trades = len(lines) == 2 and _is_header(lines[0]) and re.match(rb"[9\xff]\d{32}", lines[1])
    damaged = headers or no_trades or any(line.lstrip(b'" ').startswith(DATATRAK_START) for line in lines)
    return Match.POSSIBLE if damaged else Match.NO
