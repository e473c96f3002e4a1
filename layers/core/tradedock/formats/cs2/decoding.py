"""Decodes a document's bytes, and turns every kind of line end into a line feed."""

import codecs
import io
import re
from collections.abc import Iterator

from tradedock.files.encoding import EBCDIC
from tradedock.files.source import Source

# An XML declaration, with the name of its encoding as group 1.
_DECLARED_ENCODING = re.compile(rb"""\s*<\?xml\s[^>]{0,200}?encoding\s*=\s*["']([A-Za-z][\w.-]{0,40})["']""")
# A usable encoding decodes these bytes as ASCII does. The escape rules out codecs such as unicode-escape.
_ASCII_PROBE = bytes(range(32, 127)) + b"\\u0041\t\r\n"
_UNDECODABLE = "tradedock-undecodable"

codecs.register_error(_UNDECODABLE, lambda error: ("\udc80", getattr(error, "end", 0)))


def encoding_of(source: Source) -> str:
    """The encoding of the source's bytes. Raises `LookupError`, with its name, if it cannot be used.

    If the source has an encoding already, from a byte-order mark or from the channel that delivered it, the
    XML declaration is ignored: it describes the bytes as they were before they were converted.
    """
    if source.encoding:
        return "latin-1" if source.encoding == EBCDIC else "UTF-8"
    declared = _DECLARED_ENCODING.match(source.head)
    name = declared[1].decode() if declared else "UTF-8"
    if re.match(r"(?i)utf-?(16|32)|unicode$", name):
        # The declaration was just read as ASCII, so the file is not in that encoding. Libraries that write
        # XML to a string declare it all the same.
        return "UTF-8"
    try:
        if _ASCII_PROBE.decode(name, _UNDECODABLE) == _ASCII_PROBE.decode():
            return name
    except (LookupError, ValueError):
        pass
    raise LookupError(name)


def decoded(source: Source, encoding: str) -> Iterator[str]:
    """The text, in chunks. An undecodable byte becomes a lone surrogate, so that it can be located later."""
    characters = codecs.getincrementaldecoder(encoding)(_UNDECODABLE)
    decoder = io.IncrementalNewlineDecoder(characters, translate=True)
    yield from map(decoder.decode, source.chunks())
    yield decoder.decode(b"", True)
