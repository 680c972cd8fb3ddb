"""The table of the peers tells a reached level from a missed one, a failed run and an absent program."""

import sys
from pathlib import Path

import pytest

from benchmarks import __main__ as command
from benchmarks import equal_accuracy, peers
from benchmarks.equal_accuracy import LEVELS, against_peers
from benchmarks.peers import LIMIT, PySCF, Timing

Capture = pytest.CaptureFixture[str]
X2DHF_CONVERGED = " ... orbital energy threshold reached ..."


@pytest.fixture
def programs(tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> Path:
    """The only folder on the PATH. PySCF is absent, and pfem answers at once."""
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setattr(peers, "find_spec", lambda name: None)
    monkeypatch.setattr(equal_accuracy, "_time_pfem", lambda level: Timing(1.0, LIMIT))
    return tmp_path


def install(path: Path, code: str) -> None:
    path.write_text(f"#!{sys.executable}\n{code}\n")
    path.chmod(0o755)


def rows(program: str, capsys: Capture) -> list[str]:
    return [" ".join(line.split()) for line in capsys.readouterr().out.splitlines() if line.split()[1] == program]


def test_the_peers_run_only_if_named_and_present(programs: Path, capsys: Capture) -> None:
    assert "peers" not in command._sections(command._parser().parse_args([]))
    assert command.main(["--only", "peers"]) == 0
    printed = capsys.readouterr().out
    assert printed.count("is skipped") == 3
    assert printed.count("reached") == len(LEVELS)


@pytest.mark.parametrize("error", [2e-5, -2e-5])
@pytest.mark.parametrize(
    ("program", "file", "output"),
    [
        ("HelFEM", "diatomic", "Evaluated energy -7.9\nConverged to energy {}!"),
        ("x2dhf", "x2dhf", f"  total energy: -7.9\n{X2DHF_CONVERGED}\n  total energy: {{}}"),
    ],
)
def test_an_error_of_either_sign_is_held_against_each_level(
    program: str, file: str, output: str, error: float, programs: Path, capsys: Capture
) -> None:
    install(programs / file, f"print({output.format(LIMIT + error)!r})")
    against_peers(peers.TIMEOUT)
    loose, tight = rows(program, capsys)
    assert loose.endswith(f" {error:.1e} reached")
    assert tight.endswith(f" {error:.1e} NOT REACHED")


@pytest.mark.parametrize(
    ("output", "status", "reason"),
    [
        (f"  total energy: {LIMIT}", 0, "no converged energy"),
        (f"{X2DHF_CONVERGED}\n  total energy: NaN", 0, "no converged energy"),
        (f"{X2DHF_CONVERGED}\n  total energy: *****", 0, "no converged energy"),
        (f"{X2DHF_CONVERGED}\n  total energy: {LIMIT}", 3, "exit status 3"),
    ],
)
def test_a_failed_run_has_no_figures(output: str, status: int, reason: str, programs: Path, capsys: Capture) -> None:
    install(programs / "x2dhf", f"print({output!r}); raise SystemExit({status})")
    against_peers(peers.TIMEOUT)
    assert [row.endswith(f"FAILED: {reason}") for row in rows("x2dhf", capsys)] == [True] * len(LEVELS)


def test_a_slow_run_is_stopped(programs: Path, capsys: Capture) -> None:
    install(programs / "diatomic", "import time; time.sleep(60)")
    against_peers(0.1)
    assert [row.endswith("FAILED: stopped at 0.1 s") for row in rows("HelFEM", capsys)] == [True] * len(LEVELS)


def test_pfem_and_pyscf_reach_the_loose_level(monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.setattr(equal_accuracy, "REPEATS", 1)
    (pyscf,) = (peer for peer in LEVELS[1e-4] if isinstance(peer, PySCF))
    for timing in (equal_accuracy._time_pfem(1e-4), pyscf.run(sys.executable, peers.TIMEOUT)):
        assert abs(timing.energy - LIMIT) < 1e-4
