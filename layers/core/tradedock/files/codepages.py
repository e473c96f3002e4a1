"""The EBCDIC code pages of mainframes in the United States, which agree on letters and digits."""

import re
from functools import cache

EBCDIC = "cp037"
"""The code page that is assumed when nothing names one."""

CODE_PAGES = (EBCDIC, "cp500", "cp1047", "cp1140")
WITH_EURO = "cp1140"

# Python has no codec for 1047. It is 037 with these pairs of characters exchanged.
_EXCHANGED_IN_1047 = ("^¬", "[Ý", "]¨")
_NAME = r"(?:x|cs)?(?:ebcdic)?(?:ibm|cp|ccsid|codepage)?0{0,3}(37|500|1047|1140)"
_EURO_NAME = "ebcdicus37+euro"
_EVERY_BYTE = bytes(range(256))


def code_page_named(name: str) -> str | None:
    """The code page that a name such as IBM-1047, CCSID01140 or 37 stands for, if any."""
    plain = re.sub(r"[-_ ]", "", name.lower())
    if number := re.fullmatch(_NAME, plain):
        return f"cp{number[1]:0>3}"
    return WITH_EURO if plain == _EURO_NAME else None


def _characters(code_page: str) -> str:
    if code_page != "cp1047":
        return _EVERY_BYTE.decode(code_page)
    pairs = "".join(_EXCHANGED_IN_1047)
    exchanged = "".join(pair[::-1] for pair in _EXCHANGED_IN_1047)
    return _EVERY_BYTE.decode(EBCDIC).translate(str.maketrans(pairs, exchanged))


@cache
def table_of(code_page: str) -> bytes:
    """Translates to Latin-1. That lacks the euro sign, which gets its byte in Windows-1252."""
    table = bytearray(_characters(code_page).replace("€", "\x80").encode("latin-1"))
    table[0x15] = ord("\n")  # NL, the mainframe's line end
    # These bytes are left as they are: an LF or Ctrl-Z that a PC added, and COBOL's HIGH-VALUES (0xFF).
    for byte in b"\n\x1a\xff":
        table[byte] = byte
    return bytes(table)


def table_to(code_page: str) -> bytes:
    """Translates from Latin-1. The byte 0xFF, which may start a trailer, is the same in either encoding."""
    characters = _characters(code_page).replace("€", "\x80")
    return bytes(max(characters.find(chr(byte)), 0) for byte in range(255)) + b"\xff"


@cache
def _doubtful_characters() -> bytes:
    assumed, *others = map(table_of, CODE_PAGES)
    return bytes(
        assumed[byte] for byte in range(256) if any(other[byte] != assumed[byte] for other in others)
    )


def first_doubt(text: bytes) -> int | None:
    """In text that was read as `EBCDIC`, the offset of the first character that another code page changes."""
    return min((at for at in map(text.find, _doubtful_characters()) if at >= 0), default=None)
