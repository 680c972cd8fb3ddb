"""The orbital cards of an x2dhf input, as occupations.

A card is a count, a symmetry, perhaps g or u, and perhaps a +, - or dot for each spin-orbital. The first two
spin-orbitals have +m and the last two -m. The highest orbital comes first.
"""

from __future__ import annotations

import re
from dataclasses import replace
from typing import cast

from pfem.convert.draft import Draft
from pfem.data.job import SHELL_NAMES, Parity, Shell
from pfem.data.shells import occupation_table
from pfem.errors import InputError
from pfem.input.writer import show

_CARD = re.compile(r"([0-9]{1,2}) (sigma|pi|delta|phi)(?: ([gu]))?((?: ?[-+.]){0,4})(?: end)?")


def carry_occupations(draft: Draft, cards: list[list[str]], keep_parity: bool) -> None:
    """The spin treatment, the multiplicity and the occupations, with alpha as the majority spin."""
    orbitals = [orbital for card in reversed(cards) for orbital in _orbitals(card)]
    if sum(o.beta - o.alpha for o in orbitals) > 0:
        orbitals = [Shell.of(o.m, o.parity, o.beta, o.alpha) for o in orbitals]
    if any(o.alpha < o.beta for o in orbitals):
        draft.drop("the restricted treatment of open orbitals with opposite spins", "This input is unrestricted.")
        draft.carry("the spin treatment", spin="unrestricted")
    elif any(o.alpha > o.beta for o in orbitals):
        draft.carry("the spin treatment", spin="restricted")
    if _has_hole(orbitals):
        draft.drop("a hole below an occupied orbital", "pfem fills the lowest orbitals of each symmetry.")

    parity = keep_parity and draft.job.has_inversion
    unlabelled = {abs(o.m) for o in orbitals if not (parity and o.parity)}
    if any(o.parity for o in orbitals if abs(o.m) in unlabelled):
        reason = "They need a symmetric molecule, and a label on every card of a symmetry."
        draft.drop("g and u labels", reason, physics=keep_parity)  # after break, x2dhf ignores them too
    orbitals = [replace(o, parity=None) if abs(o.m) in unlabelled else o for o in orbitals]
    multiplicity = 1 + sum(o.alpha - o.beta for o in orbitals)
    draft.carry("the multiplicity", multiplicity=multiplicity)
    draft.carry("the orbital cards", occupations=occupation_table(_summed(orbitals), parity))
    if _are_parted(orbitals, parity):
        draft.drop(
            "the one orbital that x2dhf shares between +m and -m",
            "Their occupations differ, so pfem gives each its own, and its energy can be lower.",
        )
    is_open = any(o.alpha != o.beta for o in orbitals)
    if draft.job.has_inversion and draft.keys.get("spin") != "unrestricted" and unlabelled and (is_open or not parity):
        draft.drop(
            "the freedom to break g and u",
            "A restricted run of pfem keeps them, and takes the lowest such state. x2dhf's may be another.",
        )


def _summed(orbitals: list[Shell]) -> list[Shell]:
    species = {
        (o.m, o.parity): [each for each in orbitals if (each.m, each.parity) == (o.m, o.parity)] for o in orbitals
    }
    return [Shell.of(*key, sum(o.alpha for o in own), sum(o.beta for o in own)) for key, own in species.items()]


def _are_parted(orbitals: list[Shell], parity: bool) -> bool:
    """Whether pfem has two orbitals where x2dhf has one. An excess at one m parts +m from -m in the full shells too."""
    occupied = {(o.m, o.parity) for o in orbitals if o.alpha or o.beta}
    is_uneven = any(name.endswith(("+", "-")) for name in occupation_table(_summed(orbitals), parity))
    return is_uneven and any(m > 0 and (-m, label) in occupied for m, label in occupied)


def _orbitals(card: list[str]) -> list[Shell]:
    """One shell for each spatial orbital of a card."""
    line = " ".join(card).lower()
    match = _CARD.fullmatch(line)
    if not match:
        raise InputError(
            f"x2dhf orbital card {show(line)}: write a count, a symmetry from sigma to phi, perhaps g or u, and "
            "perhaps +, - or . for each spin-orbital. The last card needs the word end."
        )
    m = SHELL_NAMES.index(match[2])
    slots = match[4].replace(" ", "") or ("+-+-" if m else "+-")
    pairs = {m: slots[:2], -m: slots[2:]} if m else {0: slots[:2]}
    if any(pair in ("++", "--") for pair in pairs.values()) or (m == 0 and slots[2:].strip(".")):
        raise InputError(
            f"x2dhf orbital card {show(line)}: an orbital holds one + and one - at most. Correct the spins."
        )
    parity = cast(Parity, match[3])
    return int(match[1]) * [
        Shell.of(signed, parity, pair.count("+"), pair.count("-")) for signed, pair in pairs.items()
    ]


def _has_hole(orbitals: list[Shell]) -> bool:
    """Whether, going up in energy, an orbital has an electron that the one below it of its symmetry lacks."""
    below: dict[tuple[int, Parity], Shell] = {}
    for orbital in orbitals:
        lower = below.get((orbital.m, orbital.parity), orbital)
        if orbital.alpha > lower.alpha or orbital.beta > lower.beta:
            return True
        below[orbital.m, orbital.parity] = orbital
    return False
