"""From the arguments to a command, and from its end to an exit status."""

from __future__ import annotations

import os
import sys
import time
from importlib import import_module

from pfem.cli import calculate
from pfem.cli.command import COMMANDS, Context
from pfem.errors import InputError, PfemError
from pfem.parallel.comm import Comm
from pfem.parallel.guard import abort_on_failure, describe_failure
from pfem.parallel.launch import LaunchError, world
from pfem.report.console import Console, release
from pfem.runtime.exit_status import BAD_INPUT, FAILURE, NOT_CONVERGED, SUCCESS
from pfem.runtime.heap import importing
from pfem.runtime.signals import Watch

# Seconds that a silent task waits: at the first exit, a launcher may kill the task that has yet to print. A longer wait
# only delays the refusal. A round value, not tuned.
GRACE = 1.0
# These write no result, so each task of a launcher may as well run them by itself.
NEED_NO_RANKS = ("show", "plot", "cube", "qcschema", "functionals", "convert")
ONLY_PRINT = {"--dry-run", "--version", "--help", "-h"}


def _is_command(argv: list[str], context: Context) -> bool:
    """An input may have the name of a command: an existing file wins if the rest are a calculation's flags."""
    if not argv or argv[0] not in COMMANDS:
        return False
    if not context.comm.decide(lambda: os.path.isfile(argv[0])) or {"-h", "--help"} & set(argv):
        return True
    return bool(calculate.parser(context).parse_known_args(argv)[1])


def _execute(argv: list[str], context: Context) -> int:
    """Run the command that `argv` names, or else a calculation."""
    try:
        if _is_command(argv, context):
            with importing():
                command = import_module(f"pfem.cli.{argv[0]}")
            return command.execute(argv[1:], context)
        return calculate.execute(argv, context)
    except SystemExit as done:  # argparse has printed the help or the version
        return int(done.code or SUCCESS)


def _ranks(argv: list[str]) -> Comm:
    """All ranks. If they cannot communicate, only a command that needs none goes on."""
    try:
        return world()
    except LaunchError as error:
        context = Context(Comm(), Console(), Console(sys.stderr if error.speaks else None), Watch())
        flags = set(argv[: argv.index("--")] if "--" in argv else argv)
        if not (ONLY_PRINT & flags or (_is_command(argv, context) and argv[0] in NEED_NO_RANKS)):
            raise
        context.warn(f"a calculation would be refused: {error}")
        return context.comm


def _refuse_launch(error: InputError) -> int:
    """One task speaks, and the others leave it the time."""
    if isinstance(error, LaunchError) and not error.speaks:
        time.sleep(GRACE)
    else:
        Console(sys.stderr).line(f"pfem: error: {error}")
    return BAD_INPUT


def dispatch(argv: list[str], watch: Watch) -> int:
    """Run `argv` on all ranks. Any failure becomes a message and an exit status."""
    try:
        comm = _ranks(argv)
    except InputError as error:
        return _refuse_launch(error)
    out = Console(sys.stdout if comm.rank == 0 else None)
    err = Console(sys.stderr if comm.rank == 0 else None)
    try:
        with abort_on_failure(comm):
            return _execute(argv, Context(comm, out, err, watch))
    except PfemError as error:
        err.line(f"pfem: error: {error}")
        return BAD_INPUT if isinstance(error, InputError) else NOT_CONVERGED
    except (Exception, KeyboardInterrupt) as error:
        err.line(describe_failure(error))
        return NOT_CONVERGED if isinstance(error, KeyboardInterrupt) else FAILURE
    finally:
        release(sys.stdout)
        release(sys.stderr)
