"""The level diagram: a column for each symmetry."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, NullLocator

from pfem.data.ladder import is_whole
from pfem.data.solution import Solution
from pfem.data.wavefunction import OrbitalSet
from pfem.export.plots.look import BLUE, INK, RED, new_figure, typeset
from pfem.properties.orbital_table import OrbitalRow, levels

COLOURS = {"both": INK, "alpha": RED, "beta": BLUE}
SPANS = {"both": (-0.4, 0.14), "alpha": (-0.44, -0.15), "beta": (-0.11, 0.18)}  # about the middle of a column
LABEL_HEIGHT = 0.03  # of the axes


def _scale(axes: Axes, energies: np.ndarray) -> None:
    """Logarithmic in the binding energy if there is a core."""
    low, high = energies.min(), energies.max()
    if low > -3 or high - low < 3:
        pad = 0.1 * (high - low) + 0.05
        axes.set_ylim(low - pad, max(high, 0) + pad / 4)
        return
    linear = min(max(abs(high), 0.1), 1.0)
    axes.set_yscale("asinh", linear_width=linear)
    steps = [step * 10.0**power for power in range(-1, 5) for step in (1, 2, 5)]
    axes.set_yticks([0, *(side * step for step in steps for side in (-1, 1) if step > linear / 2)])
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}".replace("-", "−")))
    axes.yaxis.set_minor_locator(NullLocator())
    axes.set_ylim(1.4 * low, max(0.0, 1.4 * high + 0.1))


def _draw_level(axes: Axes, column: int, row: OrbitalRow, orbitals: OrbitalSet) -> None:
    """A dash for each sign of m, with an arrow for each electron, or the number of them if that is not whole."""
    edges = column + np.linspace(*SPANS[row.spin], orbitals.copies + 1)
    energy = row.energy or 0.0
    colour = COLOURS[row.spin]
    axes.hlines([energy] * orbitals.copies, edges[:-1] + 0.015, edges[1:] - 0.015, color=colour, lw=1.5)
    for middle, pair in zip((edges[:-1] + edges[1:]) / 2, orbitals.filling_gsk[..., row.k], strict=True):
        if is_whole(tuple(pair)):
            arrows = "↑" * int(pair[0]) + "↓" * int(pair[1])
            axes.text(middle, energy, arrows, color=colour, size=11, ha="center", va="center")
        else:
            axes.text(middle, energy, f"{pair.sum():.2f}", color=colour, size=7, ha="center", va="bottom")


def _label_column(axes: Axes, column: int, rows: list[OrbitalRow]) -> None:
    """One label for both spins, moved up where it would cover the one below."""
    to_height = axes.transScale + axes.transLimits
    below = -1.0
    for label in dict.fromkeys(row.label for row in sorted(rows, key=lambda row: row.k)):
        last = [row for row in rows if row.label == label][-1]
        below = max(to_height.transform((column, last.energy or 0.0))[1], below + LABEL_HEIGHT)
        axes.text(
            column + SPANS[last.spin][1] + 0.03,
            below,
            typeset(label),
            va="center",
            transform=axes.get_xaxis_transform(),
        )


def level_diagram(solution: Solution) -> Figure | None:
    """None for a checkpoint without levels."""
    rows = levels(solution)
    if any(row.energy is None or not np.isfinite(row.energy) for row in rows):
        return None
    columns: dict[str, list[OrbitalRow]] = {}
    for row in sorted(rows, key=lambda row: (abs(row.m), row.parity or "", -row.m)):
        columns.setdefault(row.label.split()[1], []).append(row)
    figure = new_figure(solution, "orbital energies", max(5.2, 1 + 1.3 * len(columns)), 5.2)
    axes = figure.subplots()
    spare = max(0, 3 - len(columns)) / 2
    axes.set(xlim=(-0.55 - spare, len(columns) - 0.45 + spare), xticks=[], ylabel="orbital energy / hartree")
    axes.spines[["top", "right", "bottom"]].set_visible(False)
    axes.grid(axis="y")
    _scale(axes, np.array([row.energy for row in rows]))
    for column, members in enumerate(columns.values()):
        for row in members:
            _draw_level(axes, column, row, solution.wavefunction.sets[row.set_index])
        _label_column(axes, column, members)
    return figure
