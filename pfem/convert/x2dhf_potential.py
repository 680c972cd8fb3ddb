"""What x2dhf's electrons move in: the nuclei or a harmonic well, and a field. Also the origin of its moments."""

from __future__ import annotations

from typing import Any

from pfem.convert.draft import Draft, number
from pfem.convert.x2dhf_cards import Cards
from pfem.data.ladder import tidy
from pfem.data.periodic_table import SYMBOLS, isotope_mass
from pfem.errors import InputError
from pfem.input.spelling import to_float
from pfem.input.writer import show

_WELLS = ("pothooke", "extracul", "potharm3")  # all are omega^2 r^2 / 2 about the midpoint
_DEFAULT_OMEGA = 0.5
_NUCLEI = {"fermi": "fermi", "gauss": "gaussian"}  # x2dhf prefers the first, and either to a well
# In dalton: where the mass that x2dhf prints is not that of the commonest isotope. Thulium's is a hundredth of it.
_OTHER_MASSES = {69: 1.68934212, 81: 202.97232}
_LAST_SAME_MASS = 102  # beyond nobelium the two tables mostly have other isotopes


def first_draft(cards: Cards, electrons: float) -> Draft:
    """The nuclei or the well, with the electrons of the orbital cards."""
    config = cards.pop("config", [])
    draft = _nuclei(cards.pop("nuclei", []), config[1:])
    charge = tidy(sum(draft.job.charges) - electrons) if electrons else 0
    well = next((label for label in _WELLS if label in cards), None)
    if well and electrons and not any(label in cards for label in _NUCLEI):
        return _well(draft, well, cards.pop(well), electrons)
    if charge:
        draft.carry("the charge", charge=charge)
    if config and number(config[0]) != charge:
        draft.drop(f"the charge {config[0]} of config", "As in x2dhf, the orbital cards count.", physics=False)
    return draft


def _nuclei(words: list[str], later_charges: list[str]) -> Draft:
    """Two charges, the bond, and perhaps its unit. Positive charges on the card config replace these."""
    unit = "".join(words[3:]).lower() or "bohr"
    if len(words) < 3 or not (unit == "bohr" or unit.startswith("angstrom")):
        raise InputError(
            f"x2dhf card nuclei {show(' '.join(words))}: give two charges, the bond length, and perhaps angstrom."
        )
    charges = [
        later if _value("config", [later]) > 0 else first
        for first, later in zip(words[:2], [*later_charges, "0", "0"], strict=False)
    ]
    return Draft("x2dhf", charges, f"{words[2]} {'bohr' if unit == 'bohr' else 'angstrom'}")


def _well(nuclei: Draft, label: str, words: list[str], electrons: float) -> Draft:
    """k = omega^2, between ghosts. x2dhf's nuclei then attract nothing, but it still adds Z1 Z2 / R."""
    omega = _value(label, words) or _DEFAULT_OMEGA
    draft = Draft(
        "x2dhf", ["X", "X"], nuclei.keys["bond"], charge=-electrons, field={"harmonic": tidy(omega * omega, 15)}
    )
    first, second = nuclei.job.charges
    draft.shift(-first * second / nuclei.job.bond, "x2dhf adds the repulsion of nuclei that the well has replaced.")
    return draft


def carry_field(draft: Draft, cards: Cards) -> None:
    """An electron has F z in pfem and F (z - z_cm) in x2dhf, which leaves out the nuclei.

    E(pfem) - E(x2dhf) = F [N z_cm - (Z2 - Z1) R / 2].
    """
    if "fefield" not in cards:
        return
    strength = " ".join(cards.pop("fefield"))
    if not draft.carry(f"fefield {strength}", field={"electric": number(strength)}):
        return
    job = draft.job
    reason = "x2dhf measures z from the centre of mass, and leaves out the energy of the nuclei in the field."
    if not any(job.charges):
        draft.caution(f"The total energies may differ by a constant: {reason}")
        return
    first, second = (_mass(draft, z) for z in job.elements)
    lever = job.electrons * (second - first) / (first + second) - (job.charges[1] - job.charges[0])
    draft.shift(job.field.electric * lever * job.bond / 2, reason)


def carry_nucleus(draft: Draft, cards: Cards) -> None:
    """r_rms = (0.836 A^(1/3) + 0.570) fm. A is the mass on the card, or else x2dhf's own."""
    given = {label: cards.pop(label) for label in _NUCLEI if label in cards}
    if not given:
        return
    label, words = next(iter(given.items()))
    masses = [max(_value(label, words[i:]), 0) or _mass(draft, z) for i, z in enumerate(draft.job.elements)]
    radii = [
        f"{0.836 * mass ** (1 / 3) + 0.570:.8f} fm" if z else 0
        for z, mass in zip(draft.job.charges, masses, strict=True)
    ]
    if not draft.carry(label, nucleus={"model": _NUCLEI[label], "radii": radii}):
        draft.say("As it stands, this input has point nuclei.")


def carry_multipoles(draft: Draft, cards: Cards) -> None:
    """x2dhf prints them about the midpoint, and then about the centre of mass."""
    if cards.pop("mmoments", None) is None:
        return
    draft.carry("mmoments", properties=["multipoles"])
    elements = draft.job.elements
    if elements[0] == elements[1]:
        return
    masses = [_mass(draft, z) for z in elements]
    keys: dict[str, Any] = {} if masses == [isotope_mass(z) for z in elements] else {"masses": masses}
    if draft.carry("the centre of mass", origin="mass", **keys):
        sentence = 'The multipoles are those of x2dhf\'s second table. For its first, set origin = "midpoint".'
        draft.say(sentence, physics=False)


def _mass(draft: Draft, z: int) -> float:
    """That of x2dhf's table, in dalton."""
    sentence = f"x2dhf may take another isotope of {SYMBOLS[z]}, for its radius and for the centre of mass."
    if z > _LAST_SAME_MASS and sentence not in draft.changes:
        draft.say(sentence)
    return _OTHER_MASSES.get(z) or isotope_mass(z)


def _value(label: str, words: list[str]) -> float:
    """The first number of `words`. As in x2dhf, a missing one is 0."""
    value = to_float(words[0]) if words else 0.0
    if value is None:
        raise InputError(f"x2dhf card {label}: {show(words[0])} is no number. Correct it.")
    return value
