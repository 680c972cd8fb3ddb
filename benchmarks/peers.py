"""Run HelFEM, x2dhf and PySCF on restricted Hartree-Fock LiH: the whole process, with one thread.

HelFEM's `diatomic` and `x2dhf` run where they are on the PATH, and PySCF where this Python has it.
"""

from __future__ import annotations

import json
import math
import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
from abc import ABC, abstractmethod
from dataclasses import dataclass
from importlib.util import find_spec
from typing import ClassVar, NamedTuple

TIMEOUT = 60.0  # seconds; about ten times the slowest run
ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")

CHARGES = (3, 1)
BOND = 3.015  # bohr
# In hartree, from the test output lih-elprop/set-01 of x2dhf 3.0 (Kobus and Lehtola): 250 points in nu, 150 bohr.
LIMIT = -7.9873522372

PYSCF = """
import json, sys
from pyscf import gto, scf
charges, bond, bases, tolerance = json.loads(sys.argv[1])
def shells(atom, basis):
    if "even_tempered" in basis:
        return gto.etbs(basis["even_tempered"])
    return [shell for shell in gto.format_basis({atom: basis["name"]})[atom] if shell[0] <= basis["lmax"]]
atoms = [gto.elements.ELEMENTS[charge] for charge in charges]
basis = {atom: shells(atom, basis) for atom, basis in zip(atoms, bases)}
places = [(0, 0, 0), (0, 0, bond)]
molecule = gto.M(atom=list(zip(atoms, places)), unit="bohr", basis=basis, symmetry=True, verbose=0)
solver = scf.RHF(molecule).run(conv_tol=tolerance, chkfile=None)
print(f"energy {solver.e_tot:.12f}" if solver.converged else "not converged")
"""


class Timing(NamedTuple):
    seconds: float
    energy: float  # hartree


class PeerError(RuntimeError):
    """A run has failed or has run out of time."""


class Peer(ABC):
    """Another program at one setting."""

    program: ClassVar[str]
    absence: ClassVar[str]  # what it means that `find` finds nothing
    converged_energy: ClassVar[str]  # a pattern that only the output of a converged run matches

    @abstractmethod
    def find(self) -> str | None:
        """The executable, if the program is installed."""

    @abstractmethod
    def setting(self) -> str: ...

    def arguments(self) -> list[str]:
        return []

    def stdin(self) -> str:
        return ""

    def run(self, executable: str, timeout: float) -> Timing:
        """One run, in an empty folder."""
        command = [os.path.abspath(executable), *self.arguments()]
        with tempfile.TemporaryDirectory() as folder:
            start = time.perf_counter()
            try:
                process = subprocess.run(
                    command,
                    cwd=folder,
                    env=os.environ | ONE_THREAD,
                    input=self.stdin(),
                    capture_output=True,
                    text=True,
                    errors="replace",
                    timeout=timeout,
                )
            except subprocess.TimeoutExpired:
                raise PeerError(f"stopped at {timeout:g} s") from None
            except OSError as error:
                raise PeerError(f"cannot start: {error.strerror}") from None
            seconds = time.perf_counter() - start
        energy = self._energy(process.stdout)
        if process.returncode or not math.isfinite(energy):
            print(f"{self.program}:\n{process.stdout[-500:]}{process.stderr[-500:]}", file=sys.stderr)
            raise PeerError(f"exit status {process.returncode}" if process.returncode else "no converged energy")
        return Timing(seconds, energy)

    def _energy(self, output: str) -> float:
        match = re.search(self.converged_energy, output, re.MULTILINE | re.DOTALL)
        try:
            return float(match[1]) if match else math.nan
        except ValueError:
            return math.nan


@dataclass(frozen=True)
class HelFEM(Peer):
    """Sigma orbitals only, from its default guess. Its SCF threshold has no option, and is 1e-7."""

    elements: int
    nodes: int
    lmax: int
    rmax: float  # bohr

    program = "HelFEM"
    absence = "`diatomic` is not on the PATH"
    converged_energy = r"^Converged to energy +(\S+)!"

    def find(self) -> str | None:
        return shutil.which("diatomic")

    def setting(self) -> str:
        return f"{self.elements} x {self.nodes} nodes, lmax {self.lmax}, {self.rmax:g} bohr"

    def arguments(self) -> list[str]:
        molecule = {"Z1": CHARGES[0], "Z2": CHARGES[1], "Rbond": BOND, "M": 1, "method": "HF"}
        basis = {"nelem": self.elements, "nnodes": self.nodes, "lmax": self.lmax, "Rmax": self.rmax}
        return [f"--{key}={value}" for key, value in (molecule | basis).items()]


@dataclass(frozen=True)
class X2dhf(Peer):
    """From hydrogen-like orbitals, which are as fast here as its tables of atoms and need no files."""

    points: int  # in nu; x2dhf rounds down to 31, 61, 91 and so on
    rmax: float  # bohr
    digits: int  # of the orbital energies, at which the SCF ends

    program = "x2dhf"
    absence = "it is not on the PATH"
    converged_energy = r"orbital (?:energy|normalization) threshold reached.*^ +total energy: +(\S+)"

    def find(self) -> str | None:
        return shutil.which("x2dhf")

    def setting(self) -> str:
        return f"{self.points} points in nu, {self.rmax:g} bohr, SCF 1e-{self.digits}"

    def stdin(self) -> str:
        cards = [
            "title LiH",
            "method hf",
            f"nuclei {CHARGES[0]:.1f} {CHARGES[1]:.1f} {BOND}",
            "config 0",
            "2 sigma end",
            f"grid {self.points} {self.rmax:.1f}",
            "orbpot hydrogen 0",  # 0: the orbitals relax from the first iteration on
            "lcao",  # the outer orbital first; weight, n, l and zeta on each centre
            "0.3 2 0 1.3  0.7 1 0 1.0",
            "1.0 1 0 2.7  0.0 1 0 1.0",
            f"scf 1000 -1 {self.digits} 12 3",  # iterations, no saves, digits of orbital energies and of norms, quiet
            "stop",
        ]
        return "\n".join(cards) + "\n"


@dataclass(frozen=True)
class PySCF(Peer):
    """With symmetry, its default guess, and the integrals in memory."""

    label: str
    bases: tuple[dict[str, object], dict[str, object]]  # of each atom: `published` or `even_tempered`
    tolerance: float  # of the energy, at which the SCF ends

    program = "PySCF"
    absence = "it is not installed"
    converged_energy = r"^energy (\S+)"

    def find(self) -> str | None:
        return sys.executable if find_spec("pyscf") else None

    def setting(self) -> str:
        return f"{self.label}, SCF {power_of_ten(self.tolerance)}"

    def arguments(self) -> list[str]:
        return ["-c", PYSCF, json.dumps([CHARGES, BOND, self.bases, self.tolerance])]


def published(name: str, lmax: int) -> dict[str, object]:
    """A basis of PySCF's library, without its shells beyond `lmax`."""
    return {"name": name, "lmax": lmax}


def even_tempered(*series: tuple[int, float, float]) -> dict[str, object]:
    """For each l from 0 up: the number of exponents in a geometric series, the least and the greatest."""
    shells = [(l, n, least, (most / least) ** (1 / max(n - 1, 1))) for l, (n, least, most) in enumerate(series)]
    return {"even_tempered": shells}


def power_of_ten(value: float) -> str:
    return f"1e{round(math.log10(value))}"
