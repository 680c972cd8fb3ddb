"""`pfem table FILE.csv`: many molecules in one job."""

from __future__ import annotations

import sys
from math import ceil
from pathlib import Path

from pfem.cli.command import Context, Parser
from pfem.driver.table import TableRequest, drive_table, preamble, projected
from pfem.driver.table_progress import is_unfinished
from pfem.input.quantities import duration
from pfem.input.table import read_molecules
from pfem.input.values import Value
from pfem.report.console import Console
from pfem.report.table_rows import Cells
from pfem.report.text import counted
from pfem.runtime.exit_status import FAILURE, NOT_CONVERGED, SUCCESS
from pfem.storage.table_files import check_output, default_output


def _dry_run(request: TableRequest) -> str:
    table = read_molecules(request.source, request.defaults)
    check_output(request.output, request.sources)
    seconds = sum(projected(row.parsed.job)[0] for row in table.rows)
    total = (
        f"Dry run: {counted(len(table.rows), 'row')} can be run, in about {ceil(seconds)} s on one core (a projection)"
    )
    return "\n".join([*preamble(table), total])


def _summary(rows: list[Cells], output: Path) -> str:
    failed = sum(not row["converged"] for row in rows)
    unsettled = sum(row["settled"] is False for row in rows)
    head = (
        f"NOT CONVERGED in {failed} of {counted(len(rows), 'row')}"
        if failed
        else f"Converged in {counted(len(rows), 'row')}"
    )
    search = f", with the SEARCH NOT SETTLED in {unsettled}" if unsettled else ""
    waiting = sum(map(is_unfinished, rows))
    rest = f"\nRepeat the command to go on with {counted(waiting, 'unfinished row')}" if waiting else ""
    return f"{head}{search}. The results are in {output}{rest}"


def execute(argv: list[str], context: Context) -> int:
    parser = Parser(
        context, "table", epilog="The same command goes on after a stop, with the rows that are left or changed."
    )
    add = parser.add_argument
    add("source", type=Path, metavar="FILE.csv", help="columns are input keys, such as atoms, bond_angstrom and method")
    add("--defaults", type=Path, metavar="FILE.toml", help="input keys for all rows, where their cells are empty")
    add("--output", type=Path, metavar="FILE.csv", help="default: the input's name with the suffix .results.csv")
    add("--time-limit", metavar="T", help="stop before this wall time: 90s, 30min, 2h or H:MM:SS")
    add("--dry-run", action="store_true", help="check all rows, print their expected cost, and stop")
    arguments = parser.parse_args(argv)
    limit = None if arguments.time_limit is None else duration(Value("--time-limit", arguments.time_limit, []))
    output = arguments.output or default_output(arguments.source)
    request = TableRequest(arguments.source, arguments.defaults, output, limit)
    if arguments.dry_run:
        context.out.line(context.comm.decide(lambda: _dry_run(request)))
        return SUCCESS
    with context.watch.catching_signals():
        outcome = drive_table(request, context.comm, context.watch, context.out, Console(sys.stderr))
    for failure in outcome.write_failures:
        context.err.line(f"pfem: error: {failure}")
    context.out.line(_summary(outcome.rows, output))
    if not all(row["converged"] for row in outcome.rows):
        return NOT_CONVERGED
    return FAILURE if outcome.write_failures else SUCCESS
