"""The work of one rank of many, when it has a core to itself.

Ranks that share a core find their caches cold after every message, and their CPU time says little about a cluster.
So some ranks of a real run record the messages that they get, and each is then run again alone, on its record.

    mpirun -n 64 python -m benchmarks.replay record INPUT FOLDER RANK ...
    python -m benchmarks.replay play INPUT FOLDER RANK
"""

from __future__ import annotations

import json
import pickle
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import IO, Any, TypeVar

import numpy as np
from mpi4py import MPI

from pfem.driver.drive import drive
from pfem.driver.request import Request
from pfem.parallel.comm import Comm
from pfem.parallel.mpi import MpiComm
from pfem.report.console import Console
from pfem.runtime.clock import Clock
from pfem.runtime.heap import keep_freed_memory
from pfem.runtime.signals import Watch

T = TypeVar("T")


class Recorder(MpiComm):
    """Writes what each message brings to the tape, if it has one."""

    def __init__(self, raw: MPI.Intracomm, tape: IO[bytes] | None, clock: Clock | None = None) -> None:
        super().__init__(raw, clock)
        self.tape = tape
        self._kept((self.rank, self.size))

    def _kept(self, value: T) -> T:
        if self.tape:
            pickle.dump(value, self.tape)
        return value

    def sum(self, array: np.ndarray) -> np.ndarray:
        return self._kept(super().sum(array))

    def sum_part(self, flat: np.ndarray, sizes: Sequence[int]) -> np.ndarray:
        return self._kept(super().sum_part(flat, sizes))

    def swap(self, sends: Mapping[int, np.ndarray], receives: Mapping[int, np.ndarray]) -> None:
        super().swap(sends, receives)
        self._kept(list(receives.values()))

    def broadcast(self, value: T) -> T:
        value = super().broadcast(value)
        self._kept(pickle.dumps(value))
        return value

    def join(self, piece: np.ndarray, sizes: Sequence[int]) -> np.ndarray:
        return self._kept(super().join(piece, sizes))

    @contextmanager
    def split(self, color: int) -> Iterator[Comm]:
        yield Recorder(MPI.Intracomm(self.raw.Split(color, self.rank)), self.tape, self.clock)


class Player(MpiComm):
    """Takes each message from the tape. Reading it counts as time in MPI."""

    def __init__(self, tape: IO[bytes], clock: Clock | None = None) -> None:
        Comm.__init__(self, clock)
        self.tape = tape
        self.rank, self.size = self._next()

    def _next(self) -> Any:
        with self.clock.message(0):
            return pickle.load(self.tape)

    def _fill(self, arrays: Sequence[np.ndarray], are_several: bool) -> None:
        with self.clock.message(0):
            values = pickle.load(self.tape)
            for array, value in zip(arrays, values if are_several else [values], strict=True):
                array[...] = value

    def sum(self, array: np.ndarray) -> np.ndarray:
        self._fill([array], are_several=False)
        return array

    def sum_part(self, flat: np.ndarray, sizes: Sequence[int]) -> np.ndarray:
        return self._next()

    def swap(self, sends: Mapping[int, np.ndarray], receives: Mapping[int, np.ndarray]) -> None:
        self._fill(list(receives.values()), are_several=True)

    def broadcast(self, value: T) -> T:
        return pickle.loads(self._next())

    def join(self, piece: np.ndarray, sizes: Sequence[int]) -> np.ndarray:
        return self._next()

    @contextmanager
    def split(self, color: int) -> Iterator[Comm]:
        yield Player(self.tape, self.clock)


def _work(comm: Comm, source: Path, output: Path) -> float:
    """Run the input. Returns this rank's CPU seconds outside messages, without start-up."""
    request = replace(Request.from_file(source, comm), output=output)
    for name in ("numpy.random", "h5py"):
        import_module(name)
    comm.clock.restart()
    drive(request, comm, Watch(), Console(), print)
    comm.clock.timings()
    return sum(usage.work for usage in comm.clock.usage.values())


def main(action: str, source: str, folder: str, *ranks: str) -> None:
    keep_freed_memory()
    output = Path(folder, "output.h5")
    if action == "play":
        with Path(folder, ranks[0]).open("rb") as tape:
            print(json.dumps({"work": _work(Player(tape), Path(source), output)}))
    elif (name := str(MPI.COMM_WORLD.rank)) in ranks:
        with Path(folder, name).open("wb") as record:
            _work(Recorder(MPI.COMM_WORLD, record), Path(source), output)
    else:
        _work(Recorder(MPI.COMM_WORLD, None), Path(source), output)


if __name__ == "__main__":
    main(*sys.argv[1:])
