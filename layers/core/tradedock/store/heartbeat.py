"""Writes a sign of life from another thread, while the work goes on."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress


@contextmanager
def heartbeat(beat: Callable[[], object], seconds: float) -> Iterator[None]:
    """Calls `beat` at this interval. A beat that fails is passed over, since the next will do as well."""
    stopped = threading.Event()

    def keep_beating() -> None:
        while not stopped.wait(seconds):
            with suppress(Exception):
                beat()

    thread = threading.Thread(target=keep_beating, daemon=True)
    thread.start()
    try:
        yield
    finally:
        stopped.set()
        thread.join()  # A late beat would overwrite what is written after the block.
