"""An order's life, as a table of transitions. It follows the order state matrices of FIX 4.2 (Appendix D)."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

from tradedock.formats.makes import effects
from tradedock.formats.makes.book import Ledger, Order, OrderState
from tradedock.formats.makes.messages import Message, MessageKind


@dataclass(frozen=True, slots=True)
class Transition:
    """What one kind of message does to an order.

    `states` maps each state in which the message applies to the state that it leaves the order in. In any
    other state the message has no effect. `effect` changes the order's figures and its pending requests.
    """

    states: Mapping[OrderState, OrderState]
    effect: Callable[[Message, Order], effects.Outcome]


_LIVE: tuple[OrderState, ...] = ("open", "done_for_day")
_WHILE_LIVE = {state: state for state in _LIVE}
# The exchange may report or revise an execution after the order has ended.
_UNLESS_REFUSED: Mapping[OrderState, OrderState] = {
    **_WHILE_LIVE,
    "cancelled": "cancelled",
    "expired": "expired",
}

# fmt: off
TRANSITIONS: Mapping[MessageKind, Transition] = {
    "order":         Transition({"refused": "open"},                  effects.enter_again),
    "makes":         Transition({"open": "open"},                     effects.add_shares),
    "cancel":        Transition(_WHILE_LIVE,                          effects.request_cancel),
    "replace":       Transition(_WHILE_LIVE,                          effects.request_cancel),
    "cancel_lifted": Transition(_WHILE_LIVE,                          effects.lift_cancel),
    "replaced":      Transition(_WHILE_LIVE,                          effects.replace),
    "reduced":       Transition(_WHILE_LIVE,                          effects.reduce),
    "restated":      Transition(_WHILE_LIVE,                          effects.restate),
    "fill":          Transition(_UNLESS_REFUSED,                      effects.fill),
    "bust":          Transition(_UNLESS_REFUSED,                      effects.bust),
    "correction":    Transition(_UNLESS_REFUSED,                      effects.correct),
    "done_for_day":  Transition(dict.fromkeys(_LIVE, "done_for_day"), effects.end_day),
    "cancelled":     Transition(dict.fromkeys(_LIVE, "cancelled"),    effects.end),
    "expired":       Transition(dict.fromkeys(_LIVE, "expired"),      effects.end),
    "refused":       Transition(dict.fromkeys(_LIVE, "refused"),      effects.end),
}
# fmt: on
ANSWERS_TO_REQUESTS = frozenset({"refused", "replaced", "cancel_lifted"})
_REPORTS_OF_SHARES = frozenset({"fill", "bust", "correction", "replaced", "reduced", "restated"})


def advance(order: Order, kind: MessageKind, message: Message) -> effects.Outcome:
    """Takes the order through the transition for this kind of message, if its state has one."""
    transition = TRANSITIONS.get(kind)
    before = order.state_on(message.day) if order.ending else "open"
    if transition is None or (after := transition.states.get(before)) is None:
        return effects.UNCHANGED
    outcome = transition.effect(message, order)
    if outcome.changed:
        order.ending = None if after == "open" else after
        order.reported = order.reported or kind in _REPORTS_OF_SHARES
    return outcome


def awaits_its_request(message: Message, order: Order, ledger: Ledger) -> bool:
    """Whether the message answers a cancel, a replacement or a Makes that has not come yet."""
    if message.kind not in ("replaced", "cancel_lifted") or not message.key:
        return False
    is_known = any(message.key in keys for keys in (ledger.orders, ledger.answers, ledger.cancels))
    return not is_known and (not order.pending or message in ledger.unmatched)


def meaning_of(message: Message, order: Order, ledger: Ledger) -> MessageKind:
    """The kind that one of `ANSWERS_TO_REQUESTS` counts as, which depends on the request that it names."""
    kind = message.kind
    if message.key in (order.pending or ()):
        return "cancel_lifted" if kind == "refused" else kind
    if message.key in ledger.answers and message.key not in ledger.orders:
        return "status" if kind == "replaced" else "other"  # The exchange's own answer to a Makes.
    if message.key in ledger.cancels and (kind == "cancel_lifted" or message.resent):
        return "other"  # The request has been answered already.
    if kind == "refused" and message.report.order_status not in ("", "8"):
        return "status"  # What was refused is a second order under the same ID.
    return kind
