"""`pfem functionals [WORD]`: what `method` may name."""

from __future__ import annotations

from pfem.cli.command import Context, Parser
from pfem.report.text import table
from pfem.runtime.exit_status import SUCCESS
from pfem.xc.catalog import list_functionals
from pfem.xc.routes import route


def _listing(word: str) -> str:
    """The table of the functionals that match `word`."""
    entries = list_functionals(word)
    if not entries:
        return f"No functional matches {word!r}; `pfem functionals` lists all."
    rows = [("Id", "Name", "Family", "Used by", "Description")]
    for entry in entries:
        description = entry.description
        if entry.refusal:
            description += f" [not available: it {entry.refusal}]"
        elif entry.missing_part:
            description += f" [only a part of its method: it lacks {entry.missing_part}]"
        rows.append((str(entry.id), entry.name, entry.family, ", ".join(entry.common_names), description))
    usage = 'Give `method` a name from "Used by", or names or ids joined by "+", with weights as in 0.25*hf.'
    return "\n".join([*table(rows, "><<<<"), "", f"{len(entries)} of the functionals of {route(None)}", usage])


def execute(argv: list[str], context: Context) -> int:
    parser = Parser(context, "functionals")
    parser.add_argument("word", nargs="*", metavar="WORD", help="an id, or a part of a name, family or description")
    word = " ".join(parser.parse_args(argv).word)
    context.out.line(context.comm.decide(lambda: _listing(word)))
    return SUCCESS
