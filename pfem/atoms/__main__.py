"""`python -m pfem.atoms [FILE]` solves all the atoms and writes their table, by default over the packaged one."""

from __future__ import annotations

import argparse

import numpy as np

from pfem.atoms import table
from pfem.atoms.generate import neutral_atom, tabulate


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m pfem.atoms", description="Regenerate the table of the SAP guess.")
    parser.add_argument("file", nargs="?", default=table.PATH, help="where to write it; default: the packaged table")
    path = parser.parse_args().file
    atoms = []
    for z in range(1, table.ELEMENTS + 1):
        atoms.append(neutral_atom(z))
        print(f"Z = {z:3d}   E = {atoms[-1].energy:16.6f} hartree", flush=True)
    arrays = tabulate(atoms)
    np.savez(path, screening=arrays["screening"], shells=arrays["shells"], orbitals=arrays["orbitals"])
    print(f"Wrote {path}")


if __name__ == "__main__":
    main()
