"""Tells a file's encoding from its first bytes, and turns it into ASCII-compatible bytes."""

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
_SAMPLE = 512
_MOSTLY = 0.9
# "surrogateescape" turns a byte that is of no UTF-8 character into U+DC80 to U+DCFF.
_STRAY_BYTES = dict(enumerate(bytes(range(0x80, 0x100)).decode("cp1252", "replace"), 0xDC80))


def _ebcdic_table() -> bytes:
    table = bytearray(bytes(range(256)).decode(EBCDIC).encode("latin-1"))
    table[0x15] = ord("\n")  # NL, the mainframe's line end
    # These mean the same in either encoding: a line end or Ctrl-Z that a PC added, and HIGH-VALUES.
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
    sample = head[:_SAMPLE]
    if len(sample) < 8:
        return None, 0
    even, odd = sample[0::2], sample[1::2]
    for text, zeros, encoding in ((even, odd, "utf-16-le"), (odd, even, "utf-16-be")):
        if zeros.count(0) > _MOSTLY * len(zeros) and _printable_share(text) > 0.5:
            return encoding, 0
    if _printable_share(sample.translate(_FROM_EBCDIC)) > _MOSTLY > _printable_share(sample):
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
    """Transcoded bytes as text: UTF-8, unless most of their accents are not, and then Windows-1252."""
    try:
        return raw.decode()
    except UnicodeDecodeError:
        sound = raw.decode(errors="ignore")
    strays, accents = len(raw) - len(sound.encode()), len(sound) - len(sound.encode("ascii", "ignore"))
    if strays > accents:  # Two neighbours in Windows-1252 can pass for one character of UTF-8.
        return raw.decode("cp1252", "replace")
    return raw.decode(errors="surrogateescape").translate(_STRAY_BYTES)


def decode(content: bytes) -> str:
    """A whole small file as text."""
    encoding, bom = detect(content)
    return as_text(b"".join(transcode([content[bom:]], encoding)))
