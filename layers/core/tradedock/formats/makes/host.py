"""Acts as the exchange's host system: answers each Makes from the state of its order."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from typing import Any, Literal, NamedTuple

from tradedock.formats.makes import lifecycle
from tradedock.formats.makes.book import Answer, Ledger, Order
from tradedock.formats.makes.messages import REPEAT, Message, new_tuple
from tradedock.formats.makes.rejects import Venue
from tradedock.formats.makes.repeats import repeats_request, request_fingerprint
from tradedock.formats.makes.tracker import Fate, OrderTracker
from tradedock.model.rules import SPECIFICATION, Rule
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

ANSWERS_SHOWN = 1000

AnswerStatus = Literal["accepted", "rejected", "duplicate"]


class OrderEvent(NamedTuple):
    """A message that changed an order, or a Makes with its answer. The order is as the message left it.

    For an accepted Makes, `earlier_instructions` are those that the order had until then.
    """

    message: Message
    order: Order | None
    status: AnswerStatus | None = None
    answer: Answer | None = None
    earlier_instructions: str = ""


EventListener = Callable[[OrderEvent], None]


class Host:
    """Processes one file's messages.

    `shown_answers` has the first answers, for the verdict. `firms` has the firms whose messages were applied.
    `report` raises a finding of a rule, at a message's field, with a cause.
    """

    def __init__(
        self,
        venue: Venue,
        report: Callable[[Rule, Message, str, str], None],
        listeners: Sequence[EventListener],
    ) -> None:
        self.counts: dict[AnswerStatus, int] = {"accepted": 0, "rejected": 0, "duplicate": 0}
        self.shown_answers: list[dict[str, Any]] = []
        self.firms: set[str] = set()
        self._fates: dict[Fate, int] = dict.fromkeys(
            ("applied", "repeated", "unmatched", "no_effect", "faulty"), 0
        )
        self._venue = venue
        self._report = report
        self._listeners = listeners
        self._tracker = OrderTracker(report, self._notify_of_change if listeners else None)

    @property
    def fates(self) -> Counter[Fate]:
        """How many messages met each fate. The rows of an orders CSV are not counted."""
        fates, counts = Counter(self._fates), self.counts
        fates.update(applied=counts["accepted"], repeated=counts["duplicate"], faulty=counts["rejected"])
        return fates

    def process(self, messages: Iterable[Message]) -> None:
        book, filer, tracker, fates = self._venue.book, self._venue.filer, self._tracker, self._fates
        firm, ledger = None, Ledger()
        for message in book.readied(messages):
            kind = message.kind
            if kind == "other":
                fates["no_effect"] += 1
                continue
            if filer and message.firm != filer:
                self._refuse_other_firm(message)
                continue
            if message.firm != firm:
                firm, ledger = message.firm, book.ledger(message.firm)
                self.firms.add(firm)
            if kind == "makes":
                self._answer(message, ledger)
            elif kind == "order":
                fates[tracker.enter(message, ledger)] += 1
            elif kind == "loaded":
                tracker.load(message, ledger)
            else:
                fates[tracker.follow(message, ledger)] += 1

    def _refuse_other_firm(self, message: Message) -> None:
        """Refuses a message that is not the filer's, without reading or changing the other firm's ledger."""
        if message.kind == "makes":
            self._answer(message, Ledger())
        else:
            self._fates["faulty"] += 1
            cause = f"The message is firm {message.firm}'s, but the folder or login is {self._venue.filer}'s"
            self._report(FIRM, message, "firm", f"{cause}; it is not applied")

    def _answer(self, makes: Message, ledger: Ledger) -> None:
        earlier = ledger.final_answer(makes.key) if makes.key in ledger.answers else None
        if earlier and repeats_request(makes, earlier.fingerprint):
            self._repeat_answer(makes, earlier)
            return
        order = ledger.orders.get(makes.reference)
        if order is None and makes.protocol == "FCS":
            order = self._tracker.fcs_order_named_by(makes, ledger)
        instructions = order.instructions if order else ""
        text = None
        if reject := self._venue.first_reject(makes, order):
            text, field, cause = reject
            self._report(REJECT, makes, field, f"Makes {makes.id} gets {text}: {cause}")
        if order is None:
            answer = Answer(text, fingerprint=request_fingerprint(makes))
        else:
            self._apply(makes, order, is_accepted=text is None)
            answer = new_tuple(
                Answer, (text, order, order.quantity, order.leaves, request_fingerprint(makes))
            )
        if not earlier:
            ledger.answers[makes.key] = answer
        self._record_answer(makes, "rejected" if text else "accepted", answer, instructions)
        if order and ledger.unmatched.by_key:
            self._tracker.release(makes, ledger)

    def _apply(self, makes: Message, order: Order, *, is_accepted: bool) -> None:
        day, time = makes.day, makes.time
        is_latest = day and (not order.answered_on or (day, time) >= (order.answered_on, order.answered_at))
        if is_latest:
            order.answered_on, order.answered_at = day, time
        if not is_accepted:
            return
        lifecycle.advance(order, "makes", makes)
        if not is_latest:
            self._tracker.warn_if_late(makes, order, makes)
        if makes.stated_total is not None and makes.stated_total != order.quantity:
            cause = f"Tag 38 is not the new quantity, {order.quantity}; the host goes by tag 9461 alone"
            self._report(QUANTITY, makes, "quantity", cause)

    def _repeat_answer(self, makes: Message, answer: Answer) -> None:
        if not makes.resent:
            self._report(REPEAT, makes, "id", f"Makes {makes.id} has come before, and gets the same answer")
        if answer.reject:
            cause = "it is a duplicate, and that was the answer to its first copy"
            self._report(REJECT, makes, "id", f"Makes {makes.id} gets {answer.reject}: {cause}")
        self._record_answer(makes, "duplicate", answer, "")

    def _record_answer(self, makes: Message, status: AnswerStatus, answer: Answer, instructions: str) -> None:
        self.counts[status] += 1
        if len(self.shown_answers) < ANSWERS_SHOWN:
            entry = {"line": makes.line, "id": makes.id, "status": status, "reject": answer.reject}
            self.shown_answers.append(
                {**entry, "order_quantity": answer.quantity, "leaves_quantity": answer.leaves}
            )
        if self._listeners:
            event = new_tuple(OrderEvent, (makes, answer.order, status, answer, instructions))
            for listener in self._listeners:
                listener(event)

    def _notify_of_change(self, message: Message, order: Order) -> None:
        event = new_tuple(OrderEvent, (message, order, None, None, ""))
        for listener in self._listeners:
            listener(event)
