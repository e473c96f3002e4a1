"""Detects a file's encoding from its first bytes, and turns the file into ASCII-compatible bytes."""

import codecs
from collections.abc import Iterable, Iterator

EBCDIC = "cp037"

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
_PRINTABLE = bytes(range(32, 127)) + b"\t\r\n"
_SAMPLE_BYTES = 512
_MOSTLY = 0.9
# "surrogateescape" turns a byte that is not valid UTF-8 into a code point from U+DC80 to U+DCFF.
# This maps each of those to the byte's character in Windows-1252.
_STRAY_BYTES = dict(enumerate(bytes(range(0x80, 0x100)).decode("cp1252", "replace"), 0xDC80))


def _ebcdic_table() -> bytes:
    table = bytearray(bytes(range(256)).decode(EBCDIC).encode("latin-1"))
    table[0x15] = ord("\n")  # NL, the mainframe's line end
    # These bytes are left as they are: an LF or Ctrl-Z that a PC added, and COBOL's HIGH-VALUES (0xFF).
    for byte in b"\n\x1a\xff":
        table[byte] = byte
    return bytes(table)


_FROM_EBCDIC = _ebcdic_table()


def _printable_share(sample: bytes) -> float:
    return 1 - len(sample.translate(None, _PRINTABLE)) / max(len(sample), 1)


def detect(head: bytes) -> tuple[str | None, int]:
    """The encoding that the bytes show, if any, and the length of its byte-order mark."""
    for bom, encoding in _BYTE_ORDER_MARKS:
        if head.startswith(bom):
            return encoding, len(bom)
    sample = head[:_SAMPLE_BYTES]
    if len(sample) < 8:
        return None, 0
    even, odd = sample[0::2], sample[1::2]
    for text, zeros, encoding in ((even, odd, "utf-16-le"), (odd, even, "utf-16-be")):
        if zeros.count(0) > _MOSTLY * len(zeros) and _printable_share(text) > 0.5:
            return encoding, 0
    if _printable_share(sample.translate(_FROM_EBCDIC)) > _MOSTLY and _printable_share(sample) < _MOSTLY:
        return EBCDIC, 0
    return None, 0


def transcode(chunks: Iterable[bytes], encoding: str | None) -> Iterator[bytes]:
    """EBCDIC becomes Latin-1, UTF-16 and UTF-32 become UTF-8, and anything else is left as it is."""
    if encoding in (None, "utf-8"):
        yield from chunks
    elif encoding == EBCDIC:
        for chunk in chunks:
            yield chunk.translate(_FROM_EBCDIC)
    else:
        # A damaged character becomes U+FFFD, which the format then reports in its field.
        decoder = codecs.getincrementaldecoder(str(encoding))("replace")
        for chunk in chunks:
            yield decoder.decode(chunk).encode()
        yield decoder.decode(b"", True).encode()


def as_text(raw: bytes) -> str:
    """Decodes transcoded bytes as UTF-8, or as Windows-1252 if most of their accents are not valid UTF-8."""
    try:
        return raw.decode()
    except UnicodeDecodeError:
        valid = raw.decode(errors="ignore")
    stray_bytes = len(raw) - len(valid.encode())
    utf8_accents = len(valid) - len(valid.encode("ascii", "ignore"))
    # Two adjacent characters of Windows-1252 can look like one of UTF-8, so the majority decides.
    if stray_bytes > utf8_accents:
        return raw.decode("cp1252", "replace")
    return raw.decode(errors="surrogateescape").translate(_STRAY_BYTES)


def decode(content: bytes) -> str:
    """A whole small file as text."""
    encoding, bom = detect(content)
    return as_text(b"".join(transcode([content[bom:]], encoding)))
