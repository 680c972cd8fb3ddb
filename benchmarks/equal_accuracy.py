"""The time that pfem and its peers take to come within a common level of the Hartree-Fock limit of LiH.

pfem is given only the level. Each peer has the cheapest setting that a search found with the limit known, and the
search is not timed. The errors of HelFEM and PySCF are variational. Those of x2dhf can cancel, so its settings meet
their levels with a tighter SCF too.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from benchmarks.cases import pfem
from benchmarks.peers import (
    BOND,
    CHARGES,
    LIMIT,
    HelFEM,
    Peer,
    PeerError,
    PySCF,
    Timing,
    X2dhf,
    even_tempered,
    power_of_ten,
    published,
)

REPEATS = 3  # more runs trade time for less noise; a round value, not tuned

# Fitted to this molecule, since pc-4 falls short of 1e-6 even uncontracted.
FITTED = (
    even_tempered((26, 0.025, 1e6), (9, 0.04, 30), (5, 0.1, 5), (2, 0.2, 0.6)),
    even_tempered((17, 0.035, 3e4), (6, 0.1, 10), (3, 0.2, 2), (1, 0.6, 0.6)),
)
LEVELS: Mapping[float, Sequence[Peer]] = {
    1e-4: (
        X2dhf(points=61, rmax=16, digits=4),
        HelFEM(elements=1, nodes=12, lmax=8, rmax=11),
        PySCF("uncontracted pc-3, Li spd, H sp", (published("unc-pc-3", 2), published("unc-pc-3", 1)), 1e-5),
    ),
    1e-6: (
        X2dhf(points=61, rmax=20, digits=6),
        HelFEM(elements=1, nodes=15, lmax=10, rmax=15),
        PySCF("even-tempered 26s9p5d2f, 17s6p3d1f", FITTED, 1e-7),
        PySCF("uncontracted pc-4", (published("unc-pc-4", 4), published("unc-pc-4", 4)), 1e-7),
    ),
}


def _row(level: str, program: str, setting: str, result: str) -> None:
    print(f"{level:7}{program:8}{setting:46}{result}", flush=True)


def _result(timing: Timing, level: float) -> str:
    error = timing.energy - LIMIT
    return f"{timing.seconds:7.2f}{error:10.1e}  {'reached' if abs(error) < level else 'NOT REACHED'}"


def _time_pfem(level: float) -> Timing:
    run = pfem({"atoms": list(CHARGES), "bond": f"{BOND} bohr", "accuracy": level}, repeats=REPEATS)
    return Timing(run.seconds, run.output["energy"])


def _peer_result(peer: Peer, executable: str, level: float, timeout: float) -> str:
    try:
        return _result(min(peer.run(executable, timeout) for _ in range(REPEATS)), level)
    except PeerError as error:
        return f"{'':19}FAILED: {error}"


def against_peers(timeout: float) -> None:
    """One row for each level and setting. A program that is absent is skipped."""
    absent = {peer.program: peer.absence for peers in LEVELS.values() for peer in peers if not peer.find()}
    for program, reason in absent.items():
        print(f"{program} is skipped: {reason}")
    print(f"LiH at {BOND} bohr, Hartree-Fock limit {LIMIT} hartree; whole process, one thread, fastest of {REPEATS}")
    _row("level", "program", "setting", f"{'seconds':>7}{'error':>10}")
    for level, peers in LEVELS.items():
        name = power_of_ten(level)
        _row(name, "pfem", f"accuracy {name}", _result(_time_pfem(level), level))
        for peer in peers:
            if executable := peer.find():
                _row(name, peer.program, peer.setting(), _peer_result(peer, executable, level, timeout))
