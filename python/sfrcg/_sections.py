"""The arguments of `Problem` as the text of a problem file, and errors in that text traced back to them."""

import json
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from ._arrays import floats

# How the native module ends a message that points into a text.
_POINTER = re.compile(r"\n *--> problem:(\d+):(\d+)\n\d+ \| .*\n *\| *(\^+)$")
# Characters shown on either side of the spot in a long formula.
_CONTEXT = 60
_quoted = json.JSONEncoder(ensure_ascii=False).encode
_STRING = re.compile(r'"(?:[^"\\]|\\.)*"')


def mapping(what: str, value: object) -> Mapping[str, Any]:
    if not isinstance(value, Mapping):
        raise ValueError(f"{what} must be a dict, not {value!r}")
    return value


def text_of(sections: Mapping[str, object]) -> str:
    """Each entry takes one line."""
    lines = []
    for section, entries in sections.items():
        lines.append(f"[{section}]")
        for name, value in mapping(section, entries).items():
            try:
                lines.append(f"{_toml(name)} = {_toml(value)}")
            except ValueError as cause:
                raise ValueError(f"{section}[{name!r}]: {cause}") from None
    return "\n".join(lines) + "\n"


def _toml(value: object) -> str:
    if isinstance(value, str):
        return _quoted(value)
    if isinstance(value, Mapping):
        return "{ " + ", ".join(f"{_toml(key)} = {_toml(item)}" for key, item in value.items()) + " }"
    if isinstance(value, np.ndarray | np.generic):
        if value.dtype.kind not in "US":
            floats("its values", value)
        return _toml(value.tolist())
    if isinstance(value, Sequence):
        return "[" + ", ".join(map(_toml, value)) + "]"
    if isinstance(value, int | float):
        return json.dumps(value) if isinstance(value, bool) else repr(value)
    if hasattr(value, "iloc"):
        raise ValueError("give a Series or a data frame under `parameters`, and its name here")
    raise ValueError(f"expected a formula, a number or a list of them, not {value!r}")


@contextmanager
def blaming_arguments(text: str) -> Iterator[None]:
    """Rewrites an error that quotes `text`, which came from `text_of` and which the user never saw."""
    try:
        yield
    except ValueError as error:
        raise ValueError(in_arguments(text, str(error))) from None


def in_arguments(text: str, message: str) -> str:
    pointer = _POINTER.search(message)
    if pointer is None:
        return message.removeprefix("problem: ")
    number, column, length = int(pointer[1]), int(pointer[2]) - 1, len(pointer[3])
    *above, line = text.split("\n")[:number]
    section = next((one.strip("[]") for one in reversed(above) if one.startswith("[")), "problem")
    key = _STRING.match(line)
    argument = section if key is None else f"{section}[{json.loads(key[0])!r}]"
    message = f"{argument}: {message[: pointer.start()]}"
    for string in list(_STRING.finditer(line))[1:]:
        # Escapes shift positions, and the native module then marks the whole string, from its quote.
        if string.start() < column < string.end():
            return message + _marked(string[0][1:-1], column - string.start() - 1, length)
    return message


def _marked(formula: str, column: int, length: int) -> str:
    hidden = max(0, column - _CONTEXT)
    return f"\n    {formula[hidden : column + _CONTEXT]}\n    {' ' * (column - hidden)}{'^' * length}"
