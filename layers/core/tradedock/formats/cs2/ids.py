"""A basket's two names: the ID that it gets when it is filed, and a reference that is known beforehand.

An ID is a stem, which an execution's baskets share, and then the basket's number. The stem is the firm, two
letters for the channel, the date as MMDDYY and a serial number. A reference is a hash of the document, and
then the basket's number.
"""

import hashlib
import re
from datetime import date, datetime
from typing import NamedTuple

from tradedock.model.calendar import NEW_YORK

CHANNEL_LETTERS = {"form": "WB", "upload": "UP", "soap": "WS", "api": "AP", "sftp": "FT", "bucket": "BK"}

# Groups: the stem; within it the firm, month, day and year; and the basket's number.
_ID = re.compile(r"(([A-Z0-9]{1,8})[A-Z]{2}(\d\d)(\d\d)(\d\d)\d{14})(\d{3}|[1-9]\d{3,8})", re.ASCII)
_REFERENCE = re.compile(r"(REF-[0-9A-F]{16})-(\d{1,9})", re.ASCII)
_DECLARATION = re.compile(r"\A\s*<\?xml\s[^>]*>")


class BasketName(NamedTuple):
    """A parsed ID or reference.

    `execution` is the part that names the execution: an ID's stem, or a reference without the basket's
    number. Only an ID gives the firm and the trade date.
    """

    execution: str
    number: int
    firm: str | None = None
    trade_date: date | None = None


def serial(received_at: datetime, submission_id: str) -> str:
    """Fourteen digits that tell a firm's executions of one day apart, and sort them by time of receipt."""
    return f"{received_at.astimezone(NEW_YORK):%H%M%S}{int(submission_id, 16) % 10**8:08}"


def id_stem(firm: str, channel: str, received_at: datetime, submission_id: str) -> str:
    letters = CHANNEL_LETTERS.get(channel, CHANNEL_LETTERS["bucket"])
    return f"{firm}{letters}{received_at.astimezone(NEW_YORK):%m%d%y}{serial(received_at, submission_id)}"


def basket_id(stem: str, number: int) -> str:
    return f"{stem}{number:03}"


def basket_reference(reference: str, number: int) -> str:
    return f"{reference}-{number}"


def basket_name(text: str) -> BasketName | None:
    """Parses a basket's ID or reference. Returns None if the text is neither."""
    if found := _REFERENCE.fullmatch(text):
        return BasketName(found[1], int(found[2]))
    if found := _ID.fullmatch(text):
        stem, firm, month, day, year, number = found.groups()
        try:
            return BasketName(stem, int(number), firm, date(2000 + int(year), int(month), int(day)))
        except ValueError:
            return None
    return None


class Fingerprint:
    """A hash of a document's text, from which its reference is made.

    A channel may change a document's encoding, XML declaration or line ends, so none of those counts.
    """

    def __init__(self, text: str = "") -> None:
        self._digest = hashlib.sha256()
        self.update(text)

    def update(self, text: str) -> None:
        self._digest.update(_DECLARATION.sub("", text, 1).replace("\n", "").encode(errors="replace"))

    @property
    def reference(self) -> str:
        return f"REF-{self._digest.hexdigest()[:16].upper()}"
