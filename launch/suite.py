"""The stages of launch/test: the serial tests, then those marked `mpi` on several rank counts."""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
MPI_TESTS = ROOT / "tests" / "parallel"
RANKS = (2, 3, 7)
TIMEOUT = os.environ.get("PFEM_TEST_TIMEOUT", "300")  # seconds for each MPI stage
PYTEST = (sys.executable, "-m", "pytest", "-q")
NO_TESTS = 5  # pytest's exit status when nothing was selected

# Each rank runs this with: a folder for the reports, then the command. A rank ends with status 0 whatever pytest says,
# lest mpirun end the others before they have reported.
ON_RANK = """
folder=$1; shift
if [ "$PMI_RANK" = 0 ]; then "$@"; else "$@" -p no:cacheprovider >"$folder/$PMI_RANK.log" 2>&1; fi
echo $? >"$folder/$PMI_RANK.status"
"""


def split_arguments(arguments: list[str]) -> tuple[list[str], list[str]]:
    """Paths of tests, made absolute, and the other arguments."""
    paths, options = [], []
    for before, argument in zip(["", *arguments], arguments, strict=False):
        name, colons, test = argument.partition("::")
        found = [path.resolve() for path in (Path(name), ROOT / name) if os.path.exists(path)]
        is_value = before in ("-k", "-m", "--ignore", "--ignore-glob", "--deselect")
        if name and found and not is_value and (ROOT / "tests").is_relative_to(found[0]):
            paths.append(str(ROOT / "tests"))
        elif found and not is_value and found[0].is_relative_to(ROOT / "tests"):
            paths.append(f"{found[0]}{colons}{test}")
        else:
            options.append(argument)
    return paths, options


def mpi_paths(paths: list[str]) -> list[str]:
    """The part of the selection that can hold MPI tests."""
    if not paths or any(MPI_TESTS.is_relative_to(path) for path in paths):
        return [str(MPI_TESTS)] if MPI_TESTS.is_dir() else []
    return [path for path in paths if Path(path).is_relative_to(MPI_TESTS)]


def run_serial(arguments: list[str]) -> int:
    print("== serial tests", flush=True)
    return subprocess.call([*PYTEST, "-n", "2", "--dist", "worksteal", "-m", "not mpi", *arguments], cwd=ROOT)


def run_mpi(ranks: int, arguments: list[str]) -> int:
    """Shows rank 0's report, and that of the first other rank to fail if rank 0 did not."""
    print(f"== MPI tests on {ranks} ranks", flush=True)
    with tempfile.TemporaryDirectory() as folder:
        command = ["mpirun", "-n", str(ranks), "sh", "-c", ON_RANK, "sh", folder, *PYTEST, "--only-mpi", *arguments]
        subprocess.call(command, cwd=ROOT, env=os.environ | {"MPIEXEC_TIMEOUT": TIMEOUT}, stdin=subprocess.DEVNULL)
        files = [Path(folder, f"{rank}.status") for rank in range(ranks)]
        statuses = [int(file.read_text() or 1) if file.exists() else None for file in files]
        if len(set(statuses)) == 1 and statuses[0] is not None:
            return statuses[0]
        print(
            f"\nExit status by rank: {statuses}. None is a rank that was killed, or ran past {TIMEOUT} s.", flush=True
        )
        reports = {int(log.stem): log.read_text(errors="replace") for log in Path(folder).glob("*.log")}
        # A rank that failed alone has reported, but has no status while it waits for the others in MPI_Finalize.
        failed = [rank for rank in sorted(reports) if statuses[rank] or "short test summary" in reports[rank]]
        if failed and not statuses[0]:
            print(f"== report of rank {failed[0]}\n{reports[failed[0]]}", flush=True)
        return 1


def main(arguments: list[str]) -> int:
    paths, options = split_arguments(arguments)
    statuses = [run_serial([*options, *paths])]
    if statuses[0] not in (0, 1, NO_TESTS):
        return statuses[0]
    if selected := mpi_paths(paths):
        statuses += [run_mpi(ranks, [*options, "-n", "0", *selected]) for ranks in RANKS]
    ran = [status for status in statuses if status != NO_TESTS]
    if any(ran):
        print("== FAILED: see the reports above")
    return next((status for status in ran if status), 0) if ran else NO_TESTS


if __name__ == "__main__":
    try:
        sys.exit(main(sys.argv[1:]))
    except KeyboardInterrupt:
        sys.exit(130)
