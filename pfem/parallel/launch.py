"""Finding the ranks that this process was started with. MPI is loaded only if there may be several."""

from __future__ import annotations

import os
import sys
from collections.abc import Mapping
from dataclasses import dataclass

from pfem.errors import InputError
from pfem.parallel.comm import Comm

# The variables for a task's rank and the task count. Slurm comes last: inside an allocation, mpirun starts its own
# helpers with srun. SLURM_NTASKS is absent on purpose, since sbatch sets it for the script, which is one process.
LAUNCHERS = (
    ("OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE"),
    ("PMI_RANK", "PMI_SIZE"),
    ("MV2_COMM_WORLD_RANK", "MV2_COMM_WORLD_SIZE"),
    ("SLURM_PROCID", "SLURM_STEP_NUM_TASKS"),
)
RANK_ONLY = ("PMIX_RANK", "PMI_RANK", "PMI_ID", "PALS_RANKID", "ALPS_APP_PE")  # launchers that publish no count


@dataclass(frozen=True)
class Launch:
    """What a launcher says about this process."""

    rank: int
    tasks: int | None
    variable: str


def find_launch(environment: Mapping[str, str] = os.environ) -> Launch | None:
    def number(name: str) -> int | None:
        return int(environment[name]) if environment.get(name, "").isdecimal() else None

    for rank, count in LAUNCHERS:
        if tasks := number(count):
            return Launch(number(rank) or 0, tasks, count)
    return next((Launch(number(name) or 0, None, name) for name in RANK_ONLY if number(name) is not None), None)


def _host_runs_mpi() -> bool:
    mpi = sys.modules.get("mpi4py.MPI")
    return mpi is not None and mpi.Is_initialized() and not mpi.Is_finalized()


def _refusal(launch: Launch, problem: str) -> InputError:
    tasks = f"{launch.tasks} tasks" if launch.tasks else "several tasks"
    return InputError(
        f"launcher: it started {tasks} ({launch.variable} = {os.environ[launch.variable]}), but {problem}; "
        "use the mpirun of the MPI that mpi4py loads, or install mpi4py against the launcher's MPI"
    )


def world() -> Comm:
    """All ranks, with a new clock. Raises InputError in each process if a launcher's tasks cannot communicate."""
    launch = find_launch()
    if not _host_runs_mpi() and (launch is None or launch.tasks == 1):
        return Comm()
    several = launch is not None and ((launch.tasks or 1) > 1 or launch.rank > 0)
    try:
        from mpi4py import MPI

        from pfem.parallel.mpi import MpiComm
    except (ImportError, RuntimeError, OSError) as error:
        if launch and several:
            raise _refusal(launch, f"MPI cannot be loaded ({str(error).partition(chr(10))[0]})") from None
        return Comm()
    comm = MpiComm(MPI.COMM_WORLD)
    if launch and several and comm.size == 1:
        vendor = MPI.get_vendor()[0]
        raise _refusal(launch, f"it belongs to another MPI than mpi4py's ({vendor}), so each task would run alone")
    return comm
