"""Pictures of a solution. They are drawn without pyplot, so they need no display."""

from __future__ import annotations

import io
from collections.abc import Callable, Iterator, Sequence

from matplotlib import style
from matplotlib.figure import Figure

from pfem.io.orbitals import Level
from pfem.io.plots.convergence import basis_convergence, scf_convergence
from pfem.io.plots.curve import potential_curve
from pfem.io.plots.densities import density_map, spin_density_map
from pfem.io.plots.levels import level_diagram
from pfem.io.plots.look import STYLE
from pfem.io.plots.orbitals import orbital_maps
from pfem.solution import Solution


def pictures(solution: Solution, orbitals: Sequence[Level], file_format: str) -> Iterator[tuple[str, bytes]]:
    """The name and the file of each picture that the solution has the data for."""
    drawers: dict[str, Callable[[Solution], Figure | None]] = {
        "orbitals": lambda solution: orbital_maps(solution, orbitals),
        "density": density_map,
        "spin-density": spin_density_map,
        "levels": level_diagram,
        "scf": scf_convergence,
        "basis": basis_convergence,
        "curve": potential_curve,
    }
    for name, draw in drawers.items():
        file = io.BytesIO()
        with style.context(["default", STYLE]):
            figure = draw(solution)
            if figure is None:
                continue
            figure.savefig(file, format=file_format)
        yield name, file.getvalue()
