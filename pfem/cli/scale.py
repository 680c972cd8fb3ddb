"""`pfem scale INPUT --ranks 1,2,4`: a strong-scaling study. It starts the runs itself, so it runs without mpirun."""

from __future__ import annotations

import argparse
import json
import os
import resource
import shlex
import shutil
import subprocess
import sys
import tempfile
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import Any

from pfem.cli.command import Context, Parser, numbers
from pfem.driver.drive import drive
from pfem.driver.request import Request
from pfem.errors import ConvergenceError, InputError
from pfem.export.studies import StudyFiles
from pfem.input import read_input
from pfem.report.console import Console
from pfem.report.scaling import HEADINGS, Study
from pfem.runtime.clock import Usage
from pfem.runtime.exit_status import SUCCESS
from pfem.runtime.scaling import figures


def _peak_bytes() -> int:
    """The most memory that this process has held. macOS counts it in bytes, and Linux in KiB."""
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def _record(source: Path, target: Path, context: Context) -> int:
    """One run of the study: what each rank's clock says goes to `target`, and the output file beside it."""
    comm = context.comm
    request = replace(Request.from_file(source, comm), output=target.with_suffix(".h5"))
    for name in ("numpy.random", "h5py") if comm.rank == 0 else ("numpy.random",):
        import_module(name)  # imports are start-up, which the study leaves out
    comm.broadcast(None)
    idle = _peak_bytes()
    comm.clock.restart()
    solution = drive(request, comm, context.watch, Console(), context.warn).stored.solution
    comm.clock.timings()  # charges the time up to now
    usage = {name: vars(usage).copy() for name, usage in comm.clock.usage.items()}
    usages, peaks, idles = zip(*comm.gather_all((usage, _peak_bytes(), idle)), strict=True)
    record = {"energy": solution.energy, "converged": solution.converged, "usage": usages, "peak_bytes": peaks}
    record["idle_bytes"] = idles
    comm.decide(lambda: target.write_text(json.dumps(record)))
    return SUCCESS


def measure(source: Path, ranks: int, launcher: str | None = None) -> dict[str, Any]:
    """Run the input on `ranks` ranks. Gives `energy`, `converged`, and lists over the ranks.

    Those are `usage` by phase, `peak_bytes`, and `idle_bytes` after the imports.
    """
    words = shlex.split(launcher or "mpirun")
    search_path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ.get('PATH', '')}"
    program = shutil.which(words[0], path=search_path)
    if program is None and (ranks > 1 or launcher):
        raise InputError(f"--launcher {words[0]!r}: no such program; name your MPI's launcher, such as srun")
    with tempfile.TemporaryDirectory(dir=".", prefix=".pfem-scale-") as folder:  # a folder that all nodes see
        target = Path(folder, "record.json").resolve()
        command = [program, *words[1:], "-n", str(ranks)] if program else []
        command += [sys.executable, "-m", "pfem", "scale", "--record", str(target), str(source.resolve())]
        process = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, text=True, check=False)
        if process.returncode or not target.exists():
            cause = process.stderr.strip()
            raise ConvergenceError(f"the run on {ranks} ranks ended with status {process.returncode}: {cause}")
        record = json.loads(target.read_text())
    return record | {"usage": [{name: Usage(**u) for name, u in usage.items()} for usage in record["usage"]]}


def _cores() -> int:
    """The tasks of a Slurm allocation, or else the cores that this process may use."""
    allocated = os.environ.get("SLURM_NTASKS", "")
    here = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return int(allocated) if allocated.isdecimal() else here


def execute(argv: list[str], context: Context) -> int:
    parser = Parser(context, "scale")
    parser.add_argument("input", type=Path, metavar="INPUT", help="a TOML file")
    parser.add_argument("--ranks", type=numbers(int, 1, 100_000), default=[1, 2, 4], help="default: 1,2,4")
    parser.add_argument("--launcher", help="the command that takes -n RANKS; default: mpirun")
    parser.add_argument("--cores", type=int, default=_cores(), help="the cores available; default: %(default)s")
    parser.add_argument("--record", type=Path, help=argparse.SUPPRESS)
    arguments = parser.parse_args(argv)
    if arguments.record:
        return _record(arguments.input, arguments.record, context)
    if context.comm.size > 1:
        raise InputError("pfem scale starts its own ranks; run it without mpirun, and give --ranks")
    read_input(arguments.input)
    files = StudyFiles(arguments.input, "scale")
    runs = []
    for ranks in sorted(set(arguments.ranks)):
        record = measure(arguments.input, ranks, arguments.launcher)
        runs.append(figures(record["usage"]))
        status = "" if record["converged"] else ", NOT CONVERGED"
        memory = f"at most {max(record['peak_bytes']) / 1e6:.0f} MB per rank"
        context.out.line(
            f"{ranks:5d} ranks: {runs[-1][-1].wall:8.2f} s, energy {record['energy']:.10f}, {memory}{status}"
        )
    study = Study(runs, arguments.cores)
    context.out.line("\n".join(["", *study.lines(), files.write(HEADINGS, study.rows(), study.draw)]))
    return SUCCESS
