"""The inputs that are timed, and how one run is timed: the whole process, with one thread per rank."""

from __future__ import annotations

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Container, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from benchmarks.peers import ONE_THREAD
from pfem.data.job import SHELL_NAMES
from pfem.input import to_toml

Keys = dict[str, Any]


@dataclass(frozen=True)
class Dimer:
    """Closed shells in a given basis."""

    charges: tuple[int, int]
    bond: float
    elements: int
    lmax: tuple[int, ...]
    orbitals: tuple[int, ...]

    @property
    def two_lines(self) -> Keys:
        return {"atoms": list(self.charges), "bond": f"{self.bond} bohr"}

    @property
    def keys(self) -> Keys:
        occupations = {name: [n, n] for name, n in zip(SHELL_NAMES, self.orbitals, strict=False)}
        return self.two_lines | {
            "basis": {"elements": self.elements, "lmax": list(self.lmax)},
            "occupations": occupations,
        }


N2 = Dimer((7, 7), 2.068, 3, (17, 11), (5, 1))
CU2 = Dimer((29, 29), 4.195191997, 9, (46, 34, 28), (13, 6, 2))
CUCL = Dimer((29, 17), 3.875828, 9, (44, 32, 28), (11, 5, 1))
AU2 = Dimer((79, 79), 4.671403, 13, (82, 62, 52, 46), (27, 16, 8, 2))
CO: Keys = {"atoms": ["C", "O"], "bond": "1.128 angstrom"}


class RunError(RuntimeError):
    """A timed process has failed."""


@dataclass(frozen=True)
class Timed:
    seconds: float
    megabytes: float
    output: dict[str, Any]


def fastest(runs: Iterable[Timed]) -> Timed:
    return min(runs, key=lambda run: run.seconds)


def timed(
    command: list[str],
    folder: str | None = None,
    environment: Mapping[str, str] | None = None,
    statuses: Container[int] = (0,),
) -> Timed:
    """One run of a command that prints JSON and ends with one of `statuses`. `environment` adds to this process's."""
    variables = {**os.environ, **ONE_THREAD, **(environment or {})}
    with tempfile.TemporaryFile() as out, tempfile.TemporaryFile() as log:
        began = time.perf_counter()
        process = subprocess.Popen(command, stdout=out, stderr=log, cwd=folder, env=variables)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - began
        process.returncode = os.waitstatus_to_exitcode(status)
        out.seek(0)
        if process.returncode in statuses:
            with suppress(json.JSONDecodeError):
                return Timed(seconds, usage.ru_maxrss * 1024 / 1e6, json.load(out))
        log.seek(0)
        lines = log.read().decode(errors="replace").strip().splitlines()
    reason = lines[-1] if lines else "no message"
    raise RunError(f"no result, exit status {process.returncode}: {reason}")


@contextmanager
def input_file(keys: Keys) -> Iterator[Path]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "input.toml")
        path.write_text(to_toml(keys))
        yield path


def pfem(keys: Keys, ranks: int = 1, repeats: int = 1) -> Timed:
    launcher = [str(Path(sys.executable).with_name("mpirun")), "-n", str(ranks)] if ranks > 1 else []
    with input_file(keys) as path:
        command = [*launcher, sys.executable, "-m", "pfem", str(path), "--json"]
        runs = [timed(command) for _ in range(repeats)]
    return fastest(runs)


def report(what: str, value: float, least: float = 0.0, most: float = float("inf"), detail: str = "") -> None:
    bounds = [f"at least {least:.3g}"] * bool(least) + [f"at most {most:.3g}"] * (most < float("inf"))
    target = f"{least:.3g} to {most:.3g}" if len(bounds) == 2 else "".join(bounds)
    verdict = "" if not target else "met" if least <= value <= most else "MISSED"
    print(f"{what:58} {value:9.3g}  {target:15} {verdict:6}  {detail}", flush=True)
