"""Symbols in place of a pandas Series or data frame, whose methods have other defaults than NumPy's."""

from __future__ import annotations

import sys
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from . import series, statistics
from .recording import Cells, Recording
from .values import HANDLERS, LABELS, Pending, Tensor, cells_of, holds_symbols, lift, objects, wrap

OPERATORS = {
    **{"add": np.add, "sub": np.subtract, "subtract": np.subtract, "mul": np.multiply, "multiply": np.multiply},
    **{"div": np.divide, "divide": np.divide, "pow": np.power},
    **{"lt": np.less, "le": np.less_equal, "gt": np.greater, "ge": np.greater_equal},
}
# NumPy leaves these to a table's own method, which skips NaN.
_PASSED_ON = frozenset("sum prod mean std var max min cumsum cumprod".split())
# These only move cells about, so pandas itself does them.
_MOVES = frozenset("head tail to_frame rename reset_index set_axis".split())
# pandas does these number by number.
_BY_OBJECTS = frozenset("apply map groupby resample items".split())


class Labelled(Tensor):
    """Operands are matched by position. If their labels are in another order, the verification finds that."""

    __slots__ = ("axes",)

    def __init__(self, recording: Recording, cells: Cells, axes: list[Any]) -> None:
        super().__init__(recording, cells)
        self.axes = axes

    def _table(self, values: Any) -> Any:
        pandas = sys.modules["pandas"]
        return (pandas.Series if self.ndim == 1 else pandas.DataFrame)(values, *self.axes)

    def _of_cells(self) -> Any:
        return self._table(self.cells)

    def as_objects(self) -> Any:
        return self._table(objects(self.recording, self.cells))

    def _from_cells(self, cells: Any) -> Any:
        if not hasattr(cells, "axes"):
            return wrap(self.recording, cells)
        return Labelled(self.recording, np.array(cells), cells.axes)

    def _like(self, values: Any, axes: list[Any]) -> Any:
        return Labelled(self.recording, values.cells, axes) if isinstance(values, Tensor) else values

    def __getitem__(self, index: Any) -> Any:
        if holds_symbols(index) or isinstance(index, Pending):
            return super().__getitem__(index)
        return self._from_cells(self._of_cells()[index])

    values = property(lambda self: Tensor(self.recording, self.cells))
    index = property(lambda self: self.axes[0])
    columns = property(lambda self: self._of_cells().columns)
    T = property(lambda self: self._from_cells(self._of_cells().T))
    iloc = property(lambda self: _Indexer(self, self._of_cells().iloc))
    loc = property(lambda self: _Indexer(self, self._of_cells().loc))

    def __array_function__(self, function: Any, types: Any, arguments: Any, options: Any) -> Any:
        """NumPy's functions see a plain array. Those that it passes on to a method keep the labels."""
        name = {"amax": "max", "amin": "min"}.get(function.__name__, function.__name__)
        if name in _PASSED_ON and arguments[0] is self and series.missing(self).any():
            if name in series.RUNNING:
                return self._running(name, *arguments[1:], **options)
            axis = arguments[1] if len(arguments) > 1 else options.get("axis")
            return self._reduced(function, *arguments[2:], **{**options, "axis": axis})
        plain = [one.values if isinstance(one, Labelled) else one for one in arguments]
        result = super().__array_function__(function, types, plain, options)
        is_method = function in (np.cumsum, np.cumprod, np.clip, np.copy) and np.shape(result) == self.shape
        return self._like(result, self.axes) if is_method else result

    def __getattr__(self, name: str) -> Any:
        if name in series.REDUCTIONS:
            return partial(self._reduced, series.REDUCTIONS[name])
        if name in series.RUNNING:
            return partial(self._running, name)
        if name in OPERATORS:
            return partial(_operator, name, self)
        if name in _MOVES:
            return lambda *others, **options: self._from_cells(getattr(self._of_cells(), name)(*others, **options))
        if name in _BY_OBJECTS:
            return getattr(self.as_objects(), name)
        return super().__getattr__(name)

    def _reduced(self, reduction: Callable[..., Any], axis: Any = 0, skipna: bool = True, **options: Any) -> Any:
        # NumPy's functions pass these on to a method.
        options = {key: value for key, value in options.items() if value is not None}
        reduction = partial(statistics.skipping, reduction, self.recording) if skipna else reduction
        result = reduction(self.values, axis=_axis(axis), **options)
        return self._like(result, [self.axes[-1 - (_axis(axis) or 0)]])

    def _running(self, name: str, axis: Any = 0, dtype: None = None, out: None = None) -> Any:
        return self._like(series.running(name, self.values, _axis(axis) or 0), self.axes)

    def quantile(self, q: float = 0.5, interpolation: str = "linear") -> Any:
        return self._reduced(partial(np.quantile, q=q, method=interpolation))

    def count(self) -> Any:
        return self._table(~series.missing(self)).sum()

    def dropna(self) -> Any:
        return self[~series.missing(self).reshape(len(self), -1).any(axis=1)]

    def fillna(self, value: Any) -> Any:
        return self.mask(series.missing(self), value)

    def where(self, cond: Any, other: Any = np.nan) -> Any:
        return self._like(np.where(cond, self.values, other), self.axes)

    def mask(self, cond: Any, other: Any = np.nan) -> Any:
        return self._like(np.where(cond, other, self.values), self.axes)

    def shift(self, periods: int = 1, fill_value: Any = np.nan) -> Any:
        filler = int(cells_of(self.recording, fill_value))
        return self._from_cells(self._of_cells().shift(periods, fill_value=filler))

    def diff(self, periods: int = 1) -> Any:
        return self - self.shift(periods)

    def pct_change(self, periods: int = 1, fill_method: None = None) -> Any:
        return self / self.shift(periods) - 1

    def rolling(self, window: Any, min_periods: int | None = None) -> Any:
        if self.ndim != 1 or not isinstance(window, int | np.integer | None):
            self.recording.refuse("`rolling` and `expanding` trace only on a Series, and over a number of rows")
        least = window if min_periods is None else min_periods
        return series.Window(
            self.values, int(window or len(self)), int(least or 0), partial(self._like, axes=self.axes)
        )

    def expanding(self, min_periods: int = 1) -> Any:
        return self.rolling(None, min_periods)

    def cov(self, other: Any) -> Any:
        return series.covariance(np.cov, self.values, lift(self.recording, other))

    def corr(self, other: Any) -> Any:
        return series.covariance(np.corrcoef, self.values, lift(self.recording, other))

    def to_numpy(self, *arguments: Any, **options: Any) -> Any:
        return self.values

    def abs(self) -> Any:
        return np.abs(self)

    def dot(self, other: Any) -> Any:
        return self @ other

    def clip(self, lower: Any = None, upper: Any = None) -> Any:
        return np.clip(self, lower, upper)

    def sort_values(self, *, ascending: bool = True) -> Any:
        """The labels would depend on the variables, so the result has none that can be looked up."""
        present, last = self.dropna().values, self.values[series.missing(self)]
        return self._like(np.append(np.sort(present)[:: 1 if ascending else -1], last), [[None] * len(self)])

    def nsmallest(self, n: int = 5) -> Any:
        return self.sort_values().head(n)

    def nlargest(self, n: int = 5) -> Any:
        return self.sort_values(ascending=False).head(n)


class _Indexer:
    def __init__(self, owner: Labelled, indexer: Any) -> None:
        self._owner, self._indexer = owner, indexer

    def __getitem__(self, index: Any) -> Any:
        return self._owner[index] if holds_symbols(index) else self._owner._from_cells(self._indexer[index])


def _axis(axis: Any) -> int | None:
    return {"index": 0, "columns": 1}.get(axis, axis)


def _operator(name: str, table: Any, other: Any, axis: Any = "columns") -> Any:
    if table.ndim == 2 and np.ndim(other) == 1 and _axis(axis) == 0:
        other = other[:, None] if not hasattr(other, "axes") else other.values[:, None]
    return OPERATORS[name](table, other)


def _with_labels(result: Tensor, inputs: tuple[Any, ...]) -> Tensor:
    """The labels of an operand of the same shape, or those that a matrix product keeps."""
    tables = [one for one in inputs if hasattr(one, "axes")]
    choices = [table.axes for table in tables]
    choices += [[table.axes[0 if table is inputs[0] else -1]] for table in tables]
    for axes in choices:
        if tuple(map(len, axes)) == result.shape:
            return Labelled(result.recording, result.cells, axes)
    return result


HANDLERS[LABELS] = _with_labels
