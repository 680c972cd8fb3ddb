"""The options that only HelFEM's `diatomic` has. Its basis is pfem's."""

from __future__ import annotations

from pathlib import Path

from pfem.convert.draft import Draft, number
from pfem.convert.helfem_command import Options, is_on, pop_integer, pop_length
from pfem.convert.helfem_electrons import carry_electrons, carry_shells, compare_symmetry, read_rows
from pfem.data.job import SHELL_NAMES, Parity, Shell
from pfem.data.shells import is_symmetric
from pfem.errors import InputError

_GRIDS = {"1": "linear", "2": "quadratic", "3": "polynomial", "4": "exponential"}
_PARITIES: dict[int, Parity] = {1: "g", -1: "u"}
_ROW = r"[0-9]{1,3} [0-9]{1,3} [-+]?[0-6]( [-+]?1)?"


def first_draft(options: Options) -> Draft:
    """That of --Z1, --Z2, --Rbond and --angstrom."""
    for required in ("Z1", "Z2", "Rbond"):
        if required not in options:
            raise InputError(
                f"The HelFEM command has no --{required}. Give one like diatomic --Z1=N --Z2=N --Rbond=2.068."
            )
    return Draft("HelFEM", [options.pop("Z1") or "X", options.pop("Z2") or "X"], pop_length(options, "Rbond"))


def carry_state(draft: Draft, options: Options, folder: Path) -> None:
    """The electrons, the basis, and the occupations with their symmetry."""
    carry_electrons(draft, options, sum(draft.job.charges))
    _carry_basis(draft, options)
    symmetry = options.pop("symmetry", "1")
    if rows := read_rows(draft, options, folder, _ROW, "alpha, beta, m, and perhaps a parity of 1 or -1"):
        shells = [
            Shell.of(m, _PARITIES[parity[0]] if parity else None, alpha, beta) for alpha, beta, m, *parity in rows
        ]
        carry_shells(draft, shells)
    if symmetry == "3":
        draft.carry("--symmetry=3", ensemble="average")
    elif symmetry == "2":
        _compare_parity(draft)
    else:
        compare_symmetry(draft, symmetry)
    if is_on(options.pop("maverage", "0")) and symmetry != "3":
        _carry_fock_average(draft)


def _is_even(draft: Draft) -> bool:
    """Whether each spin is known to fill +m and -m alike."""
    job = draft.job
    return bool(job.occupations and is_symmetric(job.occupations)) or len(job.basis.lmax or ()) == 1


def _carry_fock_average(draft: Draft) -> None:
    """Older versions average the Fock matrix, and not the occupations. Only exact exchange can tell the two apart."""
    method = draft.job.method
    if _is_even(draft) or not (method.exact_exchange or method.short_range):
        draft.carry("--maverage", ensemble="average")
    elif draft.carry("--maverage", orbitals="shared"):
        draft.say(
            "With --maverage, +m and -m share the orbitals of their mean Fock matrix. pfem's shared orbitals minimise "
            "the energy, which is lower unless each spin fills both alike."
        )


def _compare_parity(draft: Draft) -> None:
    """--symmetry=2 keeps g and u, but not in a field."""
    job = draft.job
    imposed = job.has_inversion and not (job.field.gradient or job.field.magnetic)
    if imposed and not job.is_restricted(job.multiplicity or 1) and not job.parity_is_given:
        reason = "Unrestricted, pfem breaks g and u if that is lower, unless [occupations] has such labels."
        draft.drop("--symmetry=2", reason)


def _carry_basis(draft: Draft, options: Options) -> None:
    """HelFEM's default grid is exponential with exponent 1, where pfem's is linear."""
    if "nelem" not in options or "lmax" not in options:
        sentence = "Without both --nelem and --lmax the basis is not fixed, and pfem's key accuracy chooses it."
        draft.say(sentence, physics=False)
        return
    lmax = [number(l) for l in options.pop("lmax").split(",")]
    mmax = pop_integer(options, "mmax", -1)
    if mmax >= 0:
        lmax = lmax[:1] * (mmax + 1)
    if len(lmax) > len(SHELL_NAMES):
        draft.drop(
            f"functions with |m| above {len(SHELL_NAMES) - 1}", "Empty |m| do not change the energy.", physics=False
        )
    grid = options.pop("grid", "4")
    exponent = number(options.pop("zexp", "1")) if grid in ("3", "4") else None
    basis = {
        "elements": number(options.pop("nelem")),
        "lmax": lmax[: len(SHELL_NAMES)],
        "nodes": number(options.pop("nnodes", "15")),
        "rmax": f"{options.pop('Rmax', '40')} bohr",
        "grid": _GRIDS.get(grid, grid),
        "grid_exponent": exponent,
    }
    draft.carry("the basis", physics=False, basis=basis)
    if options.get("primbas") == "4":
        del options["primbas"]
