"""Shares work on large arrays between threads. NumPy lets go of the interpreter's lock while it works."""

from collections.abc import Callable, Sequence
from typing import Any, Generic, TypeVar

from tradedock.files.read_ahead import usable_cores

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")

PIECE = 1 << 17
"""So many rows stay in the processor's cache, yet take NumPy far longer than it takes to call it."""

_MAX_THREADS = 4


def pieces(size: int) -> list[slice]:
    return [slice(start, min(start + PIECE, size)) for start in range(0, size, PIECE)]


def on_threads(work: Callable[[_Item], _Result], items: Sequence[_Item], rows: int) -> list[_Result]:
    """The results are in the items' order. `rows` says how large the job is: a small one gets no thread."""
    threads = min(len(items), _MAX_THREADS, usable_cores()) if rows > PIECE else 1
    if threads < 2:
        return [work(item) for item in items]
    from concurrent.futures import ThreadPoolExecutor

    with ThreadPoolExecutor(threads, "tradedock-matching") as pool:
        return list(pool.map(work, items))


class Lazy(Generic[_Result]):
    """Like `cached_property`, which in Python 3.11 makes the threads of all instances wait for one lock."""

    def __init__(self, compute: Callable[[Any], _Result]) -> None:
        self._compute = compute

    def __get__(self, instance: object, owner: type | None = None) -> _Result:
        value = vars(instance)[self._compute.__name__] = self._compute(instance)
        return value
