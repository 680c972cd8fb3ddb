"""The options of a HelFEM command line, which may sit in a shell script. Nothing is expanded or run."""

from __future__ import annotations

import re
import shlex

from pfem.errors import InputError
from pfem.input.writer import show

Options = dict[str, str]

_PROGRAM = re.compile(r"(?:^|/)(diatomic|atomic|gensap|aij)$")
_MAX_LENGTH = 20_000  # characters: a round limit far above real use, which bounds the time of splitting


def find_commands(text: str) -> list[str]:
    """The lines of `text` that give a bond length or a nucleus, with continued lines joined."""
    lines = re.sub(r"\\\r?\n", " ", text).split("\n")
    return [line for line in lines if re.search(r"--(?:Z|Z1|Z2|Rbond)\b", line) and not line.lstrip().startswith("#")]


def read_command(command: str) -> tuple[str, Options]:
    """The program, and each --name=value or --name value from its name to the first pipe or redirection."""
    if len(command) > _MAX_LENGTH:
        raise InputError(f"The HelFEM command is longer than the limit of {_MAX_LENGTH} characters. Shorten it.")
    lexer = shlex.shlex(re.sub(r"\s[12]>", " >", command), posix=True, punctuation_chars=";&|<>")
    lexer.whitespace_split = True
    try:
        words = list(lexer)
    except ValueError:
        raise InputError("The HelFEM command has an open quote or ends in a backslash. Complete it.") from None
    first = next((i for i, word in enumerate(words) if re.match(r"--(?:Z|Z1|Z2|Rbond)\b", word)), len(words))
    named = [(i, match[1]) for i, word in enumerate(words[:first]) if (match := _PROGRAM.search(word))]
    start, program = named[-1] if named else (0, "")

    options: Options = {}
    awaiting = ""  # the option whose value is the next word
    for word in words[start:]:
        if options and re.fullmatch("[;&|<>]+", word):
            break
        if word.startswith("--"):
            name, equals, value = word[2:].partition("=")
            options[name] = value
            awaiting = "" if equals else name
        elif awaiting:
            options[awaiting] = word
            awaiting = ""
        elif options:
            raise InputError(f"The HelFEM command has the word {show(word)} after no option. Write --name=value.")
    return program or ("atomic" if "Z" in options else "diatomic"), options


def is_on(value: str) -> bool:
    return value.lower() not in ("0", "false")


def pop_integer(options: Options, name: str, default: int) -> int:
    """Remove an option, and return it as a whole number."""
    text = options.pop(name, str(default))
    if not re.fullmatch("[-+]?[0-9]{1,4}", text):
        raise InputError(f"HelFEM option --{name}={show(text)}: give a whole number.")
    return int(text)


def pop_length(options: Options, name: str) -> str:
    """Remove an option and --angstrom, and return the length with its unit."""
    return f"{options.pop(name)} {'angstrom' if is_on(options.pop('angstrom', '0')) else 'bohr'}"
