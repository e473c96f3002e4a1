"""What each kind of message does to its firm's orders. Each returns the order, if it changed one."""

from collections.abc import Callable

from tradedock.formats.makes.book import Ledger, Order, Replacement
from tradedock.formats.makes.ids import date_of
from tradedock.formats.makes.messages import Message, MessageKind

MOST_PENDING = 10


def add(makes: Message, order: Order) -> None:
    """Applies an accepted Makes."""
    order.quantity += makes.quantity
    order.leaves += makes.quantity
    order.filled_on = None
    order.instructions = makes.instructions
    order.chain_end = makes.key


def _open(message: Message, ledger: Ledger) -> Order:
    ledger.order_count += 1
    key, quantity = message.key, message.quantity
    order = ledger.orders[key] = Order(
        key, message.id, ledger.order_count, message.day, message.time, message.terms, quantity, quantity, key
    )
    return order


def _enter(message: Message, ledger: Ledger) -> Order | None:
    order = ledger.orders.get(message.key)
    if order is None:
        order = _open(message, ledger)
    elif order.ending == "refused" and not message.resent:
        order.ending, order.terms, order.day, order.time = None, message.terms, message.day, message.time
        order.resize(message.quantity, message.day)
    elif order.time is None and order.terms.conditions is None:
        # Only the CSV has shown it so far, and what that said stands.
        order.terms, order.time = order.terms.over(message.terms), message.time
    else:
        return None
    order.instructions = message.instructions
    order.exchange = message.handling.exchange
    order.booth = order.booth or message.handling.booth
    return order


def _load(row: Message, ledger: Ledger) -> Order:
    order = ledger.orders.get(row.key)
    if order is None:
        order = _open(row, ledger)
        order.day = date_of(row.key)
    leaves, location, booth, local, crossing, status = row.standing
    order.terms = row.terms.over(order.terms)
    order.resize(row.quantity, order.day)
    if status == "filled" or leaves is not None:
        order.set_leaves(0 if status == "filled" else leaves or 0, order.day)
    elif status == "open" and not order.leaves:
        order.set_leaves(order.quantity, order.day)
    order.location = location or order.location
    order.booth = booth or order.booth
    order.local = order.local if local is None else local
    order.crossing = order.crossing if crossing is None else crossing
    if status:
        order.ending = status if status == "cancelled" else None
        order.pending = (order.pending or {"": None}) if status == "cancel_pending" else None
    return order


def _named_by(message: Message, ledger: Ledger) -> Order | None:
    """By tag 37, else 41. Either may be an accepted Makes' ID, which stands for the whole order."""
    for key in (message.reference, message.previous):
        if key in ledger.orders:
            return ledger.orders[key]
        if key in ledger.answers and ledger.answers[key].reject is None:
            return ledger.answers[key].order
    return None


def _ask_to_cancel(message: Message, ledger: Ledger) -> Order | None:
    order = _named_by(message, ledger)
    if order is None or (message.resent and message.key in ledger.cancels):
        return None
    if message.key:
        ledger.cancels.add(message.key)
    replacement = Replacement(message.id, message.terms, message.quantity, message.instructions)
    earlier = list((order.pending or {}).items())[1 - MOST_PENDING :]
    order.pending = {**dict(earlier), message.key: replacement if message.kind == "replace" else None}
    return order


def _lift_cancel(message: Message, ledger: Ledger) -> Order | None:
    order = _named_by(message, ledger)
    if order is None or not order.pending or message.key in ledger.answers:
        return None
    if message.key in order.pending:
        del order.pending[message.key]
    elif message.key in ledger.cancels:
        return None  # It answers a cancel that is over, not the one now pending.
    else:
        order.pending = None
    return order


def _fill(message: Message, ledger: Ledger) -> Order | None:
    order = ledger.orders.get(message.reference)
    if order is None or not order.is_new_fill(message.execution, message.resent):
        return None
    order.set_leaves(order.leaves - message.quantity, message.day)
    return order


def _end(message: Message, ledger: Ledger) -> Order | None:
    order = ledger.orders.get(message.reference)
    if order is None or (message.kind == "refused" and message.key in ledger.answers):
        return None
    order.ending, order.pending = message.kind, None
    return order


def _replace(message: Message, ledger: Ledger) -> Order | None:
    order = ledger.orders.get(message.reference)
    if order is None or not order.pending or message.key in ledger.answers:
        return None
    asked = {key: replacement for key, replacement in order.pending.items() if replacement}
    if not asked or (message.resent and message.key in ledger.cancels and message.key not in asked):
        return None
    key = message.key if message.key in asked else list(asked)[-1]
    del order.pending[key]
    order.later_id, order.terms, quantity, order.instructions = asked[key]
    order.resize(quantity or order.quantity, message.day)
    order.chain_end = key
    ledger.orders.setdefault(key, order)
    return order


BY_KIND: dict[MessageKind, Callable[[Message, Ledger], Order | None]] = {
    "order": _enter,
    "loaded": _load,
    "cancel": _ask_to_cancel,
    "replace": _ask_to_cancel,
    "cancel_lifted": _lift_cancel,
    "fill": _fill,
    "cancelled": _end,
    "refused": _end,
    "replaced": _replace,
}
