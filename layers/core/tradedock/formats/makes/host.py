"""Acts as the exchange's host system: keeps track of each firm's orders, and answers each Makes."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, Literal, NamedTuple

from tradedock.formats.makes import effects
from tradedock.formats.makes.book import Answer, Ledger, Order
from tradedock.formats.makes.ids import undated
from tradedock.formats.makes.messages import Message, shares
from tradedock.formats.makes.rejects import Venue
from tradedock.model.findings import Findings
from tradedock.model.rules import SPECIFICATION, Location, Rule
from tradedock.model.verdict import ERROR, WARNING

REJECT = Rule(
    "MAKES-REJECT",
    ERROR,
    "A Makes is rejected; the file's accepted messages still take effect",
    source=SPECIFICATION,
)
FIRM = Rule(
    "MAKES-FIRM", ERROR, "A message is for a firm other than the folder's or the login's; it is not applied"
)
QUANTITY = Rule("MAKES-QUANTITY", WARNING, "An accepted Makes has a tag 38 that is not the new quantity")
REPEAT = Rule(
    "MAKES-REPEAT",
    WARNING,
    "A new order has an earlier order's ID and is not marked as resent; it is not applied",
)

ANSWERS_SHOWN = 1000

AnswerStatus = Literal["accepted", "rejected", "duplicate"]


class OrderEvent(NamedTuple):
    """A message that changed an order, or a Makes with its answer. The order is as the message left it."""

    message: Message
    order: Order | None
    status: AnswerStatus | None = None
    answer: Answer | None = None


EventListener = Callable[[OrderEvent], None]


class Host:
    """Processes one file's messages.

    `shown_answers` has the first answers, for the verdict. `firms` has the firms whose messages were applied.
    `locate` finds a field of a message in the file, for a finding.
    """

    def __init__(
        self,
        venue: Venue,
        findings: Findings,
        locate: Callable[[Message, str], Location],
        listeners: Sequence[EventListener],
    ) -> None:
        self.counts: dict[AnswerStatus, int] = {"accepted": 0, "rejected": 0, "duplicate": 0}
        self.shown_answers: list[dict[str, Any]] = []
        self.firms: set[str] = set()
        self._venue = venue
        self._findings = findings
        self._locate = locate
        self._listeners = listeners
        # This file's FCS orders, by firm and by branch and sequence.
        self._fcs_orders: dict[tuple[str, str], Order] = {}

    def process(self, messages: Iterable[Message]) -> None:
        book, filer = self._venue.book, self._venue.filer
        firm, ledger = None, Ledger()
        for message in book.readied(messages):
            if filer and message.firm != filer:
                self._refuse_other_firm(message)
                continue
            if message.firm != firm:
                firm, ledger = message.firm, book.ledger(message.firm)
                self.firms.add(firm)
            if message.kind == "makes":
                self._answer(message, ledger)
                continue
            order = effects.BY_KIND[message.kind](message, ledger)
            if order and self._listeners:
                self._notify(OrderEvent(message, order))
            if message.kind == "order" and (order is None or message.protocol == "FCS"):
                self._note_order(message, ledger, is_repeated=order is None)

    def _refuse_other_firm(self, message: Message) -> None:
        """Refuses a message that is not the filer's, without reading or changing the other firm's ledger."""
        if message.kind == "makes":
            self._answer(message, Ledger())
        else:
            cause = f"The message is firm {message.firm}'s, but the folder or login is {self._venue.filer}'s"
            self._report(FIRM, message, "firm", f"{cause}; it is not applied")

    def _note_order(self, message: Message, ledger: Ledger, *, is_repeated: bool) -> None:
        if message.protocol == "FCS":
            self._fcs_orders[message.firm, undated(message.key)] = ledger.orders[message.key]
        if is_repeated and not message.resent:
            cause = f"There is already an order {message.id}, which stays as it is"
            self._report(REPEAT, message, "id", f"{cause}; a new order needs an ID of its own")

    def _answer(self, makes: Message, ledger: Ledger) -> None:
        if makes.resent and makes.key in ledger.answers:
            self._record_answer(makes, "duplicate", ledger.answers[makes.key])
            return
        order = ledger.orders.get(makes.reference)
        if order is None and makes.protocol == "FCS":
            # No order has the reference's date, so look among this file's orders, and then for one with no
            # date. An FCS order has none if the time of its receipt was not known.
            branch_and_sequence = undated(makes.reference)
            order = self._fcs_orders.get(
                (makes.firm, branch_and_sequence), ledger.orders.get(branch_and_sequence)
            )
        reject = self._venue.first_reject(makes, order)
        if reject:
            text, field, cause = reject
            self._report(REJECT, makes, field, f"Makes {makes.id} gets {text}: {cause}")
            answer = Answer(text, order, order.quantity, order.leaves) if order else Answer(text)
        elif order:
            effects.add_shares(makes, order)
            answer = Answer(None, order, order.quantity, order.leaves)
            if makes.stated_total and shares(makes.stated_total) != order.quantity:
                cause = f"Tag 38 is not the new quantity, {order.quantity}; the host goes by tag 9461 alone"
                self._report(QUANTITY, makes, "quantity", cause)
        ledger.answers.setdefault(makes.key, answer)
        self._record_answer(makes, "rejected" if reject else "accepted", answer)

    def _record_answer(self, makes: Message, status: AnswerStatus, answer: Answer) -> None:
        self.counts[status] += 1
        if len(self.shown_answers) < ANSWERS_SHOWN:
            entry = {"line": makes.line, "id": makes.id, "status": status, "reject": answer.reject}
            self.shown_answers.append(
                {**entry, "order_quantity": answer.quantity, "leaves_quantity": answer.leaves}
            )
        if self._listeners:
            self._notify(OrderEvent(makes, answer.order, status, answer))

    def _notify(self, event: OrderEvent) -> None:
        for listener in self._listeners:
            listener(event)

    def _report(self, rule: Rule, message: Message, field: str, cause: str) -> None:
        self._findings.add(rule, cause, lambda _: self._locate(message, field), earliest=(message.line, 0))
