"""Shortens start-up. It imports almost nothing, so that it can be imported first."""

import gc
import os
from collections.abc import Iterator
from contextlib import contextmanager


def spare_blas_threads() -> None:
    """Nothing here does linear algebra, and starting OpenBLAS's threads slows NumPy's import."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


def collect_seldom() -> None:
    """A day's orders and boto3's service models are many objects that stay in use, and have no cycles."""
    gc.set_threshold(20_000)


@contextmanager
def loading() -> Iterator[None]:
    """Wraps a Lambda function's imports.

    The objects that they create live as long as the process. So garbage collection is off while they are
    created, and they are then frozen, which keeps every later collection from scanning them.
    """
    spare_blas_threads()
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        collect_seldom()
        gc.enable()
