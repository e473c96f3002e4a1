"""A parsed message, in one form for FIX, FCS and a row of the orders CSV."""

from dataclasses import dataclass
from datetime import date
from functools import lru_cache
from typing import Literal, NamedTuple

from tradedock.formats.makes.terms import Terms
from tradedock.model.rules import SPECIFICATION, Rule
from tradedock.model.verdict import ERROR, WARNING

FRAMING = Rule(
    "MAKES-FRAMING",
    ERROR,
    "A message is cut off or cannot be read, or its body length or checksum is wrong; it is not applied",
    source=SPECIFICATION,
)
UNFOLLOWED = Rule(
    "MAKES-UNFOLLOWED",
    WARNING,
    "An order or a report cannot be followed, such as a cash order with no tag 38; it is not applied",
)
REPEAT = Rule(
    "MAKES-REPEAT",
    WARNING,
    "A message, an execution ID or an order's ID has come before, and is not marked as resent",
)
UNMATCHED = Rule(
    "MAKES-UNMATCHED",
    WARNING,
    "A report or a cancel is for an order, or answers a request, that is not known",
)
LATE = Rule(
    "MAKES-LATE",
    WARNING,
    "A message or a file comes after a later one has been answered, so that answer may be wrong",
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
    "bust",
    "correction",
    "replaced",
    "reduced",
    "restated",
    "done_for_day",
    "cancelled",
    "expired",
    "refused",
    "status",
    "other",
]
"""A "reduced" order is cancelled in part. A "status" is an execution report that changes nothing."""

MAX_INSTRUCTIONS = 200
MAX_QUANTITY_DIGITS = 15

new_tuple = tuple.__new__
"""Builds a named tuple from all its values, in half the time of its own constructor."""

iso_day = lru_cache(maxsize=64)(date.isoformat)
"""A file has few days, and formatting one takes longer than looking it up."""


class Handling(NamedTuple):
    """How a message asks to be routed, from FCS line 1A or the matching FIX tags.

    The last two fields note what a FIX Makes may not have: a give-up tag, or tag 9461 more than once.
    """

    exchange: str = "NY"
    routing: str = ""
    sponsor: str = ""
    booth: str | None = None
    has_give_up_tag: bool = False
    repeats_add: bool = False


class LoadedState(NamedTuple):
    """What only the orders CSV can say about an order. None leaves the order's value as it was."""

    leaves: int | None = None
    location: str | None = None
    booth: str | None = None
    local: bool | None = None
    crossing: bool | None = None
    status: str | None = None


class Report(NamedTuple):
    """What only an execution report says, from its tags 17, 19, 39, 38, 14 and 151."""

    execution: str = ""
    corrected: str = ""
    order_status: str = ""
    quantity: int | None = None
    executed: str = ""
    leaves: int | None = None


class UnreadableError(Exception):
    """A message cannot be read, or for another `rule` cannot be applied.

    `tag_or_line` is the FIX tag at fault, or the `place` of the FCS line.
    """

    def __init__(self, cause: str, tag_or_line: int | None = None, rule: Rule = FRAMING) -> None:
        self.cause = cause
        self.tag_or_line = tag_or_line
        self.rule = rule


@dataclass(slots=True)
class Message:
    """One message. `raw` is its bytes as they came, and `id` is its own ID as written.

    `key`, `reference` and `previous` are keys (see `ids.key_of`), or empty. They name the message itself, the
    original order (tag 37 or line 4A) and the previous request in the order's chain (tag 41). `day` and
    `time`, which is in ISO form, are in New York time. For FCS they are None unless the time of receipt is
    known.

    `quantity` is the size of an order or a fill, or the shares that a Makes adds (0 if that is not a number).
    `stated_total` is a FIX Makes' tag 38, or -1 if that is not a number of shares. `was` and
    `was_time_in_force` come from FCS line 3E. `instructions` is None if the message has none, and empty if
    they are blank. `stamp` is a checksum of a FIX message's bytes that does not depend on how its separator
    is spelt. `echoed` has a FIX Makes' values of `fix.codes.ECHOED_TAGS`, if a reply may need them.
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
    stamp: int | None = None
    quantity: int = 0
    terms: Terms = Terms()  # noqa: RUF009 (a tuple)
    handling: Handling = Handling()  # noqa: RUF009
    instructions: str | None = None
    stated_total: int | None = None
    was: int | None = None
    was_time_in_force: str | None = None
    report: Report = Report()  # noqa: RUF009
    state: LoadedState = LoadedState()  # noqa: RUF009
    echoed: tuple[str, ...] = ()

    @property
    def timestamp(self) -> str | None:
        return f"{iso_day(self.day)}T{self.time}" if self.day else None

    @property
    def order_keys(self) -> tuple[str, ...]:
        """The keys that may name the order of a report or a cancel, in the order in which they are tried."""
        if self.kind in ("cancel", "replace"):
            return self.reference, self.previous
        if self.kind == "cancel_lifted":
            return self.reference, self.previous, self.key
        return self.reference, self.key, self.previous


ABOUT_NO_ORDER = Message("FIX.4.2", 0, 0, b"", "other", "", "", "")
"""Stands for each message that is only counted, such as a heartbeat."""


def shares(text: str) -> int | None:
    """Parses a whole number of shares, which FIX 4.2 may write as 100.0. Returns None for anything else."""
    if not text.isdecimal():
        text, _, fraction = text.partition(".")
        if fraction.strip("0") or not text.isdecimal():
            return None
    return int(text) if len(text) <= MAX_QUANTITY_DIGITS else None
