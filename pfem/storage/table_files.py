"""The files of `pfem table`: the CSV file of results, and beside it a folder with the HDF5 file of each row."""

from __future__ import annotations

import fcntl
import hashlib
import os
import re
import shutil
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TextIO

from pfem.data.job import Job
from pfem.data.periodic_table import SYMBOLS
from pfem.data.solution import Solution
from pfem.errors import InputError
from pfem.storage.destination import MOVE, is_occupied, obstacle
from pfem.storage.read import read
from pfem.storage.replace import remove_temporaries, staged, write_atomically

MARK = b"converged,settled,energy_hartree,error_estimate_hartree,term,message"  # in the header of a table of results
LONGEST_HEADER = 1 << 20  # bytes
CLAIMS = ".running"
STOP_MARK = "stopped"  # is there if the last command was stopped with rows left. The job scripts look for it
WRITTEN = ".written"  # holds the digest of the CSV file as it was last written


def identity(job: Job) -> Job:
    """What decides a row's result."""
    return replace(job, time_limit=None)


def _digest(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:12]


def default_output(source: Path) -> Path:
    return source.parent / f"{source.stem}.results.csv"


@dataclass(frozen=True)
class TableFiles:
    csv: Path
    folder: Path

    @property
    def claims(self) -> Path:
        """Where the ranks of the running command meet."""
        return self.folder / CLAIMS

    def mark(self, was_stopped: bool) -> None:
        """A failure costs only a requeue."""
        with suppress(OSError):
            (self.folder / STOP_MARK).unlink(missing_ok=True)
            if was_stopped:
                (self.folder / STOP_MARK).touch()

    def name_for(self, job: Job) -> str:
        """Such as NO-pbe-3fa9c1d2e4b7.h5. Only the job in a file says what it holds; the name keeps files apart."""
        formula = "".join(SYMBOLS[z] for z in job.elements[: 1 if job.atom else 2])
        method = re.sub(r"[^a-z0-9]+", "", job.method.name.lower())[:20]
        return f"{formula}-{method}-{_digest(repr(identity(job)).encode())}.h5"

    def stored(self, jobs: Collection[Job], remark: Callable[[str], None]) -> Iterator[tuple[Job, str, Solution]]:
        """The results and checkpoints that earlier commands have left for these identities, with their file names."""
        named = {self.name_for(job): job for job in jobs}
        for path in sorted(self.folder.glob("*.h5")):
            own = named.get(path.name)
            try:
                solution = read(path).solution
            except InputError:
                if own:
                    with suppress(OSError):
                        aside = path.replace(path.with_suffix(".unreadable"))
                        remark(f"A row is run again, as its file cannot be read. That is now {aside}")
                continue
            job = identity(solution.job)
            if own and own.optimize:  # its result has the bond that it found
                job = replace(job, bond=own.bond)
            if job in jobs:
                yield job, path.name, solution

    def write(self, table: bytes) -> Path | None:
        """The CSV file. One that was changed since it was written is first copied, to the path that is returned."""
        note, copy = self.folder / WRITTEN, None
        before = self.csv.read_bytes() if is_occupied(self.csv) else table
        if before != table and not (note.exists() and note.read_bytes() == _digest(before).encode()):
            copy = self.folder / f"edited-{_digest(before)}.csv"
            write_atomically(copy, before)
        write_atomically(self.csv, table)
        write_atomically(note, _digest(table).encode())
        return copy


def _is_table_of_results(path: Path) -> bool:
    with path.open("rb") as file:
        return MARK in file.read(LONGEST_HEADER)


def _checked(output: Path, sources: Sequence[Path]) -> TableFiles:
    """The files, if they would destroy nothing."""
    target = Path(os.path.realpath(output))
    if problem := obstacle(target, sources):
        raise InputError(f"output = {str(output)!r}: it {problem}; choose another output")
    if is_occupied(target) and not _is_table_of_results(target):
        raise InputError(f"output = {str(output)!r}: it is not an earlier table of results, and would be lost; {MOVE}")
    return TableFiles(target, target.with_name(f"{target.name.removesuffix('.csv')}.rows"))


def _clear(files: TableFiles) -> None:
    """Remove what a killed command has left, and try whether the files can be written."""
    for path in (files.csv, files.folder / WRITTEN):
        remove_temporaries(path)
        with staged(path, b"\0"):
            pass
    shutil.rmtree(files.claims, ignore_errors=True)
    files.claims.mkdir()


def _lock(file: TextIO, output: Path) -> None:
    try:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        raise InputError(f"output = {str(output)!r}: another pfem table is writing it; wait for its end") from None
    except OSError:
        pass


@contextmanager
def _refusing(output: Path) -> Iterator[None]:
    """The system's errors become the user's."""
    try:
        yield
    except InputError:
        raise
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        cure = "choose an output in a folder that exists and is writable"
        raise InputError(
            f"output = {str(output)!r}: cannot write it, or its folder of rows ({cause}); {cure}"
        ) from None


def check_output(output: Path, sources: Sequence[Path]) -> None:
    """For a dry run, which leaves no file."""
    with _refusing(output), staged(_checked(output, sources).csv, b"\0"):
        pass


@contextmanager
def opened(output: Path, sources: Sequence[Path]) -> Iterator[TableFiles]:
    """The files, if they can be written and destroy nothing. They are locked, where the file system has locks."""
    with ExitStack() as stack:
        with _refusing(output):
            files = _checked(output, sources)
            files.folder.mkdir(exist_ok=True)
            _lock(stack.enter_context((files.folder / ".lock").open("w")), output)
            _clear(files)
        stack.callback(shutil.rmtree, files.claims, ignore_errors=True)
        yield files
