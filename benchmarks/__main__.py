"""Measure pfem's speed and memory targets. Run it on an idle machine."""

from __future__ import annotations

import argparse

from benchmarks import baseline, methods, peers, scaling
from benchmarks.cases import N2, pfem


def against_peers(timeout: float) -> None:
    """Time against error for N2."""
    case = peers.CASES["N2"]
    runs = {accuracy: pfem(N2.two_lines | {"accuracy": accuracy}, repeats=3) for accuracy in (1e-4, 1e-6)}
    ours = [peers.Timing("pfem", f"accuracy {a:g}", run.seconds, run.output["energy"]) for a, run in runs.items()]
    for timings in (ours, peers.time_peers(case, timeout=timeout)):
        for timing in timings:
            print(peers.line("N2", timing), flush=True)


if __name__ == "__main__":
    sections = {
        "baseline": lambda: baseline.run(arguments.baseline) if arguments.baseline else print("no baseline was given"),
        "kernel": scaling.kernel,
        "ranks": scaling.ranks,
        "basis": scaling.basis,
        "methods": methods.run,
        "peers": lambda: against_peers(arguments.timeout),
    }
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
    parser.add_argument("baseline", nargs="?", help="the path of the serial baseline script, study.py")
    parser.add_argument("--only", nargs="+", choices=sections, default=list(sections))
    parser.add_argument("--timeout", type=float, default=peers.TIMEOUT, help="seconds for each run of another program")
    arguments = parser.parse_args()
    for name in arguments.only:
        print(f"== {name}", flush=True)
        sections[name]()
