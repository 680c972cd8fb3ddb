"""pfem against a baseline script that is given the basis and the occupations, on one core."""

from __future__ import annotations

import sys

from benchmarks.cases import AU2, CU2, CUCL, N2, Dimer, Timed, pfem, report, timed

# The case, and the most for: the ratio of the times, the memory in MB, the difference of the energies.
SAME_BASIS = {"Cu2": (CU2, 0.4, 250, 2e-8), "CuCl": (CUCL, 0.7, 250, 2e-8), "Au2": (AU2, 0.25, 700, 1e-6)}
HANDS_OFF = {"N2": (N2, 3), "Cu2": (CU2, 4)}


def _baseline(script: str, case: Dimer) -> Timed:
    return timed([sys.executable, script, *case.baseline_arguments], 1 if case is AU2 else 3)


def run(script: str) -> None:
    for name, (case, ratio, megabytes, difference) in SAME_BASIS.items():
        theirs, ours = _baseline(script, case), pfem(case.keys, repeats=3)
        times = f"{ours.seconds:.2f} s against {theirs.seconds:.2f} s"
        energies = ours.output["energy"], theirs.output["energy"]
        report(f"{name}, same basis: time / baseline", ours.seconds / theirs.seconds, most=ratio, detail=times)
        report(f"{name}: peak memory / MB", ours.megabytes, most=megabytes, detail=f"baseline {theirs.megabytes:.0f}")
        detail = "{:.9f} against {:.9f}".format(*energies)
        report(f"{name}: difference of the energies", abs(energies[0] - energies[1]), most=difference, detail=detail)
    for name, (case, ratio) in HANDS_OFF.items():
        theirs, ours = _baseline(script, case), pfem(case.two_lines, repeats=3)
        times = f"{ours.seconds:.2f} s against {theirs.seconds:.2f} s"
        report(f"{name}, two lines of input: time / baseline", ours.seconds / theirs.seconds, most=ratio, detail=times)
