"""When to stop: on a signal, or ahead of a wall-time limit."""

from __future__ import annotations

import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

STOP_SIGNALS = (signal.SIGTERM, signal.SIGUSR1, signal.SIGINT)
# Larger margins make it less likely that a scheduler kills the job, and waste more of its time. Round, not tuned.
STEPS_AHEAD = 2.0  # the next step may be longer than any so far, and the last state has to be written
RESERVE = 0.02  # the share of the limit that is left for the launcher to start and end


class Watch:
    """Knows how long the job has lasted, and whether it has to end."""

    def __init__(self, now: Callable[[], float] = time.monotonic, cpu: Callable[[], float] = time.process_time) -> None:
        self.received: signal.Signals | None = None
        self._now = now
        self._cpu = cpu
        self._cpu_start = cpu()
        self._start = self._asked = now()
        self._longest_step = 0.0

    @property
    def elapsed(self) -> float:
        return self._now() - self._start

    @property
    def served(self) -> float:
        """The time for which this process has had a core: less than `elapsed` if ranks outnumber cores."""
        return min(self.elapsed, self._cpu() - self._cpu_start)

    def begin_steps(self) -> None:
        """Start-up has ended. It counts towards the limit, but says nothing about the length of an iteration."""
        self._asked = self._now()

    def stop_reason(self, time_limit: float | None) -> str | None:
        """A signal, or elapsed + STEPS_AHEAD longest step > (1 - RESERVE) time_limit.

        To be asked once per iteration: a step is the time between two calls.
        """
        now = self._now()
        self._longest_step = max(self._longest_step, now - self._asked)
        self._asked = now
        if self.received:
            return f"{self.received.name} was received"
        if time_limit is not None and self.elapsed + STEPS_AHEAD * self._longest_step > (1 - RESERVE) * time_limit:
            return f"the time limit of {time_limit:g} s is near"
        return None

    @contextmanager
    def catching_signals(self) -> Iterator[None]:
        """Record the stop signals instead of dying of them. A second Ctrl-C acts at once.

        Enter this after MPI has started, since MPICH installs a handler of its own for SIGUSR1.
        """
        if threading.current_thread() is not threading.main_thread():
            yield
            return
        # A handler that Python did not install reads as None, and could not be put back.
        before = {number: handler for number in STOP_SIGNALS if (handler := signal.getsignal(number)) is not None}

        def record(number: int, frame: object) -> None:
            self.received = self.received or signal.Signals(number)
            if number == signal.SIGINT:
                signal.signal(number, before[signal.SIGINT])

        for number in before:
            signal.signal(number, record)
        try:
            yield
        finally:
            for number, handler in before.items():
                signal.signal(number, handler)
