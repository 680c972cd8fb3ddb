"""The memory of a process of pfem's own. Importing this module does not load NumPy.

glibc hands large blocks back to the system at once, and every 4 kB of the next array then costs a page fault. An
iteration frees and allocates the same sizes again and again, and would spend a tenth of its time on that.
"""

from __future__ import annotations

import ctypes
import gc
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager

# mallopt's parameters (malloc.h), each with its bytes.
TRIM_THRESHOLD = (-1, 1 << 28)  # of free memory at the top of the heap, before it shrinks
MMAP_THRESHOLD = (-3, 1 << 25)  # blocks below this come from the heap. It is the most that glibc allows


def keep_freed_memory() -> None:
    """Keep it for the next array, unless the user has tuned the allocator."""
    is_tuned = any(name.startswith("MALLOC_") or name == "GLIBC_TUNABLES" for name in os.environ)
    if sys.platform == "linux" and not is_tuned and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        mallopt(*TRIM_THRESHOLD)
        mallopt(*MMAP_THRESHOLD)


@contextmanager
def importing() -> Iterator[None]:
    """What imports make lives on, so the garbage collector need not go through it, then or later."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()
