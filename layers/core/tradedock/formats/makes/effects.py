"""What each kind of message does to its firm's orders.

Each function in `BY_KIND` returns the order that it changed, or None if it changed nothing.
"""

from collections.abc import Callable

from tradedock.formats.makes.book import Ledger, Order, Replacement
from tradedock.formats.makes.ids import date_of
from tradedock.formats.makes.messages import Message, MessageKind

MAX_PENDING_CANCELS = 10


def add_shares(makes: Message, order: Order) -> None:
    """Applies an accepted Makes."""
    order.quantity += makes.quantity
    order.leaves += makes.quantity
    order.filled_on = None
    order.instructions = makes.instructions
    order.chain_end = makes.key


def _new_order(message: Message, ledger: Ledger) -> Order:
    ledger.order_count += 1
    key, quantity = message.key, message.quantity
    order = ledger.orders[key] = Order(
        key, message.id, ledger.order_count, message.day, message.time, message.terms, quantity, quantity, key
    )
    return order


def _enter(message: Message, ledger: Ledger) -> Order | None:
    """Applies a new order. Under a used ID, it can only re-enter a refused order or complete a loaded one."""
    order = ledger.orders.get(message.key)
    if order is None:
        order = _new_order(message, ledger)
    elif order.ending == "refused" and not message.resent:
        order.ending = None
        order.terms = message.terms
        order.day, order.time = message.day, message.time
        order.resize(message.quantity, message.day)
    elif order.time is None and order.terms.conditions is None:
        # So far the order is known only from the CSV. The message fills in the terms that the CSV left out.
        order.terms = order.terms.over(message.terms)
        order.time = message.time
    else:
        return None
    order.instructions = message.instructions
    order.exchange = message.handling.exchange
    order.booth = order.booth or message.handling.booth
    return order


def _load(row: Message, ledger: Ledger) -> Order:
    """Applies a row of the orders CSV. A blank cell leaves the order's value as it was."""
    order = ledger.orders.get(row.key)
    if order is None:
        order = _new_order(row, ledger)
        order.day = date_of(row.key)
    leaves, location, booth, local, crossing, status = row.state
    order.terms = row.terms.over(order.terms)
    order.resize(row.quantity, order.day)
    if status == "filled":
        order.set_leaves(0, order.day)
    elif leaves is not None:
        order.set_leaves(leaves, order.day)
    elif status == "open" and not order.leaves:
        order.set_leaves(order.quantity, order.day)
    order.location = location or order.location
    order.booth = booth or order.booth
    if local is not None:
        order.local = local
    if crossing is not None:
        order.crossing = crossing
    if status:
        order.ending = status if status == "cancelled" else None
        if status != "cancel_pending":
            order.pending = None
        elif not order.pending:
            order.pending = {"": None}  # The CSV does not give the ID of the cancel request.
    return order


def _order_named_by(message: Message, ledger: Ledger) -> Order | None:
    """The order named by tag 37, or else 41. An accepted Makes' ID there stands for the whole order."""
    for key in (message.reference, message.previous):
        if key in ledger.orders:
            return ledger.orders[key]
        if key in ledger.answers and ledger.answers[key].reject is None:
            return ledger.answers[key].order
    return None


def _request_cancel(message: Message, ledger: Ledger) -> Order | None:
    order = _order_named_by(message, ledger)
    if order is None or (message.resent and message.key in ledger.cancels):
        return None
    if message.key:
        ledger.cancels.add(message.key)
    replacement = Replacement(message.id, message.terms, message.quantity, message.instructions)
    earlier = list((order.pending or {}).items())[1 - MAX_PENDING_CANCELS :]
    order.pending = {**dict(earlier), message.key: replacement if message.kind == "replace" else None}
    return order


def _lift_cancel(message: Message, ledger: Ledger) -> Order | None:
    """Applies a cancel reject. It lifts the request that it names, or all of them if that ID is unknown."""
    order = _order_named_by(message, ledger)
    if order is None or not order.pending or message.key in ledger.answers:
        return None
    if message.key in order.pending:
        del order.pending[message.key]
    elif message.key in ledger.cancels:
        return None  # It answers a request that is no longer pending.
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
    """Applies the exchange's report that an order is cancelled or refused."""
    order = ledger.orders.get(message.reference)
    if order is None or (message.kind == "refused" and message.key in ledger.answers):
        return None
    order.ending = message.kind
    order.pending = None
    return order


def _replace(message: Message, ledger: Ledger) -> Order | None:
    """Applies the exchange's report of a replacement: the pending one that it names, or else the latest."""
    order = ledger.orders.get(message.reference)
    if order is None or not order.pending or message.key in ledger.answers:
        return None
    replacements = {key: replacement for key, replacement in order.pending.items() if replacement}
    if not replacements:
        return None
    if message.resent and message.key in ledger.cancels and message.key not in replacements:
        return None
    key = message.key if message.key in replacements else list(replacements)[-1]
    del order.pending[key]
    order.later_id, order.terms, quantity, order.instructions = replacements[key]
    order.resize(quantity or order.quantity, message.day)
    order.chain_end = key
    ledger.orders.setdefault(key, order)
    return order


BY_KIND: dict[MessageKind, Callable[[Message, Ledger], Order | None]] = {
    "order": _enter,
    "loaded": _load,
    "cancel": _request_cancel,
    "replace": _request_cancel,
    "cancel_lifted": _lift_cancel,
    "fill": _fill,
    "cancelled": _end,
    "refused": _end,
    "replaced": _replace,
}
