"""The Slurm and PBS scripts, run from a spool folder against stand-ins for the scheduler and for pfem."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from pfem.storage.table_files import default_output, opened
from tests.launch.schedulers import qsub, sbatch

LAUNCH = Path(__file__).resolve().parents[2] / "launch"
NAME = "-my $(touch injected) `id`; a,b's *"

PFEM = """
import json, os, sys
if sys.argv[1] == "show":
    print(open(sys.argv[2]).read())
    sys.exit(3)
assert "PFEM_SERIAL" not in os.environ
outcome = os.environ["OUTCOME"]
if outcome != "refused":
    with open(sys.argv[sys.argv.index("--output") + 1], "w") as file:
        json.dump({"scan": [{"finished": True}], "finished": outcome != "stopped"}, file)
sys.exit({"converged": 0, "refused": 2}.get(outcome, 3))
"""
LAUNCHER = """
echo "$OMP_NUM_THREADS" >"$CALLS/threads"
echo "$SLURM_NTASKS" >"$CALLS/tasks"
[ -z "$CANCEL" ] || kill -TERM $PPID
while [ "${1##*/}" != python ]; do shift; done
exec "$@"
"""
QSTAT = """Job Id: 7.server
    Job_Name = dimer
    queue = long
    Resource_List.select = 2:ncpus=2:mpi
\tprocs=2
    Resource_List.walltime = 08:09:00
    project = _pbs_project_default
"""
MOCKS = {
    "srun": LAUNCHER,
    "mpiexec": LAUNCHER,
    "squeue": 'echo "$LEFT"',
    "scontrol": '[ "$1" = requeue ] || echo "   Command=$CHECKOUT/launch/slurm.sh input.toml"',
    "qstat": f"printf '%s' '{QSTAT}'",
    "qsub": '/usr/bin/env -0 >"$CALLS/exported"',
}


class Cluster:
    def __init__(self, folder):
        self.work, self.calls, self.spool = folder / "my work", folder / "calls", folder / "spool"
        self.checkout, self.bin = folder / "my checkout", folder / "bin"
        for path in (self.work, self.calls, self.spool, self.bin, folder / "lib/pfem", self.checkout / ".venv/bin"):
            path.mkdir(parents=True)
        self.input, self.output = self.work / f"{NAME}.toml", self.work / f"{NAME}.h5"
        self.input.touch()
        self.python = self.checkout / ".venv/bin/python"
        self.python.symlink_to(Path(sys.executable).resolve())
        (self.checkout / ".venv/pyvenv.cfg").write_text("include-system-site-packages = false\n")
        (folder / "lib/pfem/__main__.py").write_text(PFEM)
        (folder / "nodes").write_text("a\na\nb\nb\n")
        for name, body in (MOCKS | {"python3": "exit 1"}).items():
            self.mock(self.bin / name, body)
        self.environment = {
            "PATH": f"{self.bin}:{os.defpath}",
            "PYTHONPATH": str(folder / "lib"),
            "CALLS": str(self.calls),
            "CHECKOUT": str(self.checkout),
            "LEFT": "59:08",
            "SLURM_JOB_ID": "7",
            "PBS_JOBID": "7.server",
            "PBS_O_WORKDIR": str(self.work),
            "PBS_NODEFILE": str(folder / "nodes"),
        }

    def mock(self, path, body):
        path.write_text(f'#!/bin/sh\nprintf "%s\\0" "$@" >"$CALLS/{path.name}"\n{body}\n')
        path.chmod(0o755)

    def run(self, scheduler, outcome, **variables):
        command = ["bash", shutil.copy(LAUNCH / f"{scheduler}.sh", self.spool / "script")]
        if scheduler == "slurm":
            command.append(self.input.name)
        else:
            variables |= {"INPUT": self.input.name, "PFEM_PYTHON": str(self.python)}
        environment = self.environment | variables | {"OUTCOME": outcome}
        folder = self.work if scheduler == "slurm" else self.spool
        return subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True, timeout=60)

    def call(self, name):
        """The arguments of the last call of a stand-in."""
        path = self.calls / name
        return path.read_text().split("\0")[:-1] if path.exists() else []

    @property
    def launched(self):
        return self.call("srun") or self.call("mpiexec")

    @property
    def requeued(self):
        return self.call("scontrol") == ["requeue", "7"] or bool(self.call("qsub"))


@pytest.fixture
def cluster(tmp_path):
    return Cluster(tmp_path)


both = pytest.mark.parametrize("scheduler", ["slurm", "pbs"])


@pytest.mark.parametrize(
    ("scheduler", "launcher", "limit"), [("slurm", ["--cpus-per-task=1"], "3428 s"), ("pbs", ["-n", "4"], "29220 s")]
)
def test_a_stopped_run_is_requeued_and_resumes(cluster, scheduler, launcher, limit):
    start = [*launcher, str(cluster.python), "-P", "-m", "pfem", str(cluster.input), "--output", str(cluster.output)]
    assert cluster.run(scheduler, "stopped", OMP_NUM_THREADS="16", PFEM_SERIAL="1").returncode == 3
    assert cluster.launched == [*start, "--time-limit", limit]
    assert (cluster.calls / "threads").read_text() == "1\n"
    assert cluster.requeued

    (cluster.calls / "qsub").unlink(missing_ok=True)
    assert cluster.run(scheduler, "converged").returncode == 0
    assert cluster.launched == [*start, "--restart", str(cluster.output), "--time-limit", limit]
    assert not cluster.requeued
    assert set(cluster.work.iterdir()) == {cluster.input, cluster.output}


@both
@pytest.mark.parametrize("requeued", [True, False])
def test_a_table_is_requeued_if_it_was_stopped(cluster, scheduler, requeued):
    cluster.input = cluster.input.rename(cluster.work / f"{NAME}.CSV")
    output = default_output(cluster.input)
    with opened(output, []) as files:
        files.mark(requeued)
    assert cluster.run(scheduler, "unconverged", PFEM_DEFAULTS="-a b.toml").returncode == 3
    command = ["pfem", "table", str(cluster.input), "--output", str(output), "--defaults=-a b.toml", "--time-limit"]
    assert cluster.launched[-8:-1] == command
    assert cluster.requeued == requeued


@both
def test_an_unconverged_run_is_not_requeued(cluster, scheduler):
    cluster.output.write_text(json.dumps({"finished": True}))
    assert cluster.run(scheduler, "unconverged").returncode == 3
    assert "--restart" not in cluster.launched
    assert not cluster.requeued


@both
def test_a_refusal_is_not_requeued_despite_an_old_checkpoint(cluster, scheduler):
    cluster.output.write_text(json.dumps({"finished": False}))
    assert cluster.run(scheduler, "refused").returncode == 2
    assert not cluster.requeued


@both
def test_a_cancelled_job_is_not_requeued(cluster, scheduler):
    assert cluster.run(scheduler, "stopped", CANCEL="yes").returncode == 3
    assert not cluster.requeued


@both
def test_requeues_are_bounded(cluster, scheduler):
    result = cluster.run(scheduler, "stopped", SLURM_RESTART_COUNT="10", PFEM_REQUEUES="10")
    assert "unfinished after 10" in result.stderr
    assert not cluster.requeued


@both
def test_a_missing_input_is_refused(cluster, scheduler):
    cluster.input.unlink()
    result = cluster.run(scheduler, "converged")
    assert (result.returncode, cluster.launched) == (2, [])
    assert str(cluster.input) in result.stderr


@pytest.mark.parametrize(("left", "last"), [("1-08:09:00", "115620 s"), ("1:00", "31 s"), ("UNLIMITED", None)])
def test_slurm_reads_the_time_left(cluster, left, last):
    cluster.run("slurm", "converged", LEFT=left)
    assert cluster.launched[-1] == (last or str(cluster.output))


def test_slurm_starts_the_mpich_wheel_with_its_own_launcher(cluster):
    cluster.mock(cluster.python.with_name("mpiexec.hydra"), LAUNCHER)
    assert cluster.run("slurm", "converged", SLURM_NTASKS="64").returncode == 0
    assert (cluster.call("mpiexec.hydra")[:2], cluster.call("srun")) == (["-n", "64"], [])


def test_pbs_resubmits_with_the_same_resources(cluster):
    cluster.run("pbs", "stopped", PFEM_REQUEUES="3")
    assert cluster.call("qsub") == [
        *("-N", "dimer", "-q", "long", "-l", "select=2:ncpus=2:mpiprocs=2", "-l", "walltime=08:09:00"),
        *("-W", "depend=afterany:7.server", "-v", "INPUT,PFEM_REQUEUES,PFEM_PYTHON", str(cluster.spool / "script")),
    ]
    assert {f"INPUT={cluster.input.name}", "PFEM_REQUEUES=4"} <= set(cluster.call("exported"))


def test_pbs_keeps_its_launcher_and_settings_from_job_to_job(cluster, tmp_path):
    module = tmp_path / "mpi"
    module.mkdir()
    (cluster.bin / "mpiexec").rename(module / "mpiexec")
    settings = {"PBS_O_PATH": f"{module}:{os.defpath}", "PFEM_THREADS": "2", "PFEM_OUTPUT": "a,b.h5"}
    cluster.run("pbs", "stopped", **settings)
    second = qsub(cluster.call("qsub"), dict(entry.split("=", 1) for entry in cluster.call("exported")))
    assert settings.items() <= second.items()
    assert cluster.run("pbs", "converged", **second).returncode == 0
    assert cluster.launched[-4:-2] == ["--restart", "a,b.h5"]


def test_pbs_keeps_what_qsub_was_given(cluster):
    more = """    Mail_Points = ae
    Output_Path = login:/logs/run.log
    Resource_List.ncpus = 4
    Resource_List.nodect = 2
    Resource_List.filesystems = home:scratch
    Submit_arguments = -m ae -o /logs/run.log -l select=2:ncpus=2:mpiprocs=2,file
\tsystems=home:scratch -W group_list=chem launch/pbs.sh
    group_list = chem
"""
    cluster.mock(cluster.bin / "qstat", f"printf '%s' '{QSTAT}{more}'")
    cluster.run("pbs", "stopped", PFEM_LAUNCHER="mpiexec --bind-to core")
    arguments = cluster.call("qsub")
    second = qsub(arguments, dict(entry.split("=", 1) for entry in cluster.call("exported")))
    assert second["PFEM_LAUNCHER"] == "mpiexec --bind-to core"
    for option in ("-m ae", "-o login:/logs/", "-l filesystems=home:scratch", "-W group_list=chem"):
        assert f" {option} " in " ".join(arguments)


@pytest.mark.parametrize(
    ("options", "ranks"),
    [
        ("--nodes=2 --ntasks-per-node=32", 64),
        ("--ntasks-per-node=4 --mem=8G", 4),
        ("--nodes=3 --exclusive", 96),
        ("--ntasks=70", 70),
    ],
)
def test_slurm_runs_the_tasks_that_the_user_asks_for(cluster, options, ranks):
    inherited = {"SLURM_NTASKS": "5"}  # from the shell that runs sbatch
    cluster.run("slurm", "converged", **inherited | sbatch(LAUNCH / "slurm.sh", *options.split()))
    assert (cluster.calls / "tasks").read_text() == f"{ranks}\n"
