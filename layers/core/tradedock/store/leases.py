"""Lets one invocation at a time work on something.

A lease ends at its invocation's deadline. Lambda has stopped the holder by then, so whoever takes an
expired lease cannot be written over by it. Lambda's own retry of a crashed invocation need not wait
that long: it has the same request ID, and comes at least a minute later. A second delivery of the event
can have that ID too, so a holder keeps showing that it is alive.
"""

import os
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import NamedTuple

from tradedock.store.errors import StoreError
from tradedock.store.table import Condition, ConditionFailedError, DynamoTable, Item, Key, back_off

RETRY_GAP_SECONDS = 55
"""How long a holder must have been silent for its own request ID to take over."""

HEARTBEAT_SECONDS = 15.0
_CLOCK_SKEW_SECONDS = 2
_LEAST_USEFUL_SECONDS = 3
_FREE = (
    "attribute_not_exists(pk) OR holder = :me OR until_ms < :now"
    " OR (request_id = :request AND seen_ms <= :before_gap)"
)


class Invocation(NamedTuple):
    """`deadline` is in epoch seconds."""

    request_id: str
    deadline: float


class BusyError(StoreError):
    """Another invocation held the lease for as long as this one could wait."""


def lease_key(subject: str) -> Key:
    return Key(subject, "LEASE")


@contextmanager
def lease(
    table: DynamoTable, subject: str, invocation: Invocation, *, finishes: bool = True
) -> Iterator[bool]:
    """Waits for the lease and holds it. Yields whether an earlier holder left its work unfinished.

    After an exception, or when the block never `finishes` the work, the lease is free at once but stays
    in the table to say so.
    """
    key, holder = lease_key(subject), os.urandom(12).hex()
    mine = Condition("holder = :me", {":me": holder})
    item = {**key.attributes, "holder": holder, "request_id": invocation.request_id}
    given_up = {**item, "until_ms": 0}
    try:
        unfinished = _acquire(table, item, invocation)
        with _heartbeat(lambda: table.put(_held(item, invocation), mine)):
            yield unfinished
        with suppress(ConditionFailedError):
            if finishes:
                table.delete(key, mine)
            else:
                table.put(given_up, mine)
    except BaseException:
        with suppress(Exception):  # The lease then runs out by itself.
            table.put(given_up, mine)
        raise


def _ms(seconds: float) -> int:
    return int(seconds * 1000)


def _held(item: Item, invocation: Invocation) -> Item:
    return {**item, "seen_ms": _ms(time.time()), "until_ms": _ms(invocation.deadline)}


@contextmanager
def _heartbeat(beat: Callable[[], object]) -> Iterator[None]:
    stopped = threading.Event()

    def keep_beating() -> None:
        while not stopped.wait(HEARTBEAT_SECONDS):
            with suppress(Exception):  # The next beat comes well within the gap.
                beat()

    thread = threading.Thread(target=keep_beating, daemon=True)
    thread.start()
    try:
        yield
    finally:
        stopped.set()
        thread.join()  # A late beat would bring back a lease that was given up.


def _acquire(table: DynamoTable, item: Item, invocation: Invocation) -> bool:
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
