"""The ID of an order or a request: a branch, a sequence number and a date, as `BC 01/01212003`."""

import re
from datetime import date
from hashlib import blake2b

MAX_LENGTH = 64
BLANK_FROM_END = len(" 0017/03042024")
"""An ID with a blank this far from its end is in canonical form: its sequence has four digits already."""

_ID = re.compile(r"([A-Z]{1,4}) ([0-9]{1,4})(/[0-9]{8})?")


def bounded(text: str, length: int = MAX_LENGTH) -> str:
    """Shortens text to `length`. A hash replaces what is cut, so that different texts stay different."""
    if len(text) <= length:
        return text
    return f"{text[: length - 19]}...{blake2b(text.encode(errors='replace'), digest_size=8).hexdigest()}"


def key_of(id: str) -> str:
    """An ID's canonical form, in which the sequence has four digits. Any other ID is its own key."""
    if len(id) > MAX_LENGTH:
        return bounded(id)
    if id[-BLANK_FROM_END : 1 - BLANK_FROM_END] == " " or not (parts := _ID.fullmatch(id)):
        return id
    return f"{parts[1]} {parts[2]:0>4}{parts[3] or ''}"


def undated(id: str) -> str:
    """The branch and sequence."""
    return id.partition("/")[0]


def date_of(id: str) -> date | None:
    """The date in an ID, or None unless the ID has all three parts and the date exists."""
    parts = _ID.fullmatch(id)
    if parts is None or not parts[3]:
        return None
    try:
        return date(int(id[-4:]), int(id[-8:-6]), int(id[-6:-4]))
    except ValueError:
        return None
