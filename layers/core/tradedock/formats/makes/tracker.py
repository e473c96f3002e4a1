"""Follows a firm's orders through every message but a Makes, and warns where a log does not add up."""

from collections.abc import Callable
from dataclasses import replace
from datetime import date
from heapq import heappop, heappush
from typing import Literal

from tradedock.formats.makes import lifecycle, loading, unmatched
from tradedock.formats.makes.book import Ledger, Order
from tradedock.formats.makes.ids import date_of, undated
from tradedock.formats.makes.messages import LATE, REPEAT, UNMATCHED, Message, MessageKind
from tradedock.formats.makes.repeats import SeenMessages, repeats_request, request_fingerprint
from tradedock.model.rules import Rule
from tradedock.model.verdict import WARNING

LEAVES = Rule(
    "MAKES-LEAVES",
    WARNING,
    "An execution report does not agree with the order's leaves, so a message is missing from the log",
)
STALE = Rule(
    "MAKES-STALE",
    WARNING,
    "A row of the orders CSV disagrees with the messages about its order",
)

Fate = Literal["applied", "repeated", "unmatched", "no_effect", "faulty"]
"""What became of a message. The verdict's summary counts each."""

_CROSSING_ROUTES = ("OS", "TS")


class OrderTracker:
    """Follows the orders through one file.

    `warn` is called with a rule, a message, the field at fault and the cause. `changed` is called, if it is
    given, with each message that has changed an order.
    """

    def __init__(
        self,
        warn: Callable[[Rule, Message, str, str], None],
        changed: Callable[[Message, Order], None] | None,
    ) -> None:
        self._warn = warn
        self._changed = changed
        # This file's FCS orders, by firm and by branch and sequence.
        self._fcs_orders: dict[tuple[str, str], Order] = {}
        self._loaded: set[Order] = set()

    def fcs_order_named_by(self, request: Message, ledger: Ledger) -> Order | None:
        """For a reference whose date no order has: one of this file's orders, or else one with no date.

        An FCS order has no date if the time of its receipt was not known.
        """
        key = undated(request.reference)
        return self._fcs_orders.get((request.firm, key), ledger.orders.get(key))

    def enter(self, message: Message, ledger: Ledger) -> Fate:
        """Applies a new order. Under a used ID, it can only re-enter a refused or complete a loaded one."""
        order = ledger.orders.get(message.key)
        if is_new := order is None:
            order = _new_order(message, message.day, ledger)
        assert order is not None
        if message.protocol == "FCS":
            self._fcs_orders[message.firm, undated(message.key)] = order
        if not is_new and not self._enter_known(message, order):
            return "repeated"
        order.fingerprint = request_fingerprint(message)
        order.instructions = message.instructions or ""
        handling = message.handling
        order.exchange, order.booth = handling.exchange, order.booth or handling.booth
        order.crossing = order.crossing or handling.routing in _CROSSING_ROUTES
        if self._changed:
            self._changed(message, order)
        if ledger.unmatched.by_key:
            self.release(message, ledger)
        return "applied"

    def _enter_known(self, message: Message, order: Order) -> bool:
        if order.time is None and order.terms.conditions is None:
            # So far the order is known only from the CSV, which may have left terms out.
            order.terms, order.time = order.terms.over(message.terms), message.time
            if message.quantity != order.leaves and order.chain_end == order.key and not order.reported:
                cause = (
                    f"Order {order.id} was loaded with leaves of {order.leaves:,}, and keeps them. If the "
                    "table already counted the messages that follow this one, they now count twice"
                )
                self._warn(STALE, message, "id", cause)
            return True
        if repeats_request(message, order.fingerprint) or (order.seen and order.seen.has_request(message)):
            self._warn_of_repeat(message)
            return False
        is_entered = lifecycle.advance(order, "order", message).changed
        if not is_entered:
            cause = f"There is already an order {message.id}, which stays as it is"
            self._warn(REPEAT, message, "id", f"{cause}; a new order needs an ID of its own")
        if (passed_over := order.fingerprint if is_entered else message.stamp) is not None:
            order.seen = order.seen or SeenMessages()
            order.seen.add_request(passed_over)
        return is_entered

    def load(self, row: Message, ledger: Ledger) -> None:
        order = ledger.orders.get(row.key)
        if order is None:
            order = _new_order(row, date_of(row.key), ledger)
            self.release(row, ledger)  # This comes first, as the row may count the same fills.
        elif order in self._loaded:
            self._warn(REPEAT, row, "id", f"Order {row.id} is on an earlier row too, and this row updates it")
        self._loaded.add(order)
        if warning := loading.load(row, order):
            self._warn(STALE, row, "id", warning)
        if self._changed:
            self._changed(row, order)

    def follow(self, message: Message, ledger: Ledger) -> Fate:
        """Applies a report or a cancel."""
        fate = self._apply(message, ledger, message)
        if ledger.unmatched.by_key and _is_known_request(message, ledger):
            self.release(message, ledger)
        return fate

    def release(self, request: Message, ledger: Ledger) -> None:
        """Applies the messages that were kept for this request's ID, and those kept for theirs in turn."""
        due = ledger.unmatched.take(request)
        while due:
            _, message = heappop(due)
            self._apply(message, ledger, request)
            for kept in ledger.unmatched.take(message) if _is_known_request(message, ledger) else ():
                heappush(due, kept)

    def _apply(self, message: Message, ledger: Ledger, shown: Message) -> Fate:
        """Any finding points at `shown`, since a message that was kept may be of another file."""
        order = ledger.order_named_by(message)
        if order is None and message.protocol == "FCS":
            order = self.fcs_order_named_by(message, ledger)
        is_answer = message.kind in lifecycle.ANSWERS_TO_REQUESTS
        if order is None or (is_answer and lifecycle.awaits_its_request(message, order, ledger)):
            self._keep(message, order, ledger, shown)
            return "unmatched"
        if not self._is_first_copy(message, order, ledger, shown):
            return "repeated"
        kind = lifecycle.meaning_of(message, order, ledger) if is_answer else message.kind
        changed, doubt = lifecycle.advance(order, kind, message)
        if doubt := doubt or _fault_in_leaves(message, kind, order):
            cause = doubt if shown is message else f"A report that came earlier is now applied. {doubt}"
            self._warn(LEAVES, shown, "leaves", f"{cause}. A message on order {order.id} may be missing")
        if changed:
            self.warn_if_late(message, order, shown)
            if kind == "replaced":
                ledger.orders.setdefault(order.chain_end, order)
            if self._changed:
                is_as_it_came = shown is message and kind == message.kind
                self._changed(
                    message if is_as_it_came else replace(message, kind=kind, line=shown.line), order
                )
        if kind in ("cancel", "replace") and message.key:
            ledger.cancels[message.key] = order
        return "applied" if changed else "no_effect"

    def warn_if_late(self, message: Message, order: Order, shown: Message) -> None:
        """Warns if the message, which has changed the order, was sent before the order's latest Makes."""
        day, time = order.answered_on, order.answered_at
        if not (day and time and message.day and message.time) or message.day > day:
            return
        # Two times are the same if one only gives fewer decimals.
        if message.day == day and (message.time >= time or time.startswith(message.time)):
            return
        cause = (
            f"The message was sent at {message.time} on {message.day}, before a Makes for order {order.id} "
            f"that has been answered, at {time} on {day}. That answer may be wrong; sort the log by time"
        )
        self._warn(LATE, shown, "time", cause)

    def _is_first_copy(self, message: Message, order: Order, ledger: Ledger, shown: Message) -> bool:
        seen = order.seen = order.seen or SeenMessages()
        if seen.forgot_at and seen.may_have_forgotten(message):
            cause = f"Order {order.id} has had too many messages to tell whether this earlier one is a repeat"
            self._warn(REPEAT, shown, "time", f"{cause}; it is not applied")
            return False
        is_resent_request = message.resent and message.kind in ("cancel", "replace")
        if seen.is_new(message) and not (is_resent_request and message.key in ledger.cancels):
            return True
        if shown is message:
            self._warn_of_repeat(message)
        return False

    def _warn_of_repeat(self, message: Message) -> None:
        if message.resent:
            return
        if message.kind == "fill" and message.report.execution:
            cause = "The order has had a fill with this execution ID (tag 17); it counts once"
            self._warn(REPEAT, message, "execution", cause)
        else:
            self._warn(REPEAT, message, "id", "The same message has come before; it counts once")

    def _keep(self, message: Message, order: Order | None, ledger: Ledger, shown: Message) -> None:
        if order:
            awaited, cause = "request", f"The message answers a request {message.id}, which has not come"
        else:
            named = " or ".join(dict.fromkeys(filter(None, message.order_keys))) or "that it could be for"
            awaited, cause = "order", f"Firm {message.firm} has no order {named}"
        if message.kind != "status" and any(message.order_keys):
            if ledger.unmatched.keep(message):
                cause += f". The message is kept, and applies if the {awaited} comes later that day"
            else:
                cause += f". {unmatched.MAX_KEPT:,} such messages are kept already, so this one is not"
        if shown is message:  # Otherwise it had its warning when it came.
            self._warn(UNMATCHED, message, "reference", cause)


def _is_known_request(message: Message, ledger: Ledger) -> bool:
    return message.kind in ("cancel", "replace") and message.key in ledger.cancels


def _new_order(message: Message, day: date | None, ledger: Ledger) -> Order:
    ledger.order_count += 1
    key, quantity = message.key, message.quantity
    order = ledger.orders[key] = Order(
        key, message.id, ledger.order_count, day, message.time, message.terms, quantity, quantity, key
    )
    return order


def _fault_in_leaves(report: Message, kind: MessageKind, order: Order) -> str | None:
    """Compares tag 151 with the order's leaves, once the report has been applied.

    The latest Makes may have crossed the report on the wire, and then tag 151 does not count their shares.
    Any earlier Makes is confirmed by the report.
    """
    stated = report.report.leaves
    if stated is None or kind == "other" or (order.ending and not stated):
        return None
    leaves, adds = order.leaves, order.unconfirmed_adds
    if leaves == stated:
        order.unconfirmed_adds = ()
        return None
    for confirmed in reversed(range(len(adds))):
        leaves -= adds[confirmed]
        if leaves == stated:
            order.unconfirmed_adds = adds[confirmed:]
            return None
    return f"Tag 151 gives the leaves as {stated:,}, but the messages so far leave {order.leaves:,}"
