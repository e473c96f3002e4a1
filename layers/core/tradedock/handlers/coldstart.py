"""Shortens start-up. It imports next to nothing, so that it can come first."""

import gc
import os
from collections.abc import Iterator
from contextlib import contextmanager


def spare_blas_threads() -> None:
    """Nothing here does linear algebra, and starting OpenBLAS's threads slows NumPy's import."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


@contextmanager
def loading() -> Iterator[None]:
    """Goes round a function's imports.

    What they make lives as long as the process, so it is never searched for garbage: not as it is made,
    and not in any invocation.
    """
    spare_blas_threads()
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()
