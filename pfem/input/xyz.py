"""The atoms and the bond length of an XYZ file."""

from __future__ import annotations

import math
import re
from pathlib import Path

from pfem.data.periodic_table import atom_name
from pfem.data.units import BOHR_IN_ANGSTROM
from pfem.input import limits
from pfem.input.atoms import Charges, element
from pfem.input.files import read_text
from pfem.input.values import Value


def read_xyz(value: Value, folder: Path) -> tuple[Charges, float | None]:
    """The nuclear charges, and the bond in bohr if there are two."""
    lines = read_text(folder / value.text("molecule.xyz"), "xyz", value.echoes).strip().split("\n")
    if lines[0].strip() not in ("1", "2"):
        raise value.error("its first line must be the number of atoms, and pfem treats 1 or 2. Correct the file.")
    rows = [" ".join(line.split()).replace(" :", ":").split() for line in lines[2:] if line.strip()]  # ORCA's "Xe :"
    if len(rows) != int(lines[0]) or any(len(row) < 4 for row in rows):
        raise value.error(
            f"after the count and a comment line, it must have {int(lines[0])} lines of symbol, x, y and z. "
            "Give one geometry in that form."
        )
    if re.search(r'pbc="[F ]*T', lines[1]):
        raise value.error("it describes a periodic cell. Give an isolated molecule.")

    fields = [[Value(value.key, text[:80], value.echoes, value) for text in row[:4]] for row in rows]
    charges = tuple(element(row[0]) for row in fields)
    points = [[x.number(*limits.COORDINATE, "angstrom") for x in row[1:]] for row in fields]
    if len(points) == 1:
        return charges, None
    angstrom = math.dist(*points)
    bond = angstrom / BOHR_IN_ANGSTROM
    low, high = limits.BOND
    if not low <= bond <= high:
        raise value.error(f"its atoms are {angstrom:g} angstrom apart. Put them from {low:g} to {high:g} bohr apart.")
    names = " and ".join(map(atom_name, charges))
    value.echo(f"read as {names}, {angstrom:.10g} angstrom apart. The z axis points from the first to the second.")
    return charges, bond
