"""The command line. Nothing here is public but the `pfem` command itself."""

from __future__ import annotations

import atexit
import gc
import sys
from collections.abc import Sequence

from pfem.runtime.exit_status import NOT_CONVERGED
from pfem.runtime.heap import importing, keep_freed_memory
from pfem.runtime.signals import Watch
from pfem.runtime.threads import set_default_threads


def main(argv: Sequence[str] | None = None) -> int:
    """Run `pfem` and return its exit status."""
    watch = Watch()
    set_default_threads()
    keep_freed_memory()
    atexit.register(gc.freeze)  # spares the interpreter its last collections, which a short run would notice
    try:
        with importing():
            from pfem.cli.dispatch import dispatch  # loads NumPy, which reads the thread count once

        return dispatch(list(sys.argv[1:] if argv is None else argv), watch)
    except KeyboardInterrupt:
        return NOT_CONVERGED
