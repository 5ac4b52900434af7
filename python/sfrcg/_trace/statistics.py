"""Moments and covariances, and the reductions that skip NaN."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from .functions import handles
from .recording import Recording
from .values import HANDLERS, cells_of, lift, wrap


def skipping(reduction: Callable[..., Any], recording: Recording, array: Any, axis: Any = None, **options: Any) -> Any:
    """Leaves out the NaN of the data. One that the variables cause is left to the verification."""
    cells = cells_of(recording, array)
    is_missing = recording.missing(cells)
    if not is_missing.any():
        return reduction(wrap(recording, cells), axis=axis, **options)
    if reduction in (np.sum, np.prod):
        return reduction(np.where(is_missing, float(reduction is np.prod), wrap(recording, cells)), axis, **options)
    if axis is None or cells.ndim == 1:
        return np.nan if is_missing.all() else reduction(wrap(recording, cells[~is_missing]), **options)
    lines = wrap(recording, np.moveaxis(cells, axis, -1))
    return lift(recording, [skipping(reduction, recording, line, -1, **options) for line in lines])


def _at_share(function: Any, recording: Recording, array: Any, q: Any, axis: Any = None, **options: Any) -> Any:
    return skipping(partial(function, q=q), recording, array, axis, **options)


for _name in "sum prod mean var std max min median".split():
    HANDLERS[getattr(np, f"nan{_name}")] = partial(skipping, getattr(np, _name))
HANDLERS.update({np.nanquantile: partial(_at_share, np.quantile), np.nanpercentile: partial(_at_share, np.percentile)})


def _standardised_moment(a: Any, order: int, axis: Any) -> Any:
    deviations = a - np.mean(a, axis, keepdims=True)
    return np.mean(deviations**order, axis) / np.mean(deviations**2, axis) ** (order / 2)


def skew(a: Any, axis: Any = 0, bias: bool = True) -> Any:
    n, moment = np.size(a, axis), _standardised_moment(a, 3, axis)
    return moment if bias else moment * np.sqrt(n * (n - 1)) / (n - 2)


def kurtosis(a: Any, axis: Any = 0, fisher: bool = True, bias: bool = True) -> Any:
    n, excess = np.size(a, axis), _standardised_moment(a, 4, axis) - 3
    excess = excess if bias else ((n + 1) * excess + 6) * (n - 1) / ((n - 2) * (n - 3))
    return excess if fisher else excess + 3


@handles(np.cov)
def _cov(
    recording: Recording, m: Any, y: Any = None, rowvar: bool = True, bias: bool = False, ddof: int | None = None
) -> Any:
    tables = [lift(recording, one) for one in (m, y) if one is not None]
    lines = [line for one in tables for line in np.atleast_2d(one if rowvar else one.T)]
    deviations = [line - np.mean(line) for line in lines]
    count = len(lines[0]) - (int(not bias) if ddof is None else ddof)
    return np.squeeze(lift(recording, [[np.sum(a * b) / count for b in deviations] for a in deviations]))


@handles(np.corrcoef)
def _corrcoef(recording: Recording, x: Any, y: Any = None, rowvar: bool = True) -> Any:
    covariances = _cov(recording, x, y, rowvar)
    spreads = np.sqrt(np.diagonal(covariances))
    return covariances / spreads[:, None] / spreads
