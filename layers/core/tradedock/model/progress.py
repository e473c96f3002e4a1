"""Lets the caller of an operation follow how many rows of a table have been read.

The position in the file would not do, because a workbook is read whole before its first row is.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_WATCHER: ContextVar[Callable[[int], object] | None] = ContextVar("watcher", default=None)


@contextmanager
def watching_rows(watcher: Callable[[int], object]) -> Iterator[None]:
    token = _WATCHER.set(watcher)
    try:
        yield
    finally:
        _WATCHER.reset(token)


def report_rows(rows_read: int) -> None:
    if watcher := _WATCHER.get():
        watcher(rows_read)
