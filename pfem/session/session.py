"""What every workflow is handed: its ranks, a listener, and the journal of runs that checkpoints are made from."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from contextlib import nullcontext
from dataclasses import dataclass, field, replace

import numpy as np

from pfem.data.checkpoint import MAIN
from pfem.data.solution import Solution, Step
from pfem.data.start import Start
from pfem.errors import Interrupted
from pfem.parallel.comm import Comm
from pfem.session.journal import Journal
from pfem.session.monitor import Monitor


@dataclass(frozen=True)
class Session:
    """The surroundings of one named run. Only the main run, whose name is empty, reaches the log."""

    comm: Comm
    journal: Journal
    monitor: Monitor = field(default_factory=Monitor)
    name: str = MAIN
    leader: bool = True  # this is world rank 0
    scope: str = ""  # it goes before the names of the runs of `map`

    @property
    def resumed(self) -> Start | None:
        """Where this run had got to before it was stopped, if anywhere."""
        run = self.journal.runs.get(self.name)
        return Start.of(run) if run and run.wavefunction.sets else None

    def within(self, scope: str) -> Session:
        """The same run, whose `map` keeps its tasks apart from those of the same names in other scopes."""
        return replace(self, scope=f"{self.scope}{scope}: ")

    def begun(self, prefix: str) -> list[str]:
        """The journal's names of the runs of `map` whose own names start with `prefix`."""
        return [name for name in self.journal.runs if name.startswith(f"{self.name}/{self.scope}{prefix}")]

    def note(self, text: str) -> None:
        """Log a line about the main run."""
        if self.leader and not self.name:
            self.monitor.note(text)

    def progress(self, label: str | None, done: int, total: int) -> None:
        """Log how many tasks of the main run have ended, if they have a `label`."""
        if label and self.leader and not self.name:
            self.monitor.progress(label, done, total)

    def save(self, solution: Solution) -> None:
        """Make `solution` the state that this run restarts from."""
        self.journal.runs[self.name] = solution
        self._offer_checkpoint()

    def _offer_checkpoint(self) -> None:
        """Tell the monitor that the journal has changed."""
        if self.leader:
            with self.comm.clock.phase("output"):
                self.monitor.checkpoint(self.journal.checkpoint)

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
        for name in self.begun(prefix):
            del self.journal.runs[name]

    def _run_task(
        self, name: str, task: Callable[[Session], Solution], group: Comm
    ) -> tuple[dict[str, Solution], Interrupted | None]:
        """Run a task on a group of ranks. Returns the journal's runs at and below `name`, and what stopped it."""
        runs = self.journal.runs
        child = replace(self, comm=group, name=name, scope="")
        stopped = None
        try:
            runs[name] = replace(task(child), finished=True)
            child.forget("")
        except Interrupted as error:
            stopped = error
        return {other: run for other, run in runs.items() if f"{other}/".startswith(f"{name}/")}, stopped

    def map(self, label: str | None, tasks: Mapping[str, Callable[[Session], Solution]]) -> dict[str, Solution]:
        """Run independent tasks on groups of ranks, and give every rank all solutions.

        A task's name identifies it across restarts: one that the journal holds as finished is not run again.
        Progress is reported under `label`, if there is one.
        """
        runs = self.journal.runs
        comm = self.comm
        names = {key: f"{self.name}/{self.scope}{key}" for key in tasks}
        waiting = [key for key, name in names.items() if name not in runs or not runs[name].finished]
        while waiting:
            self.progress(label, len(tasks) - len(waiting), len(tasks))
            batch, waiting = waiting[: comm.size], waiting[comm.size :]
            index = comm.rank * len(batch) // comm.size
            key = batch[index]
            with comm.split(index) if len(batch) > 1 else nullcontext(comm) as group:
                report = self._run_task(names[key], tasks[key], group)
                reports = comm.gather_all(report if group.rank == 0 else ({}, None))
            for theirs, _ in reports:
                runs.update(theirs)
            for _, stopped in reports:
                if stopped:
                    raise stopped
            if self.journal.has_state:
                self._offer_checkpoint()
        self.progress(label, len(tasks), len(tasks))
        return {key: runs[name] for key, name in names.items()}
