"""Applies a row of the orders CSV to its order. A blank cell leaves the order's value as it was."""

from tradedock.formats.makes.book import Order
from tradedock.formats.makes.messages import Message


def load(row: Message, order: Order) -> str | None:
    """Returns a warning if the row seems to be older than what is known of the order."""
    _, location, booth, local, crossing, status = row.state
    order.terms = row.terms.over(order.terms)
    order.location = location or order.location
    order.booth = booth or order.booth
    if local is not None:
        order.local = local
    if crossing is not None:
        order.crossing = crossing
    warnings = [_load_figures(row, order), _load_status(status, order) if status else None]
    return ". ".join(filter(None, warnings)) or None


def _load_figures(row: Message, order: Order) -> str | None:
    has_fills = order.seen is not None and order.seen.has_fills
    leaves = _leaves_by(row, order)
    if order.chain_end != order.key and row.quantity < order.quantity:
        undone = "an accepted Makes or replacement"
    elif has_fills and row.quantity - leaves < order.executed:
        undone = "a fill"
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
    ending = order.ending
    order.ending = "cancelled" if status == "cancelled" else "expired" if status == "expired" else None
    if status != "cancel_pending":
        order.pending = None
    elif not order.pending:
        order.pending = {"": None}  # The CSV does not give the ID of the cancel request.
    if ending and not order.ending:
        return f"The row opens order {order.id} again, though it was {ending.replace('_', ' ')}"
    return None
