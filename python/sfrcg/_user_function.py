"""A function in SciPy's conventions as a source, with checks of what it returns."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from ._arrays import Array, floats
from ._box import Box
from ._calls import Calls, Memo
from ._model import Source
from ._undefined import UNDEFINED

# Each asks for finite differences, which are always of second order here.
DIFFERENCES = ("2-point", "3-point", "cs")


def dense(matrix: Any) -> Any:
    return matrix.toarray() if hasattr(matrix, "toarray") else matrix


def source_of(
    calls: Calls, box: Box, vectorized: bool, name: str, function: Any, jac: Any, args: tuple[Any, ...]
) -> Source:
    """`jac` is a second function, or True if the first returns its Jacobian too. Calls it, to learn the size."""
    if not callable(function):
        raise ValueError(f"{name} must be a function, not {function!r}")
    if not (isinstance(jac, bool | None) or callable(jac) or str(jac) in DIFFERENCES):
        raise ValueError(f'the jac of {name} must be a function, True, "3-point" or None, not {jac!r}')
    own = (_Batched if vectorized else _Pointwise)(name, function, jac, args)
    memo = Memo(calls, name, own.both if jac is True else own.values, vectorized, vectorized)
    memo.begin(box)
    if not own.size:
        raise ValueError(
            f"{name} gave a single NaN or infinity at each of the first {calls.count} points; it must return a number "
            "for each objective, and the bounds should be narrowed to where it is defined"
        )
    values: Callable[[Array], Array] = memo
    with_gradients: Callable[[Array], tuple[Array, Array]] | None = None
    if jac is True:
        values, with_gradients = partial(_first_columns, memo, own.size), partial(_split, memo, own.size)
    elif callable(jac):
        gradients = Memo(calls, f"the jac of {name}", own.gradients, vectorized, vectorized)
        gradients.width = own.size * len(box)
        with_gradients = partial(_joined, memo, gradients)
    return Source(name, own.size, own.trace, values, with_gradients, function, args, memo)


def _first_columns(memo: Memo, size: int, x: Array) -> Array:
    return memo(x)[:, :size]


def _split(memo: Memo, size: int, x: Array) -> tuple[Array, Array]:
    table = memo(x)
    return table[:, :size], table[:, size:].reshape(len(x), size, -1)


def _joined(values: Memo, gradients: Memo, x: Array) -> tuple[Array, Array]:
    return values(x), gradients(x).reshape(len(x), -1, x.shape[1])


@dataclass
class _Pointwise:
    """Each method gives one flat row. The function gets a copy of the point, since it may change it."""

    name: str
    function: Callable[..., Any]
    jac: Any
    args: tuple[Any, ...]
    # It is known after the first call.
    size: int = 0

    def trace(self, x: Any, *args: Any) -> Any:
        return self.function(x, *args)

    def values(self, x: Array) -> Array:
        return self._values(x, self.function(x.copy(), *self.args))

    def gradients(self, x: Array) -> Array:
        return self._gradients(x, self.jac(x.copy(), *self.args))

    def both(self, x: Array) -> Array:
        returned = self.function(x.copy(), *self.args)
        if not isinstance(returned, tuple | list) or len(returned) != 2:
            raise ValueError(f"with jac=True, {self.name} must return a pair: its values and their Jacobian")
        values = self._values(x, returned[0])
        return values if values is UNDEFINED else np.concatenate([values, self._gradients(x, returned[1])], axis=-1)

    def _values(self, x: Array, result: Any) -> Array:
        what = f"the values of {self.name}"
        if result is None or (isinstance(result, tuple | list) and any(part is None for part in result)):
            raise ValueError(f"{what} must be real numbers: it is None; return NaN where there is no value")
        # One NaN serves for all the values. Before the first call, only the objectives are known to be several.
        if isinstance(result, float) and not np.isfinite(result) and (self.size > 1 or self.name == "fun"):
            return UNDEFINED
        if not isinstance(result, tuple | list):
            return self._sized(floats(what, result).flatten())
        if all(isinstance(part, float) for part in result):
            return self._sized(np.array(result, float))
        return self._sized(np.concatenate([floats(what, part).ravel() for part in result]))

    def _sized(self, values: Array) -> Array:
        self.size = self.size or values.shape[-1]
        if values.shape[-1] != self.size:
            raise ValueError(f"{self.name} returned {self.size} values at one point, and {values.shape[-1]} at another")
        return values

    def _gradients(self, x: Array, result: Any) -> Array:
        jacobian, shape = np.array(floats(f"the jac of {self.name}", dense(result)), ndmin=2), (self.size, len(x))
        if shape not in (jacobian.shape, jacobian.T.shape if 1 in shape else None):
            raise ValueError(f"the jac of {self.name} must have the shape {shape}, not {jacobian.shape}")
        return jacobian.ravel()


@dataclass
class _Batched(_Pointwise):
    """The function takes a row for each point. It returns a row for each too, or its values one after another."""

    # Whether an array that it returns has a column for each point. The first call, with one point, tells.
    is_transposed: bool | None = None

    def trace(self, x: Any, *args: Any) -> Any:
        return self.function(x[None], *args)

    def _values(self, x: Array, result: Any) -> Array:
        what = f"the values of {self.name}"
        if isinstance(result, tuple):
            return self._sized(np.hstack([self._rows(x, floats(what, part)) for part in result]))
        table = floats(what, result)
        if self.is_transposed is None:
            # A flat list of one point's two objectives would be taken for two points.
            self.is_transposed = table.ndim == 2 and len(table) != len(x)
        return self._sized(self._rows(x, table.T if self.is_transposed else table))

    def _rows(self, x: Array, table: Array) -> Array:
        if table.ndim not in (1, 2) or len(table) != len(x):
            raise ValueError(
                f"with vectorized=True, {self.name} takes a row for each point and must return one for each; "
                f"for the shape {x.shape} it returned {table.shape}"
            )
        return np.array(table.reshape(len(x), -1))

    def _gradients(self, x: Array, result: Any) -> Array:
        jacobians, shape = floats(f"the jac of {self.name}", result), (len(x), self.size, x.shape[1])
        if jacobians.shape not in (shape, x.shape if self.size == 1 else None):
            raise ValueError(f"the jac of {self.name} must have the shape {shape}, not {jacobians.shape}")
        return np.array(jacobians.reshape(len(x), -1))
