"""Delivers the inbox's events at once or, as S3 may, late, twice and out of order."""

import random
import threading
from collections.abc import Callable


class EventDelivery:
    """Holds each event for a random time of up to `delay` seconds, and repeats the share `repeats` of them.

    With the same `seed`, the same uploads get the same delays.
    """

    def __init__(self, delay: float = 0, repeats: float = 0, seed: int | None = None) -> None:
        self._delay, self._repeats = delay, repeats
        self._chance = random.Random(seed)

    def deliver(self, send: Callable[[], None]) -> None:
        for _ in range(1 + (self._chance.random() < self._repeats)):
            if not self._delay:
                send()
                continue
            timer = threading.Timer(self._chance.uniform(0, self._delay), send)
            timer.daemon = True
            timer.start()
