"""Contour maps in a plane through the nuclei, with the bond horizontal."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.contour import ContourSet
from matplotlib.patheffects import withStroke

from pfem.data.periodic_table import atom_name
from pfem.data.solution import Solution
from pfem.export.plots.look import GREY, INK
from pfem.export.sampling import Function, centres, nuclei

ASPECT = 1.2  # width over height


@dataclass(frozen=True)
class Window:
    """The range of z that a map shows."""

    middle: float  # z
    half_width: float


def whole_window(solution: Solution, margin: float) -> Window:
    """It holds the ghosts, and `margin` around the real nuclei and a well."""
    rooms = [(z, margin) for z in centres(solution)] + [(z, 0.2 * margin) for _, z in nuclei(solution)]
    ends = [z + side * room for z, room in rooms for side in (-1, 1)]
    return Window((min(ends) + max(ends)) / 2, 1.1 * max((max(ends) - min(ends)) / 2, ASPECT * margin))


def graded_axis(middle: float, half: float, cusps: Sequence[float], count: int = 161) -> np.ndarray:
    """Even steps, and finer ones towards each cusp."""
    near = half * np.geomspace(1e-3, 0.1, 16)
    points = np.concatenate([middle + np.linspace(-half, half, count), *(z + np.r_[-near, 0, near] for z in cusps)])
    return np.unique(points[abs(points - middle) <= half * (1 + 1e-9)].round(12))


def sample(solution: Solution, function: Function, window: Window) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """z, x and the values (x, z)."""
    z = graded_axis(window.middle, window.half_width, [z for _, z in nuclei(solution)])
    x = graded_axis(0.0, window.half_width / ASPECT, [0.0], 131)
    return z, x, function(np.stack(np.broadcast_arrays(x[:, None], 0.0, z), axis=-1))


def signed_scale(sizes: Sequence[float]) -> tuple[np.ndarray, np.ndarray]:
    """Contours at plus and minus `sizes`, and the colours between and beyond them: blue, white and red."""
    depth = np.linspace(0.07, 0.47, len(sizes))
    colours = colormaps["RdBu_r"](np.r_[0.5 - depth[::-1], 0.5, 0.5 + depth])
    colours[len(sizes)] = 1.0
    return np.r_[-np.array(sizes)[::-1], sizes], colours


def draw_map(
    axes: Axes, solution: Solution, function: Function, window: Window, scale: tuple[np.ndarray, np.ndarray]
) -> ContourSet:
    """Filled contours, with the nuclei marked and named."""
    z, x, values = sample(solution, function, window)
    contours, colours = scale
    filled = axes.contourf(z, x, values, contours, colors=colours, extend="both")
    for charge, position in nuclei(solution):
        if z[0] <= position <= z[-1]:
            axes.plot(position, 0, "o", ms=4, mew=0.8, mfc=INK if charge else "white", mec="white" if charge else GREY)
            halo = [withStroke(linewidth=2, foreground="white")]
            name = atom_name(charge) if charge else "ghost"
            axes.plot([position, position], [0, -0.8 * x[-1]], color=INK, lw=0.5, ls=":", alpha=0.6)
            axes.text(position, -0.83 * x[-1], name, ha="center", va="top", path_effects=halo)
    axes.set(xlim=(z[0], z[-1]), ylim=(x[0], x[-1]), aspect="equal", xlabel="z / bohr", ylabel="x / bohr")
    axes.locator_params(nbins=5, steps=[1, 2, 5, 10])
    return filled
