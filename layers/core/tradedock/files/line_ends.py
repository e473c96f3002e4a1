"""Reads NEL, the mainframe's line end, in text that was converted from EBCDIC. Also counts lines."""

import re
from collections.abc import Iterator

from tradedock.files.encoding import declared_in
from tradedock.model.rules import Location

LINE_ENDS = {"lf": "\n", "crlf": "\r\n", "none": ""}
"""The line ends that can be written, by name."""

_NEL_IN_UTF8 = b"\xc2\x85"
_NEL_IN_LATIN_1 = b"\x85"
# Between a tag's = and the SOH that ends its value, the byte is data.
_WITHIN_A_VALUE = rb"=[^=\x01\x85]*+\x85[^=\x01]*+\x01"


def nel_of(sample: bytes) -> bytes | None:
    """How NEL is written, if it ends the lines of the text that starts with `sample`.

    In UTF-8, it must be the most frequent line end. The lone byte is also the ellipsis of Windows-1252, so
    it must be the only one.
    """
    if _NEL_IN_LATIN_1 not in sample or re.search(_WITHIN_A_VALUE, sample):
        return None
    text = sample.decode(errors="surrogateescape").rstrip("\r\n\x1a")
    in_utf8, lone = text.count("\x85"), text.count("\udc85")
    others = max(text.count("\n"), text.count("\r") - text.count("\r\x85") - text.count("\r\udc85"))
    if in_utf8 >= max(lone, others, 1):
        return _NEL_IN_UTF8
    is_ellipsis = others or "1252" in (declared_in(sample) or "")
    return _NEL_IN_LATIN_1 if lone and not is_ellipsis else None


def with_line_feeds(chunks: Iterator[bytes], nel: bytes) -> Iterator[bytes]:
    held = b""
    for chunk in chunks:
        chunk = (held + chunk).replace(nel, b"\n")
        held = nel[:-1] if chunk.endswith(nel[:-1]) else b""
        yield chunk.removesuffix(held)
    yield held


class LineCounter:
    """Follows a text, and knows the line and column of the byte that comes next."""

    def __init__(self) -> None:
        self._line = self._column = 1
        self._after_cr = False

    @property
    def location(self) -> Location:
        return Location(self._line, self._column)

    def advance(self, text: bytes) -> None:
        if not text:
            return
        last_lf, last_cr = text.rfind(b"\n"), text.rfind(b"\r")
        if last_lf >= 0:
            self._line += text.count(b"\n") - (self._after_cr and text.startswith(b"\n"))
        if last_cr >= 0:
            self._line += text.count(b"\r") - text.count(b"\r\n")
        last_end = max(last_lf, last_cr)
        self._column = len(text) - last_end if last_end >= 0 else self._column + len(text)
        self._after_cr = text.endswith(b"\r")
