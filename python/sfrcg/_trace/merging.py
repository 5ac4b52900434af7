"""Joins the results of two paths into one formula.

`where(c, f(a), f(b))` is written `f(where(c, a, b))`. That computes `f` once, and lets the compiler see
whether the choice between `a` and `b` is a kink.
"""

import re

import numpy as np

from .operations import FORMULAS, elementwise
from .recording import POSITION_BITS, Cells, Recording

# A name with any index, or a literal. The whole numbers in formulas are never operands.
_OPERAND = re.compile(r"(\b(?:[tp]\d+|x)\b(?:\[[^\]]*\])?|\(-[\d.e+-]+\)|\b\d+(?:\.\d+|(?=e))(?:e[+-]\d+)?)")
_DEFINITION = re.compile(r"t\d+")

_Pair = tuple[str, str]


def merged(recording: Recording, condition: int, taken: Cells, other: Cells) -> Cells:
    """The cells of `taken` where the condition holds, and else of `other`."""
    result, merger = taken.copy(), _Merger(recording, condition)
    is_left = taken != other
    for i in np.flatnonzero(is_left):
        pair = recording.element(int(taken[i])), recording.element(int(other[i]))
        if all(map(_DEFINITION.fullmatch, pair)):
            result[i], is_left[i] = _cell(merger.merge(pair)), False
    if is_left.any():
        result[is_left] = elementwise(recording, "where", [np.array(condition), taken[is_left], other[is_left]])
    return result


def _cell(name: str) -> int:
    return int(name[1:]) << POSITION_BITS


def _is_literal(operand: str) -> bool:
    return operand[0] not in "tpx"


class _Merger:
    def __init__(self, recording: Recording, condition: int) -> None:
        self._recording = recording
        self._condition = recording.element(condition)
        # For each pair of operands, the innermost pair that holds all their difference, and their merged name.
        self._sources: dict[_Pair, _Pair] = {}
        self._names: dict[_Pair, str] = {}

    def merge(self, root: _Pair) -> str:
        """Without recursion, since a loop leaves a long chain."""
        pending = [root]
        while pending:
            pair = pending[-1]
            inner = self._differences(pair)
            if waiting := [one for one in inner if one not in self._names]:
                pending += waiting
            else:
                self._finish(pending.pop(), inner)
        return self._names[root]

    def _split(self, name: str) -> list[str]:
        return _OPERAND.split(self._recording.definitions[name])

    def _length(self, operand: str) -> int | None:
        """None for data and for slices, whose lengths are not at hand."""
        if _DEFINITION.fullmatch(operand):
            return self._recording.length(_cell(operand))
        return 0 if _is_literal(operand) or re.fullmatch(r"\w+\[\d+\]", operand) else None

    def _differences(self, pair: _Pair) -> list[_Pair]:
        """The operands in which two definitions of one form differ, if each pair of them can be merged."""
        if not all(map(_DEFINITION.fullmatch, pair)):
            return []
        first, second = map(self._split, pair)
        if first[::2] != second[::2]:
            return []
        pairs = [(a, b) for a, b in zip(first[1::2], second[1::2], strict=True) if a != b]
        can_merge = all(self._length(a) is not None and self._length(a) == self._length(b) for a, b in pairs)
        # `where(c, 3 * a, 2 * a)` may be a kink, which `where(c, 3, 2) * a` would hide.
        return pairs if can_merge and not any(_is_literal(a) and _is_literal(b) for a, b in pairs) else []

    def _finish(self, pair: _Pair, inner: list[_Pair]) -> None:
        sources = {self._sources[one] for one in inner}
        if len(sources) == 1:
            [self._sources[pair]] = sources
            both = zip(*map(self._split, pair), strict=True)
            formula = "".join(a if a == b else self._names[a, b] for a, b in both)
        else:
            self._sources[pair] = pair
            formula = FORMULAS["where"].format(self._condition, *pair)
        self._names[pair] = f"t{self._recording.define(formula, self._length(pair[0]) or 0) >> POSITION_BITS}"
