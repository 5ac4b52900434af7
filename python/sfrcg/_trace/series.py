"""What pandas' methods compute, on plain arrays of symbols with a row for each date. NaN in the data is skipped."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from . import statistics
from .values import Tensor, lift

# pandas' defaults are the unbiased estimates.
REDUCTIONS: dict[str, Callable[..., Any]] = {
    **{name: getattr(np, name) for name in "sum prod mean median max min".split()},
    **{name: partial(getattr(np, name), ddof=1) for name in ("std", "var")},
    "skew": partial(statistics.skew, bias=False),
    **dict.fromkeys(("kurt", "kurtosis"), partial(statistics.kurtosis, bias=False)),
}
RUNNING = {"cumsum": np.add, "cumprod": np.multiply, "cummax": np.maximum, "cummin": np.minimum}


def missing(values: Tensor) -> Any:
    return values.recording.missing(values.cells)


def running(name: str, values: Tensor, axis: int) -> Any:
    is_missing = missing(values)
    if not is_missing.any():
        return RUNNING[name].accumulate(values, axis)
    result = values.copy()
    lines = np.moveaxis(result, axis, -1)
    for line in lines if lines.ndim > 1 else [lines]:
        if (is_present := ~missing(line)).any():
            line[is_present] = RUNNING[name].accumulate(line[is_present])
    return result


def covariance(function: Callable[..., Any], first: Tensor, second: Tensor) -> Any:
    """`function` is `np.cov` or `np.corrcoef`."""
    is_present = ~(missing(first) | missing(second))
    return function(first[is_present], second[is_present])[0, 1]


@dataclass
class Window:
    """`rolling` over a number of rows of a Series, or over all of them for `expanding`."""

    values: Tensor
    length: int
    least: int
    labelled: Callable[[Any], Any]

    def __getattr__(self, name: str) -> Callable[..., Any]:
        if name not in REDUCTIONS:
            raise AttributeError(f"a traced window has no `{name}`")
        return partial(self._reduced, name)

    def _reduced(self, name: str, **options: Any) -> Any:
        values, recording, is_missing = self.values, self.values.recording, missing(self.values)
        length, stops = min(self.length, len(values)), np.arange(1, len(values) + 1)
        starts, present = np.maximum(stops - length, 0), np.append(0, np.cumsum(~is_missing))
        counts = present[stops] - present[starts]
        is_kept = counts >= max(self.least, 2 if name in ("std", "var") else 1)
        result = lift(recording, np.full(len(values), np.nan))
        if length == len(values) and f"cum{name}" in RUNNING:
            # A missing row has the result of the last one that is not.
            result[is_kept] = RUNNING[f"cum{name}"].accumulate(values[~is_missing])[counts[is_kept] - 1]
            return self.labelled(result)
        reduction, is_full = partial(REDUCTIONS[name], **options), is_kept & (counts == length)
        if is_full.any():
            windows = Tensor(recording, values.cells[starts[is_full, None] + np.arange(length)])
            result[is_full] = reduction(windows, axis=1)
        for row in np.flatnonzero(is_kept & ~is_full):
            result[row] = statistics.skipping(reduction, recording, values[starts[row] : stops[row]])
        return self.labelled(result)
