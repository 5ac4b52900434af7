"""Arithmetic on arrays of cells.

A slice costs less than a list of positions, so an array is cut into pieces that are slices, and each gets a formula.
"""

import math
from bisect import bisect_left
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from .._arrays import Array
from .recording import POSITION_BITS, Cells, Recording, literal

# Shorter runs are written number by number. They are mostly the states of loops, and indexing a vector
# costs the compiler as much as all the steps behind it.
SHORTEST_VECTOR = 5
# What a mask or an index array leaves in more pieces than this is gathered into one vector.
MOST_PIECES = 8

# By the names of NumPy's and SciPy's ufuncs. Operands are names or bracketed numbers, so need no brackets.
FORMULAS = {
    **{name: name + "({0})" for name in "sqrt cbrt exp expm1 log log1p log2 log10 sign erf erfc ndtr".split()},
    **{name: name + "({0})" for name in "floor ceil trunc rint".split()},
    **{name: name + "({0})" for name in "sin cos tan sinh cosh tanh".split()},
    **{"arc" + name: "a" + name + "({0})" for name in "sin cos tan sinh cosh tanh".split()},
    **dict.fromkeys(("absolute", "fabs"), "abs({0})"),
    **dict.fromkeys(("power", "float_power"), "{0} ^ {1}"),
    **dict.fromkeys(("divide", "true_divide"), "{0} / {1}"),
    **dict.fromkeys(("positive", "conjugate"), "{0}"),
    **dict.fromkeys(("radians", "deg2rad"), "{0} * (pi / 180)"),
    **dict.fromkeys(("degrees", "rad2deg"), "{0} * (180 / pi)"),
    "maximum": "max({0}, {1})",
    "minimum": "min({0}, {1})",
    # Each operand stands in for the other where that is NaN.
    "fmax": "max(where({0} == {0}, {0}, {1}), where({1} == {1}, {1}, {0}))",
    "fmin": "min(where({0} == {0}, {0}, {1}), where({1} == {1}, {1}, {0}))",
    "add": "{0} + {1}",
    "subtract": "{0} - {1}",
    "multiply": "{0} * {1}",
    "floor_divide": "{0} // {1}",
    "remainder": "{0} % {1}",
    "fmod": "{0} - {1} * trunc({0} / {1})",
    "negative": "-{0}",
    "square": "{0} ^ 2",
    "reciprocal": "1 / {0}",
    "exp2": "2 ^ {0}",
    "hypot": "hypot({0}, {1})",
    "arctan2": "atan2({0}, {1})",
    "logaddexp": "logaddexp({0}, {1})",
    "copysign": "where({1} < 0, -abs({0}), abs({0}))",
    "heaviside": "where({0} == 0, {1}, (1 + sign({0})) / 2)",
    "clip": "min(max({0}, {1}), {2})",
    "expit": "sigmoid({0})",
    "log_expit": "-softplus(-{0})",
    "logit": "log({0} / (1 - {0}))",
    "xlogy": "where(({0} == 0) & ({1} == {1}), 0, {0} * log({1}))",
    "entr": "where({0} == 0, 0, where({0} < 0, -inf, -{0} * log({0})))",
    "where": "where({0} == 0, {2}, {1})",
    # The same number in a cell of its own, which can be marked as a truth.
    "truth": "({0})",
}

# A truth is 1 or 0.
TESTS = {
    "less": "where({0} < {1}, 1, 0)",
    "less_equal": "where({0} <= {1}, 1, 0)",
    "greater": "where({0} > {1}, 1, 0)",
    "greater_equal": "where({0} >= {1}, 1, 0)",
    "equal": "where({0} == {1}, 1, 0)",
    "not_equal": "where({0} == {1}, 0, 1)",
    "isnan": "where({0} == {0}, 0, 1)",
    "isfinite": "where(abs({0}) < inf, 1, 0)",
    "isinf": "where(abs({0}) == inf, 1, 0)",
    **dict.fromkeys(("logical_and", "bitwise_and"), "where({0} == 0, 0, where({1} == 0, 0, 1))"),
    **dict.fromkeys(("logical_or", "bitwise_or"), "where({0} == 0, where({1} == 0, 0, 1), 1)"),
    **dict.fromkeys(("logical_xor", "bitwise_xor"), "where(where({0} == 0, 0, 1) == where({1} == 0, 0, 1), 0, 1)"),
    **dict.fromkeys(("logical_not", "invert"), "where({0} == 0, 1, 0)"),
}
FORMULAS.update(TESTS)

# Of booleans alone, these give booleans, and the next give what they would of 1 and 0. The rest do neither:
# a sum is `or`, and a sine has half precision.
KEEP_TRUTHS = frozenset((*TESTS, "multiply", "maximum", "minimum", "fmax", "fmin", "absolute", "clip"))
COUNT_TRUTHS = frozenset(("divide", "true_divide", "power", "float_power", "square"))
# These may give a number for NaN.
_TAKE_NAN = frozenset((*TESTS, "where", "fmax", "fmin", "truth"))
# Their formulas are right for booleans only.
BITWISE = frozenset(("bitwise_and", "bitwise_or", "bitwise_xor", "invert"))

# For each ufunc that reduces: the formula for a vector, and for one number that stands `count` times.
REDUCTIONS = {
    "add": ("sum({0})", "{0} * {count}"),
    "multiply": ("prod({0})", "{0} ^ {count}"),
    "maximum": ("max({0})", "{0}"),
    "minimum": ("min({0})", "{0}"),
}


def pieces(*lines: Cells) -> list[slice]:
    """Cuts lines of one length into stretches on which each is evenly spaced within one node."""
    size = len(lines[0])
    if size < SHORTEST_VECTOR:
        return [slice(i, i + 1) for i in range(size)]
    table = np.array(lines)
    steps = table[:, 1:] - table[:, :-1]
    nodes = table >> POSITION_BITS
    stays = nodes[:, 1:] == nodes[:, :-1]
    goes_on = stays[:, 1:] & stays[:, :-1] & (steps[:, 1:] == steps[:, :-1])
    if goes_on.all():
        return [slice(0, size)]
    # A run that starts at i ends with element j + 1, where j is the first bend at or after i.
    bends = [*np.flatnonzero(~goes_on.all(axis=0)).tolist(), size - 2]
    found, start = [], 0
    while start < size:
        stop = bends[bisect_left(bends, min(start, size - 2))] + 2
        stop = stop if stop - start >= SHORTEST_VECTOR else start + 1
        found.append(slice(start, stop))
        start = stop
    return found


def as_vector(recording: Recording, line: Cells) -> str:
    """A line that is not empty as one operand, which is a vector."""
    nodes = line >> POSITION_BITS
    order = np.argsort(nodes, kind="stable")
    parts = [
        _from_one_node(recording, part) for part in np.split(line[order], np.flatnonzero(np.diff(nodes[order])) + 1)
    ]
    text = parts[0] if len(parts) == 1 else f"concatenate([{', '.join(parts)}])"
    if (np.diff(nodes) < 0).any():
        text += f"[{recording.parameter(np.argsort(order).astype(float))}]"
    return recording.operand(_defined(recording, text, len(line)))[0] if len(line) > 1 else text


def _from_one_node(recording: Recording, cells: Cells) -> str:
    if (cells == cells[0]).all():
        return f"{recording.element(int(cells[0]))} * ones({len(cells)})"
    if (numbers := recording.numbers(cells)) is not None:
        return recording.parameter(numbers)
    if not np.diff(cells, 2).any():
        return recording.operand(cells)[0]
    first = int(cells[0]) >> POSITION_BITS << POSITION_BITS
    whole, _ = recording.operand(first + np.arange(recording.length(first)))
    return f"{whole}[{recording.parameter((cells - first).astype(float))}]"


def _defined(recording: Recording, formula: str, length: int) -> Cells:
    return recording.define(formula, length) + np.arange(length, dtype=np.int64)


def of_vector(recording: Recording, function: str, line: Cells) -> Cells:
    """Applies a function of the formulas that gives a vector as long as `line`."""
    return _defined(recording, f"{function}({as_vector(recording, line)})", len(line))


def gathered(recording: Recording, cells: Cells) -> Cells:
    """The same numbers as one vector, if they are many pieces of a few. Otherwise the same cells."""
    line = cells.ravel()
    if len(line) <= MOST_PIECES or recording.numbers(line) is not None:
        return cells
    count = min(len(pieces(line)), len(pieces(cells.T.ravel())))
    if count <= max(MOST_PIECES, 2 * len(np.unique(line >> POSITION_BITS))):
        return cells
    is_truth = recording.are_truths(cells)
    text = as_vector(recording, line)
    result = _defined(recording, FORMULAS["truth" if is_truth else "positive"].format(text), len(line))
    return (recording.as_truths(result) if is_truth else result).reshape(cells.shape)


def truths(recording: Recording, cells: Cells) -> Cells:
    """Numbers that are 1 or 0, as booleans."""
    return recording.as_truths(elementwise(recording, "truth", [cells]))


def with_missing(recording: Recording, is_missing: Any, rest: Cells) -> Cells:
    """NaN in the data stays a constant, which pandas' reductions can skip, and which no formula need hold."""
    cells = recording.constants(np.full(is_missing.shape, np.nan))
    cells[~is_missing] = rest
    return cells


def elementwise(recording: Recording, name: str, operands: Sequence[Cells]) -> Cells:
    together = np.broadcast(*operands)
    shape = together.shape
    if recording.has_missing and name not in _TAKE_NAN:
        is_missing = np.any([np.broadcast_to(recording.missing(one), shape) for one in operands], axis=0)
        if is_missing.any():
            rest = [np.broadcast_to(one, shape)[~is_missing] for one in operands]
            return with_missing(recording, is_missing, elementwise(recording, name, rest))
    if together.size < SHORTEST_VECTOR:
        formulas = (FORMULAS[name].format(*(recording.element(int(cell)) for cell in cells)) for cells in together)
        return np.array([recording.define(formula) for formula in formulas], np.int64).reshape(shape)
    operands = [operand if operand.shape == shape else np.full(shape, operand) for operand in operands]
    lines = [operand.ravel() for operand in operands]
    cuts = pieces(*lines)
    if len(cuts) > 1 and sum(side > 1 for side in shape) > 1:
        columns = [operand.T.ravel() for operand in operands]
        column_cuts = pieces(*columns)
        if len(column_cuts) < len(cuts):
            return _apply(recording, name, columns, column_cuts).reshape(shape[::-1]).T
    return _apply(recording, name, lines, cuts).reshape(shape)


def _apply(recording: Recording, name: str, lines: Sequence[Cells], cuts: Sequence[slice]) -> Cells:
    result = np.empty(len(lines[0]), np.int64)
    for cut in cuts:
        texts, are_vectors = zip(*(recording.operand(line[cut]) for line in lines), strict=True)
        length = cut.stop - cut.start if any(are_vectors) else 0
        first = recording.define(FORMULAS[name].format(*texts), length)
        result[cut] = first + np.arange(length) if length else first
    return result


def along_lines(
    cells: Cells,
    axis: Any,
    keepdims: bool,
    of_line: Callable[[Cells], int],
    of_columns: Callable[[list[Cells]], Cells] | None = None,
) -> Cells:
    """Reduces each line along the axes, which is not empty. `of_columns` does many short lines at once."""
    axes = list(range(cells.ndim)) if axis is None else np.atleast_1d(axis).tolist()
    moved = np.moveaxis(cells, axes, range(-len(axes), 0))
    kept = moved.shape[: moved.ndim - len(axes)]
    table = moved.reshape(math.prod(kept), -1)
    if of_columns is not None and table.shape[1] <= len(table):
        result = of_columns(list(table.T)).reshape(kept)
    else:
        result = np.array([of_line(line) for line in table], np.int64).reshape(kept)
    return np.expand_dims(result, tuple(axes)) if keepdims else result


def reduce(recording: Recording, name: str, cells: Cells, axis: Any, keepdims: bool) -> Cells:
    return along_lines(cells, axis, keepdims, partial(_reduce_line, recording, name), partial(fold, recording, name))


def fold(recording: Recording, name: str, terms: list[Cells]) -> Cells:
    total = terms[0].copy()
    for term in terms[1:]:
        total = elementwise(recording, name, [total, term])
    return total


def _reduce_line(recording: Recording, name: str, line: Cells) -> int:
    of_all, of_copies = REDUCTIONS[name]
    if recording.has_missing and (is_missing := recording.missing(line)).any():
        return int(line[is_missing][0])
    if name == "add":
        # The order does not matter, and sorted cells make longer runs.
        line = np.sort(line)
        # The sum of the k largest is one kink, however few they are.
        if len(line) > 1 and (np.diff(line) == 1).all() and recording.formula(int(line[0])).startswith("sort("):
            return recording.define(f"sum({recording.operand(line)[0]})")
    parts = []
    for cut in pieces(line):
        text, is_vector = recording.operand(line[cut])
        count = cut.stop - cut.start
        formula = (of_all if is_vector else of_copies).format(text, count=count)
        parts.append(int(line[cut.start]) if count == 1 else recording.define(formula))
    total = parts[0]
    for part in parts[1:]:
        total = recording.define(FORMULAS[name].format(recording.element(total), recording.element(part)))
    return total


def running_sum(recording: Recording, line: Cells) -> Cells:
    result = np.empty(len(line), np.int64)
    for cut in pieces(line):
        text, is_vector = recording.operand(line[cut])
        count = cut.stop - cut.start
        if count > 1:
            text = f"cumsum({text})" if is_vector else f"{text} * (arange({count}) + 1)"
        before = recording.element(int(result[cut.start - 1])) if cut.start else "0"
        result[cut] = recording.define(f"{before} + {text}", count if count > 1 else 0) + np.arange(count)
    return result


def matrix_product(recording: Recording, matrix: Array, line: Cells) -> Cells:
    """Data times a vector. Neither may be empty."""
    if (is_missing := np.isnan(matrix).any(axis=1)).any():
        rest = line[:0] if is_missing.all() else matrix_product(recording, matrix[~is_missing], line)
        return with_missing(recording, is_missing, rest)
    if max(matrix.shape) < SHORTEST_VECTOR:
        elements = [recording.element(cell) for cell in line.tolist()]
        sums = [" + ".join(map("{} * {}".format, map(literal, row), elements)) for row in matrix.tolist()]
        return np.array([recording.define(formula) for formula in sums], np.int64)
    if len(matrix) < SHORTEST_VECTOR:
        rows = [elementwise(recording, "multiply", [recording.constants(row), line]) for row in matrix]
        return np.array([_reduce_line(recording, "add", row) for row in rows], np.int64)
    terms = []
    for cut in pieces(line):
        text, is_vector = recording.operand(line[cut])
        data = recording.parameter(np.array(matrix[:, cut]) if is_vector else matrix[:, cut].sum(axis=1))
        terms.append(f"{data} {'@' if is_vector else '*'} {text}")
    return recording.define(" + ".join(terms), len(matrix)) + np.arange(len(matrix), dtype=np.int64)
