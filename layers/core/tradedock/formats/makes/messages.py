"""What a message says, the same for FIX, FCS and a row of the orders CSV."""

from dataclasses import dataclass
from datetime import date
from typing import Literal, NamedTuple

from tradedock.formats.makes.terms import Terms
from tradedock.model.rules import SPECIFICATION, Rule
from tradedock.model.verdict import ERROR

FRAMING = Rule(
    "MAKES-FRAMING",
    ERROR,
    "A message is cut off or cannot be read, or its body length or checksum is wrong; it is not applied",
    source=SPECIFICATION,
)

WireProtocol = Literal["FIX.4.1", "FIX.4.2", "FCS", "CSV"]
MessageKind = Literal[
    "order",
    "loaded",
    "makes",
    "cancel",
    "replace",
    "cancel_lifted",
    "fill",
    "cancelled",
    "refused",
    "replaced",
]

MAX_INSTRUCTIONS = 200
MAX_QUANTITY_DIGITS = 15


class Handling(NamedTuple):
    """How a message asks to be routed: FCS line 1A, and the FIX tags that no eligible order has."""

    exchange: str = "NY"
    routing: str = ""
    sponsor: str = ""
    booth: str | None = None
    has_give_up_tag: bool = False
    repeats_add: bool = False


class Standing(NamedTuple):
    """What only the orders CSV can tell of an order. None leaves it as it was."""

    leaves: int | None = None
    location: str | None = None
    booth: str | None = None
    local: bool | None = None
    crossing: bool | None = None
    status: str | None = None


class UnreadableError(Exception):
    """A message cannot be read. `place` is the FIX tag, or the FCS line's index, at fault."""

    def __init__(self, cause: str, place: int | None = None) -> None:
        self.cause = cause
        self.place = place


@dataclass(slots=True)
class Message:
    """`raw` is the message as it came, and `id` its own ID as written.

    `key`, `reference` (the order) and `previous` (the end of its chain) are keys, or empty. `day` and
    `time` (ISO) are New York's, or None if the time of receipt is not known. `quantity` is the order's,
    the ADD (0 if it is no number) or the fill's. `execution` tells one fill from another.
    """

    protocol: WireProtocol
    line: int
    column: int
    raw: bytes
    kind: MessageKind
    firm: str
    id: str
    key: str
    reference: str = ""
    previous: str = ""
    resent: bool = False
    day: date | None = None
    time: str | None = None
    quantity: int = 0
    terms: Terms = Terms()  # noqa: RUF009 (a tuple)
    handling: Handling = Handling()  # noqa: RUF009
    instructions: str = ""
    stated_total: str = ""
    was: int | None = None
    was_time_in_force: str | None = None
    execution: str = ""
    standing: Standing = Standing()  # noqa: RUF009

    @property
    def moment(self) -> str | None:
        return f"{self.day}T{self.time}" if self.day else None


def shares(text: str) -> int | None:
    """A whole number of shares, which FIX 4.2 may write as 100.0."""
    if not text.isdecimal():
        text, _, fraction = text.partition(".")
        if fraction.strip("0") or not text.isdecimal():
            return None
    return int(text) if len(text) <= MAX_QUANTITY_DIGITS else None
