"""Reads a small TOML file as people save it: in any encoding, and perhaps pasted from a word processor."""

import io
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from tradedock.files.encoding import as_text
from tradedock.files.source import File, Source, opened
from tradedock.model.rules import RefusalError
from tradedock.model.settings import MB
from tradedock.model.verdict import InputError

_MAX_BYTES = 16 * MB
# No-break spaces of three widths, and the byte-order mark of a second file that was joined to the first.
_INVISIBLE = str.maketrans("\xa0\u2007\u202f", "   ", "\ufeff")
_CURLY_QUOTES = "\u2018\u2019\u201c\u201d\u201e"
_UP_TO_CURLY_QUOTE = f'(?:"[^"]*+"|[^#{_CURLY_QUOTES}])*+[{_CURLY_QUOTES}]'


@contextmanager
def reading(
    file: File, refusal: Callable[[str | None], str], max_bytes: int | None = None
) -> Iterator[bytes]:
    """Yields a file's content. An `InputError` in the block follows the `refusal` for the file's name."""
    with opened(file) as (stream, name):
        content = stream.read() if max_bytes is None else stream.read(max_bytes + 1)
    try:
        if max_bytes is not None and len(content) > max_bytes:
            raise InputError(f"it is over the limit of {max_bytes:,} bytes")
        yield content
    except InputError as error:
        raise InputError(f"{refusal(name)}: {error}") from None


def read_toml(content: bytes) -> dict[str, Any]:
    """Raises `InputError` with the cause and its place. `reading` adds the file's name."""
    return parsed_toml(toml_text(content))


def parsed_toml(text: str) -> dict[str, Any]:
    import tomllib  # Most commands read no TOML.

    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError("its lists or tables are nested too deeply") from None
    except ValueError as error:
        raise InputError(_curly_quotes_behind(str(error), text) or str(error)) from None


def toml_text(content: bytes) -> str:
    try:
        source = Source(io.BytesIO(content))
        source.limit_to(_MAX_BYTES)
        text = as_text(b"".join(source.chunks()))
    except RefusalError as refusal:
        place = f"line {refusal.location.line}: " if refusal.location.line else ""
        raise InputError(place + refusal.message) from None
    return re.sub(r"\r\n?", "\n", text.rstrip("\x1a")).translate(_INVISIBLE)


def _curly_quotes_behind(error: str, text: str) -> str | None:
    """They count only on the line that failed, and not in a comment or between straight quotes."""
    lines = text.split("\n")
    place = re.search(r"\(at line (\d{1,9}), column \d{1,9}\)\Z", error)
    number = int(place[1]) if place else len(lines)
    if found := re.match(_UP_TO_CURLY_QUOTE, lines[number - 1]):
        return (
            f"line {number}, column {found.end()} has a curly quote, as a word processor types it; "
            'use straight quotes (")'
        )
    return None
