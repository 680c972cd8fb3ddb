"""`pfem convert SOURCE...`: print the pfem input for another program's."""

from __future__ import annotations

import shlex

from pfem.cli.command import Context, Parser
from pfem.convert import convert
from pfem.runtime.exit_status import SUCCESS

EXAMPLES = """examples:
  pfem convert input.data > bh.toml
  pfem convert diatomic --Z1=N --Z2=N --Rbond=2.068 --lmax=20,15 --nelem=5 > n2.toml
  pfem convert atomic --Z=Ne --lmax=1 --mmax=1 --nelem=5 --method=HF > ne.toml"""


def execute(argv: list[str], context: Context) -> int:
    """The words of a HelFEM command line look like flags, so the parser sees only a lone call for help, or nothing."""
    if argv in ([], ["-h"], ["--help"]):
        parser = Parser(context, "convert", epilog=EXAMPLES)
        parser.add_argument("source", nargs="+", metavar="SOURCE", help="a file, or the words of a command line")
        parser.parse_args(argv)
    conversion = context.comm.decide(lambda: convert(argv[0] if len(argv) == 1 else shlex.join(argv)))
    context.out.line(conversion.text.rstrip("\n"))
    for change in conversion.changes:
        context.warn(f"this changes the physics: {change}")
    for caution in conversion.cautions:
        context.err.line(f"pfem: note: the numbers can differ: {caution}")
    for note in conversion.notes:
        context.err.line(f"pfem: note: {note}")
    return SUCCESS
