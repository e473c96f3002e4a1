"""What each kind of message does to an order's figures and requests. `lifecycle` says when each applies."""

from typing import NamedTuple

from tradedock.formats.makes.book import Order, Replacement
from tradedock.formats.makes.messages import Message

MAX_PENDING_CANCELS = 10
MAX_UNCONFIRMED_ADDS = 20


class Outcome(NamedTuple):
    """`doubt` says why the order's leaves may now be wrong."""

    changed: bool
    doubt: str | None = None


CHANGED, UNCHANGED = Outcome(True), Outcome(False)


def enter_again(message: Message, order: Order) -> Outcome:
    order.terms = message.terms
    order.day, order.time = message.day, message.time
    order.resize(message.quantity, message.day)
    return CHANGED


def add_shares(makes: Message, order: Order) -> Outcome:
    order.quantity += makes.quantity
    order.leaves += makes.quantity
    order.filled_on = None
    order.chain_end = makes.key
    adds = order.unconfirmed_adds
    order.unconfirmed_adds = (
        (*adds[1 - MAX_UNCONFIRMED_ADDS :], makes.quantity) if adds else (makes.quantity,)
    )
    if makes.instructions is not None:
        order.instructions = makes.instructions
    return CHANGED


def request_cancel(message: Message, order: Order) -> Outcome:
    replacement = Replacement(message.id, message.terms, message.quantity, message.instructions or "")
    earlier = list((order.pending or {}).items())[1 - MAX_PENDING_CANCELS :]
    order.pending = {**dict(earlier), message.key: replacement if message.kind == "replace" else None}
    return CHANGED


def lift_cancel(message: Message, order: Order) -> Outcome:
    """Lifts the request that the message names, or all of them if it names none."""
    if not order.pending:
        return UNCHANGED
    if message.key in order.pending:
        del order.pending[message.key]
    else:
        order.pending = None
    return CHANGED


def replace(report: Message, order: Order) -> Outcome:
    """Applies the pending replacement that the report names, or else the latest."""
    replacements = {key: replacement for key, replacement in (order.pending or {}).items() if replacement}
    if not order.pending or not replacements:
        return UNCHANGED
    key = report.key if report.key in replacements else list(replacements)[-1]
    del order.pending[key]
    order.later_id, order.terms, quantity, order.instructions = replacements[key]
    order.resize(quantity or order.quantity, report.day)
    order.chain_end = key
    return CHANGED


def reduce(report: Message, order: Order) -> Outcome:
    """Applies a partial cancel. Some venues lower tag 38 by the cancelled shares, and others only tag 151."""
    before, quantity = order.quantity, report.report.quantity
    if quantity is None or quantity >= before:
        quantity = min(before, order.executed + (report.report.leaves or 0))
    order.resize(quantity, report.day)
    lift_cancel(report, order)
    return _unless_crossed(order, before)


def restate(report: Message, order: Order) -> Outcome:
    before, quantity, leaves = order.quantity, report.report.quantity, report.report.leaves
    if leaves is None:
        order.resize(quantity or 0, report.day)
    else:
        order.quantity = order.executed + leaves if quantity is None else quantity
        order.set_leaves(leaves, report.day)
    return _unless_crossed(order, before)


def _unless_crossed(order: Order, quantity_before: int) -> Outcome:
    """A report that takes back all of the latest Makes may have been sent before that Makes arrived."""
    added = order.unconfirmed_adds[-1] if order.unconfirmed_adds else 0
    if not added or order.quantity > quantity_before - added:
        return CHANGED
    return Outcome(True, f"The report takes back the {added:,} shares of a Makes that it may have crossed")


def fill(report: Message, order: Order) -> Outcome:
    leaves = order.leaves
    order.set_leaves(leaves - report.quantity, report.day)
    if report.quantity <= leaves:
        return CHANGED
    return Outcome(True, f"The fill is for {report.quantity:,} shares, but only {leaves:,} were left")


def bust(report: Message, order: Order) -> Outcome:
    assert order.seen is not None  # It has this report at least.
    if (returned := order.seen.shares_of_fill(report)) is not None:
        order.seen.revise_fill(report, 0)
    elif not (returned := report.quantity):
        return _take_stated_leaves(report, order)
    executed = order.executed
    order.set_leaves(order.leaves + returned, report.day)
    if returned <= executed:
        return CHANGED
    return Outcome(True, f"The bust is for {returned:,} shares, but only {executed:,} were executed")


def correct(report: Message, order: Order) -> Outcome:
    assert order.seen is not None
    if (shares := order.seen.shares_of_fill(report)) is None:
        outcome = _take_stated_leaves(report, order)
    else:
        order.set_leaves(order.leaves + shares - report.quantity, report.day)
        outcome = CHANGED
    if outcome.changed:
        order.seen.revise_fill(report, report.quantity)
    return outcome


def _take_stated_leaves(report: Message, order: Order) -> Outcome:
    cause = f"The {report.kind} names no known fill in tag 19"
    if report.report.leaves is None or (order.ending and not report.report.leaves):
        return Outcome(False, f"{cause}, so it is not applied")
    order.set_leaves(report.report.leaves, report.day)
    return Outcome(True, f"{cause}, so the leaves are taken from tag 151")


def end_day(report: Message, order: Order) -> Outcome:
    order.done_on = report.day
    return CHANGED


def end(_: Message, order: Order) -> Outcome:
    order.pending = None
    return CHANGED
