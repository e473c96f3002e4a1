"""Prepares the memory in which a large file's blocks are worked on."""

import threading

import numpy as np

from tradedock.model.settings import MB

_THREAD = threading.local()


def prepare_heap() -> None:
    """Avoids page faults on each block's arrays, which would take longer than all the rules together.

    Once glibc has seen an allocation this large freed, it serves such sizes from its heap and does not give
    them back to the system. So the second allocation is on the heap. NumPy asks for huge pages for it, and
    the blocks' arrays then reuse that space. Each thread has a heap of its own.
    """
    if not hasattr(_THREAD, "has_heap"):
        _THREAD.has_heap = True
        for _ in range(2):
            np.empty(31 * MB, np.uint8)
