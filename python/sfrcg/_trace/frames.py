"""Symbols in place of a pandas Series or data frame, whose methods have other defaults than NumPy's."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from .recording import Cells, Recording
from .values import HANDLERS, LABELS, Pending, Symbol, Tensor, holds_symbols, lift, symbols_in, wrap

_REDUCTIONS = frozenset("sum prod mean median max min std var".split())
_RUNNING = {"cumsum": np.add, "cumprod": np.multiply, "cummax": np.maximum, "cummin": np.minimum}
_ARITHMETIC = {"add": np.add, "sub": np.subtract, "mul": np.multiply, "multiply": np.multiply, "div": np.divide}


class Labelled(Tensor):
    """Operands are matched by position. If their labels are in another order, the verification finds that."""

    __slots__ = ("axes",)

    def __init__(self, recording: Recording, cells: Cells, axes: list[Any]) -> None:
        super().__init__(recording, cells)
        self.axes = axes

    def _of_cells(self) -> Any:
        pandas = sys.modules["pandas"]
        return (pandas.Series if self.ndim == 1 else pandas.DataFrame)(self.cells, *self.axes)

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
    T = property(lambda self: self._from_cells(self._of_cells().T))
    iloc = property(lambda self: _Indexer(self, self._of_cells().iloc))
    loc = property(lambda self: _Indexer(self, self._of_cells().loc))

    def __array_function__(self, function: Any, types: Any, arguments: Any, options: Any) -> Any:
        """NumPy's functions see a plain array. Those that it passes on to a method keep the labels."""
        plain = [one.values if isinstance(one, Labelled) else one for one in arguments]
        result = super().__array_function__(function, types, plain, options)
        is_method = function in (np.cumsum, np.cumprod, np.clip, np.copy) and np.shape(result) == self.shape
        return self._like(result, self.axes) if is_method else result

    def __getattr__(self, name: str) -> Any:
        if name in _REDUCTIONS:
            return partial(self._reduced, name)
        if name in _RUNNING:
            return lambda axis=0: self._like(_RUNNING[name].accumulate(self.values, _axis(axis) or 0), self.axes)
        if name in _ARITHMETIC:
            return partial(_arithmetic, name, self)
        if name in ("head", "tail"):
            return lambda *count: self._from_cells(getattr(self._of_cells(), name)(*count))
        return super().__getattr__(name)

    def _reduced(self, name: str, axis: Any = 0, **options: Any) -> Any:
        if name in ("std", "var"):
            options.setdefault("ddof", 1)
        result = getattr(np, name)(self.values, axis=_axis(axis), **options)
        return self._like(result, [self.axes[-1 - (_axis(axis) or 0)]])

    def quantile(self, q: float = 0.5, interpolation: str = "linear") -> Any:
        return self._like(np.quantile(self.values, q, axis=0, method=interpolation), self.axes[-1:])  # type: ignore[call-overload]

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
        return self._like(np.sort(self.values)[:: 1 if ascending else -1], [[None] * len(self)])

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


def _arithmetic(name: str, table: Any, other: Any, axis: Any = "columns") -> Any:
    if table.ndim == 2 and np.ndim(other) == 1 and _axis(axis) == 0:
        other = other[:, None] if not hasattr(other, "axes") else other.values[:, None]
    return _ARITHMETIC[name](table, other)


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


def _as_objects(data: Any) -> Any:
    is_tensor = isinstance(data, Tensor) or (isinstance(data, list) and any(isinstance(one, Tensor) for one in data))
    return np.array(symbols_in(data)) if is_tensor else data


def methods() -> Iterator[tuple[type, str, Callable[..., Any]]]:
    """Replacements for those of pandas' methods that turn their operand into numbers without asking it."""

    def replacement(name: str, original: Callable[..., Any]) -> Callable[..., Any]:
        def method(table: Any, other: Any, *others: Any, **options: Any) -> Any:
            if not isinstance(other, Symbol):
                return original(table, other, *others, **options)
            own = Labelled(other.recording, lift(other.recording, table).cells, table.axes)
            return getattr(own, name)(other, *others, **options)

        return method

    def constructor(original: Callable[..., None]) -> Callable[..., None]:
        def method(table: Any, data: Any = None, *others: Any, **options: Any) -> None:
            # pandas would believe a symbol's dtype. It takes them as objects.
            if isinstance(data, dict) and holds_symbols(list(data.values())):
                data = {key: _as_objects(column) for key, column in data.items()}
            original(table, _as_objects(data), *others, **options)

        return method

    if (pandas := sys.modules.get("pandas")) is not None:
        for kind in (pandas.Series, pandas.DataFrame):
            yield kind, "__init__", constructor(kind.__init__)
            for name in ("dot", *_ARITHMETIC):
                if name in vars(kind):
                    yield kind, name, replacement(name, vars(kind)[name])
