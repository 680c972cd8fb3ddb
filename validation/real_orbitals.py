"""Real orbitals: MRChem's energies, the symmetries that they have to keep, and their error bars.

python -m validation.real_orbitals [--only references|symmetries|errors|sharp]
"""

from __future__ import annotations

import sys
from functools import partial
from math import nan
from typing import Any

import pfem
from validation.common import Row, Verdict, call, check_all, parser, reference
from validation.error_bars.properties import MOST_UNDER, REQUEST, TRUTH_ERROR, numbers
from validation.error_bars.truth import Case, keys_of, much_larger

REAL = {"orbitals": "real"}
CH_BOUND = -38.2848  # hartree. Unrestricted CH lies below this only if sigma and pi mix
SAME = 1e-9  # hartree
STABLE: list[Case] = [("N2", 2.068, {}), ("FH", 1.7328, {}), ("CO", 2.132, {"method": "pbe0"})]
# An atom's open p orbital along the axis, and across it.
ONE_P = ({"sigma": [3, 2]}, {"sigma": [2, 2], "pi_x": [1, 0]})
FOUR_P = ({"sigma": [3, 3], "pi": [1, 0]}, {"sigma": [3, 2], "pi_x": [1, 1], "pi_y": [1, 0]})
FIVE_P = ({"sigma": [3, 2], "pi": [1, 1]}, {"sigma": [3, 3], "pi_x": [1, 1], "pi_y": [1, 0]})
ATOMS = [
    ("B", "hf", ONE_P),
    ("B", "svwn", ONE_P),
    ("O", "rohf", FOUR_P),
    ("O", "pbe", FOUR_P),
    ("F", "cam-b3lyp", FIVE_P),
    ("F", "wb97x-v", FIVE_P),
]
# Sharp functionals. Along the axis the atom is axial, so a very large basis can give the truth.
SHARP = [("B", "scan", ONE_P), ("B", "m06-l", ONE_P), ("O", "m06-2x", FOUR_P), ("F", "scan", FIVE_P)]
SHARP_ACCURACY = 1e-4
SHARP_TRUTH = {"basis": {"elements": 30, "lmax": [60, 56]}, "scf": {"threshold": 1e-4, "stability": False}}

# Only ScH had a part in the method of the error bars, that of the levels.
ERROR_CASES: list[Case] = [
    ("SH", 2.53, {"properties": ["force", "moments"]}),
    ("CF", 2.4, {"method": "svwn", "properties": ["multipoles", "field_gradient"]}),
    ("SiH", 2.87, {"properties": ["hyperfine"]}),
    ("FH", 1.89, {"charge": 1, "method": "b3lyp"}),
    ("O2", 2.11, {"charge": 1, "method": "pbe"}),
    ("NH", 1.95, {"properties": ["polarizability"]}),
    ("LiO", 3.19, {"spin": "restricted", "properties": ["force"]}),
    ("ScH", 3.4, {"multiplicity": 3}),
]
MORE_M = 6  # in the truth's basis
LEAST_ESTIMATE = 0.2  # of the true error of the energy, as in `validation.error_bars`


def against_mrchem(row: Row) -> Verdict:
    result = pfem.run(atoms=row["atoms"].split(), bond=f"{row['bond_angstrom']} angstrom", method=row["method"], **REAL)
    difference = result.energy - float(row["energy"])
    text = f"{row['atoms']:5}{row['method']:5}{result.energy:14.7f} +/- {result.error_estimate:.0e} {difference:+.1e}"
    return abs(difference) <= float(row["tolerance"]), text


def broken_ch() -> Verdict:
    result = pfem.run(atoms="CH", bond="2.116 bohr", **REAL)
    return result.energy < CH_BOUND, f"CH   {result.energy:.7f}, against at most {CH_BOUND}"


def stays_axial(case: Case) -> Verdict:
    keys = keys_of(case) | {"check": True}
    difference = pfem.run(**keys, **REAL).energy - pfem.run(**keys).energy
    return abs(difference) <= SAME, f"{case[0]:5}real - axial {difference:+.1e}"


def turned_atom(symbol: str, method: str, occupations: tuple[dict[str, Any], ...]) -> Verdict:
    along, across = (pfem.run(atoms=symbol, method=method, occupations=each, **REAL) for each in occupations)
    difference = across.energy - along.energy
    allowed = 2 * ((along.error_estimate or nan) + (across.error_estimate or nan))
    return abs(difference) <= allowed, f"{symbol:5}{method:10}across - along {difference:+.1e}, allowed {allowed:.0e}"


def sharp_atom(symbol: str, method: str, occupations: tuple[dict[str, Any], ...]) -> Verdict:
    """The run may stop short of the accuracy, but its error bar has to hold. The truth's own counts against it."""
    along, across = occupations
    keys = {"atoms": symbol, "method": method}
    truth = pfem.run(**keys, occupations=along, **SHARP_TRUTH)
    options = {"accuracy": SHARP_ACCURACY, "scf": {"stability": False}, "check": False}
    result = pfem.run(**keys, occupations=across, **options, **REAL)
    error = abs(result.energy - truth.energy) + (truth.error_estimate or nan)
    estimate = result.error_estimate or nan
    text = f"{symbol:5}{method:10}error {error:.1e}, estimate {estimate:.1e}{'' if result.converged else ', exit 3'}"
    return error <= estimate, text


def error_bars(case: Case) -> Verdict:
    """The energy and every other number, against a basis that is much larger in |m| too."""
    keys = keys_of(case) | REAL | {"check": True}
    result = pfem.run(**keys)
    basis = much_larger(result.basis, in_field=False)
    lmax = basis["lmax"]
    lmax = [max(lmax[m:]) + m for m in range(len(lmax))]
    basis |= {"lmax": lmax + [max(lmax)] * MORE_M, "error_estimate": False}
    truth = pfem.run(**keys | {"properties": [*keys.get("properties", ()), "dipole"]}, basis=basis, restart=result)
    error = abs(result.energy - truth.energy)
    estimate = result.error_estimate or nan
    found = list(numbers(result, truth))
    faults = [n for n in found if not n.error <= min(MOST_UNDER * n.estimate + TRUTH_ERROR, _most(n.is_listed, keys))]
    worst = max((n.error - TRUTH_ERROR) / n.estimate for n in found if n.estimate)
    lines = [
        f"{case[0]:5}{result.term:7} energy {error:.1e} est. {estimate:.1e}; {len(found)} numbers, "
        f"true error at most {worst:.2f} of the bar {case[2]}",
        *(f"{'':10}{n.name}: {n.error:.1e}, est. {n.estimate:.1e}" for n in faults),
    ]
    return error < 1e-6 and estimate > LEAST_ESTIMATE * error and not faults, "\n".join(lines)


def _most(is_listed: bool, keys: dict[str, Any]) -> float:
    return REQUEST if is_listed and keys.get("properties") else float("inf")


def main(argv: list[str]) -> int:
    parts = {
        "references": [*(partial(against_mrchem, row) for row in reference("real_orbitals")), broken_ch],
        "symmetries": [*(partial(stays_axial, c) for c in STABLE), *(partial(turned_atom, *atom) for atom in ATOMS)],
        "errors": [partial(error_bars, case) for case in ERROR_CASES],
        "sharp": [partial(sharp_atom, *atom) for atom in SHARP],
    }
    command = parser(__doc__)
    command.add_argument("--only", choices=parts)
    only = command.parse_args(argv).only
    return check_all(call, [check for name, checks in parts.items() if only in (None, name) for check in checks])


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
