"""Reads the figures of an execution report."""

from functools import partial

from tradedock.formats.makes.messages import UNFOLLOWED, Message, Report, UnreadableError, shares
from tradedock.formats.makes.terms import plain_number

_report = partial(tuple.__new__, Report)  # Builds a `Report` from a tuple in half the time of Report(...).


def read_report(message: Message, tags: tuple[str, str, str, str, str, str, str]) -> None:
    """Fills in a message from its tags 17, 19, 39, 38, 32, 14 and 151."""
    execution, corrected, order_status, total, last_shares, executed, leaves = tags
    # Some engines give every report the ID 0.
    report = message.report = _report(
        (
            execution.strip("0") and execution,
            corrected.strip("0") and corrected,
            order_status,
            shares(total) if total else None,
            executed,
            shares(leaves),
        )
    )
    kind = message.kind
    if kind in ("fill", "correction") or (kind == "bust" and last_shares):
        if (quantity := shares(last_shares)) is None:
            if plain_number(last_shares):
                cause = f"The {kind} is for part of a share (tag 32); it is not applied"
                raise UnreadableError(cause, 32, UNFOLLOWED)
            raise UnreadableError(f"A {kind}'s shares (tag 32) must be a whole number", 32)
        message.quantity = quantity
    elif kind == "reduced" and not report.leaves:
        message.kind = "cancelled"
    elif kind == "restated" and report.quantity is None and report.leaves is None:
        cause = "The restatement gives no whole number of shares in tag 38 or 151; it is not applied"
        raise UnreadableError(cause, 38, UNFOLLOWED)
