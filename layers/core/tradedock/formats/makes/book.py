"""The orders that the host keeps track of, and the IDs that each firm has used."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Literal, NamedTuple

from tradedock.formats.makes.messages import Message
from tradedock.formats.makes.repeats import SeenMessages
from tradedock.formats.makes.terms import Terms
from tradedock.formats.makes.unmatched import UnmatchedMessages
from tradedock.model.rules import FILE_LIMIT, Location, RefusalError

OrderState = Literal["open", "done_for_day", "cancelled", "expired", "refused"]
"""Where an order is in its life: see `lifecycle.TRANSITIONS`. A filled order is open, with no leaves."""

NO_MATCH = "REJ - UNMATCHED MAKES"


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

    `ending` is the order's state, or None while that is "open". `pending` has the cancel requests that await
    an answer, by key. The value is None for a plain cancel.

    `answered_on` and `answered_at` are the day and time of the latest Makes for the order. `unconfirmed_adds`
    has the shares of each accepted Makes that no execution report has yet counted in its leaves.
    `reported` says that an execution report has changed the quantity or the leaves.
    `fingerprint` is that of the message that entered the order, and `seen` has those of the later ones.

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
    ending: OrderState | None = None
    pending: dict[str, Replacement | None] | None = None
    filled_on: date | None = None
    reported: bool = False
    done_on: date | None = None
    answered_on: date | None = None
    answered_at: str | None = None
    unconfirmed_adds: tuple[int, ...] = ()
    fingerprint: int | None = None
    seen: SeenMessages | None = None
    steps: int = 0
    latest_steps: str = ""

    @property
    def id(self) -> str:
        return self.later_id or self.first_id

    @property
    def executed(self) -> int:
        return self.quantity - self.leaves

    @property
    def status(self) -> str:
        if self.ending:
            return self.ending
        if self.pending:
            return "cancel_pending"
        return "open" if self.leaves else "filled"

    def has_lapsed(self, day: date) -> bool:
        """Whether its time in force has run out by this day, though no report may have said so."""
        return self.day is not None and self.day < day and self.terms.time_in_force not in ("GTC", None)

    def status_on(self, day: date) -> str:
        """What `status` has come to by this day, with no further message."""
        if self.ending not in (None, "done_for_day") or not (self.leaves or self.ending):
            return self.status
        if self.has_lapsed(day):
            return "expired" if self.leaves else self.status
        return replace(self, ending=None).status if self.state_on(day) == "open" else self.status

    def state_on(self, day: date | None) -> OrderState:
        """An order that is done for the day is open again on the next."""
        if self.ending == "done_for_day" and day and self.done_on and day > self.done_on:
            return "open"
        return self.ending or "open"

    def resize(self, quantity: int, day: date | None) -> None:
        """Changes the quantity, and the leaves with it. It cannot fall below the shares that are executed."""
        executed = self.executed
        self.quantity = max(quantity, executed)
        self.set_leaves(self.quantity - executed, day)

    def set_leaves(self, leaves: int, day: date | None) -> None:
        if leaves > 0:
            self.leaves = min(leaves, self.quantity)
            self.filled_on = None
        else:
            self.leaves = 0
            self.filled_on = self.filled_on or day


class Answer(NamedTuple):
    """The host's answer to a Makes. `reject` is the exchange's reject text, or None if it was accepted.

    `quantity` and `leaves` are the order's, as they stood just after the Makes. `fingerprint` is the Makes'.
    """

    reject: str | None
    order: Order | None = None
    quantity: int | None = None
    leaves: int | None = None
    fingerprint: int | None = None


@dataclass(slots=True)
class Ledger:
    """One firm's orders, answers and cancel requests, by key. A replaced order is under each of its IDs.

    `cancels` gives the order that each request was for, if that is known.
    """

    orders: dict[str, Order] = field(default_factory=dict)
    answers: dict[str, Answer] = field(default_factory=dict)
    cancels: dict[str, Order | None] = field(default_factory=dict)
    unmatched: UnmatchedMessages = field(default_factory=UnmatchedMessages)
    order_count: int = 0

    def order_named_by(self, message: Message) -> Order | None:
        """The order that a report or a cancel is about. The ID of any request for an order stands for it."""
        if message.reference in self.orders:  # It is always the first of the keys, and usually enough.
            return self.orders[message.reference]
        for key in message.order_keys:
            if key in self.orders:
                return self.orders[key]
            if order := self.answers[key].order if key in self.answers else self.cancels.get(key):
                return order
        return None

    def final_answer(self, key: str) -> Answer | None:
        """The answer that used up this ID. A Makes that matched no order may be sent again under its ID."""
        answer = self.answers.get(key)
        return answer if answer and answer.reject != NO_MATCH else None


def too_many_orders(limit: int, line: int | None) -> RefusalError:
    cause = f"The file has over {limit:,} orders, which is the most that a stack takes in one file; split it"
    return RefusalError(FILE_LIMIT, cause, Location(line=line))


class OrderBook:
    """Every firm's Makes orders. Pass the same book to each `check`, and orders last from file to file."""

    max_orders: int | None = None
    """The most orders that one file may enter or name. Only a stored book has a limit."""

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
