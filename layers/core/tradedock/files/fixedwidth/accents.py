"""Makes each UTF-8 character one byte wide, for files whose columns count characters and not bytes."""

from collections.abc import Iterator
from itertools import chain

import numpy as np

from tradedock.files.fixedwidth.arrays import Bytes, Integers

_BEYOND_LATIN_1 = ord("¿")  # Stands for any character that Latin-1 lacks.
_MAX_CHARACTER_BYTES = 4
_RECORDS_COMPARED = 8


def _sequences(content: Bytes) -> tuple[Integers, Integers]:
    """Where each complete multi-byte UTF-8 character starts, and how many bytes follow its first."""
    leads = np.flatnonzero(content >= 0xC2)
    first = content[leads]
    followers = 1 + (first >= 0xE0).astype(np.uint8) + (first >= 0xF0)
    whole = (first <= 0xF4) & (leads + followers < len(content))
    for step in range(1, _MAX_CHARACTER_BYTES):
        whole &= (followers < step) | (content.take(leads + step, mode="clip") & 0xC0 == 0x80)
    return leads[whole], followers[whole]


def narrowed(content: Bytes) -> tuple[Bytes, Integers]:
    """The content with its UTF-8 characters turned into Latin-1, and the offsets of the bytes removed."""
    leads, followers = _sequences(content)
    if not len(leads):
        return content, leads
    first, changed = content[leads], content.copy()
    changed[leads] = np.where(first <= 0xC3, (first << 6) | (content[leads + 1] & 0x3F), _BEYOND_LATIN_1)
    removed = np.sort(
        np.concatenate([leads[followers >= step] + step for step in range(1, _MAX_CHARACTER_BYTES)])
    )
    return np.delete(changed, removed), removed


def _array(content: bytes) -> Bytes:
    return np.frombuffer(content, np.uint8)


def _at_whole_characters(chunks: Iterator[bytes]) -> Iterator[bytes]:
    """The same bytes, in chunks that never end in the middle of a UTF-8 character."""
    held = b""
    for chunk in chunks:
        chunk = held + chunk
        ending = range(max(len(chunk) - _MAX_CHARACTER_BYTES + 1, 0), len(chunk))
        cut = max((at for at in ending if chunk[at] >= 0xC2), default=len(chunk))
        held = chunk[cut:]
        yield chunk[:cut]
    yield held


def with_even_widths(chunks: Iterator[bytes], width: int, type_codes: bytes) -> Iterator[bytes]:
    """Makes each record of a file with no line ends `width` bytes long, even if it is `width` characters.

    The records after the first accent show whether the file counts bytes or characters. The right way is the
    one by which more of them start with one of `type_codes`.
    """
    chunks = _at_whole_characters(chunks)
    offset = 0
    ahead = b""  # What has been read from the first accent on.
    for chunk in chunks:
        if not chunk.isascii() and len(leads := _sequences(_array(chunk))[0]):
            yield chunk[: leads[0]]
            offset += int(leads[0])
            ahead = chunk[leads[0] :]
            break
        offset += len(chunk)
        yield chunk
    sample = _RECORDS_COMPARED * width
    while len(ahead) < sample and (more := next(chunks, None)) is not None:
        ahead += more

    def records_in(content: bytes) -> int:
        return sum(first_byte in type_codes for first_byte in content[-offset % width :: width])

    def narrow(content: bytes) -> bytes:
        return content if content.isascii() else narrowed(_array(content))[0].tobytes()

    rest = chain([ahead], chunks)
    counts_characters = records_in(narrow(ahead[:sample])) > records_in(ahead[:sample])
    yield from map(narrow, rest) if counts_characters else rest
