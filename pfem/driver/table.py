"""A table of molecules from its file to its results. Each row goes through `drive`, on a group of ranks."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

from pfem.adapt.cost import plan
from pfem.adapt.duration import START_UP
from pfem.data.job import Job
from pfem.driver.drive import drive
from pfem.driver.request import Request
from pfem.driver.table_progress import Progress, is_unfinished, post, rows_of
from pfem.errors import InputError, PfemError
from pfem.input import Parsed
from pfem.input.table import Table, read_molecules
from pfem.input.writer import show
from pfem.parallel.comm import Comm
from pfem.parallel.guard import describe_failure, failure_of
from pfem.parallel.queue import ranks_wanted, work_through
from pfem.report.console import Console
from pfem.report.table_rows import Cells, result_cells, without_result
from pfem.report.text import counted
from pfem.runtime.signals import Watch
from pfem.storage.table_files import TableFiles, identity, opened

# Factors on the projected cost of a row, which only order the rows and size their groups. Round values.
PROPERTY_COST = 3
OPTIMIZATION_COST = 8
# Seconds. A shorter row that was stopped begins anew, on the ranks that it has in the whole table, and so gives the
# very digits of an uninterrupted one.
WORTH_RESUMING = 10.0


@dataclass(frozen=True)
class TableRequest:
    source: Path
    defaults: Path | Mapping[str, object] | None
    output: Path
    time_limit: float | None = None  # of the whole table

    @property
    def sources(self) -> list[Path]:
        return [path for path in (self.source, self.defaults) if isinstance(path, Path)]


@dataclass(frozen=True)
class Task:
    """One job, which several rows may share."""

    parsed: Parsed
    file: str
    resumes: bool  # from the checkpoint in that file
    seconds: float  # a projection, on one core
    useful_ranks: int


@dataclass(frozen=True)
class TableOutcome:
    rows: list[Cells]
    write_failures: list[str]


class _RowWatch(Watch):
    """A row has a time limit of its own, and also stops with the table."""

    def __init__(self, whole: Callable[[], str | None]) -> None:
        super().__init__()
        self._whole = whole

    def stop_reason(self, time_limit: float | None) -> str | None:
        return self._whole() or super().stop_reason(time_limit)


def projected(job: Job) -> tuple[float, int]:
    """The seconds of a row on one core, and the ranks that it can use."""
    needs = plan(job, 1)
    factor = (PROPERTY_COST if job.properties else 1) * (OPTIMIZATION_COST if job.optimize else 1)
    return (needs.seconds - START_UP) * factor, needs.useful_ranks


def _to_do(table: Table, files: TableFiles, ranks: int, log: Console) -> tuple[list[Task], dict[Job, Cells]]:
    """The tasks, costly ones first, and the results that earlier commands have left."""
    wanted = {identity(row.parsed.job): row.parsed for row in table.rows}
    done, begun = {}, {}
    for job, name, solution in files.stored(wanted, log.line):
        if solution.finished:
            done[job] = result_cells(solution, name)
        else:
            begun[job] = name, solution.timings.get("total", 0.0)
    costs = dict(sorted(((job, projected(job)) for job in wanted), key=lambda item: -item[1][0]))
    in_whole = ranks_wanted([seconds for seconds, _ in costs.values()], [most for _, most in costs.values()], ranks)
    tasks = []
    for (job, (seconds, most)), usual in zip(costs.items(), in_whole, strict=True):
        if job not in done:
            name, spent = begun.get(job, (files.name_for(job), 0.0))
            is_long = max(spent, seconds) > WORTH_RESUMING
            tasks.append(Task(wanted[job], name, is_long and job in begun, seconds, most if is_long else usual))
    return tasks, done


def preamble(table: Table) -> list[str]:
    """How the file was read. A remark that several rows share stands once."""
    lines = [f"Input keys: {', '.join(dict.fromkeys(c.key for c in table.columns if c.key))}", *table.echoes]
    if carried := [show(column.heading) for column in table.columns if not column.key]:
        lines.append(f"Columns that are only carried along: {', '.join(carried)}")
    rows: dict[str, list[str]] = {}
    for row in table.rows:
        for echo in row.parsed.echoes:
            rows.setdefault(echo, []).append(str(row.number))
    for echo, numbers in rows.items():
        lines.append(f"Row {numbers[0]}{f' and {len(numbers) - 1} more' if len(numbers) > 1 else ''}: {echo}")
    return lines


def _run(task: Task, folder: Path, group: Comm, watch: Watch, err: Console) -> tuple[Cells, list[str]]:
    """The cells of one row, whatever happens to it, and why any of its files could not be written."""
    path = folder / task.file
    request = Request(task.parsed, output=path, restart=path if task.resumes else None)
    outcomes = []
    group.clock.restart()
    error = failure_of(group, lambda: outcomes.append(drive(request, group, watch, Console(), lambda _: None)))
    if error is None:
        (outcome,) = outcomes
        return result_cells(
            outcome.stored.solution, "" if outcome.write_failures else task.file
        ), outcome.write_failures
    if isinstance(error, PfemError):
        return without_result(str(error)), []
    text = describe_failure(error)
    if group.rank == 0:
        err.line(text)
    return without_result(text.rpartition("pfem: ")[2]), []


def drive_table(request: TableRequest, comm: Comm, watch: Watch, log: Console, err: Console) -> TableOutcome:
    """On all ranks. Raises InputError before any row runs. `err` speaks on every rank."""
    table = comm.decide(lambda: read_molecules(request.source, request.defaults))
    with ExitStack() as stack:
        files = comm.decide(lambda: stack.enter_context(opened(request.output, request.sources)))
        if not all(comm.gather_all(files.claims.is_dir())):
            raise InputError(f"output = {str(request.output)!r}: not all ranks see it; choose a shared file system")
        tasks, results = comm.decide(lambda: _to_do(table, files, comm.size, log))
        jobs = [identity(task.parsed.job) for task in tasks]
        progress = Progress(table, jobs, results, files, log) if comm.rank == 0 else None
        earlier = f", and {len(results)} finished earlier" if results else ""
        log.line(
            "\n".join([*preamble(table), f"{counted(len(tasks), 'job')} on {counted(comm.size, 'rank')}{earlier}"])
        )
        own: dict[int, tuple[Cells, float, int]] = {}
        failures = []
        stops = set()  # of the whole table

        def look() -> None:
            if progress:
                progress.look()

        def stop_reason() -> str | None:
            look()
            stops.add(reason := watch.stop_reason(request.time_limit))
            return reason

        def run(index: int, group: Comm) -> None:
            row_watch = _RowWatch(stop_reason)
            cells, unwritten = _run(tasks[index], files.folder, group, row_watch, err)
            if group.rank == 0:
                own[index] = cells, row_watch.elapsed, group.size
                failures.extend(unwritten)
                post(files.claims, index, *own[index])

        if progress:
            progress.begin()
        watch.begin_steps()
        wanted = ranks_wanted([task.seconds for task in tasks], [task.useful_ranks for task in tasks], comm.size)
        work_through(comm, wanted, files.claims, run, lambda: stop_reason() is not None)
        comm.wait_for_all(look)
        reports = comm.gather_all((own, failures))
        ended = {index: end for theirs, _ in reports for index, end in theirs.items()}
        for index, end in ended.items():
            results[jobs[index]] = end[0]
            if progress:
                progress.record(index, *end)
        unwritten = [*(each for _, theirs in reports for each in theirs), comm.broadcast(progress and progress.write())]
        rows = rows_of(table, results)
        was_stopped = any(comm.gather_all(any(stops))) and any(map(is_unfinished, rows))
        comm.decide(lambda: files.mark(was_stopped))
    return TableOutcome(rows, [each for each in unwritten if isinstance(each, str)])
