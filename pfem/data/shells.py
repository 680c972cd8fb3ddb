"""Occupations, as a tuple of shells: their order, their symmetry, and their form in the input's table."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace

from pfem.data.job import SHELL_NAMES, Shell

Shells = tuple[Shell, ...]


def sort_shells(shells: Iterable[Shell]) -> Shells:
    """The occupied ones of `shells`, in the order sigma, pi+, pi-, ..., and g before u."""
    return tuple(sorted((s for s in shells if s.alpha or s.beta), key=lambda s: (abs(s.m), -s.m, s.parity or "")))


def without_parity(shells: Sequence[Shell]) -> Shells:
    """The occupations with g and u summed."""
    groups = {m: [s for s in shells if s.m == m] for m in {s.m for s in shells}}
    return sort_shells(
        Shell(m, None, sum(s.alpha for s in group), sum(s.beta for s in group)) for m, group in groups.items()
    )


def reflected(shells: Sequence[Shell]) -> Shells:
    """The occupations after a reflection in a plane through the bond, which takes m to -m."""
    return sort_shells([Shell(-s.m, s.parity, s.alpha, s.beta) for s in shells])


def spin_flipped(shells: Sequence[Shell]) -> Shells:
    """The occupations with alpha and beta swapped."""
    return sort_shells([replace(s, alpha=s.beta, beta=s.alpha) for s in shells])


def is_symmetric(shells: Sequence[Shell]) -> bool:
    """Whether each spin fills +m and -m alike."""
    return sort_shells(shells) == reflected(shells)


def multiplicity_of(shells: Iterable[Shell]) -> int:
    """2 S_z + 1 = 1 + N_alpha - N_beta."""
    return 1 + sum(s.alpha - s.beta for s in shells)


def total_m(shells: Iterable[Shell]) -> int:
    """L_z = sum of m over the electrons."""
    return sum(s.m * (s.alpha + s.beta) for s in shells)


def occupation_table(shells: Iterable[Shell], parity: bool) -> dict[str, list[int]]:
    """`shells` in the form of the input's table. Without `parity`, gerade and ungerade are summed."""
    counts: dict[tuple[int, str], list[int]] = {}
    for shell in shells:
        if shell.alpha or shell.beta:
            label = f"_{shell.parity}" if parity and shell.parity else ""
            count = counts.setdefault((shell.m, label), [0, 0])
            count[0] += int(shell.alpha)
            count[1] += int(shell.beta)
    table = {}
    for m, label in sorted(counts, key=lambda key: (abs(key[0]), key[1], -key[0])):
        sign = "" if counts[m, label] == counts.get((-m, label)) else "+" if m > 0 else "-"
        table[SHELL_NAMES[abs(m)] + label + sign] = counts[m, label]
    return table


def occupations_text(shells: Shells) -> str:
    """As in the input's table, with parity labels if the shells have them."""
    counts = occupation_table(shells, any(shell.parity for shell in shells))
    return ", ".join(f"{name} {list(pair)}" for name, pair in counts.items())
