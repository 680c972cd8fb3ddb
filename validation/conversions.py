"""pfem convert on the test sets of x2dhf and HelFEM, and a sample of them against the outputs stored there.

No input may lose any of its physics, unless it has a card that pfem has no counterpart of. An energy of the sample has
to agree to 1e-6. Where reference/conversions.csv gives a cause, it has to agree with the energy that proves that cause.
"""

from __future__ import annotations

import json
import re
import sys
import tempfile
import tomllib
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import pfem
from pfem.convert import Conversion, convert
from pfem.input import parse_input
from validation.common import Row, Verdict, call, check_all, parser, reference

TOLERANCE = 1e-6  # hartree
ACCURACY = 1e-7  # of pfem's automatic basis, so that a difference is not its own
MULTIPOLE_TOLERANCE = 1e-5  # relative to max(1, |value|): pfem's default property_accuracy
MAY_LOSE = re.compile(r"^\s*(method\s+ted|intracule|extracule|fixorb|potcoul3|potgsz)\b", re.IGNORECASE | re.MULTILINE)
ONE_ELECTRON_METHOD = re.compile(r"^\s*method\s+oed\b", re.IGNORECASE | re.MULTILINE)
# Inputs that break the rule, each with the words of its one change. docs/converting.md explains them.
KNOWN_LOSSES = {"arc-pec/set-01/input": "one local potential", "ne2/set-02/input-1": "copies one half"}
NUMBER = r"(-?\d\.\d+E[-+]\d+)"


def x2dhf_inputs(folder: Path) -> dict[str, Path]:
    sets = folder / "test-sets"
    return {str(path.relative_to(sets).with_suffix("")): path for path in sorted(sets.glob("*/*/input*.data"))}


def helfem_cases(folder: Path) -> dict[str, dict[str, Any]]:
    cases = json.loads((folder / "tests/cases.json").read_text())["cases"]
    return {case["name"]: case for case in cases if case["code"] in ("atomic", "diatomic")}


def convert_case(case: dict[str, Any]) -> Conversion:
    """A case of HelFEM's, as a script beside its input files."""
    with tempfile.TemporaryDirectory() as folder:
        for name, text in case.get("input_files", {}).items():
            (Path(folder) / Path(name).name).write_text(text)
        (script := Path(folder) / "command").write_text(" ".join([case["code"], *case["args"]]))
        return convert(str(script))


def may_lose(text: str, conversion: Conversion) -> bool:
    has_several = parse_input(tomllib.loads(conversion.text)).job.electrons > 1
    return bool(MAY_LOSE.search(text) or (ONE_ELECTRON_METHOD.search(text) and has_several))


def check_x2dhf(inputs: dict[str, Path]) -> Verdict:
    """All but the known losses."""
    conversions = {name: convert(str(path)) for name, path in inputs.items() if name not in KNOWN_LOSSES}
    losing = {name: each for name, each in conversions.items() if each.changes}
    wrong = [
        f"\n{name}: {each.changes[0]}" for name, each in losing.items() if not may_lose(inputs[name].read_text(), each)
    ]
    whole = len(conversions) - len(losing)
    counts = f"{whole} of {len(inputs)} inputs convert whole, and {len(losing) - len(wrong)} name an allowed loss"
    return bool(inputs) and not wrong, f"x2dhf: {counts}{''.join(wrong)}"


def check_known_loss(name: str, path: Path) -> Verdict:
    changes = convert(str(path)).changes
    is_known = len(changes) == 1 and KNOWN_LOSSES[name] in changes[0]
    return None if is_known else False, f"x2dhf {name}: {' '.join(changes) or 'its loss is not named'}"


def check_helfem(cases: dict[str, dict[str, Any]], program: str) -> Verdict:
    changes = {name: convert_case(case).changes for name, case in cases.items() if case["code"] == program}
    wrong = [f"\n{name}: {each[0]}" for name, each in changes.items() if each]
    counts = f"{len(changes) - len(wrong)} of {len(changes)} {program} cases convert whole"
    return bool(changes) and not wrong, f"HelFEM: {counts}{''.join(wrong)}"


def stored_output(path: Path) -> str:
    """That of input-N is reference-N.lst, or else the Nth run in reference.lst."""
    own = path.with_name(path.stem.replace("input", "reference") + ".lst")
    if own.exists():
        return own.read_text(errors="replace")
    return path.with_name("reference.lst").read_text(errors="replace").split("start of input data")[int(path.stem[6:])]


def stored_energy(output: str) -> float:
    """The last total energy. With method oed that stays the start's, and the result is the orbital's level."""
    if ONE_ELECTRON_METHOD.search(output):
        return float(re.findall(rf"^ +\d+ [a-z ]+{NUMBER} +\S+$", output, re.MULTILINE)[-1])
    return float(re.findall(rf"total energy: +{NUMBER}", output)[-1])


def stored_multipoles(output: str) -> list[float]:
    """Q_1 to Q_4 of electrons and nuclei, about the centre of mass."""
    table = output.partition("relative to centre of mass")[2]
    return [float(total) for total in re.findall(rf"k=[1-4]\) +\S+ +{NUMBER}", table)[:4]]


def compare(row: Row, conversion: Conversion, stored: float, multipoles: list[float]) -> Verdict:
    keys = tomllib.loads(conversion.text)
    result = pfem.run(**keys, **({} if "lmax" in keys.get("basis", {}) else {"accuracy": ACCURACY}))
    energy = result.energy - conversion.offset
    text = f"{row['case']:32} {energy:15.8f}, off by {energy - stored:8.1e}"
    moments_agree = True
    if multipoles:
        errors = [
            abs(own - other) / max(1, abs(other)) for own, other in zip(result.multipoles[1:], multipoles, strict=False)
        ]
        moments_agree = all(error < MULTIPOLE_TOLERANCE for error in errors)
        text += f", multipoles by {max(errors):.0e}"
    if not row["cause"]:
        return abs(energy - stored) < TOLERANCE and moments_agree, text
    error = energy - float(row["proof"])
    is_explained = abs(error) < TOLERANCE and moments_agree
    return None if is_explained else False, f"{text}. {row['cause']}: off by {error:.1e}"


def run_x2dhf(row: Row, path: Path) -> Verdict:
    output = stored_output(path)
    return compare(row, convert(str(path)), stored_energy(output), stored_multipoles(output))


def run_helfem(row: Row, case: dict[str, Any], folder: Path) -> Verdict:
    stored = json.loads((folder / "tests/refs/ci.json").read_text())["cases"][row["case"]]
    return compare(row, convert_case(case), stored["total"], [])


def main(argv: list[str]) -> int:
    command = parser(__doc__)
    command.add_argument("x2dhf", type=Path, help="the folder of its source, which holds test-sets")
    command.add_argument("helfem", type=Path, help="the folder of its source, which holds tests/cases.json")
    command.add_argument("--only", metavar="REGEX", default="", help="run only these cases of the sample")
    arguments = command.parse_args(argv)
    for needed in (arguments.x2dhf / "test-sets", arguments.helfem / "tests/cases.json"):
        if not needed.exists():
            command.error(f"{needed} does not exist")
    inputs = x2dhf_inputs(arguments.x2dhf)
    cases = helfem_cases(arguments.helfem)
    checks: list[Callable[[], Verdict]] = [partial(check_x2dhf, inputs)]
    checks += [partial(check_known_loss, name, path) for name, path in inputs.items() if name in KNOWN_LOSSES]
    checks += [partial(check_helfem, cases, program) for program in ("atomic", "diatomic")]
    for row in reference("conversions"):
        if not re.search(arguments.only, row["case"]):
            continue
        if row["program"] == "x2dhf":
            checks.append(partial(run_x2dhf, row, arguments.x2dhf / "test-sets" / f"{row['case']}.data"))
        else:
            checks.append(partial(run_helfem, row, cases.get(row["case"], {}), arguments.helfem))
    return check_all(call, checks)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
