"""Leases in DynamoDB, which let only one invocation at a time work on something.

A lease expires at its invocation's deadline. Lambda has stopped the holder by then, so the old holder cannot
overwrite the work of the next one.

Lambda's own retry of a crashed invocation need not wait for that deadline. It is recognised by having the
same request ID and coming at least a minute later. A duplicate delivery of the event can have that request ID
too, so a holder writes a heartbeat to show that it is still alive.
"""

import os
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import NamedTuple

from tradedock.store.errors import StoreError
from tradedock.store.heartbeat import heartbeat
from tradedock.store.table import Condition, ConditionFailedError, DynamoTable, Item, Key, back_off

RETRY_GAP_SECONDS = 55
"""How long after the last heartbeat an invocation with the same request ID may take the lease."""

HEARTBEAT_SECONDS = 15.0  # One missed heartbeat is well within RETRY_GAP_SECONDS.
_CLOCK_SKEW_SECONDS = 2
_LEAST_USEFUL_SECONDS = 3
_FREE = (
    "attribute_not_exists(pk) OR holder = :me OR until_ms < :now"
    " OR (request_id = :request AND seen_ms <= :before_gap)"
)


class Invocation(NamedTuple):
    """One Lambda invocation. `deadline` is when Lambda will stop it, in epoch seconds."""

    request_id: str
    deadline: float


class BusyError(StoreError):
    """Another invocation held the lease for as long as this one could wait."""


def lease_key(partition_key: str) -> Key:
    return Key(partition_key, "LEASE")


@contextmanager
def lease(
    table: DynamoTable, partition_key: str, invocation: Invocation, *, finishes: bool = True
) -> Iterator[bool]:
    """Waits for the lease and holds it. Yields whether an earlier holder left its work unfinished.

    The lease's item is deleted when the block ends normally. After an exception, or if `finishes` is false,
    the item is expired instead. That frees the lease at once, and tells the next holder that the work is
    unfinished.
    """
    key, holder = lease_key(partition_key), os.urandom(12).hex()
    held_by_me = Condition("holder = :me", {":me": holder})
    item = {**key.attributes, "holder": holder, "request_id": invocation.request_id}
    released = {**item, "until_ms": 0}
    try:
        unfinished = _acquire(table, item, invocation)
        with heartbeat(lambda: table.put(_held(item, invocation), held_by_me), HEARTBEAT_SECONDS):
            yield unfinished
        with suppress(ConditionFailedError):
            if finishes:
                table.delete(key, held_by_me)
            else:
                table.put(released, held_by_me)
    except BaseException:
        with suppress(Exception):  # If this fails, the lease expires by itself.
            table.put(released, held_by_me)
        raise


def _ms(seconds: float) -> int:
    return int(seconds * 1000)


def _held(item: Item, invocation: Invocation) -> Item:
    return {**item, "seen_ms": _ms(time.time()), "until_ms": _ms(invocation.deadline)}


def _acquire(table: DynamoTable, item: Item, invocation: Invocation) -> bool:
    """Waits until the lease is free and takes it. Returns whether an earlier holder's item was there."""
    attempt = 0
    while True:
        now = time.time()
        values = {
            ":me": item["holder"],
            ":now": _ms(now - _CLOCK_SKEW_SECONDS),
            ":request": invocation.request_id,
            ":before_gap": _ms(now - RETRY_GAP_SECONDS),
        }
        try:
            return table.put(_held(item, invocation), Condition(_FREE, values)) is not None
        except ConditionFailedError:
            if now > invocation.deadline - _LEAST_USEFUL_SECONDS:
                raise BusyError("another invocation is still at work on this") from None
        back_off(attempt)
        attempt += 1
