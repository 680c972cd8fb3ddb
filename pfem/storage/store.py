"""The output files of one job: checkpoints at a bounded cost, then the result."""

from __future__ import annotations

import shutil
from collections.abc import Callable
from contextlib import suppress

from pfem.parallel.comm import Comm
from pfem.runtime.signals import Watch
from pfem.storage.curve_csv import curve_csv
from pfem.storage.destination import Destination
from pfem.storage.layout import contents
from pfem.storage.read import has_finite_orbitals
from pfem.storage.replace import commit, temporary_for, write_atomically
from pfem.storage.stored import Stored
from pfem.storage.write import file_image, has_mpi, write_collectively

# Checkpoints are work that no other rank can share. They may take this share of the time for which rank 0 has had a
# core, and each counts as at least LEAST_COST seconds, so there is no more than one a second. Both trade time against
# the work that a kill loses. Round values, not tuned.
CHECKPOINT_SHARE = 0.04
LEAST_COST = 0.04
METADATA_BYTES = 1 << 20  # a round bound on what HDF5 adds to the data


class Store:
    """Writes report failure by returning its cause, since the calculation is worth more than the file."""

    def __init__(self, destination: Destination, watch: Watch) -> None:
        self.destination = destination
        self._watch = watch
        self._previous = destination.previous
        self._spent = self._last_cost = 0.0

    def _attempt(self, write: Callable[[], None], path: object) -> str | None:
        """Why `write` failed, or None."""
        try:
            write()
        except (OSError, MemoryError) as error:
            return f"cannot write {str(path)!r} ({getattr(error, 'strerror', None) or type(error).__name__})"
        return None

    def _write_alone(self, stored: Stored) -> str | None:
        """Write the file from this rank. Returns why that failed, or None."""

        def write() -> None:
            write_atomically(self.destination.path, file_image(contents(stored)), self._previous)
            self._previous = None

        if not has_finite_orbitals(stored.solution):
            return f"{str(self.destination.path)!r} is left as it is, since the orbitals are not finite"
        return self._attempt(write, self.destination.path)

    def checkpoint(self, snapshot: Callable[[], Stored]) -> str | None:
        """On rank 0: write the first snapshot, then if time spent + last cost <= CHECKPOINT_SHARE time served."""
        if not self._spent:
            import h5py  # noqa: F401  (the final write needs it anyway, so it is no cost of checkpoints)
        if self._spent + self._last_cost > CHECKPOINT_SHARE * self._watch.served:
            return None
        start = self._watch.elapsed
        failure = self._write_alone(snapshot())
        self._last_cost = max(self._watch.elapsed - start, LEAST_COST)
        self._spent += self._last_cost
        return failure

    def _write_together(self, stored: Stored, comm: Comm) -> bool:
        """Whether all ranks wrote the file. They try only if there is room, since MPI-IO fails badly on a full disk."""
        path = self.destination.path
        order = None
        if comm.rank == 0 and has_mpi() and has_finite_orbitals(stored.solution):
            data = contents(stored)
            with suppress(OSError):
                if shutil.disk_usage(path.parent).free > 2 * data.size + METADATA_BYTES:
                    order = temporary_for(path), data
        order = comm.broadcast(order)
        if order is None:
            return False
        temporary, data = order
        written = False
        with suppress(OSError, RuntimeError):
            write_collectively(temporary, data, comm)
            written = True
        written = all(comm.gather_all(written))
        if comm.rank == 0:
            written = written and not self._attempt(lambda: commit(temporary, path, self._previous), path)
            with suppress(OSError):
                temporary.unlink()
        return comm.broadcast(written)

    def finish(self, stored: Stored, comm: Comm) -> list[str]:
        """On all ranks: write the last state, and the curve of a scan."""
        together = comm.size > 1 and self._write_together(stored, comm)
        failures = []
        if comm.rank == 0:
            failures.append(None if together else self._write_alone(stored))
            if (curve := self.destination.curve) and stored.solution.scan:
                table = curve_csv(stored.solution.scan).encode()
                failures.append(self._attempt(lambda: write_atomically(curve, table), curve))
        return comm.broadcast([failure for failure in failures if failure])
