"""`python -m pfem.atoms [FOLDER]` solves all the atoms and writes their table, by default over the packaged one."""

from __future__ import annotations

import argparse
from pathlib import Path

import numpy as np

from pfem.atoms import table
from pfem.atoms.generate import neutral_atom, tabulate


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m pfem.atoms", description="Regenerate the table of the SAP guess.")
    parser.add_argument("folder", nargs="?", type=Path, default=table.FOLDER, help="default: that of the package")
    folder = parser.parse_args().folder
    folder.mkdir(parents=True, exist_ok=True)
    atoms = []
    for z in range(1, table.ELEMENTS + 1):
        atoms.append(neutral_atom(z))
        print(f"Z = {z:3d}   E = {atoms[-1].energy:16.6f} hartree", flush=True)
    for name, array in tabulate(atoms).items():
        np.save(folder / name, array)
        print(f"Wrote {folder / name}")


if __name__ == "__main__":
    main()
