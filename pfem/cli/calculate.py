"""`pfem INPUT`: run a calculation. The numerical code is imported only once the input has been accepted."""

from __future__ import annotations

import argparse
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from pfem import __version__
from pfem.cli.command import COMMANDS, Context, Parser
from pfem.errors import Interrupted
from pfem.runtime.exit_status import FAILURE, NOT_CONVERGED, SUCCESS
from pfem.runtime.heap import importing

if TYPE_CHECKING:
    from pfem.driver.request import Request

STATUSES = "exit status: 0 converged, 2 bad input, 3 not converged or stopped, 1 any other failure"


def parser(context: Context) -> Parser:
    commands = "".join(f"  pfem {name:<12} {purpose}\n" for name, purpose in COMMANDS.items())
    description = "Fully numerical Hartree-Fock and DFT for diatomic molecules. Put mpirun in front to use more ranks."
    parser = Parser(context, description=description, epilog=f"other commands:\n{commands}\n{STATUSES}")
    add = parser.add_argument
    add("input", type=Path, metavar="INPUT", help="a TOML file, of any name")
    add("--json", action="store_true", help="print one JSON object, and send the log to standard error")
    add("--output", type=Path, metavar="FILE.h5", help="default: the input's name with the suffix .h5")
    add("--restart", type=Path, metavar="FILE.h5", help="start from a result or a checkpoint of the same elements")
    add("--dry-run", action="store_true", help="print the basis, the memory and the expected cost, and stop")
    add("--time-limit", metavar="T", help="stop with a checkpoint before this wall time: 90s, 30min, 2h or H:MM:SS")
    add("--version", action="version", version=f"pfem {__version__}")
    return parser


def _dry_run(request: Request, as_json: bool, context: Context) -> int:
    """Check the files, and print what the job would need."""
    from pfem.adapt.cost import plan
    from pfem.report.json import dry_run_report, to_json
    from pfem.report.preamble import plan_lines

    job = request.parsed.job
    ranks = context.comm.size
    request.open()
    needs = plan(job, ranks)
    log = context.err if as_json else context.out
    log.line("\n".join([request.preamble(ranks), *plan_lines(job, needs)]))
    if as_json:
        context.out.line(to_json(dry_run_report(needs, ranks)))
    return SUCCESS


def _calculate(request: Request, as_json: bool, context: Context) -> int:
    """Run the job, and return the exit status."""
    with importing():
        from pfem.driver.drive import drive
        from pfem.report.json import empty_report, report, to_json
        from pfem.report.summary import succeeded

    comm = context.comm
    log = context.err if as_json else context.out
    try:
        outcome = drive(request, comm, context.watch, log, context.warn)
    except Interrupted as stop:
        note = str(stop)
        log.line(f"*** NOT CONVERGED. {note} ***")
        if as_json:
            context.out.line(to_json(empty_report(request.parsed.job, note, comm.size, comm.clock.timings())))
        return NOT_CONVERGED
    solution = outcome.stored.solution
    if as_json and comm.rank == 0:
        context.out.line(to_json(report(solution)))
    if outcome.write_failures:
        context.err.line(f"pfem: error: {'; '.join(outcome.write_failures)}; the results are in the log")
    elif not solution.finished:
        log.line(f"To go on, run the same command with --restart {request.output}")
    if not succeeded(solution):
        return NOT_CONVERGED
    return FAILURE if outcome.write_failures else SUCCESS


def _request(arguments: argparse.Namespace, context: Context) -> Request:
    """The input file, with what the flags add to it."""
    with importing():
        from pfem.driver.request import Request
        from pfem.storage.destination import default_output

    request = Request.from_file(arguments.input, context.comm)
    if arguments.time_limit is not None:
        request = request.with_time_limit("--time-limit", arguments.time_limit)
    return replace(request, output=arguments.output or default_output(arguments.input), restart=arguments.restart)


def execute(argv: list[str], context: Context) -> int:
    arguments = parser(context).parse_args(argv)
    if arguments.dry_run:
        request = _request(arguments, context)
        return context.comm.decide(lambda: _dry_run(request, arguments.json, context))
    with context.watch.catching_signals():
        return _calculate(_request(arguments, context), arguments.json, context)
