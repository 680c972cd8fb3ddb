"""Nuclear charges from symbols, names, numbers and formulas such as LiH or N2."""

from __future__ import annotations

import re

from pfem.data.ladder import tidy
from pfem.data.periodic_table import MAX_CHARGE, NAMES, SYMBOLS
from pfem.input.spelling import CLOSE, fold, nearest, untypeset
from pfem.input.values import Value
from pfem.input.writer import show

Charges = tuple[float, ...]  # ints where they are whole
Elements = tuple[int, ...]

_LEAST_CHARGE = 1e-6  # of a nucleus; electron counts are rounded to a thousandth of it. A round value.

_BY_SYMBOL = {symbol.lower(): z for z, symbol in enumerate(SYMBOLS)}
_BY_NAME = {name: z for z, name in enumerate(NAMES)} | {"aluminium": 13, "sulphur": 16, "caesium": 55, "wolfram": 74}
_CHARGE_OF = _BY_NAME | _BY_SYMBOL
_ONLY_TWO = 'pfem treats one or two atoms. Write them as atoms = ["C", "O"].'
# Ghosts as Psi4, PySCF, Gaussian and ORCA write them, folded. The element, and a label after it, play no part here.
_GHOST_OF = ("@{}", r"gh\({}\)", "ghost[-_: ]?{}", "x[-_:]{}", "{}-bq", "{} ?:")
_LABELLED = r"([a-z]+|[0-9]{1,3})(?:[0-9]*|_\w+)"
_BARE_GHOST = "(ghost|gh|bq|xx?|da)[0-9]*"


def read_atoms(value: Value, has_bond: bool) -> Charges:
    """One or two nuclear charges. Whether the input has a bond length tells "co" the molecule from "co" the atom."""
    entries = value.entries()
    if not 1 <= len(entries) <= 2:
        raise value.error(_ONLY_TWO)
    raw = entries[0].raw
    listed_element = isinstance(value.raw, list) and isinstance(raw, str) and fold(raw) in _CHARGE_OF
    if len(entries) == 1 and isinstance(raw, str) and not listed_element and not _is_fraction(raw):
        return _formula(value, raw, has_bond)
    return tuple(map(element, entries))


def element(value: Value) -> float:
    """The nuclear charge of a symbol, a name or a number, which need not be whole."""
    if not isinstance(value.raw, str) or value.is_number:
        charge = value.number(0, MAX_CHARGE)
        if 0 < charge < _LEAST_CHARGE:
            raise value.error(f"give a nuclear charge of at least {_LEAST_CHARGE:g}, or 0 for a ghost.")
        return tidy(charge)
    name = fold(value.raw)
    if name in _CHARGE_OF:
        return _CHARGE_OF[name]
    if _is_ghost(value.raw):
        value.echo("read as a ghost, which has no nucleus and no electrons. It is the same for every element.")
        return 0
    raise value.error(_why_unknown(name))


def spell(charges: Charges) -> str:
    """The line of an input that names these atoms beyond doubt."""
    return f"atoms = {show([z if z % 1 else SYMBOLS[int(z)] for z in charges])}"


def other_readings(value: Value, charges: Charges) -> str:
    """A sentence that offers what else the letters could mean, such as cobalt for "CO"; else ""."""
    raw = value.entries()[0].raw if len(value.entries()) == 1 else None
    others = [reading for reading in _readings(fold(raw)) if reading != charges] if isinstance(raw, str) else []
    return "".join(f" For {_describe(reading)}, write {spell(reading)}." for reading in others)


def _is_fraction(text: str) -> bool:
    """Whether `text` is one number with a decimal point."""
    return bool(re.fullmatch(r"[0-9]*\.[0-9]+", text.strip()))


def _is_ghost(text: str) -> bool:
    """Whether `text` is a ghost in the spelling of another program. PySCF's XHe needs its capitals: Xn is a slip."""
    name = fold(text)
    elements = [match[1] for form in _GHOST_OF if (match := re.fullmatch(form.format(_LABELLED), name))]
    if any(each in _CHARGE_OF or (each.isdecimal() and int(each) <= MAX_CHARGE) for each in elements):
        return True
    return bool(re.fullmatch(_BARE_GHOST, name)) or (text.startswith("X") and text[1:] in SYMBOLS)


def _words(value: Value, text: str) -> list[str]:
    """The names in one string. A hyphen joins two atoms, unless it is a part of a ghost that has a partner."""
    words = re.split(r"[\s,;]+", " ".join(text.split()).replace(" :", ":"))
    if len(words) == 2 and all(fold(word) in _CHARGE_OF or word.isdigit() or _is_ghost(word) for word in words):
        return words
    if "-" in text and _is_ghost(text):
        if fold(text).endswith("-bq"):
            raise value.error('this is one ghost in Gaussian. Give it a real partner, as in atoms = ["He", "Xe-Bq"].')
        value.echo("read as two centres: a ghost, and a real atom.")
    return re.split(r"[\s,;-]+", text)


def _formula(value: Value, raw: str, has_bond: bool) -> Charges:
    """The charges of one string. Exact letter case decides between its readings, then whether there is a bond."""
    text = untypeset(raw).strip().translate(str.maketrans("₁₂₃₄⁺⁻", "1234+-"))
    if re.search(r"[+-][0-9]?$", text) and text[0].isalpha():
        raise value.error("a formula cannot carry a charge. Leave it out here, and add a line such as charge = 1.")
    words = _words(value, text)
    if len(words) > 2:
        raise value.error(_ONLY_TWO)
    if all(words) and (len(words) == 2 or fold(text) in _BY_NAME or text.isdigit()):
        return tuple(element(Value(value.key, name, value.echoes, value)) for name in words)

    readings = _readings(fold(text))
    exact = [reading for reading in readings if text in _spellings(reading)]
    if not exact and _is_polyatomic(text, bool(readings)):
        raise value.error(f"this reads as more than two atoms, and {_ONLY_TWO}{other_readings(value, ())}")
    if not readings and _is_ghost(text):
        return (0,)
    if not readings:
        raise value.error(_why_unknown(fold(text)))
    fitting = exact or [reading for reading in readings if (len(reading) == 2) == has_bond] or readings
    if len(fitting) > 1:
        raise value.error(f"this is ambiguous.{other_readings(value, ())}")
    if len(readings) > 1 or not exact:
        value.echo(f"read as {_describe(fitting[0])}.{other_readings(value, fitting[0])}")
    return fitting[0]


def _readings(letters: str) -> list[Elements]:
    """Every way to read lower-case `letters` as one or two symbols."""
    splits = [(letters,), (letters[:1], letters[1:]), (letters[:2], letters[2:])]
    if letters.endswith("2"):
        splits.append((letters[:-1], letters[:-1]))
    return [tuple(_BY_SYMBOL[s] for s in split) for split in splits if all(s in _BY_SYMBOL for s in split)]


def _spellings(charges: Elements) -> list[str]:
    """The formulas of these atoms in their proper case, such as NN and N2."""
    doubled = [SYMBOLS[charges[0]] + "2"] if charges == charges[:1] * 2 else []
    return ["".join(SYMBOLS[z] for z in charges), *doubled]


def _is_polyatomic(text: str, could_be_diatomic: bool) -> bool:
    """Whether `text` is a larger molecule. CO2 and hcn are, though they spell Co2 and HCn too; CU2 is not."""
    if could_be_diatomic:
        text = text.upper() if re.fullmatch("[HBCNOFPS2]+", text.upper()) else ""
    groups = re.findall(r"([A-Z][a-z]?)([0-9]{0,3})", text)
    is_formula = "".join(map("".join, groups)) == text and all(symbol in SYMBOLS for symbol, _ in groups)
    return is_formula and sum(int(count or 1) for _, count in groups) > 2


def _describe(charges: Elements) -> str:
    return " and ".join(NAMES[z] for z in charges)


def _why_unknown(name: str) -> str:
    """The problem and the cure for a name that is no chemical element."""
    if re.fullmatch("d|t|d2|t2|hd|dh|ht|dt|deuterium|tritium", name):
        return 'isotopes have no symbols here. Write "H", and give the mass numbers, such as isotopes = [1, 2].'
    # Only a misspelt name gets a guess. What is near a symbol, or has a mark of some program, means something else.
    alike = [known for known in _BY_NAME if name.isalpha() and abs(len(known) - len(name)) <= 1]
    guess = nearest(name, alike, cutoff=CLOSE)
    hint = f' Did you mean "{SYMBOLS[_CHARGE_OF[guess]]}" ({NAMES[_CHARGE_OF[guess]]})?' if guess else ""
    return f'unknown element.{hint} Give a symbol, a name or a nuclear charge for each atom, or "X" for a ghost.'
