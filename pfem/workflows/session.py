"""What every workflow is handed: its ranks, a listener, and the journal of runs that checkpoints are made from."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from pfem.errors import Interrupted
from pfem.job import Job
from pfem.parallel.comm import Comm
from pfem.solution import Solution, Step


class Monitor:
    """Hears what a calculation does. This base class is silent, keeps nothing and never stops the run.

    `stop_reason` is asked on every rank. All else is called on world rank 0 only, so it must not communicate.
    """

    def note(self, text: str) -> None:
        """A line about the set-up or the stage."""

    def iteration(self, step: Step) -> None:
        """An iteration of the main SCF run has ended."""

    def progress(self, label: str, done: int, total: int) -> None:
        """`done` of `total` independent runs have ended."""

    def checkpoint(self, snapshot: Callable[[], Solution]) -> None:
        """There is a newer state to store. Called after every iteration; the monitor decides how often to write."""

    def stop_reason(self) -> str | None:
        """Why the run has to stop now, if it has to."""
        return None


@dataclass
class Journal:
    """The latest state of each run of one job, by name. The main run has the name ""."""

    job: Job
    runs: dict[str, Solution] = field(default_factory=dict)

    @property
    def has_state(self) -> bool:
        """Whether any run has orbitals. A point of a scan that failed has none."""
        return any(run.wavefunction.sets for run in self.runs.values())

    def snapshot(self) -> Solution:
        """A checkpoint: the main run, or the latest other run until there is one, with all others attached."""
        latest = next(run for run in reversed(self.runs.values()) if run.wavefunction.sets)
        main = self.runs.get("") or replace(latest, settled=False)
        others = {name: run for name, run in self.runs.items() if name}
        return replace(main, job=self.job, finished=False, converged=False, runs=others)


@dataclass(frozen=True)
class Session:
    comm: Comm
    journal: Journal
    monitor: Monitor = field(default_factory=Monitor)
    name: str = ""
    leader: bool = True  # this is world rank 0

    @property
    def resumed(self) -> Solution | None:
        """What the journal holds of this run."""
        return self.journal.runs.get(self.name)

    def note(self, text: str) -> None:
        if self.leader and not self.name:
            self.monitor.note(text)

    def progress(self, label: str | None, done: int, total: int) -> None:
        if label and self.leader and not self.name:
            self.monitor.progress(label, done, total)

    def save(self, solution: Solution) -> None:
        """Make `solution` the state that this run restarts from."""
        self.journal.runs[self.name] = solution
        if self.leader:
            with self.comm.clock.phase("output"):
                self.monitor.checkpoint(self.journal.snapshot)

    def iteration(self, step: Step, solution: Solution) -> None:
        """Log and save an iteration, and stop if need be."""
        if self.leader and not self.name:
            self.monitor.iteration(step)
        self.save(solution)
        self.check_stop()

    def check_stop(self) -> None:
        """Raise Interrupted on all ranks of this run if any of them has to stop."""
        reason = self.monitor.stop_reason()
        if self.comm.sum(np.array([float(reason is not None)]))[0]:
            raise Interrupted(next(filter(None, self.comm.gather_all(reason))))

    def forget(self, prefix: str) -> None:
        """Drop the runs of `map` whose names start with `prefix`, once nothing can need them again."""
        for name in [name for name in self.journal.runs if name.startswith(f"{self.name}/{prefix}")]:
            del self.journal.runs[name]

    def map(self, label: str | None, tasks: Mapping[str, Callable[[Session], Solution]]) -> dict[str, Solution]:
        """Run independent tasks on groups of ranks, and give every rank all solutions.

        A task's name identifies it across restarts: one that the journal holds as finished is not run again.
        Progress is reported under `label`, if there is one.
        """
        runs, comm = self.journal.runs, self.comm
        names = {key: f"{self.name}/{key}" for key in tasks}
        waiting = [key for key, name in names.items() if name not in runs or not runs[name].finished]
        while waiting:
            self.progress(label, len(tasks) - len(waiting), len(tasks))
            wave, waiting = waiting[: comm.size], waiting[comm.size :]
            key = wave[comm.rank * len(wave) // comm.size]
            with comm.split(wave.index(key)) as group:
                child, stopped = replace(self, comm=group, name=names[key]), None
                try:
                    runs[child.name] = replace(tasks[key](child), finished=True)
                    child.forget("")
                except Interrupted as error:
                    stopped = error
                mine = {name: run for name, run in runs.items() if f"{name}/".startswith(f"{child.name}/")}
                reports = comm.gather_all((mine, stopped) if group.rank == 0 else ({}, None))
            for theirs, _ in reports:
                runs.update(theirs)
            for _, stopped in reports:
                if stopped:
                    raise stopped
            if self.leader and self.journal.has_state:
                with comm.clock.phase("output"):
                    self.monitor.checkpoint(self.journal.snapshot)
        self.progress(label, len(tasks), len(tasks))
        return {key: runs[name] for key, name in names.items()}
