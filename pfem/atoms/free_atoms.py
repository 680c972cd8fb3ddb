"""The neutral atom that stands for each centre of a job in a guess: all its electrons, or its valence ones."""

from __future__ import annotations

from functools import cache
from typing import TYPE_CHECKING, TypeAlias

from pfem.atoms.potentials import TabulatedAtom
from pfem.data.ecp import Ecp
from pfem.data.job import Job

if TYPE_CHECKING:
    from pfem.atoms.pseudo import PseudoAtom

FreeAtom: TypeAlias = "TabulatedAtom | PseudoAtom"


@cache
def _free_atom(z: int, ecp: Ecp | None) -> FreeAtom:
    if not ecp:
        return TabulatedAtom(z)
    from pfem.atoms.pseudo import PseudoAtom

    return PseudoAtom(ecp)


def free_atoms(job: Job) -> list[FreeAtom | None]:
    """None for a ghost."""
    return [_free_atom(z, ecp) if z else None for z, ecp in zip(job.elements, job.ecps, strict=True)]
