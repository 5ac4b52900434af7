"""Sorting and quantiles, whose sums the solver treats as kinks."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NoReturn

import numpy as np

from . import obstacles, operations
from .functions import handles
from .recording import Cells, Recording
from .values import HANDLERS, Pending, Tensor, as_numbers, cells_of, holds_symbols, wrap


@handles(np.sort)
def _sort(recording: Recording, array: Any, axis: int | None = -1, *others: Any, **options: Any) -> Any:
    cells = cells_of(recording, array)
    if (numbers := recording.numbers(cells)) is not None:
        return wrap(recording, recording.constants(np.sort(numbers, axis)))
    cells, axis = (cells.ravel(), 0) if axis is None else (cells, axis)
    if cells.shape[axis] == 1:
        return wrap(recording, cells.copy())
    return wrap(recording, np.apply_along_axis(partial(operations.of_vector, recording, "sort"), axis, cells))


@handles(np.partition)
def _partition(recording: Recording, array: Any, kth: Any, axis: int | None = -1, **options: Any) -> Any:
    """A sorted array is partitioned at every place."""
    return _sort(recording, array, axis)


@handles(np.quantile)
def _quantile(
    recording: Recording, a: Any, q: Any, axis: Any = None, *, method: str = "linear", keepdims: bool = False
) -> Any:
    if recording.numbers(cells_of(recording, a)) is not None or holds_symbols(q):
        return NotImplemented
    if np.ndim(q):
        return np.stack([_quantile(recording, a, one, axis, method=method, keepdims=keepdims) for one in q])

    def of_line(line: Cells) -> int:
        # NumPy tells which neighbours each of its methods takes, and how it weighs them.
        place = float(np.quantile(np.arange(float(len(line))), q, method=method))  # type: ignore[call-overload]
        if len(line) == 1:
            return int(line[0])
        cell = recording.define(_at_place(operations.as_vector(recording, line), place, len(line)))
        recording.quantiles[cell] = line.copy(), place
        return cell

    return wrap(recording, operations.along_lines(cells_of(recording, a), axis, keepdims, of_line))


def _at_place(vector: str, place: float, length: int) -> str:
    # The share would be rounded, and so take in a little of the wrong neighbour.
    return f"sort({vector})[{int(place)}]" if place % 1 == 0 else f"quantile({vector}, {place / (length - 1)!r})"


@handles(np.percentile)
def _percentile(recording: Recording, a: Any, q: Any, *others: Any, **options: Any) -> Any:
    return _quantile(recording, a, np.true_divide(q, 100), *others, **options)


@handles(np.median)
def _median(recording: Recording, a: Any, *others: Any, **options: Any) -> Any:
    return _quantile(recording, a, 0.5, *others, **options)


@dataclass(frozen=True, eq=False)
class Ranks(Pending):
    """The positions of the elements that take the `places` when `line` is sorted. They can index only that line."""

    recording: Recording
    line: Cells
    places: Any

    def __getitem__(self, index: Any) -> "Ranks":
        return replace(self, places=self.places[index])

    def __len__(self) -> int:
        return len(self.places)

    def __index__(self) -> NoReturn:
        self.recording.refuse(obstacles.RANKS)

    def __array__(self, *arguments: Any, **options: Any) -> NoReturn:
        self.recording.refuse(obstacles.RANKS)

    __int__ = __index__

    def take_from(self, array: Tensor) -> Any:
        if np.array_equal(array.cells, self.line):
            return np.sort(array)[self.places]
        if np.array_equal((-array).cells, self.line):
            return np.sort(array)[::-1][self.places]
        self.recording.refuse(obstacles.RANKS)


def _ranks(places: Any, recording: Recording, array: Any, *others: Any, **options: Any) -> Any:
    cells = as_numbers(recording, cells_of(recording, array))
    if recording.numbers(cells) is not None:
        return NotImplemented
    if cells.ndim != 1:
        recording.refuse(obstacles.RANKS)
    return Ranks(recording, cells.copy(), np.arange(len(cells))[places])


HANDLERS.update(
    {
        np.argsort: partial(_ranks, slice(None)),
        np.argpartition: partial(_ranks, slice(None)),
        np.argmin: partial(_ranks, 0),
        np.argmax: partial(_ranks, -1),
    }
)
