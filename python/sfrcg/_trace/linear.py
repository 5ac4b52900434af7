"""Products with sparse matrices, sums at positions, and linear systems."""

import hashlib
import math
import re
from collections.abc import Callable
from typing import Any

import numpy as np

from .._sparse import Entries, entries, entries_of, is_sparse
from . import obstacles, operations
from .functions import handles
from .recording import Cells, Recording
from .values import Symbol, Tensor, as_numbers, assignable, cells_of, holds_symbols, lift, wrap

# A matrix that depends on the variables is one vector of the formulas, which have a limit on its length.
MOST_UNKNOWNS = 1000


def _parameter(recording: Recording, matrix: Entries) -> str:
    """Its name comes from its numbers, so that a loop that uses it again gets the same one."""
    parts = np.array(matrix["shape"]), matrix["rows"], matrix["columns"], matrix["values"]
    name = "s" + hashlib.blake2b(b"".join(part.tobytes() for part in parts), digest_size=12).hexdigest()
    recording.parameters.setdefault(name, matrix)
    return name


def _operand(recording: Recording, cells: Cells) -> str:
    """A vector or a matrix."""
    vector = f"({operations.as_vector(recording, as_numbers(recording, cells).ravel())})"
    return vector if cells.ndim == 1 else f"reshape({vector}, {cells.shape})"


def _defined(recording: Recording, formula: str, shape: tuple[int, ...]) -> Any:
    size = math.prod(shape)
    cells = recording.define(f"ravel({formula})", size) + np.arange(size, dtype=np.int64)
    return wrap(recording, cells.reshape(shape))


def product(recording: Recording, matrix: Entries, right: Cells) -> Any:
    height, width = matrix["shape"]
    if right.ndim not in (1, 2) or len(right) != width:
        raise ValueError(f"cannot take the matrix product of the shapes {matrix['shape']} and {right.shape}")
    shape = (height, *right.shape[1:])
    if (numbers := recording.numbers(right)) is not None or not matrix["values"].any():
        known = np.zeros(shape)
        if numbers is not None:
            np.add.at(known, matrix["rows"], (numbers[matrix["columns"]].T * matrix["values"]).T)
        return assignable(recording, known)
    return _defined(recording, f"{_parameter(recording, matrix)} @ {_operand(recording, right)}", shape)


def sums_at(recording: Recording, positions: Any, values: Cells, length: int) -> Any:
    """`length` zeros, with each of the `values`, or of their rows, added at its position."""
    count = len(values)
    matrix = entries("weights", (length, count), positions, np.arange(count), np.ones(count))
    return product(recording, matrix, values)


@handles(np.einsum)
def _einsum(recording: Recording, subscripts: Any, *operands: Any, optimize: Any = False) -> Any:
    """Symbols with data are one sparse product. Other forms are left to NumPy, number by number."""
    form = re.fullmatch(r"([a-zA-Z]+),([a-zA-Z]+)->([a-zA-Z]*)", str(subscripts).replace(" ", ""))
    if form is None or len(operands) != 2 or any(len(set(letters)) < len(letters) for letters in form.groups()):
        return NotImplemented
    sides = list(zip(form.groups(), (cells_of(recording, one) for one in operands), strict=False))
    (own, cells), (other, fixed) = sorted(sides, key=lambda side: recording.numbers(side[1]) is not None)
    lengths = dict(zip(own + other, cells.shape + fixed.shape, strict=True))
    data = recording.numbers(fixed)
    if data is None or cells.shape != tuple(lengths[letter] for letter in own):
        return NotImplemented

    def along_all(letters: str, array: Any) -> Any:
        ordered = array.transpose([letters.index(letter) for letter in lengths if letter in letters])
        spread = ordered.reshape([length if letter in letters else 1 for letter, length in lengths.items()])
        return np.broadcast_to(spread, tuple(lengths.values()))

    shape = tuple(lengths[letter] for letter in form[3])
    size, terms = math.prod(shape), np.nonzero(along_all(other, data))
    rows = along_all(form[3], np.arange(size).reshape(shape))[terms]
    columns = along_all(own, np.arange(cells.size).reshape(cells.shape))[terms]
    matrix = entries("data", (size, cells.size), rows, columns, along_all(other, data)[terms])
    return product(recording, matrix, cells.ravel()).reshape(shape)


@handles(np.tensordot)
def _tensordot(recording: Recording, a: Any, b: Any, axes: Any = 2) -> Any:
    a, b = cells_of(recording, a), cells_of(recording, b)
    first, second = map(np.atleast_1d, axes) if np.iterable(axes) else (range(-axes, 0), range(axes))
    count = len(first)
    a, b = np.moveaxis(a, list(first), range(-count, 0)), np.moveaxis(b, list(second), range(count))
    inner = math.prod(b.shape[:count])
    result = wrap(recording, a.reshape(-1, inner)) @ wrap(recording, b.reshape(inner, -1))
    return result.reshape(a.shape[: a.ndim - count] + b.shape[count:])


@handles(np.block)
def _block(recording: Recording, arrays: Any) -> Any:
    def nested(part: Any) -> Any:
        return list(map(nested, part)) if isinstance(part, list) else as_numbers(recording, cells_of(recording, part))

    return wrap(recording, np.block(nested(arrays)))


@handles(np.bincount)
def _bincount(recording: Recording, x: Any, weights: Any = None, minlength: int = 0) -> Any:
    if holds_symbols(x):
        recording.refuse(obstacles.INDEX)
    cells = cells_of(recording, weights)
    # NumPy checks the arguments, and tells the length.
    return sums_at(recording, x, cells, len(np.bincount(x, np.zeros(cells.shape), minlength)))


@handles(("add", "at"))
def _add_at(recording: Recording, array: Any, index: Any, values: Any) -> None:
    if not isinstance(array, Tensor):
        recording.refuse(obstacles.WRITE)
    if holds_symbols(index):
        recording.refuse(obstacles.INDEX)
    positions = np.arange(array.size).reshape(array.shape)[index]
    reached, places = np.unique(positions.ravel(), return_inverse=True)
    added = np.broadcast_to(cells_of(recording, values), positions.shape).ravel()
    where = np.unravel_index(reached, array.shape)
    array[where] = array[where] + sums_at(recording, places, added, len(reached))


@handles(("subtract", "at"))
def _subtract_at(recording: Recording, array: Any, index: Any, values: Any) -> None:
    _add_at(recording, array, index, -lift(recording, values))


def check_unknowns(recording: Recording, count: int) -> None:
    if count > MOST_UNKNOWNS:
        recording.refuse(f"formulas solve for at most {MOST_UNKNOWNS} unknowns if the matrix depends on the variables")


@handles(np.linalg.solve)
def solve(recording: Recording, a: Any, b: Any) -> Any:
    right = cells_of(recording, b)
    if is_sparse(a):
        side, matrix = a.shape[0], _parameter(recording, entries_of("a sparse matrix", a))
        return _defined(recording, f"solve({matrix}, {_operand(recording, right)})", (side, *right.shape[1:]))
    cells = cells_of(recording, a)
    data, known = recording.numbers(cells), recording.numbers(right)
    if data is not None and known is not None:
        return assignable(recording, np.linalg.solve(data, known))
    if cells.ndim > 2 or right.ndim > 2:
        return _each_system(recording, cells, right)
    if data is None:
        check_unknowns(recording, len(cells))
    matrix = _operand(recording, cells) if data is None else recording.parameter(data)
    return _defined(recording, f"solve({matrix}, {_operand(recording, right)})", right.shape)


def _each_system(recording: Recording, matrices: Cells, right: Cells) -> Any:
    """A stack of systems, whose leading axes broadcast."""
    stack = np.broadcast_shapes(matrices.shape[:-2], right.shape[:-2])
    matrices, right = (np.broadcast_to(one, stack + one.shape[-2:]) for one in (matrices, right))
    result = np.empty(right.shape, np.int64)
    for index in np.ndindex(stack):
        result[index] = solve(recording, wrap(recording, matrices[index]), wrap(recording, right[index])).cells
    return wrap(recording, result)


@handles(np.linalg.inv)
def _inverse(recording: Recording, a: Symbol) -> Any:
    return solve(recording, a, np.eye(a.shape[-1]))


def _from_triangle(recording: Recording, a: Any, lower: bool) -> Any:
    """The symmetric matrix that SciPy takes `a` for, since it reads one triangle only."""
    cells = cells_of(recording, a)
    is_read = np.tri(len(cells), dtype=bool)
    return wrap(recording, np.where(is_read if lower else is_read.T, cells, cells.T))


def _scipy_solve(
    recording: Recording,
    a: Any,
    b: Any,
    lower: bool = False,
    *,
    assume_a: str | None = None,
    transposed: bool = False,
    **hints: Any,
) -> Any:
    is_symmetric = assume_a is not None and assume_a.startswith(("sym", "her", "pos"))
    matrix = _from_triangle(recording, a, lower) if is_symmetric else lift(recording, a)
    return solve(recording, matrix.T if transposed else matrix, b)


def _lu_solve(recording: Recording, factors: Any, b: Any, trans: int = 0, **hints: Any) -> Any:
    matrix, pivots = factors
    if pivots is not None:
        rows = np.arange(len(matrix))
        for row, source in enumerate(pivots):
            rows[[row, source]] = rows[[source, row]]
        matrix = ((np.tril(matrix, -1) + np.eye(len(matrix))) @ np.triu(matrix))[np.argsort(rows)]
    return solve(recording, matrix.T if trans else matrix, b)


def _cho_solve(recording: Recording, factors: Any, b: Any, **hints: Any) -> Any:
    matrix, lower = factors
    if lower is not None:
        root = np.tril(matrix) if lower else np.triu(matrix).T
        matrix = root @ root.T
    return solve(recording, matrix, b)


# By where they are found, from `scipy` on. For symbols, the factors are the matrix itself and None.
OF_SCIPY: dict[str, Callable[..., Any]] = {
    "linalg.solve": _scipy_solve,
    "linalg.inv": lambda recording, a, **hints: _inverse(recording, lift(recording, a)),
    "linalg.lu_factor": lambda recording, a, **hints: (lift(recording, a).copy(), None),
    "linalg.lu_solve": _lu_solve,
    "linalg.cho_factor": lambda recording, a, lower=False, **hints: (_from_triangle(recording, a, lower), None),
    "linalg.cho_solve": _cho_solve,
}
