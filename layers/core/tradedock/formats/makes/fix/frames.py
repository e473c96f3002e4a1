"""Finds the FIX messages in a stream, and verifies each one's body length and checksum."""

import re
from array import array
from bisect import bisect_left
from collections.abc import Callable, Iterator, Sequence
from functools import cache, lru_cache
from typing import NamedTuple
from zlib import adler32, crc32

from tradedock.files.source import Source, over_limit
from tradedock.formats.makes.fix.fields import DATA_TAGS, location_of
from tradedock.formats.makes.fix.separators import ANY_SEPARATOR, SOH, offset_after
from tradedock.formats.makes.fix.session import damage_rule
from tradedock.formats.makes.messages import FRAMING, WireProtocol
from tradedock.model.findings import Findings
from tradedock.model.rules import Location

_MAX_ADLER_BYTES = 256
"""This many bytes cannot add up to 65,521, at which Adler-32 wraps. Nor can twice as many of ASCII."""

_PROTOCOLS: dict[bytes, WireProtocol] = {b"4.1": "FIX.4.1", b"4.2": "FIX.4.2"}
# A message's start. The groups, which a damaged one may lack, are its version, separator and body length.
_HEAD = re.compile(rb"8=FIX(?:T?\.(\d\.\d)(%b)(?:9=(\d{1,12})\2)?)?" % ANY_SEPARATOR)
# What may not stand between messages: a checksum field, line 2 of an FCS Makes, or a start that is cut off.
_STRAY = re.compile(rb"%b10=\d{3}(?!\d)|\nADD (?:BUY|SELL)|8=(?:FI?)?\s*+\Z" % ANY_SEPARATOR)
# A stated length may be false, so only a span this short is ever scanned for one. That keeps the time linear.
_MAX_SCANNED_BYTES = 4096
_HEAD_ROOM = 64
_FIELD_NAMES = {"8": "begin_string", "9": "body_length", "10": "checksum"}


@cache
def _stops(separator: bytes) -> re.Pattern[bytes]:
    """Matches what a scan of a damaged message stops at: the next message, the checksum, or raw data."""
    escaped, lengths = re.escape(separator), "|".join(DATA_TAGS).encode()
    next_message = rb"(?P<next>8=FIX(?:T?\.\d\.\d%b9=|(?<=[\r\n]8=FIX)))" % ANY_SEPARATOR
    total = rb"10=(?P<sum>(?:(?!8=FIX)\d){0,9})(?P<end>%b)?" % escaped
    raw_data = rb"(?:%b)=(?P<size>\d{1,7})%b\d{2,3}=" % (lengths, escaped)
    return re.compile(rb"%b|%b(?:%b|%b)" % (next_message, escaped, total, raw_data))


@cache
def _trailers(separator: bytes) -> list[bytes]:
    """How a message ends, for each value of the checksum."""
    return [b"%b10=%03d%b" % (separator, total, separator) for total in range(256)]


def checksum(content: bytes) -> int:
    """The FIX checksum, which is the sum of the bytes modulo 256.

    The low half of Adler-32 is the same sum until that reaches 65,521, and is many times quicker than `sum`.
    """
    if len(content) <= _MAX_ADLER_BYTES or (len(content) <= 2 * _MAX_ADLER_BYTES and content.isascii()):
        return adler32(content, 0) & 255
    return sum(content) & 255


def stamp_of(raw: bytes, separator: bytes) -> int:
    """A message's `stamp`. A log may leave out the last separator."""
    return crc32(raw.replace(separator, SOH).removesuffix(SOH) + SOH)


class Frame(NamedTuple):
    """A message whose length and checksum are right. `body` is the fields between tags 9 and 10."""

    protocol: WireProtocol
    line: int
    column: int
    raw: bytes
    separator: bytes
    body: bytes


class Scanner:
    """Finds messages in `content`, which is a window that moves along the file.

    `position` is the current offset in the window. `line` is the number of its line, which starts at the
    offset `line_start`. `line_end` is None if the messages come back to back, and then each message counts as
    a line.
    """

    def __init__(self, source: Source, findings: Findings) -> None:
        self._source = source
        self._findings = findings
        self.limit = source.settings.max_record_bytes
        head = source.head.rstrip()
        self.line_end = next((end for end in (b"\n", b"\r") if end in head), None)
        self.content = b""
        self.position = self.line_start = 0
        self.line = 1 if self.line_end else 0

    def windows(self) -> Iterator[int]:
        """Moves the window on. Each time, yields the position before which `next_head` may be called."""
        for block, is_last in self._source.blocks():
            self.content = self.content[self.position :] + block
            self.position, self.line_start = 0, self.line_start - self.position
            # Room is left for the longest gap and the longest message, so that no result depends on where a
            # block ends.
            yield len(self.content) if is_last else len(self.content) - 2 * self.limit - _HEAD_ROOM

    def next_head(self) -> re.Match[bytes] | None:
        """Moves to the start of the next message, if there is one. Group 2 of the match is its separator."""
        head = _HEAD.search(self.content, self.position)
        self._skip_gap(head.start() if head else len(self.content))
        return head

    def read_frame(self, head: re.Match[bytes]) -> Frame | None:
        """Moves past the message and returns it. A damaged message gets a finding, and gives None."""
        content, start = self.content, self.position
        if not self.line_end:
            self.line, self.line_start = self.line + 1, start
        line, column = self.line, start - self.line_start + 1
        body_end, end = _verified_ends(content, head, self.limit)
        if not end:
            self.move_to(_report(content, head, self.limit, line, column, self._findings))
            return None
        self.move_to(end)
        body = content[head.end() : body_end]
        return Frame(_PROTOCOLS[head[1]], line, column, content[start:end], head[2], body)

    def _skip_gap(self, end: int) -> None:
        """Skips the text between two messages, and reports it if it looks like part of a message."""
        if end - self.position > self.limit:
            raise over_limit("A stretch that holds no FIX message", self.limit, line=self.line or 1)
        if stray := _STRAY.search(self.content, self.position, end):
            self.move_to(stray.start() + 1)
            if not self.line_end:
                self.line += 1
            self._findings.add(FRAMING, _stray_cause(stray[0]), Location(line=self.line))
        self.move_to(end)

    def move_to(self, position: int) -> None:
        if self.line_end and (lines := self.content.count(self.line_end, self.position, position)):
            self.line += lines
            self.line_start = self.content.rfind(self.line_end, self.position, position) + 1
        self.position = position


def _stray_cause(stray: bytes) -> str:
    if b"ADD" in stray:
        return "This seems to be an FCS message; a file holds FIX or FCS, not both"
    return "A message is cut off, or its start is damaged: each starts with 8=FIX.4.1 or 8=FIX.4.2"


@lru_cache(maxsize=1)
def _separator_offsets(window: bytes) -> Callable[[bytes], Sequence[int]]:
    """Gives the offsets of a separator in the window. One log may have several kinds, and each is kept."""

    @cache
    def offsets(separator: bytes) -> Sequence[int]:
        return array("q", (found.start() for found in re.finditer(re.escape(separator), window)))

    return offsets


def _stated_end(window: bytes, start: int, length: int, separator: bytes) -> int:
    """The same as `offset_after`, but a long span takes a binary search instead of a scan."""
    extra = len(separator) - 1
    if not extra or length <= _MAX_SCANNED_BYTES:
        return offset_after(window, start, length, separator)
    offsets = _separator_offsets(window)(separator)
    first = bisect_left(offsets, start)
    # Each separator in the span moves its end further on. This counts the separators that are inside it.
    later = range(len(offsets) - first)
    inside = bisect_left(later, start + length, key=lambda n: offsets[first + n] - n * extra)
    return start + length + inside * extra


def _verified_ends(content: bytes, head: re.Match[bytes], limit: int) -> tuple[int, int]:
    """Where the last field before tag 10 ends, and where the message ends.

    The second is 0 if the message's version, body length or checksum is wrong.
    """
    version, separator, length = head.groups()
    if not length or version not in _PROTOCOLS:
        return 0, 0
    start, body_start = head.span()
    end = _stated_end(content, body_start, int(length), separator)
    body_end = end - len(separator)
    if end - start > limit or content[end : end + 3] != b"10=":
        return 0, 0
    summed = content[start:end]
    trailer = _trailers(separator)[checksum(summed if separator == SOH else summed.replace(separator, SOH))]
    if content.startswith(trailer, body_end):
        return body_end, body_end + len(trailer)
    # Logs often leave out the last separator of a line, or of a quoted string.
    checksum_end = end + 6  # After "10=" and three digits.
    ends_log_line = separator != SOH and content[checksum_end : checksum_end + 1] in b"\r\n\"'"
    if ends_log_line and content[body_end:checksum_end] + separator == trailer:
        return body_end, checksum_end
    return body_end, 0


def _scanned_end(content: bytes, head: re.Match[bytes], limit: int) -> tuple[int, re.Match[bytes] | None]:
    """Where a message ends, found without its body length, and the match of its tag 10 if it has one."""
    separator = head[2] or SOH
    bound = min(len(content), head.start() + limit + 1)
    position = head.end() - len(head[2] or b"")
    while stop := _stops(separator).search(content, position, bound):
        if stop["next"]:
            return stop.start(), None
        if stop["size"] is None:
            return stop.end(), stop
        position = _past_data(content, stop, separator, bound)
    return bound, None


def _past_data(content: bytes, field: re.Match[bytes], separator: bytes, bound: int) -> int:
    """Where a scan goes on after a field of raw data.

    Raw data may hold anything, even a message that must not be applied, so it is skipped. But if it seems to
    be cut off itself, the scan goes on from the end of its length field.
    """
    length_end = field.end("size")
    end = _stated_end(content, field.end(), int(field["size"]), separator)
    if not content.startswith(separator, end, bound):
        return length_end
    inner = content.rfind(b"8=FIX.", max(length_end, end - _MAX_SCANNED_BYTES), end)
    return length_end if inner >= 0 and content.find(b"10=", inner, end) < 0 else end


def _report(
    content: bytes, head: re.Match[bytes], limit: int, line: int, column: int, findings: Findings
) -> int:
    """Adds the finding for a damaged message, and returns the offset at which to go on."""
    start, separator = head.start(), head[2] or SOH
    end, trailer = _scanned_end(content, head, limit)
    if head[3] and _MAX_SCANNED_BYTES < int(head[3]) < limit:
        # If a long message has its tag 10 where it says, skip all of it, so that no part is summed again.
        body_end = _stated_end(content, head.end(), int(head[3]), separator) - len(separator)
        stated = _stops(separator).match(content, body_end)
        if stated and stated["sum"] is not None:
            end, trailer = stated.end(), stated
    if end - start > limit:
        raise over_limit("A message", limit, line=line)
    tag, cause = _cause(content, head, trailer)
    rule, lead = damage_rule(content[start:end], separator)
    location = Location(line, column, _FIELD_NAMES.get(tag))
    if findings.wants_details(rule, location.field, line):
        raw = content[start:end] if trailer else content[start:end].splitlines()[0]
        location = location_of(raw, line, column, (tag,), location.field)
    findings.add(rule, lead + cause, location)
    return end


def _cause(content: bytes, head: re.Match[bytes], trailer: re.Match[bytes] | None) -> tuple[str, str]:
    """The tag at fault, if any, and what is wrong."""
    version, separator, length = head.groups()
    if version is None:
        return (
            "",
            "The message is cut off, or does not start with 8=FIX.4.1 or 8=FIX.4.2 and then a separator: "
            "SOH, |, ^A, or an escape such as \\u0001 or <SOH>",
        )
    if version not in _PROTOCOLS:
        return "8", f"The message is FIX {version.decode()}; Makes takes FIX 4.1 and 4.2"
    if trailer is None or (len(trailer["sum"]) < 3 and not trailer["end"]):
        return "", "The message is cut off before the end of its checksum (tag 10)"
    if length is None:
        return "9", "The message's second field must be its body length (tag 9), a number"
    body_end = trailer.start() + len(separator)
    body = content[head.end() : body_end].replace(separator, SOH)
    hint = _likely_reason(body, separator)
    if len(body) != int(length):
        return "9", f"The body length (tag 9) is {int(length):,}, but the body has {len(body):,} bytes{hint}"
    total = b"%03d" % checksum(content[head.start() : body_end].replace(separator, SOH))
    if trailer["sum"] == total:
        return "", "The message is cut off before the separator that ends its checksum (tag 10)"
    stated = trailer["sum"].decode()
    return "10", f"The checksum (tag 10) is {stated!r}, but the message's bytes give {total.decode()!r}{hint}"


def _likely_reason(body: bytes, separator: bytes) -> str:
    """What may have changed a body since its length and checksum were worked out, as a sentence's end."""
    if not body.isascii():
        return "; saving a file in another encoding changes this"
    if separator[0] in b"\\&%" and separator[0] in body:
        return "; the log seems to escape other characters besides SOH, so unescape it first"
    return ""
