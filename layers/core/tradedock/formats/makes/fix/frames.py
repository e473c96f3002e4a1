"""Finds the FIX messages in a stream, and verifies each one's body length and checksum."""

import re
from array import array
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple
from zlib import adler32

from tradedock.files.source import Source, over_limit
from tradedock.formats.makes.fix.fields import CARET, DATA_TAGS, SOH, after, location_of
from tradedock.formats.makes.messages import FRAMING, WireProtocol
from tradedock.model.findings import Findings
from tradedock.model.rules import Location

SUMMED_AT_ONCE = 256

_DIALECTS: dict[bytes, WireProtocol] = {b"4.1": "FIX.4.1", b"4.2": "FIX.4.2"}
_SEPARATORS = (SOH, b"|", CARET)
_ANY = rb"(?:\x01|\||\^A)"
_HEAD = re.compile(rb"8=FIX(?:T?\.(\d\.\d)(\x01|\||\^A)(?:9=(\d{1,12})\2)?)?")
_TRAILERS = {
    separator: [b"%b10=%03d%b" % (separator, total, separator) for total in range(256)]
    for separator in _SEPARATORS
}
_STRAY = re.compile(rb"%b10=\d{3}(?!\d)|\nADD (?:BUY|SELL)|8=(?:FI?)?\s*\Z" % _ANY)
# Only a span this short is scanned on the word of a length that may be false, so time stays linear.
_SHORT = 4096
_HEAD_ROOM = 64
_FIELD_NAMES = {"8": "begin_string", "9": "body_length", "10": "checksum"}


def _stops(separator: bytes) -> re.Pattern[bytes]:
    """What a scan of a message must notice: the next message, the checksum, or a field of raw data."""
    cut, lengths = re.escape(separator), "|".join(DATA_TAGS).encode()
    next_message = rb"(?P<next>8=FIX(?:T?\.\d\.\d%b9=|(?<=[\r\n]8=FIX)))" % _ANY
    total = rb"10=(?P<sum>(?:(?!8=FIX)\d){0,9})(?P<end>%b)?" % cut
    raw_data = rb"(?:%b)=(?P<size>\d{1,7})%b\d{2,3}=" % (lengths, cut)
    return re.compile(rb"%b|%b(?:%b|%b)" % (next_message, cut, total, raw_data))


_STOPS = {separator: _stops(separator) for separator in _SEPARATORS}


def checksum(content: bytes) -> int:
    """Adler-32's low half is the plain sum until that reaches 65,521, and is many times quicker."""
    if len(content) <= SUMMED_AT_ONCE or (len(content) <= 2 * SUMMED_AT_ONCE and content.isascii()):
        return adler32(content, 0) & 255
    return sum(content) & 255


class Frame(NamedTuple):
    """A message whose length and checksum hold. `body` is the fields between tags 9 and 10."""

    protocol: WireProtocol
    line: int
    column: int
    raw: bytes
    separator: bytes
    body: bytes


class Scanner:
    """A place in a window of the stream. `line` is that place's, and starts at `line_start`.

    `line_end` is None for messages back to back, and then each message counts as a line.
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
        """Moves the window on, and says before which position `next_frame` may be called in it."""
        for block, is_last in self._source.blocks():
            self.content = self.content[self.position :] + block
            self.position, self.line_start = 0, self.line_start - self.position
            # With room for a whole gap and a whole message ahead, no answer depends on where a block ends.
            yield len(self.content) if is_last else len(self.content) - 2 * self.limit - _HEAD_ROOM

    def next_frame(self) -> Frame | None:
        """Moves past the next message. If that is not sound, it is a finding."""
        content = self.content
        head = _HEAD.search(content, self.position)
        self._pass_gap(head.start() if head else len(content))
        if head is None:
            return None
        start = self.position
        if not self.line_end:
            self.line, self.line_start = self.line + 1, start
        line, column = self.line, start - self.line_start + 1
        body_end, end = _measure(content, head, self.limit)
        self._move_to(end or _report(content, head, self.limit, line, column, self._findings))
        if not end:
            return None
        body = content[head.end() : body_end]
        return Frame(_DIALECTS[head[1]], line, column, content[start:end], head[2], body)

    def _pass_gap(self, end: int) -> None:
        if end - self.position > self.limit:
            raise over_limit("A stretch that holds no FIX message", self.limit, line=self.line or 1)
        if stray := _STRAY.search(self.content, self.position, end):
            self._move_to(stray.start() + 1)
            self.line += not self.line_end
            self._findings.add(FRAMING, _stray_cause(stray[0]), Location(line=self.line))
        self._move_to(end)

    def _move_to(self, position: int) -> None:
        if self.line_end and (lines := self.content.count(self.line_end, self.position, position)):
            self.line += lines
            self.line_start = self.content.rfind(self.line_end, self.position, position) + 1
        self.position = position


def _stray_cause(stray: bytes) -> str:
    if b"ADD" in stray:
        return "This seems to be an FCS message; a file holds FIX or FCS, not both"
    return "A message is cut off, or its start is damaged: each starts with 8=FIX.4.1 or 8=FIX.4.2"


@lru_cache(maxsize=1)
def _carets(window: bytes) -> Sequence[int]:
    return array("q", (caret.start() for caret in re.finditer(re.escape(CARET), window)))


def _stated_end(window: bytes, start: int, length: int, separator: bytes) -> int:
    """As `after`, but a long span costs no more than a short one."""
    if separator != CARET or length <= _SHORT:
        return after(window, start, length, separator)
    carets = _carets(window)
    first = bisect_left(carets, start)
    # Each caret in the span puts its end one byte further on.
    inside = bisect_left(range(len(carets) - first), start + length, key=lambda n: carets[first + n] - n)
    return start + length + inside


def _measure(content: bytes, head: re.Match[bytes], limit: int) -> tuple[int, int]:
    """Where the last field before tag 10 ends, and where the message does; 0 for that if it is not sound."""
    version, separator, length = head.groups()
    if not length or version not in _DIALECTS:
        return 0, 0
    start, body_start = head.span()
    end = _stated_end(content, body_start, int(length), separator)
    body_end = end - len(separator)
    if end - start > limit or content[end : end + 3] != b"10=":
        return 0, 0
    summed = content[start:end]
    trailer = _TRAILERS[separator][checksum(summed if separator == SOH else summed.replace(separator, SOH))]
    if content.startswith(trailer, body_end):
        return body_end, body_end + len(trailer)
    # Logs often leave out a line's last separator.
    is_logged = separator != SOH and content[end + 6 : end + 7] in b"\r\n"
    return body_end, end + 6 if is_logged and content[body_end : end + 6] + separator == trailer else 0


def _extent(content: bytes, head: re.Match[bytes], limit: int) -> tuple[int, re.Match[bytes] | None]:
    """Where a message ends whatever its body length says, and its tag 10 if it has one."""
    separator = head[2] or SOH
    bound = min(len(content), head.start() + limit + 1)
    position = head.end() - len(head[2] or b"")
    while stop := _STOPS[separator].search(content, position, bound):
        if stop["next"]:
            return stop.start(), None
        if stop["size"] is None:
            return stop.end(), stop
        position = _past_data(content, stop, separator, bound)
    return bound, None


def _past_data(content: bytes, field: re.Match[bytes], separator: bytes, bound: int) -> int:
    """Raw data may hold anything, even a message that must not be applied, unless it is itself cut off."""
    length_end, end = field.end("size"), _stated_end(content, field.end(), int(field["size"]), separator)
    if not content.startswith(separator, end, bound):
        return length_end
    inner = content.rfind(b"8=FIX.", max(length_end, end - _SHORT), end)
    return length_end if inner >= 0 and content.find(b"10=", inner, end) < 0 else end


def _report(
    content: bytes, head: re.Match[bytes], limit: int, line: int, column: int, findings: Findings
) -> int:
    """Adds the finding on an unsound message, and returns where reading goes on."""
    start, separator = head.start(), head[2] or SOH
    end, trailer = _extent(content, head, limit)
    if head[3] and _SHORT < int(head[3]) < limit:
        # A long message whose tag 10 is in place is passed over whole, not summed again from within.
        body_end = _stated_end(content, head.end(), int(head[3]), separator) - len(separator)
        stated = _STOPS[separator].match(content, body_end)
        if stated and stated["sum"] is not None:
            end, trailer = stated.end(), stated
    if end - start > limit:
        raise over_limit("A message", limit, line=line)

    def location(_: int) -> Location:
        tag = _cause(content, head, trailer)[0]
        raw = content[start:end] if trailer else content[start:end].splitlines()[0]
        return location_of(raw, line, column, (tag,), _FIELD_NAMES.get(tag))

    findings.add(FRAMING, lambda _: _cause(content, head, trailer)[1], location, earliest=(line, 0))
    return end


def _cause(content: bytes, head: re.Match[bytes], trailer: re.Match[bytes] | None) -> tuple[str, str]:
    """The tag at fault, if any, and what is wrong."""
    version, separator, length = head.groups()
    if version is None:
        return (
            "",
            "The message is cut off, or does not start with 8=FIX.4.1 or 8=FIX.4.2 and then SOH, | or ^A",
        )
    if version not in _DIALECTS:
        return "8", f"The message is FIX {version.decode()}; Makes takes FIX 4.1 and 4.2"
    if trailer is None or (len(trailer["sum"]) < 3 and not trailer["end"]):
        return "", "The message is cut off before the end of its checksum (tag 10)"
    if length is None:
        return "9", "The message's second field must be its body length (tag 9), a number"
    body_end = trailer.start() + len(separator)
    body = content[head.end() : body_end].replace(separator, SOH)
    hint = "" if body.isascii() else "; saving a file in another encoding changes this"
    if len(body) != int(length):
        return "9", f"The body length (tag 9) is {int(length):,}, but the body has {len(body):,} bytes{hint}"
    total = b"%03d" % checksum(content[head.start() : body_end].replace(separator, SOH))
    if trailer["sum"] == total:
        return "", "The message is cut off before the separator that ends its checksum (tag 10)"
    stated = trailer["sum"].decode()
    return "10", f"The checksum (tag 10) is {stated!r}, but the message's bytes give {total.decode()!r}{hint}"
