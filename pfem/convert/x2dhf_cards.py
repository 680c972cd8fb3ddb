"""The cards of an x2dhf input, as words."""

from __future__ import annotations

import re

from pfem.errors import InputError

Cards = dict[str, list[str]]

_LABEL_LENGTH = 8  # x2dhf reads no further, so altsweeps is altsweep
_NUMBERS_FOLLOW = ("lcao", "omega")  # on lines of their own
_MAX_ORBITAL_CARDS = 250  # one for each electron that an input may have


def read_cards(text: str) -> tuple[Cards, list[list[str]]]:
    """The words after each label, and the orbital cards that follow config."""
    cards: Cards = {}
    orbital_cards: list[list[str]] = []
    in_config = False
    label = ""
    for line in text.split("\n"):
        words = re.split("[!#]", line)[0].split()
        if not words:
            continue
        if label in _NUMBERS_FOLLOW and not words[0][0].isalpha():
            if label == "lcao" and words[9:10] == ["0"]:
                cards["virtual lcao"] = []
        elif in_config:
            orbital_cards.append(words)
            in_config = words[-1].lower() != "end"
        elif (label := words[0].lower()[:_LABEL_LENGTH]) == "stop":
            break
        else:
            cards[label] = words[1:]
            in_config = label == "config"
    if in_config or len(orbital_cards) > _MAX_ORBITAL_CARDS:
        raise InputError(
            f"x2dhf card config: give up to {_MAX_ORBITAL_CARDS} orbital cards, the last with the word end."
        )
    return cards, orbital_cards
