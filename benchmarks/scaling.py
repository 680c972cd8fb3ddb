"""How the work is shared among ranks, how fast exchange runs, how the cost grows, and how well it is projected."""

from __future__ import annotations

import math
import os
import subprocess
import sys
import time
import tomllib
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.cases import AU2, CU2, Keys, fastest, input_file, pfem, report, timed
from benchmarks.compare import cases
from benchmarks.peers import ONE_THREAD
from benchmarks.revision import CHECKOUT
from pfem.adapt.cost import plan
from pfem.cli.scale import measure
from pfem.input import parse_input
from pfem.runtime.scaling import figures

MANY = 64
REPEATS = 3
REPLAYED = 4  # of the busiest ranks
YBF: Keys = {"atoms": ["Yb", "F"], "bond": "2.016 angstrom", "multiplicity": 2}


def _measure(keys: Keys, ranks: int) -> dict[str, Any]:
    with input_file(keys) as path:
        return measure(path, ranks)


def _work(record: dict[str, Any]) -> np.ndarray:
    return np.array([sum(usage.work for usage in rank.values()) for rank in record["usage"]])


def _dgemm_rate() -> float:
    a, seconds = np.random.default_rng(0).random((1500, 1500)), []
    with threadpool_limits(1):
        for _ in range(4):
            began = time.perf_counter()
            a @ a
            seconds.append(time.perf_counter() - began)
    return 2 * len(a) ** 3 / min(seconds)


def kernel() -> None:
    rate = _dgemm_rate()
    # Without screening the products are larger and run faster, but there are far more of them.
    unscreened = AU2.keys | {"basis": AU2.keys["basis"] | {"screening": False}, "scf": {"max_iterations": 2}}
    for name, keys in (("Au2", AU2.keys), ("Au2 unscreened", unscreened)):
        usage = _measure(keys, 1)["usage"][0]["exchange"]
        detail = (
            f"{usage.flops / usage.work / 1e9:.1f} of {rate / 1e9:.1f} GFlop/s, {usage.flops / 1e9:.0f} GFlop in all"
        )
        report(f"{name}: rate of exchange / DGEMM", usage.flops / usage.work / rate, least=0.5, detail=detail)


def _two_ranks(name: str, keys: Keys) -> None:
    """The sides alternate, and the fastest run of each counts."""
    runs = [[pfem(keys, count) for count in (1, 2)] for _ in range(REPEATS)]
    one, two = (fastest(side) for side in zip(*runs, strict=True))
    detail = f"{one.seconds:.2f} s and {two.seconds:.2f} s"
    report(f"{name}: speed-up on 2 ranks, whole process", one.seconds / two.seconds, least=1.7, detail=detail)
    one_seconds, two_seconds = (run.output["timings"]["total"] - run.output["timings"]["other"] for run in (one, two))
    report(f"{name}: likewise, without start-up", one_seconds / two_seconds)


def _used_megabytes(record: dict[str, Any]) -> float:
    """The mean of the ranks' peaks, less what each held after its imports."""
    return float(np.mean(np.subtract(record["peak_bytes"], record["idle_bytes"]))) / 1e6


def _replayed(keys: Keys, chosen: list[int]) -> list[float]:
    """The work of some ranks of MANY, each run again alone. The fastest run of each counts."""
    launcher = [str(Path(sys.executable).with_name("mpirun")), "-n", str(MANY)]
    replay = [sys.executable, "-m", "benchmarks.replay"]
    with input_file(keys) as path:
        files = [str(path), str(path.parent)]
        record = [*launcher, *replay, "record", *files, *map(str, chosen)]
        subprocess.run(record, cwd=CHECKOUT, env=os.environ | ONE_THREAD, check=True)
        plays = ([*replay, "play", *files, str(rank)] for rank in chosen)
        return [min(timed(play, str(CHECKOUT)).output["work"] for _ in range(REPEATS)) for play in plays]


def _many_ranks(name: str, keys: Keys, memory_share: float) -> None:
    """With the serial share s, a rank of P works s + (1 - s) / P of what one rank does."""
    one, two = (min((_measure(keys, count) for _ in range(REPEATS)), key=lambda r: _work(r).sum()) for count in (1, 2))
    many = _measure(keys, MANY)
    alone = _work(one)[0]
    for record in (two, many):
        work = _work(record)
        serial = (work.sum() / alone - 1) / (len(work) - 1)
        report(f"{name}: serial and repeated work, from {len(work)} ranks", serial, most=0.03)
    detail = (
        f"{work.max():.2f} s against {alone:.2f} s; the mean is {work.mean():.2f} s, and rank 0 has {work[0]:.2f} s"
    )
    report(f"{name}: busiest of {MANY} ranks / one rank", work.max() / alone, most=1 / 20, detail=detail)
    chosen = sorted({0, MANY // 2, *np.argsort(work)[-REPLAYED:].tolist()})
    again = _replayed(keys, chosen)
    detail = ", ".join(f"rank {rank}: {seconds:.2f} s" for rank, seconds in zip(chosen, again, strict=True))
    report(f"{name}: likewise, each on a core of its own", max(again) / alone, most=1 / 20, detail=detail)
    messages = many["usage"][1].values()
    detail = f"{sum(usage.bytes for usage in messages) / 1e6:.0f} MB in all"
    report(f"{name} on {MANY} ranks: messages of one", sum(usage.messages for usage in messages), detail=detail)
    report(f"{name}: energy on {MANY} ranks less on one", abs(many["energy"] - one["energy"]), most=1e-9)
    used = [_used_megabytes(record) for record in (one, two, many)]
    detail = "{:.0f}, {:.0f} and {:.0f} MB on 1, 2 and 64".format(*used)
    report(f"{name}: memory per rank on {MANY} ranks / on one", used[2] / used[0], most=memory_share, detail=detail)


def ranks() -> None:
    _two_ranks("Au2, two lines", AU2.two_lines)
    _two_ranks("Au2, given basis", AU2.keys)
    _many_ranks("Au2", AU2.two_lines, 1 / 3)
    _many_ranks("YbF", YBF, math.inf)


def projection() -> None:
    """What --dry-run projects over what is measured, and likewise for `pfem scale` on the 2 ranks that it can be."""
    for case in (*cases("closed", CHECKOUT), *cases("open", CHECKOUT)):
        keys = tomllib.loads(case.text)
        needs = plan(parse_input(keys).job, 1)
        run = pfem(keys)
        detail = (
            f"{run.seconds:.1f} s; memory {needs.memory_per_rank / 1e6 / run.megabytes:.2f} of {run.megabytes:.0f} MB"
        )
        report(f"{case.name}: --dry-run / measured", needs.seconds / run.seconds, least=0.5, most=2, detail=detail)
        total = figures(_measure(keys, 2)["usage"])[-1]
        report(f"{case.name}: pfem scale / measured", total.projected / total.wall, least=0.5, most=2)


def basis() -> None:
    large = CU2.keys | {"basis": {"elements": 28, "lmax": [146, 108, 90]}}
    plans = [plan(parse_input(keys).job, 1) for keys in (CU2.keys, large)]
    runs = [pfem(keys) for keys in (CU2.keys, large)]
    functions = plans[1].functions / plans[0].functions
    # Transforms cost (functions) x (partial waves).
    operations = functions**1.5
    times = [run.output["timings"]["total"] for run in runs]
    detail = f"{times[0]:.1f} s and {times[1]:.1f} s"
    report(
        f"Cu2, {functions:.1f} times the functions: time", times[1] / times[0], most=round(operations), detail=detail
    )
    detail = f"{runs[0].megabytes:.0f} MB and {runs[1].megabytes:.0f} MB"
    report(
        f"Cu2, {functions:.1f} times the functions: memory",
        runs[1].megabytes / runs[0].megabytes,
        most=round(functions),
        detail=detail,
    )
    for needs, run, seconds in zip(plans, runs, times, strict=True):
        detail = f"time: {needs.seconds / seconds:.2f}"
        report("  memory projected by --dry-run / measured", needs.memory_per_rank / 1e6 / run.megabytes, detail=detail)
