"""`pfem.run`, `pfem.table` and `pfem.load`."""

from __future__ import annotations

import os
import signal
import sys
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from typing import Any

from pfem.driver.request import Request
from pfem.errors import ConvergenceError, InputError, Interrupted
from pfem.parallel.comm import Comm
from pfem.parallel.guard import abort_on_failure
from pfem.parallel.launch import world
from pfem.report.console import Console
from pfem.report.notes import notes
from pfem.report.summary import status, succeeded
from pfem.result import Result, as_path
from pfem.runtime.signals import Watch
from pfem.runtime.threads import limited_threads
from pfem.storage.read import read


def _request(input: object, keys: dict[str, Any], output: object, restart: object, comm: Comm) -> Request:
    """The request that the arguments of `run` describe."""
    source = None if input is None else as_path(input, "input")
    target = None if output is None else as_path(output, "output")
    if source is not None and keys:
        raise InputError(f"{min(keys)}: give either an input file or the input's keys, not both")
    request = Request.from_keys(keys, comm) if source is None else Request.from_file(source, comm)
    if isinstance(restart, Result):
        return replace(request, output=target, restart=restart._stored)
    return replace(request, output=target, restart=None if restart is None else as_path(restart, "restart"))


def _warn(text: str) -> None:
    warnings.warn(f"pfem: {text}", RuntimeWarning, stacklevel=2)


@contextmanager
def _as_guest(comm: Comm, has_files: bool) -> Iterator[Watch]:
    """A signal is held back until the last state is written and all ranks have stopped, and is then the host's."""
    watch = Watch()
    signals = watch.catching_signals() if has_files or comm.size > 1 else nullcontext()
    try:
        with abort_on_failure(comm), limited_threads(), signals:
            yield watch
    finally:
        if watch.received:
            signal.raise_signal(watch.received)


def run(
    input: str | os.PathLike[str] | None = None,
    /,
    *,
    output: str | os.PathLike[str] | None = None,
    restart: str | os.PathLike[str] | Result | None = None,
    verbose: bool = False,
    check: bool = True,
    **keys: Any,
) -> Result:
    """Run one job, given as the path of an input file or as the input's keys, with tables as dicts.

        pfem.run(atoms=["N", "N"], bond="2.068 bohr", method="pbe0").energy

    Under mpirun all ranks make the same call, share the work, and get the result.

    Args:
        input: a TOML input file, instead of `keys`.
        output: an HDF5 file for checkpoints and the result. By default nothing is written.
        restart: a file or a result of the same elements, to start from.
        verbose: print the log.
        check: with False, return a result that has not converged instead of raising.

    Raises:
        InputError: the job cannot be run; the message names the key, the value and the cure.
        ConvergenceError: the run did not converge, or was stopped; its `result` is what was reached.
    """
    from pfem.driver.drive import drive

    comm = world()
    log = Console(sys.stdout if verbose and comm.rank == 0 else None)
    try:
        with _as_guest(comm, has_files=output is not None) as watch:
            outcome = drive(_request(input, keys, output, restart, comm), comm, watch, log, _warn)
    except Interrupted as stop:
        raise ConvergenceError(str(stop)) from None
    if comm.rank == 0:
        for failure in outcome.write_failures:
            _warn(f"{failure}; keep the result with its save method")
    solution = outcome.stored.solution
    result = Result(outcome.stored)
    if check and not succeeded(solution):
        raise ConvergenceError(" ".join([f"{status(solution)}.", *notes(solution)]), result)
    return result


def table(
    input: str | os.PathLike[str],
    /,
    *,
    defaults: str | os.PathLike[str] | Mapping[str, Any] | None = None,
    output: str | os.PathLike[str] | None = None,
    verbose: bool = False,
) -> list[dict[str, Any]]:
    """Run every row of a CSV file of molecules, as `pfem table` does, and return the rows with their results.

        pandas.DataFrame(pfem.table("molecules.csv", defaults={"method": "pbe"}))

    Each row is a dict with the keys of the CSV file of results. One that has failed has `converged` false, and raises
    nothing. The same call goes on after a stop. Under mpirun all ranks make it, share the work, and get the rows.

    Args:
        input: the CSV file, whose columns are input keys.
        defaults: input keys for all rows, where their cells are empty: a dict, or a TOML file.
        output: the CSV file of results. By default it is the input's name with the suffix .results.csv.
        verbose: print the log.

    Raises:
        InputError: a row cannot be run, and so none was; the message names the row and the column.
    """
    from pfem.driver.table import TableRequest, drive_table
    from pfem.storage.table_files import default_output

    source = as_path(input, "input")
    keys = defaults if defaults is None or isinstance(defaults, Mapping) else as_path(defaults, "defaults")
    request = TableRequest(source, keys, default_output(source) if output is None else as_path(output, "output"))
    comm = world()
    log = Console(sys.stdout if verbose and comm.rank == 0 else None)
    with _as_guest(comm, has_files=True) as watch:
        outcome = drive_table(request, comm, watch, log, Console(sys.stderr))
    for failure in outcome.write_failures if comm.rank == 0 else ():
        _warn(failure)
    return outcome.rows


def load(path: str | os.PathLike[str]) -> Result:
    """The result or checkpoint in an HDF5 file of pfem's. Raises InputError for any other file."""
    return Result(read(as_path(path, "file")))
