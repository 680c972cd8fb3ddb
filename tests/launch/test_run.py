"""launch/run and launch/setup, in a copy of launch/ with a stand-in for Python."""

import os
import shutil
import subprocess
from pathlib import Path

import pytest

LAUNCH = Path(__file__).resolve().parents[2] / "launch"

PYTHON = """#!/bin/sh
case $2 in
venv) mkdir -p "$3/bin"; cp "$0" "$3/bin/python"; cp "$0.mpirun" "$3/bin/mpirun"; echo venv >>"$LOG" ;;
pip) echo chatter; echo pip >>"$LOG"; exit "${PIP_STATUS:-0}" ;;
esac
"""
MPIRUN = """#!/bin/sh
printf '%s\\n' $$ "$PWD" "$@"
exit 3
"""


@pytest.fixture
def checkout(tmp_path):
    root = tmp_path / "my checkout"
    shutil.copytree(LAUNCH, root / "launch")
    (root / "pyproject.toml").write_text("one")
    for name, text in (("python", PYTHON), ("python.mpirun", MPIRUN)):
        (tmp_path / name).write_text(text)
        (tmp_path / name).chmod(0o755)
    return root


def run(root, *arguments, **variables):
    """The process, the lines that it printed, and the set-up steps that it took."""
    log = root.parent / "log"
    log.write_text("")
    environment = {"PATH": os.defpath, "PYTHON": str(root.parent / "python"), "LOG": str(log)} | variables
    command = [root / "launch/run", *arguments]
    process = subprocess.Popen(command, cwd=root.parent, env=environment, stdout=subprocess.PIPE, text=True)
    return process, process.communicate(timeout=60)[0].splitlines(), log.read_text().split()


def test_run_becomes_mpirun_and_prints_nothing_else(checkout):
    process, lines, steps = run(checkout, "-n", "7", "my input", "--json")
    command = ["-n", "7", str(checkout / ".venv/bin/python"), "-P", "-m", "pfem", "my input", "--json"]
    assert lines == [str(process.pid), str(checkout.parent), *command]
    assert (process.returncode, steps) == (3, ["venv", "pip"])


def test_set_up_is_redone_only_when_needed(checkout):
    assert run(checkout, "input", PIP_STATUS="1")[1:] == ([], ["venv", "pip"])
    assert run(checkout, "input")[2] == ["venv", "pip"]
    assert run(checkout, "input")[2] == []
    (checkout / "pyproject.toml").write_text("two")
    assert run(checkout, "input", PIP_STATUS="1")[2] == ["pip"]
    assert run(checkout, "input")[2] == ["pip"]
    assert run(checkout.rename(checkout.with_name("moved")), "input")[2] == ["venv", "pip"]


@pytest.mark.parametrize("arguments", [(), ("-n",), ("-n", "2"), ("-n", "0", "input"), ("-n", "input")])
def test_bad_arguments_are_refused_before_set_up(checkout, arguments):
    process, lines, steps = run(checkout, *arguments)
    assert (process.returncode, lines, steps) == (2, [], [])
