"""Makes each UTF-8 character one byte wide, for files whose columns count characters and not bytes."""

from collections.abc import Iterator
from itertools import chain

import numpy as np

from tradedock.files.fixedwidth.arrays import Bytes, Integers

_BEYOND_LATIN_1 = ord("¿")
_LONGEST = 4
_RECORDS_COMPARED = 8


def _sequences(content: Bytes) -> tuple[Integers, Integers]:
    """Where each whole character of several bytes starts, and how many bytes follow its first."""
    leads = np.flatnonzero(content >= 0xC2)
    first = content[leads]
    followers = 1 + (first >= 0xE0).astype(np.uint8) + (first >= 0xF0)
    whole = (first <= 0xF4) & (leads + followers < len(content))
    for step in range(1, _LONGEST):
        whole &= (followers < step) | (content.take(leads + step, mode="clip") & 0xC0 == 0x80)
    return leads[whole], followers[whole]


def narrowed(content: Bytes) -> tuple[Bytes, Integers]:
    """The content with its UTF-8 characters as Latin-1, and the positions of the bytes that went."""
    leads, followers = _sequences(content)
    if not len(leads):
        return content, leads
    first, changed = content[leads], content.copy()
    changed[leads] = np.where(first <= 0xC3, (first << 6) | (content[leads + 1] & 0x3F), _BEYOND_LATIN_1)
    gone = np.sort(np.concatenate([leads[followers >= step] + step for step in range(1, _LONGEST)]))
    return np.delete(changed, gone), gone


def _array(content: bytes) -> Bytes:
    return np.frombuffer(content, np.uint8)


def _at_whole_characters(chunks: Iterator[bytes]) -> Iterator[bytes]:
    held = b""
    for chunk in chunks:
        chunk = held + chunk
        ending = range(max(len(chunk) - _LONGEST + 1, 0), len(chunk))
        cut = max((at for at in ending if chunk[at] >= 0xC2), default=len(chunk))
        held = chunk[cut:]
        yield chunk[:cut]
    yield held


def evened(chunks: Iterator[bytes], width: int, type_codes: bytes) -> Iterator[bytes]:
    """A file with no line ends, with each record `width` bytes long even if it is `width` characters.

    The records after the first accent decide: the right reading has one of `type_codes` at the start of each.
    """
    chunks, offset, ahead = _at_whole_characters(chunks), 0, b""
    for chunk in chunks:
        if not chunk.isascii() and len(leads := _sequences(_array(chunk))[0]):
            yield chunk[: leads[0]]
            offset, ahead = offset + int(leads[0]), chunk[leads[0] :]
            break
        offset += len(chunk)
        yield chunk
    sample = _RECORDS_COMPARED * width
    while len(ahead) < sample and (more := next(chunks, None)) is not None:
        ahead += more

    def records_in(content: bytes) -> int:
        return sum(mark in type_codes for mark in content[-offset % width :: width])

    def narrow(content: bytes) -> bytes:
        return content if content.isascii() else narrowed(_array(content))[0].tobytes()

    rest = chain([ahead], chunks)
    yield from map(narrow, rest) if records_in(narrow(ahead[:sample])) > records_in(ahead[:sample]) else rest
