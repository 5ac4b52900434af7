"""SciPy's sparse matrices in a trace: their products with symbols, and those whose entries are symbols."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from .._sparse import entries_of, is_sparse
from . import linear
from .recording import Recording
from .values import Number, Pending, Symbol, cells_of, holds_symbols, lift, symbols_in, wrap

_CLASSES = "coo_array coo_matrix csr_array csr_matrix csc_array csc_matrix".split()


class Assembled(Pending):
    """Stands for a sparse matrix of symbols. SciPy itself moves the entries about, as their numbers from 1."""

    # NumPy then leaves its operators to us.
    __array_ufunc__ = None
    ndim = 2

    def __init__(self, recording: Recording, numbers: Any, values: Any) -> None:
        self.recording, self._numbers, self._values = recording, numbers, values

    @classmethod
    def of(cls, recording: Recording, kind: Any, shape: Any, rows: Any, columns: Any, values: Any) -> Assembled:
        """Values in one place are added."""
        places, which = np.unique(np.ravel_multi_index((rows, columns), shape), return_inverse=True)
        numbers = kind((np.arange(1, len(places) + 1), np.unravel_index(places, shape)), shape=shape)
        sums = linear.sums_at(recording, which, cells_of(recording, values), len(places))
        return cls(recording, numbers.tocsr(), sums)

    def _entries(self) -> tuple[Any, Any, Any]:
        listed = self._numbers.tocoo()
        return listed.row, listed.col, self._values[listed.data - 1]

    def _with(self, shape: Any, rows: Any, columns: Any, values: Any) -> Assembled:
        return Assembled.of(self.recording, type(self._numbers), shape, rows, columns, values)

    shape = property(lambda self: self._numbers.shape)
    T = property(lambda self: Assembled(self.recording, self._numbers.T, self._values))

    def copy(self, *arguments: Any, **options: Any) -> Assembled:
        """It never changes, and has no format."""
        return self

    tocsr = tocsc = tocoo = asformat = copy

    def toarray(self) -> Any:
        return wrap(self.recording, np.append(0, self._values.cells)[self._numbers.toarray()])

    def __getitem__(self, index: Any) -> Any:
        numbers = self._numbers[index]
        if is_sparse(numbers):
            return Assembled(self.recording, numbers, self._values)
        return wrap(self.recording, np.append(0, self._values.cells)[numbers])

    def __add__(self, other: Any) -> Any:
        other = _as_assembled(self.recording, other)
        if not isinstance(other, Assembled):
            return self.toarray() + other
        return self._with(self.shape, *map(np.concatenate, zip(self._entries(), other._entries(), strict=True)))

    def __mul__(self, factor: Any) -> Any:
        if np.ndim(factor) or is_sparse(factor):
            self.recording.refuse("a sparse matrix of traced values takes `*` with a number only; a product is `@`")
        return Assembled(self.recording, self._numbers, self._values * factor)

    __radd__, __rmul__ = __add__, __mul__

    def __truediv__(self, divisor: Any) -> Any:
        return self * (1 / divisor)

    def __neg__(self) -> Any:
        return self * -1.0

    def __sub__(self, other: Any) -> Any:
        return self + -other

    def __rsub__(self, other: Any) -> Any:
        return -self + other

    def __matmul__(self, other: Any) -> Any:
        rows, columns, values = self._entries()
        other = _as_assembled(self.recording, other)
        if isinstance(other, Assembled):
            # A row for each of our entries, with the entries of theirs that it meets.
            own, across, theirs = other[columns]._entries()
            return self._with((self.shape[0], other.shape[1]), rows[own], across, values[own] * theirs)
        terms = (lift(self.recording, other)[columns].T * values).T
        return linear.sums_at(self.recording, rows, terms.cells, self.shape[0])

    dot = __matmul__

    def __rmatmul__(self, other: Any) -> Any:
        return (self.T @ other.T).T


def _as_assembled(recording: Recording, value: Any) -> Any:
    if not is_sparse(value):
        return value
    listed = value.tocoo()
    return Assembled.of(recording, type(listed), listed.shape, listed.row, listed.col, listed.data.astype(float))


def _product(recording: Recording, matrix: Any, other: Symbol) -> Any:
    if matrix.ndim == 1:
        return _product(recording, matrix.reshape(1, -1), other)[0]
    return linear.product(recording, entries_of("a sparse matrix", matrix), other.cells)


def _operator(original: Callable[..., Any], is_product: bool, is_reflected: bool) -> Callable[..., Any]:
    def method(matrix: Any, other: Any) -> Any:
        if isinstance(other, Assembled):
            return NotImplemented
        if not holds_symbols(other):
            return original(matrix, other)
        other = symbols_in(other)
        if other.ndim == 0 or not is_product:
            return _as_assembled(other.recording, matrix) * other
        if is_reflected:
            return _product(other.recording, matrix.T, other.T).T
        return _product(other.recording, matrix, other)

    return method


def _quotient(original: Callable[..., Any]) -> Callable[..., Any]:
    return lambda matrix, other: matrix * (1 / other) if isinstance(other, Number) else original(matrix, other)


def methods() -> Iterator[tuple[type, str, Callable[..., Any]]]:
    """Replacements for those of SciPy's methods that turn their operand into numbers without asking it."""
    if (sparse := sys.modules.get("scipy.sparse")) is None:
        return
    for kind in {*sparse.csr_array.__mro__, *sparse.csr_matrix.__mro__}:
        for name in {"__matmul__", "__rmatmul__", "__mul__", "__rmul__"} & vars(kind).keys():
            # For the older matrices, `*` is the product too.
            is_product = "mat" in name or kind is sparse.spmatrix
            yield kind, name, _operator(vars(kind)[name], is_product, name.startswith("__r"))
        if "__truediv__" in vars(kind):
            yield kind, "__truediv__", _quotient(vars(kind)["__truediv__"])


def _construct(name: str, recording: Recording, arg1: Any, shape: Any = None, **hints: Any) -> Assembled:
    """From values with their rows and columns, or from another matrix."""
    kind = getattr(sys.modules["scipy.sparse"], name)
    if isinstance(arg1, Assembled):
        return arg1
    if isinstance(arg1, tuple):
        values, (rows, columns) = arg1[0], np.asarray(arg1[1], np.intp)
        return Assembled.of(recording, kind, shape or (rows.max() + 1, columns.max() + 1), rows, columns, values)
    dense = lift(recording, arg1)
    # Cell 0 is the number zero. Other zeros are kept as entries.
    rows, columns = np.nonzero(dense.cells)
    return Assembled.of(recording, kind, dense.shape, rows, columns, dense[rows, columns])


def _diagonals(recording: Recording, diagonals: Any, offsets: Any = 0, shape: Any = None, **hints: Any) -> Assembled:
    """SciPy places the cells, which are integers, as it would the numbers."""
    sparse = sys.modules["scipy.sparse"]
    cells = [cells_of(recording, one) for one in diagonals] if np.ndim(offsets) else cells_of(recording, diagonals)
    listed = sparse.diags(cells, offsets, shape, dtype=np.int64).tocoo()
    return Assembled.of(recording, type(listed), listed.shape, listed.row, listed.col, wrap(recording, listed.data))


def _solve(recording: Recording, A: Any, b: Any, **hints: Any) -> Any:
    if isinstance(A, Assembled):
        linear.check_unknowns(recording, A.shape[0])
    solution = linear.solve(recording, A.toarray() if isinstance(A, Assembled) else A, b)
    return solution.ravel() if solution.shape[1:] == (1,) else solution


# By where they are found, from `scipy` on.
OF_SCIPY: dict[str, Callable[..., Any]] = {
    **{f"sparse.{name}": partial(_construct, name) for name in _CLASSES},
    "sparse.diags": _diagonals,
    "sparse.diags_array": _diagonals,
    "sparse.linalg.spsolve": _solve,
}
