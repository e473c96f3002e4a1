"""The orders that the host keeps track of, and the IDs that each firm has used."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from datetime import date
from hashlib import blake2b
from typing import NamedTuple

from tradedock.formats.makes.messages import Message
from tradedock.formats.makes.terms import Terms

FILLS_REMEMBERED = 8000
_FINGERPRINT_BYTES = 8


class Replacement(NamedTuple):
    """What a pending cancel and replace asks for. A quantity of 0 leaves the order's as it is."""

    id: str
    terms: Terms
    quantity: int
    instructions: str


@dataclass(slots=True, eq=False)
class Order:
    """An order as it stands now. A key is an ID in its canonical form: see `ids.key_of`.

    `key` is the key of `first_id`, and never changes. A cancel and replace gives the order a `later_id`.
    `chain_end` is the key that the next FIX Makes must give in tag 41: the last accepted Makes, or else the
    order itself. `number` counts the firm's orders from 1. `time` is None for an order that is known only
    from the orders CSV.

    `pending` has the cancel requests that await an answer, by key. The value is None for a plain cancel.
    `ending` is "cancelled", "refused" or None. `fills` and `resent_fills` hold the fingerprints of its latest
    fills, end to end.

    Only a deployed stack uses the last two fields. `steps` counts the entries in the order's history, and
    `latest_steps` has the entries that have not yet been moved to a page of their own.
    """

    key: str
    first_id: str
    number: int
    day: date | None
    time: str | None
    terms: Terms
    quantity: int
    leaves: int
    chain_end: str
    later_id: str | None = None
    instructions: str = ""
    exchange: str = "NY"
    booth: str | None = None
    location: str = "booth"
    local: bool = False
    crossing: bool = False
    ending: str | None = None
    pending: dict[str, Replacement | None] | None = None
    filled_on: date | None = None
    fills: bytes = b""
    resent_fills: bytes = b""
    steps: int = 0
    latest_steps: str = ""

    @property
    def id(self) -> str:
        return self.later_id or self.first_id

    @property
    def status(self) -> str:
        if self.ending:
            return self.ending
        if self.pending:
            return "cancel_pending"
        return "open" if self.leaves else "filled"

    def resize(self, quantity: int, day: date | None) -> None:
        """Changes the order's quantity. The shares that were executed stay so, and the leaves change."""
        self.set_leaves(self.leaves + quantity - self.quantity, day)
        self.quantity = quantity

    def set_leaves(self, leaves: int, day: date | None) -> None:
        if leaves > 0:
            self.leaves = leaves
            self.filled_on = None
        else:
            self.leaves = 0
            self.filled_on = self.filled_on or day

    def is_new_fill(self, execution: str, resent: bool) -> bool:
        """Remembers a fill. Returns False if it came before, and either copy is marked as resent."""
        fingerprint = blake2b(execution.encode(), digest_size=_FINGERPRINT_BYTES).digest()
        if fingerprint in self.resent_fills or (resent and fingerprint in self.fills):
            return False
        kept_bytes = (FILLS_REMEMBERED - 1) * _FINGERPRINT_BYTES
        if resent:
            self.resent_fills = self.resent_fills[-kept_bytes:] + fingerprint
        else:
            self.fills = self.fills[-kept_bytes:] + fingerprint
        return True


class Answer(NamedTuple):
    """The host's answer to a Makes. `reject` is the exchange's reject text, or None if it was accepted.

    `quantity` and `leaves` are the order's, as they stood just after the Makes.
    """

    reject: str | None
    order: Order | None = None
    quantity: int | None = None
    leaves: int | None = None


@dataclass(slots=True)
class Ledger:
    """One firm's orders, answers and cancel requests, by key. A replaced order is under each of its IDs."""

    orders: dict[str, Order] = field(default_factory=dict)
    answers: dict[str, Answer] = field(default_factory=dict)
    cancels: set[str] = field(default_factory=set)
    order_count: int = 0


class OrderBook:
    """Every firm's Makes orders. Pass the same book to each `check`, and orders last from file to file."""

    def __init__(self) -> None:
        self._ledgers: dict[str, Ledger] = {}

    def ledger(self, firm: str) -> Ledger:
        ledger = self._ledgers.get(firm)
        if ledger is None:
            ledger = self._ledgers[firm] = Ledger()
        return ledger

    def readied(self, messages: Iterable[Message]) -> Iterator[Message]:
        """Yields each message once the book holds the orders and IDs that it names.

        A book in memory always holds them. A stored book overrides this method to fetch them first.
        """
        return iter(messages)
