"""The command line, end to end."""

import csv
import json
import os

import pytest

import pfem

H2_LIMIT = -1.1336295715


def test_log(cli):
    done = cli("h2.toml")
    assert (done.returncode, done.stderr) == (0, "")
    energy = pfem.load("h2.h5").energy
    assert 0 < energy - H2_LIMIT < 1e-5
    for text in ("Hartree-Fock", "Iteration", f"{energy:.10f}  hartree", "1Sigma_g+", "1 sigma_g", "Virial", "<S^2>"):
        assert text in done.stdout
    shown = cli("show", "h2.h5").stdout
    assert shown[shown.index("Converged in") :] == done.stdout[done.stdout.index("Converged in") :]


def test_three_ranks_print_once_and_agree_with_one(cli, processes):
    alone = json.loads(cli("lih.toml", "--json", "--output", "alone.h5").stdout)
    done = processes.pfem("lih.toml", "--json", ranks=3)
    data = json.loads(done.stdout)
    assert (done.returncode, data["ranks"], done.stderr.count("Total energy")) == (0, 3, 1)
    assert data["energy"] == pytest.approx(alone["energy"], abs=1e-9)
    assert data["occupations"] == {"sigma": [2, 2]}
    assert json.loads(cli("show", "lih.h5", "--json").stdout) == data


def test_not_converged_exits_3_and_writes_the_file(inputs, cli, processes):
    (inputs / "short").write_text((inputs / "lih.toml").read_text() + "[scf]\nmax_iterations = 2\n")
    for done in (cli("short"), processes.pfem("short", ranks=3)):
        assert done.returncode == 3
        assert "NOT CONVERGED" in done.stdout.splitlines()[-1]
    result = pfem.load("short.h5")
    assert (result.finished, result.converged) == (True, False)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((), "INPUT"),
        (("absent.toml",), "absent.toml"),
        (("h2.toml", "--jsno"), "--jsno"),
        (("h2.toml", "--time-limit", "soon"), "soon"),
        (("h2.toml", "--time-limit", "0"), "time-limit"),
        (("h2.toml", "--output", "h2.toml"), "is the input"),
        (("h2.toml", "--restart", "lih.toml"), "not an HDF5 file"),
        (("show", "absent.h5"), "absent.h5"),
        (("convert",), "SOURCE"),
    ],
)
def test_bad_input_is_one_message(cli, arguments, cause):
    done = cli(*arguments)
    assert (done.returncode, done.stdout, len(done.stderr.splitlines())) == (2, "", 1)
    assert cause in done.stderr
    assert sorted(os.listdir()) == ["h2.toml", "lih.toml"]


@pytest.mark.parametrize("arguments", [("h2.toml", "--jsno"), ("h2.toml", "--output", ".")])
def test_bad_input_is_one_message_on_three_ranks(inputs, processes, arguments):
    done = processes.pfem(*arguments, ranks=3)
    assert (done.returncode, done.stdout, len(done.stderr.splitlines())) == (2, "", 1)


def test_an_input_may_have_any_name(inputs, cli):
    for name in ("show", "x.h5"):
        (inputs / name).write_text((inputs / "h2.toml").read_text())
    assert cli("show", "--output", "out.h5").returncode == 0
    assert "Total energy" in cli("show", "out.h5").stdout
    assert "is the input" in cli("x.h5").stderr
    assert cli("x.h5", "--output", "y.h5").returncode == 0


def test_dry_run_writes_nothing(cli):
    assert "Memory per rank" in cli("h2.toml", "--dry-run").stdout
    data = json.loads(cli("h2.toml", "--dry-run", "--json").stdout)
    assert (data["functions"], data["basis"]["lmax"]) == (18 * 5, [4])
    assert sorted(os.listdir()) == ["h2.toml", "lih.toml"]


def test_a_scan_writes_its_curve(inputs, cli):
    text = (inputs / "h2.toml").read_text().replace('bond = "1.4 bohr"\n', "")
    (inputs / "curve.toml").write_text(text + '[scan]\nbond = ["1.2 bohr", "1.4 bohr", "1.6 bohr"]\n')
    data = json.loads(cli("curve.toml", "--json").stdout)
    rows = csv.DictReader((inputs / "curve.csv").read_text().splitlines())
    curve = [(float(row["bond_bohr"]), float(row["energy_hartree"])) for row in rows]
    assert curve == [(point["bond"], point["energy"]) for point in data["scan"]]
    assert curve[1] == (1.4, data["energy"])
    assert [point.energy for point in pfem.load("curve.h5").scan] == [energy for _, energy in curve]


def test_functionals_are_cited_and_listed(inputs, cli):
    (inputs / "lda.toml").write_text('method = "lda"\n' + (inputs / "h2.toml").read_text())
    log = cli("lda.toml").stdout
    assert all(text in log for text in ("libxc", "lda_c_pw (id 12)", "Perdew", "Electrons on the grid"))
    assert "402  hyb_gga_xc_b3lyp " in cli("functionals", "b3lyp").stdout
    assert "No functional" in cli("functionals", "zzz").stdout


def test_convert_gives_an_input(inputs, cli):
    done = cli("convert", "diatomic", "--Z1=H", "--Z2=H", "--Rbond=1.4", "--lmax=4", "--nelem=2", "--method=HF")
    (inputs / "moved.toml").write_text(done.stdout)
    assert pfem.run("moved.toml").energy == pytest.approx(H2_LIMIT, abs=1e-5)


def test_version_and_help(cli):
    assert cli("--version").stdout == f"pfem {pfem.__version__}\n"
    assert "pfem functionals" in cli("--help").stdout


def test_a_closed_pipe_loses_no_run(inputs, processes):
    reader, writer = os.pipe()
    os.close(reader)
    done = processes.pfem("h2.toml", stdout=writer)
    os.close(writer)
    assert (done.returncode, done.stderr, pfem.load("h2.h5").converged) == (0, "", True)


def test_an_ascii_locale(inputs, processes):
    (inputs / "h2.toml").rename(inputs / "Å.toml")
    done = processes.pfem("Å.toml", env={"LC_ALL": "C", "PYTHONCOERCECLOCALE": "0", "PYTHONUTF8": "0"})
    assert (done.returncode, done.stderr, pfem.load("Å.h5").converged) == (0, "", True)
