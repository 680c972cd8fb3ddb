"""A failure on one rank ends all ranks, which would otherwise wait for it for ever."""

from __future__ import annotations

import sys
import time
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from pfem.errors import InputError, PfemError
from pfem.parallel.comm import Comm

PATIENCE = 20.0  # seconds for the other ranks to raise one of pfem's own errors too


def describe_failure(error: BaseException, where: str = "") -> str:
    """The text for an exception that pfem did not raise on purpose."""
    if isinstance(error, KeyboardInterrupt):
        return f"pfem: interrupted{where}; the last checkpoint, if any, is intact"
    if isinstance(error, MemoryError):
        return f"pfem: out of memory{where}; use a smaller basis, or fewer ranks per node"
    trace = "".join(traceback.format_exception(error))
    return f"{trace}pfem: unexpected error{where}: {type(error).__name__}: {error}"


def _abort(raw: Any, message: str, status: int) -> None:
    try:
        time.sleep(0.5 if raw.Get_rank() else 0.0)  # if all ranks fail alike, rank 0 alone gets to speak
        with suppress(OSError, ValueError):
            print(message, file=sys.stderr, flush=True)
        time.sleep(0.1)  # the launcher drops output that it has not passed on yet
    finally:
        raw.Abort(status)


def _all_arrive(raw: Any) -> bool:
    request, deadline = raw.Ibarrier(), time.monotonic() + PATIENCE
    while not request.Test():
        if time.monotonic() > deadline:
            return False
        time.sleep(0.001)
    return True


@contextmanager
def abort_on_failure(comm: Comm) -> Iterator[None]:
    """Lets pfem's own errors pass if all ranks raise them. Anything else is printed, and aborts all ranks."""
    raw = getattr(comm, "raw", None)
    if raw is None or comm.size == 1:
        yield
        return
    aside = raw.Dup()  # the roll call must not be matched with a collective that other ranks are waiting in
    try:
        yield
    except PfemError as error:
        if not _all_arrive(aside):
            _abort(raw, f"pfem: error on rank {comm.rank}: {error}", 2 if isinstance(error, InputError) else 1)
        raise
    except BaseException as error:
        status = 3 if isinstance(error, KeyboardInterrupt) else 1
        _abort(raw, describe_failure(error, f" on rank {comm.rank} of {comm.size}"), status)
        raise
    finally:
        aside.Free()
