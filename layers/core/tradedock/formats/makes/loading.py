"""Applies a row of the orders CSV to its order. A blank cell leaves the order's value as it was."""

from tradedock.formats.makes.book import Order
from tradedock.formats.makes.messages import Message


def load(row: Message, order: Order) -> str | None:
    """Returns a warning if the row seems to be older than what is known of the order."""
    _, location, booth, local, crossing, status = row.state
    order.location = location or order.location
    order.booth = booth or order.booth
    if local is not None:
        order.local = local
    if crossing is not None:
        order.crossing = crossing
    warnings = [_load_terms(row, order), _load_figures(row, order), status and _load_status(status, order)]
    return ". ".join(filter(None, warnings)) or None


def _load_terms(row: Message, order: Order) -> str | None:
    terms = row.terms.over(order.terms)
    if order.later_id and terms != order.terms:
        return f"The order keeps the terms of its replacement, {order.id}"
    order.terms = terms
    return None


def _load_figures(row: Message, order: Order) -> str | None:
    """After a Makes alone, a row may still lower the leaves: FCS has no other way to report a fill."""
    leaves = _leaves_by(row, order)
    if order.chain_end != order.key and row.quantity < order.quantity and not order.reported:
        undone = "an accepted Makes"
    elif order.reported and (row.quantity, leaves) != (order.quantity, order.leaves):
        undone = "what the exchange has reported"
    else:
        order.quantity = row.quantity
        order.set_leaves(leaves, order.day)
        return None
    return (
        f"The row would undo {undone}, so order {order.id} keeps its quantity of {order.quantity:,} "
        f"and its leaves of {order.leaves:,}"
    )


def _leaves_by(row: Message, order: Order) -> int:
    if row.state.status == "filled":
        return 0
    if row.state.leaves is not None:
        return row.state.leaves
    leaves = max(0, row.quantity - order.executed)
    return row.quantity if row.state.status == "open" and not leaves else leaves


def _load_status(status: str, order: Order) -> str | None:
    ending, was_requested = order.ending, any(order.pending or ())
    order.ending = "cancelled" if status == "cancelled" else "expired" if status == "expired" else None
    if status != "cancel_pending":
        order.pending = None
    elif not order.pending:
        order.pending = {"": None}  # The CSV does not give the ID of the cancel request.
    if ending and not order.ending:
        return f"The row opens order {order.id} again, though it was {ending.replace('_', ' ')}"
    if was_requested and not (order.pending or order.ending):
        return f"The row removes the cancel that was pending on order {order.id}"
    return None
