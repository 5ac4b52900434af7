"""`array[mask]` for a mask that depends on the variables, so that its length does too."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, NoReturn

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from . import obstacles
from .values import HANDLERS, MASK, Pending, Tensor, lift, wrap

_REDUCTIONS = "sum prod mean var std max min amax amin any all size".split()


class Selection(Pending, NDArrayOperatorsMixin):
    """All the `values`, of which only those count where `mask` holds."""

    ndim = 1

    def __init__(self, values: Any, mask: Tensor, tail: Any = None) -> None:
        self._values, self._mask = values, mask
        # The same elements in sorted order, if they are a fixed number of the smallest or the largest.
        self._tail = tail

    def _refuse(self, *arguments: Any, **options: Any) -> NoReturn:
        self._mask.recording.refuse(obstacles.MASKED)

    __len__ = __iter__ = __getitem__ = __array__ = __bool__ = _refuse

    def _aligned(self, other: Any) -> Any:
        if isinstance(other, Selection) and np.array_equal(other._mask.cells, self._mask.cells):
            return other._values
        return self._refuse() if isinstance(other, Pending) or np.ndim(other) else other

    def replaced_by(self, value: Any) -> Any:
        """The whole array after `array[mask] = value`."""
        return np.where(self._mask, self._aligned(value), self._values)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        # `out` comes from `+=`, which then assigns the result.
        if method != "__call__" or ufunc.signature or set(options) - {"out"}:
            self._refuse()
        tails = [one._tail if isinstance(one, Selection) else one for one in inputs]
        tail = None if any(one is None for one in tails) else ufunc(*tails)
        return Selection(ufunc(*map(self._aligned, inputs)), self._mask, tail)

    def __array_function__(self, function: Any, types: Any, arguments: Any, options: Any) -> Any:
        if function.__name__ not in _REDUCTIONS or len(arguments) > 1:
            self._refuse()
        return self._reduced(function.__name__, **options)

    def count(self) -> Any:
        return self.size

    def __getattr__(self, name: str) -> Callable[..., Any]:
        if name not in _REDUCTIONS:
            raise AttributeError(f"a traced selection has no `{name}`")
        return lambda **options: self._reduced(name, **options)

    @property
    def size(self) -> Any:
        return self._reduced("size")

    def _reduced(self, name: str, **options: Any) -> Any:
        if name in ("std", "var") and hasattr(self._values, "axes"):
            options.setdefault("ddof", 1)
        if self._tail is not None:
            return getattr(np, name)(self._tail, **options)
        if name == "size":
            return np.sum(self._mask)
        if name == "mean":
            return self._reduced("sum") / self.size
        if name in ("std", "var"):
            variance = np.sum((self - self._reduced("mean")) ** 2) / (self.size - options.get("ddof", 0))
            return variance if name == "var" else np.sqrt(variance)
        neutral = {"sum": 0, "any": 0, "prod": 1, "all": 1}.get(name, -np.inf if "max" in name else np.inf)
        return getattr(np, name)(np.where(self._mask, self._values, neutral), **options)


class Positions(Pending):
    """`np.where(mask)[0]`, which picks what the mask does."""

    def __init__(self, mask: Tensor) -> None:
        self._mask: Tensor = mask.copy()

    def _refuse(self, *arguments: Any, **options: Any) -> NoReturn:
        self._mask.recording.refuse(obstacles.MASKED)

    __len__ = __iter__ = __getitem__ = __array__ = __index__ = _refuse

    @property
    def size(self) -> Any:
        return np.sum(self._mask)

    def take_from(self, array: Tensor) -> Any:
        return array[self._mask]


def _tail(array: Tensor, mask: Tensor) -> Any:
    """The sorted elements, if the mask compares the array with one of its quantiles, as a shortfall does."""
    recording = array.recording
    present = array.cells[~recording.missing(array.cells)]
    for cell, (line, place) in recording.quantiles.items():
        if not np.array_equal(line, present):
            continue
        quantile = wrap(recording, np.int64(cell))
        below, above = math.floor(place), math.ceil(place)
        sides = {
            np.less: slice(above),
            np.less_equal: slice(below + 1),
            np.greater: slice(below + 1, None),
            np.greater_equal: slice(above, None),
        }
        # A value at risk is often negated, and then negated again for the mask.
        for limit in (quantile, np.negative(-quantile)):
            for compare, side in sides.items():
                if np.array_equal(compare(array, limit).cells, mask.cells):
                    return np.sort(wrap(recording, present))[side]
    return None


def _select(array: Tensor, mask: Tensor) -> Selection:
    return Selection(array.copy(), lift(mask.recording, mask).copy(), _tail(array, mask))


HANDLERS[MASK] = _select
