"""Splits a FIX message into its fields, and locates a field for a finding."""

import re
from collections.abc import Iterator, Sequence

from tradedock.formats.makes.fix.separators import ANY_SEPARATOR, SEPARATORS, SOH, offset_after
from tradedock.formats.makes.messages import UnreadableError
from tradedock.model.rules import Location
from tradedock.model.verdict import Excerpt

DATA_TAGS = {"90": "91", "93": "89", "95": "96", "212": "213", "445": "446"} | {
    str(length): str(length + 1) for length in range(348, 365, 2)
}
"""Maps each tag that gives the length of raw data to the tag that holds that data."""

# Any other tag may hold an account or a name, and is masked.
_SHOWN_TAGS = frozenset(
    "8 9 10 11 14 17 18 19 20 21 31 32 34 35 37 38 39 40 41 43 44 45 47 49 52 54 55 56 57 59 63 65 97 99 "  # noqa: SIM905
    "103 115 128 150 151 207 372 439 9426 9431 9444 9447 9460 9461".split()
)
_SEPARATOR = re.compile(ANY_SEPARATOR)
_TAG = re.compile(r"\x01([1-9][0-9]{0,8})=")
_FIRST_FIELD_BYTES = len("8=FIXT.1.1") + max(map(len, SEPARATORS))
_MAX_FIELDS_SHOWN = 500


def split(content: bytes, separator: bytes) -> Iterator[tuple[str, str, int]]:
    """Yields each field's tag, value and offset. The tag is empty for text that is not a valid field."""
    start, data_tag, size = 0, None, 0
    while start < len(content):
        end = content.find(separator, start)
        end = len(content) if end < 0 else end
        digits, equals, _ = content[start : min(end, start + 10)].partition(b"=")
        tag = digits.decode() if equals and digits.isdigit() and digits[:1] != b"0" else ""
        value_start = start + len(tag) + 1 if tag else start
        if tag == data_tag:
            end = offset_after(content, value_start, size, separator)
            if not content.startswith(separator, end):
                yield "", "", start
                return
        value = content[value_start:end].decode("latin-1")
        yield tag, value, start
        data_tag = DATA_TAGS.get(tag) if value.isdecimal() and len(value) < 10 else None
        size = int(value) if data_tag else 0
        start = end + len(separator)


def tags_and_values(body: bytes, separator: bytes) -> tuple[list[str], list[str]]:
    """The fields of a body. Raises `UnreadableError` at an invalid one."""
    text = (SOH + body + separator).replace(separator, SOH).decode("latin-1")
    if text.endswith("\x01") and (separator == SOH or SOH not in body):
        parts = _TAG.split(text[:-1])
        tags = parts[1::2]
        # Raw data may hold what looks like a field, and an invalid field starts with no tag.
        if len(tags) == text.count("\x01") - 1 and DATA_TAGS.keys().isdisjoint(tags):
            return tags, parts[2::2]
    fields = list(_pairs(body, separator))
    return [tag for tag, _ in fields], [value for _, value in fields]


def _pairs(body: bytes, separator: bytes) -> Iterator[tuple[str, str]]:
    previous_tag = "9"
    for tag, value, _ in split(body + separator, separator):
        if not tag:
            is_data = previous_tag in DATA_TAGS
            cause = "is not as long as that tag says" if is_data else "is not a number, = and a value"
            raise UnreadableError(f"The field after tag {previous_tag} {cause}", int(previous_tag))
        yield tag, value
        previous_tag = tag


def _separator_of(raw: bytes) -> bytes:
    first = _SEPARATOR.search(raw, 0, _FIRST_FIELD_BYTES)
    return first[0] if first else SOH


def location_of(raw: bytes, line: int, column: int, tags: Sequence[str], name: str | None = None) -> Location:
    """Locates the first of `tags` that the message has, or else the message as a whole.

    `name` is the finding's field. The excerpt is the message with `|` between its fields, and masked.
    """
    shown: list[str] = []
    found: dict[str, tuple[int, str, int]] = {}  # A tag's offset, its value, and its index in `shown`.
    for tag, value, offset in split(raw, _separator_of(raw)):
        if tag and tag in tags:
            found.setdefault(tag, (offset, value, len(shown)))
        elif len(shown) >= _MAX_FIELDS_SHOWN:
            continue
        # A message with an unknown separator is all one field, whose value is everything else.
        is_shown = tag in _SHOWN_TAGS and "=" not in value
        shown_value = value[:80] if is_shown else "***"
        shown.append(f"{tag}={shown_value}" if tag else shown_value)
    text = "|".join(shown)
    tag = next((tag for tag in tags if tag in found), "")
    if not tag:
        return Location(line, column, name, None, Excerpt(text))
    offset, value, index = found[tag]
    start = sum(len(field) + 1 for field in shown[:index])
    excerpt = Excerpt(text, start, len(shown[index]))
    return Location(line, column + offset, name, value if tag in _SHOWN_TAGS else None, excerpt)
