"""`pfem table`: its results, its files, and going on after a stop."""

import csv
import fcntl
import io
from pathlib import Path

import pytest

import pfem
from pfem.driver import table

DEFAULTS = '[basis]\nelements = 2\nlmax = [4]\nnodes = 8\nrmax = "15 bohr"\n'
MOLECULES = """Name,atoms,bond_bohr,charge,term,properties
"=HYPERLINK(""x"")",H2,1.4,,X,
cation,H2,2,+1,-,force
helium,He,,,@,
again,H2,1.40,0,,
"""
COMMAND = ("table", "m.csv", "--defaults", "d.toml")


def results(name="m.results.csv"):
    with open(name, newline="") as file:
        return list(csv.DictReader(file))


@pytest.fixture
def jobs(cli, monkeypatch):
    """The files of COMMAND, and the jobs that are run from now on."""
    Path("m.csv").write_text(MOLECULES)
    Path("d.toml").write_text(DEFAULTS)
    found, drive = [], table.drive
    monkeypatch.setattr(
        table, "drive", lambda request, *rest: found.append(request.parsed.job) or drive(request, *rest)
    )
    return found


def test_the_table_keeps_its_rows_and_gains_the_results(cli, jobs):
    done = cli(*COMMAND)
    assert done.returncode == 0 and len(jobs) == 3
    assert 'only carried along: "Name", "term"' in done.stdout and "3 of 3" in done.stdout
    rows = results()
    assert [row["Name"] for row in rows] == ['\'=HYPERLINK("x")', "cation", "helium", "again"]
    assert [(row["charge"], row["term_input"]) for row in rows[1:3]] == [("+1", "'-"), ("", "'@")]
    basis = {"elements": 2, "lmax": [4], "nodes": 8, "rmax": "15 bohr"}
    alone = pfem.run(atoms="H2", bond="2 bohr", charge=1, properties=["force"], basis=basis)
    cation = rows[1]
    assert (cation["converged"], cation["settled"], cation["term"]) == ("true", "true", "2Sigma_g+")
    assert (float(cation["energy_hartree"]), float(cation["force_hartree/bohr"])) == (alone.energy, alone.force)
    assert float(cation["force_error_hartree/bohr"]) == alone.errors["force"] and rows[0]["force_hartree/bohr"] == ""
    assert pfem.load(Path("m.results.rows", cation["result_file"])).energy == alone.energy
    assert Path("m.csv").read_text() == MOLECULES

    first = Path("m.results.csv").read_text()
    from_python = pfem.table("m.csv", defaults={"basis": basis})
    assert len(jobs) == 3 and Path("m.results.csv").read_text() == first
    assert [list(row) for row in from_python] == [list(row) for row in rows]
    assert (from_python[0]["Name"], from_python[1]["energy_hartree"]) == ('=HYPERLINK("x")', alone.energy)

    Path("m.csv").write_text(MOLECULES.replace("H2,2,", "H2,2.1,").replace("helium", "He"))
    assert cli(*COMMAND).returncode == 0
    assert [job.bond for job in jobs[3:]] == [2.1] and results()[2]["Name"] == "He"


def test_results_can_be_the_next_input(cli, jobs):
    Path("m.csv").write_text("atoms,bond_bohr,charge,origin\nHeH,1.5,+1,mass\n")
    assert cli(*COMMAND).returncode == 0
    assert cli("table", "m.results.csv", "--defaults", "d.toml").returncode == 0
    (row,) = results("m.results.results.csv")
    assert jobs[0] == jobs[1] and row["energy_hartree"] == row["energy_hartree_input"]


def test_an_optimized_row_is_run_once_for_each_start(cli, jobs):
    for bonds in ([2], [2], [2, 2.1]):
        Path("m.csv").write_text("atoms,bond_bohr,charge,optimize\n" + "".join(f"H2,{r},1,true\n" for r in bonds))
        assert cli(*COMMAND).returncode == 0
    assert [job.bond for job in jobs] == [2, 2.1]


def test_a_damaged_row_is_run_again_and_an_edited_table_is_kept(cli, jobs):
    Path("m.csv").write_text("atoms\nHe\n")
    assert cli(*COMMAND).returncode == 0
    table_file, folder = Path("m.results.csv"), Path("m.results.rows")
    first = table_file.read_text()
    row_file = folder / results()[0]["result_file"]
    row_file.write_bytes(b"damaged")
    assert "cannot be read" in cli(*COMMAND).stdout and table_file.read_text() == first
    assert row_file.with_suffix(".unreadable").read_bytes() == b"damaged" and not list(folder.glob("*.csv"))

    table_file.write_text(first + "my remark\n")
    done = cli(*COMMAND)
    (copy,) = folder.glob("*.csv")
    assert copy.name in done.stdout and copy.read_text() == first + "my remark\n" and table_file.read_text() == first


def test_a_folder_of_rows_that_cannot_be_used_is_refused(cli, jobs):
    Path("m.results.rows").mkdir()
    Path("m.results.rows/.running").touch()
    done = cli(*COMMAND)
    assert (done.returncode, jobs) == (2, []) and "its folder of rows" in done.stderr


def test_a_terminal_has_a_bar_from_the_start(cli, jobs, monkeypatch):
    monkeypatch.setattr("sys.stdout", terminal := io.StringIO())
    terminal.isatty = lambda: True
    Path("m.csv").write_text("atoms\nHe\n")
    pfem.table("m.csv", defaults="d.toml", verbose=True)
    assert "] 0/1" in terminal.getvalue() and "] 1/1" in terminal.getvalue()


def test_a_row_that_fails_does_not_stop_the_rest(cli, jobs, monkeypatch):
    drive = table.drive
    monkeypatch.setattr(
        table, "drive", lambda request, *rest: drive(request, *rest) if request.parsed.job.atom else 1 / 0
    )
    Path("m.csv").write_text("atoms,bond_bohr,scf.max_iterations\nH2,1.4,\nBe,,1\nHe,,\n")
    done = cli(*COMMAND)
    assert done.returncode == 3 and "NOT CONVERGED in 2 of 3 rows" in done.stdout
    crashed, unconverged, good = results()
    assert [row["converged"] for row in (crashed, unconverged, good)] == ["false", "false", "true"]
    assert "ZeroDivisionError" in crashed["message"] and "has not converged" in unconverged["message"]


def test_a_time_limit_leaves_rows_for_the_same_command(cli, jobs, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(
            "pfem.runtime.signals.Watch.stop_reason", lambda _, limit: (limit and len(jobs) > 1 and "late") or None
        )
        stopped = cli(*COMMAND, "--time-limit", "1h")
    assert stopped.returncode == 3 and "Repeat the command to go on with 3 unfinished rows" in stopped.stdout
    assert len(jobs) == 2 and Path("m.results.rows/stopped").exists()
    assert {row["energy_hartree"] == "" for row in results() if row["converged"] == "false"} == {True}
    assert cli(*COMMAND).returncode == 0 and len(jobs) == 4 and jobs[0] not in jobs[1:]
    assert not Path("m.results.rows/stopped").exists()


def test_a_limit_of_one_row_does_not_mark_the_table_as_stopped(cli):
    Path("m.csv").write_text("atoms,bond_bohr,time_limit\nH2,1.4,0.001 s\n")
    assert "1 unfinished row" in cli("table", "m.csv").stdout
    assert not Path("m.results.rows/stopped").exists()


def test_a_long_row_goes_on_from_its_checkpoint(cli, jobs, monkeypatch):
    Path("m.csv").write_text("atoms,bond_bohr,response.excitations\nH2,1.4,1\n")
    monkeypatch.setattr(table, "WORTH_RESUMING", 0.0)
    with monkeypatch.context() as patch:
        stop = lambda _, limit: "late" if limit and jobs else None  # noqa: E731
        patch.setattr("pfem.runtime.signals.Watch.stop_reason", stop)
        assert cli(*COMMAND, "--time-limit", "1h").returncode == 3
    restarts, drive = [], table.drive
    monkeypatch.setattr(
        table, "drive", lambda request, *rest: restarts.append(request.restart) or drive(request, *rest)
    )
    assert cli(*COMMAND).returncode == 0
    (row,) = results()
    assert [path.name for path in restarts] == [row["result_file"]] and row["excitations_0_term"] == "1Sigma_u+"


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (("--output", "m.csv"), "is the input file"),
        (("--output", "d.toml"), "is the input file"),
        (("--output", "h2.toml"), "would be lost"),
        (("--output", "nowhere/out.csv"), "cannot write it"),
        (("--time-limit", "5"), "time with a unit"),
    ],
)
def test_refusals_come_before_any_work(cli, jobs, arguments, cause):
    done = cli(*COMMAND, *arguments)
    assert (done.returncode, jobs) == (2, []) and cause in done.stderr
    assert Path("m.csv").read_text() == MOLECULES


def test_one_bad_row_or_a_dry_run_runs_none(cli, jobs):
    assert "4 rows can be run" in cli(*COMMAND, "--dry-run").stdout
    for output, cause in (("m.csv", "is the input file"), ("nowhere/out.csv", "a folder that exists")):
        assert cause in cli(*COMMAND, "--dry-run", "--output", output).stderr
    Path("m.csv").write_text(MOLECULES + "last,H2,0,,,\n")
    assert 'row 6, column "bond_bohr"' in cli(*COMMAND).stderr
    assert not jobs and not list(Path().glob("m.results*"))


def test_two_commands_do_not_share_an_output(cli, jobs):
    Path("m.results.rows").mkdir()
    with open("m.results.rows/.lock", "w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        assert "another pfem table" in cli(*COMMAND).stderr


def test_a_kill_on_two_ranks_loses_no_finished_row(cli, jobs, processes):
    assert cli(*COMMAND, "--output", "whole.csv").returncode == 0
    kill = "import pfem.driver.table as t; t.post = lambda *_: os.kill(os.getpid(), signal.SIGKILL)"
    assert processes.python(*processes.patched(kill), *COMMAND, ranks=2).returncode != 0
    finished = sum(pfem.load(path).finished for path in Path("m.results.rows").glob("*.h5"))
    jobs.clear()
    assert cli(*COMMAND).returncode == 0
    assert finished >= 1 and len(jobs) == 3 - finished
    for ours, whole in zip(results(), results("whole.csv"), strict=True):
        assert float(ours["energy_hartree"]) == pytest.approx(float(whole["energy_hartree"]), abs=1e-10)
        assert (ours["term"], ours["result_file"]) == (whole["term"], whole["result_file"])
