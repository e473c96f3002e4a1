"""Makes an iterator's next item on a second thread, while the caller works on the one before.

It pays only if the items are made in few, long calls that release the interpreter's lock, as reading a file
and NumPy's operations on large arrays do. Each time that the lock changes hands, both threads lose time.
"""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Generic, TypeVar

_Item = TypeVar("_Item")


def usable_cores() -> int:
    usable = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return usable or 1


def _has_second_core() -> bool:
    return usable_cores() > 1


class _Ahead(Generic[_Item]):
    """The thread makes one item for each request, and its outcome is that item or an exception."""

    def __init__(self, items: Iterator[_Item]) -> None:
        from queue import SimpleQueue  # A small file does not need it.

        self._items = items
        self._requests: SimpleQueue[bool] = SimpleQueue()
        self._outcomes: SimpleQueue[tuple[_Item] | BaseException] = SimpleQueue()
        self._requests.put(True)
        self.thread = threading.Thread(target=self._work, name="tradedock-read-ahead", daemon=True)

    def _work(self) -> None:
        try:
            while self._requests.get():
                self._outcomes.put((next(self._items),))
        except BaseException as error:
            self._outcomes.put(error)

    def __iter__(self) -> Iterator[_Item]:
        while not isinstance(outcome := self._outcomes.get(), BaseException):
            self._requests.put(True)
            yield outcome[0]
            del outcome
        if not isinstance(outcome, StopIteration):
            raise outcome

    def stop(self) -> None:
        self._requests.put(False)
        self.thread.join()


@contextmanager
def read_ahead(items: Iterator[_Item], is_wanted: bool = True) -> Iterator[Iterator[_Item]]:
    """Gives the same items, and any exception in its turn. After the block, `items` is no longer touched.

    Leaving the block waits for the item that is being made, so making one must never wait for long.
    """
    if not (is_wanted and _has_second_core()):
        yield items
        return
    ahead = _Ahead(items)
    try:
        ahead.thread.start()
    except RuntimeError:  # The process may start no more threads.
        yield items
        return
    try:
        yield iter(ahead)
    finally:
        ahead.stop()
