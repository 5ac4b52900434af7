"""SciPy's sparse arrays as parameters. SciPy is never imported."""

import sys
from typing import Any, TypedDict

import numpy as np
from numpy.typing import NDArray

from ._arrays import Array, floats


class Entries(TypedDict):
    """A sparse matrix, as the native module and pickles hold it. Values in one place are added."""

    shape: tuple[int, int]
    rows: NDArray[np.uint32]
    columns: NDArray[np.uint32]
    values: Array


def is_sparse(value: Any) -> bool:
    module = sys.modules.get("scipy.sparse")
    return module is not None and bool(module.issparse(value))


def are_entries(value: Any) -> bool:
    return type(value) is dict and value.keys() == Entries.__annotations__.keys()


def entries(what: str, shape: tuple[int, int], rows: Any, columns: Any, values: Any) -> Entries:
    """They are copied. A side too long for these positions is refused when the problem is compiled."""
    rows, columns = np.array(rows, np.uint32), np.array(columns, np.uint32)
    return Entries(shape=shape, rows=rows, columns=columns, values=floats(what, values).copy())


def entries_of(what: str, matrix: Any) -> Entries:
    if matrix.ndim != 2:
        raise ValueError(f"{what} has {matrix.ndim} dimensions, where a sparse matrix has 2")
    listed = matrix.tocoo()
    return entries(what, listed.shape, listed.row, listed.col, listed.data)
