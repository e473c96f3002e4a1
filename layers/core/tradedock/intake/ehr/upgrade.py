"""Brings the business days that format version 1 stored up to date.

That version left the rows of replaced reports among those that stand, and told reports apart by member alone.
"""

import re
import time
import uuid
from collections.abc import Iterator
from datetime import date

from tradedock.intake.ehr import standing
from tradedock.store import reconciliations
from tradedock.store.day_files import BusinessDay
from tradedock.store.leases import Invocation, lease
from tradedock.store.stack import Stack

_LEASE_SECONDS = 900
_FOLDER = re.compile(r"/firm=([^/]++)/date=([0-9]{4}-[0-9]{2}-[0-9]{2})/")


def settle_every_day(stack: Stack) -> Iterator[tuple[str, date]]:
    """Yields each firm and day once it is done. It is safe to repeat, and while uploads are coming in."""
    for firm, day in sorted(_stored_days(stack)):
        for environment in standing.CURRENT:
            business_day = BusinessDay(firm, day, environment)
            invocation = Invocation(str(uuid.uuid4()), time.time() + _LEASE_SECONDS)
            with lease(stack.table, business_day.partition_key, invocation):
                standing.settle(stack, business_day)
        yield firm, day


def _stored_days(stack: Stack) -> set[tuple[str, date]]:
    keys = (key for dataset in standing.CURRENT.values() for key in stack.outbox.keys(dataset.prefix))
    days = {(folder[1], folder[2]) for key in keys if (folder := _FOLDER.search(key))}
    cursor = None
    while True:
        records, cursor = reconciliations.listing(stack.table, None, limit=500, cursor=cursor)
        days.update((record.firm, record.day) for record in records)
        if cursor is None:
            return {(firm, date.fromisoformat(day)) for firm, day in days}
