"""The atoms, the bond, and how a scan or an optimisation moves it."""

from __future__ import annotations

from pathlib import Path
from typing import Literal

from pfem.data.job import Field, Job
from pfem.data.well import well_of
from pfem.errors import InputError
from pfem.input import limits
from pfem.input.atoms import Charges, other_readings, read_atoms, spell
from pfem.input.keys import Table, read_table
from pfem.input.options import read_field
from pfem.input.quantities import length
from pfem.input.values import Value, named
from pfem.input.xyz import read_xyz

_SCAN_EXAMPLE = 'bond = { start = "1.8 bohr", stop = "2.6 bohr", points = 9 }'

# A lone atom's ghost is 1 / Z bohr away, and at most this far. A nearer ghost needs fewer partial waves, and a longer
# range of mu. With 3 elements and lmax 4, the error of Ne is 3e-7 hartree at 1 / Z and 1e-4 at 2 / Z; that of He is
# 1e-8 at 1 / Z and below 1e-10 at this round value.
_FARTHEST_GHOST = 0.2
_FARTHEST_IN_EMPTY_WELL = 2.0  # bohr, which stays far inside the default wall
_DISTINCT_DECIMALS = 10  # points of a scan that agree to these differ by round-off only
_STEP_DECIMALS = 13  # this rounding keeps 1.9 from being reported as 1.9000000000000001


def read_geometry(top: Table, folder: Path) -> Job:
    """A job with its nuclei in place, and everything else at its default."""
    source, charges, bond = _atoms_and_bond(top, folder)
    field = read_field(top)
    if not any(charges):
        _check_well(source, field)
    optimize = "optimize" in top and top["optimize"].boolean()
    if optimize and "scan" in top:
        raise top["optimize"].error("a job is either an optimisation or a [scan]. Remove one of them.")
    if optimize and (len(charges) == 1 or not all(charges)):
        raise top["optimize"].error(
            f"{spell(charges)} has no bond to optimise. Give two real atoms, or remove optimize."
        )

    if len(charges) == 1:
        if moved := top.get("bond") or top.get("scan"):
            raise moved.error(
                f"{source} is a lone atom, which has no bond. Remove {moved.key}, or give the atom a ghost partner: "
                f"{spell((charges[0], 0))}.{other_readings(source, charges)}"
            )
        return Job((charges[0], 0), bond=_ghost_distance(charges[0], field), atom=True)

    scan = _read_scan(top["scan"]) if "scan" in top else None
    follow = _read_follow(top)
    if scan:
        if bond is not None:
            top.get("bond", source).echo("this bond length is not used, because [scan] gives the lengths.")
        bond = scan[0]
    if bond is None:
        raise source.error(f'bond is missing. Add a line such as bond = "2.068 bohr".{other_readings(source, charges)}')
    return Job((charges[0], charges[1]), bond, scan=scan, follow=follow, optimize=optimize)


def _check_well(source: Value, field: Field) -> None:
    """Without nuclei, a well has to hold the electrons."""
    if not field.harmonic:
        raise source.error(
            "ghosts alone have no electrons. Give at least one real atom, or a well with harmonic in [field]."
        )
    if not well_of(Job((0, 0), 1.0, field=field)):
        raise source.error(
            "only the well can hold electrons here, and the electric field or its gradient pulls them out of it. "
            "Raise field.harmonic, or lower the field."
        )


def _ghost_distance(charge: float, field: Field) -> float:
    """From a lone atom. A well's length k^(-1/4) takes the place of the bohr if it is shorter, or the only one."""
    in_well = _FARTHEST_GHOST * field.harmonic**-0.25 if field.harmonic else _FARTHEST_GHOST
    return min(in_well, 1.0 / charge, _FARTHEST_GHOST) if charge else min(in_well, _FARTHEST_IN_EMPTY_WELL)


def _atoms_and_bond(top: Table, folder: Path) -> tuple[Value, Charges, float | None]:
    """The line that gives the atoms, their charges, and the bond in bohr if there is one."""
    if "xyz" in top:
        if also := top.get("atoms") or top.get("bond"):
            raise also.error(f"{top['xyz']} gives the geometry already. Remove {also.key} or xyz.")
        return top["xyz"], *read_xyz(top["xyz"], folder)
    if "atoms" not in top:
        raise InputError('atoms is missing. A complete input is atoms = ["N", "N"] and, below it, bond = "2.068 bohr".')
    charges = read_atoms(top["atoms"], has_bond="bond" in top or "scan" in top)
    bond = length(top["bond"], limits.BOND) if "bond" in top and len(charges) == 2 else None
    return top["atoms"], charges, bond


def _read_scan(table: Value) -> tuple[float, ...]:
    """The bonds of [scan] in bohr, from a list or from start, stop and points."""
    bond = read_table(table).get("bond")
    if bond is None:
        raise table.error(f"the scan has no bond lengths. Add {_SCAN_EXAMPLE}, or remove [scan].")
    if isinstance(bond.raw, dict):
        bonds = _even_steps(bond)
    elif isinstance(bond.raw, list) and 1 <= len(bond.raw) <= limits.SCAN_POINTS:
        bonds = tuple(length(entry, limits.BOND) for entry in bond.entries())
    else:
        raise bond.error(f"give a list of 1 to {limits.SCAN_POINTS} lengths, or {_SCAN_EXAMPLE}.")
    if len({round(point, _DISTINCT_DECIMALS) for point in bonds}) < len(bonds):
        raise bond.error("the same length comes more than once. Make the points differ.")
    return bonds


def _read_follow(top: Table) -> Literal["lowest", "first"]:
    """Which state the points of [scan] are in."""
    value = read_table(top.get("scan")).get("follow")
    return value.choice(named("lowest", "first")) if value else Job.follow


def _even_steps(bond: Value) -> tuple[float, ...]:
    """R_i = start + (stop - start) i / (points - 1)."""
    keys = ("start", "stop", "points")
    table = read_table(bond, keys)
    if missing := [key for key in keys if key not in table]:
        raise bond.error(f"{missing[0]} is missing. Write {_SCAN_EXAMPLE}.")
    start = length(table["start"], limits.BOND)
    stop = length(table["stop"], limits.BOND)
    steps = table["points"].integer(2, limits.SCAN_POINTS) - 1
    inner = [round(start + (stop - start) * i / steps, _STEP_DECIMALS) for i in range(1, steps)]
    return (start, *inner, stop)
