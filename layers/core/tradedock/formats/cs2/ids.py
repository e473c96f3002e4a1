"""A basket's two names: the ID that filing gives it, and a reference that is known before."""

import hashlib
import re
from datetime import date, datetime
from typing import NamedTuple

from tradedock.model.calendar import NEW_YORK

CHANNEL_LETTERS = {"form": "WB", "upload": "UP", "soap": "WS", "api": "AP", "sftp": "FT", "bucket": "BK"}

_ID = re.compile(r"(([A-Z0-9]{1,8})[A-Z]{2}(\d\d)(\d\d)(\d\d)\d{14})(\d{3}|[1-9]\d{3,8})", re.ASCII)
_REFERENCE = re.compile(r"(REF-[0-9A-F]{16})-(\d{1,9})", re.ASCII)
_DECLARATION = re.compile(r"\A\s*<\?xml\s[^>]*>")


class BasketName(NamedTuple):
    """`execution` is an ID's stem or a reference. Only an ID tells the firm and the trade date."""

    execution: str
    number: int
    firm: str | None = None
    trade_date: date | None = None


def serial(received_at: datetime, submission_id: str) -> str:
    """Tells a firm's executions of one day apart, and sorts them by time."""
    return f"{received_at.astimezone(NEW_YORK):%H%M%S}{int(submission_id, 16) % 10**8:08}"


def id_stem(firm: str, channel: str, received_at: datetime, submission_id: str) -> str:
    letters = CHANNEL_LETTERS.get(channel, CHANNEL_LETTERS["bucket"])
    return f"{firm}{letters}{received_at.astimezone(NEW_YORK):%m%d%y}{serial(received_at, submission_id)}"


def basket_id(stem: str, number: int) -> str:
    return f"{stem}{number:03}"


def basket_reference(reference: str, number: int) -> str:
    return f"{reference}-{number}"


def basket_name(text: str) -> BasketName | None:
    """Reads an ID or a reference."""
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
    """Names a document's content, whatever a door did to its encoding, declaration or line ends."""

    def __init__(self, text: str = "") -> None:
        self._digest = hashlib.sha256()
        self.update(text)

    def update(self, text: str) -> None:
        self._digest.update(_DECLARATION.sub("", text, 1).replace("\n", "").encode(errors="replace"))

    @property
    def reference(self) -> str:
        return f"REF-{self._digest.hexdigest()[:16].upper()}"
