"""Turns a document's bytes into text with plain line ends."""

import codecs
import io
import re
from collections.abc import Iterator

from tradedock.files.encoding import EBCDIC
from tradedock.files.source import Source

_DECLARED = re.compile(rb"""\s*<\?xml\s[^>]{0,200}?encoding\s*=\s*["']([A-Za-z][\w.-]{0,40})["']""")
_ASCII = bytes(range(32, 127)) + b"\\u0041\t\r\n"
_UNDECODABLE = "tradedock-undecodable"

codecs.register_error(_UNDECODABLE, lambda error: ("\udc80", getattr(error, "end", 0)))


def encoding_of(source: Source) -> str:
    """What the bytes are in. Raises `LookupError`, with the name, for a declaration that cannot be used.

    Where a mark or a door has settled the encoding, the declaration describes bytes that are gone.
    """
    if source.encoding:
        return "latin-1" if source.encoding == EBCDIC else "UTF-8"
    declared = _DECLARED.match(source.head)
    name = declared[1].decode() if declared else "UTF-8"
    if re.match(r"(?i)utf-?(16|32)|unicode$", name):
        # It was just read as ASCII, so it is not that. Writers to a string declare it all the same.
        return "UTF-8"
    try:
        if _ASCII.decode(name, _UNDECODABLE) == _ASCII.decode():
            return name
    except (LookupError, ValueError):
        pass
    raise LookupError(name)


def decoded(source: Source, encoding: str) -> Iterator[str]:
    """A byte that is not of the encoding becomes a lone surrogate, which keeps its place."""
    characters = codecs.getincrementaldecoder(encoding)(_UNDECODABLE)
    decoder = io.IncrementalNewlineDecoder(characters, translate=True)
    yield from map(decoder.decode, source.chunks())
    yield decoder.decode(b"", True)
