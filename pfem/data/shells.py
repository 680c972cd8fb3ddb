"""Occupations, as a tuple of shells: their order, their symmetry, their averages, and their form in the input."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import zip_longest

from pfem.data.job import SHELL_NAMES, Parity, Shell
from pfem.data.ladder import DECIMALS, filled, ladder, mean, rungs, tidy
from pfem.data.real_species import real_name

Shells = tuple[Shell, ...]
Entry = list[float] | list[list[float]]  # of the input's table: alpha and beta, as counts or per orbital


def sort_shells(shells: Iterable[Shell]) -> Shells:
    """The occupied ones of `shells`, in the order sigma, pi+, pi-, ..., and g before u."""
    return tuple(sorted((s for s in shells if s.alpha_k or s.beta_k), key=lambda s: (abs(s.m), -s.m, s.parity or "")))


def _merged(group: Sequence[Shell], restricted: bool) -> Shell:
    """The g and u shells of one m as one: fullest first, or taking turns if there is a hole."""
    both = group[0].like(group[0].m, None)
    if len(group) == 1:
        return both
    first, second = group
    if restricted or first.has_hole or second.has_hole:
        pairs = zip_longest(rungs(first.alpha_k, first.beta_k), rungs(second.alpha_k, second.beta_k))
        rows = [row for pair in pairs for row in pair if row]
        if not (first.has_hole or second.has_hole):
            rows.sort(reverse=True)
        return both.holding(ladder(row[0] for row in rows), ladder(row[1] for row in rows))
    alpha_k, beta_k = sorted(first.alpha_k + second.alpha_k), sorted(first.beta_k + second.beta_k)
    return both.holding(tuple(alpha_k[::-1]), tuple(beta_k[::-1]))


def without_parity(shells: Sequence[Shell], restricted: bool = False) -> Shells:
    """The occupations with g and u together. In `restricted` ones, each orbital keeps its alpha and its beta."""
    return sort_shells(_merged([s for s in shells if s.m == m], restricted) for m in {s.m for s in shells})


def reflected(shells: Sequence[Shell]) -> Shells:
    """The occupations after a reflection in a plane through the bond, which takes m to -m. Or cos and sin swapped."""
    return sort_shells([s.like(-s.m, s.parity) for s in shells])


def spin_flipped(shells: Sequence[Shell]) -> Shells:
    """The occupations with alpha and beta swapped."""
    return sort_shells([s.holding(s.beta_k, s.alpha_k) for s in shells])


def shell_of(shells: Iterable[Shell], m: int, parity: Parity) -> Shell:
    """That of one species, which may be empty."""
    return next((s for s in shells if (s.m, s.parity) == (m, parity)), Shell(m, parity, (), ()))


def spin_averaged(shells: Sequence[Shell]) -> Shells:
    """Half of each orbital's electrons in each spin."""
    return sort_shells(Shell(s.m, s.parity, mean(s.alpha_k, s.beta_k), mean(s.alpha_k, s.beta_k)) for s in shells)


def m_averaged(shells: Sequence[Shell]) -> Shells:
    """Each spin's electrons spread evenly over +m and -m."""
    pairs = [(s, shell_of(shells, -s.m, s.parity)) for s in shells]
    means = [Shell(s.m, s.parity, mean(s.alpha_k, t.alpha_k), mean(s.beta_k, t.beta_k)) for s, t in pairs]
    return sort_shells({*means, *reflected(means)})


def is_symmetric(shells: Sequence[Shell]) -> bool:
    """Whether each spin fills +m and -m alike."""
    return sort_shells(shells) == reflected(shells)


def is_ensemble(shells: Iterable[Shell]) -> bool:
    """Whether any orbital is partly filled."""
    return not all(s.is_whole for s in shells)


def multiplicity_of(shells: Iterable[Shell]) -> float:
    """2 S_z + 1 = 1 + N_alpha - N_beta."""
    return tidy(1 + sum(s.alpha - s.beta for s in shells))


def total_m(shells: Iterable[Shell]) -> float:
    """L_z = sum of m over the electrons."""
    return tidy(sum(s.m * (s.alpha + s.beta) for s in shells))


def _entry(shell: Shell) -> Entry:
    """Two counts, if they say it all."""
    counts = [tidy(shell.alpha, DECIMALS), tidy(shell.beta, DECIMALS)]
    ladders = [shell.alpha_k, shell.beta_k]
    return counts if ladders == [filled(count) for count in counts] else [list(each) for each in ladders]


def occupation_table(shells: Sequence[Shell], parity: bool) -> dict[str, Entry]:
    """`shells` in the form of the input's table. Without `parity`, gerade and ungerade are together."""
    chosen = sort_shells(shells) if parity else without_parity(shells)
    entries = {(s.m, f"_{s.parity}" if s.parity else ""): _entry(s) for s in chosen}
    is_real = any(s.is_real for s in shells)
    table = {}
    for m, label in sorted(entries, key=lambda key: (abs(key[0]), key[1], -key[0])):
        sign = "" if entries[m, label] == entries.get((-m, label)) else "+" if m > 0 else "-"
        table[real_name(m) + label if is_real and sign else SHELL_NAMES[abs(m)] + label + sign] = entries[m, label]
    return table


def _short(entry: float | Sequence[float] | Entry) -> str:
    return f"[{', '.join(map(_short, entry))}]" if isinstance(entry, Sequence) else f"{entry:g}"


def occupations_text(shells: Shells) -> str:
    """As in the input's table, with parity labels if the shells have them."""
    return ", ".join(f"{name} {_short(entry)}" for name, entry in occupation_table(shells, True).items())
