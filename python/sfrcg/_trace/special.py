"""SciPy's functions that are no ufuncs, and so never reach a symbol's protocols."""

import math
import sys
from collections.abc import Callable
from typing import Any

import numpy as np

from . import linear, operations, sparse, statistics
from .recording import Cells, Recording
from .values import cells_of, holds_symbols, lift, wrap


def _logsumexp(recording: Recording, a: Any, axis: Any = None, b: Any = None, keepdims: bool = False) -> Any:
    def of_line(line: Cells) -> int:
        return recording.define(f"logsumexp({operations.as_vector(recording, line)})")

    def of_columns(columns: list[Cells]) -> Cells:
        return operations.fold(recording, "logaddexp", columns)

    a = lift(recording, a) if b is None else lift(recording, a) + np.log(b)
    return wrap(recording, operations.along_lines(a.cells, axis, keepdims, of_line, of_columns))


def _log_softmax(recording: Recording, x: Any, axis: Any = None) -> Any:
    return lift(recording, x) - _logsumexp(recording, x, axis, keepdims=True)


def _normal_density(recording: Recording, x: Any, loc: Any = 0, scale: Any = 1) -> Any:
    return np.exp(-(((x - loc) / scale) ** 2) / 2) / (scale * math.sqrt(2 * math.pi))


def _normal_distribution(recording: Recording, x: Any, loc: Any = 0, scale: Any = 1) -> Any:
    return wrap(recording, operations.elementwise(recording, "ndtr", [cells_of(recording, (x - loc) / scale)]))


def _log_normal_density(recording: Recording, x: Any, loc: Any = 0, scale: Any = 1) -> Any:
    return -(((x - loc) / scale) ** 2) / 2 - np.log(scale * math.sqrt(2 * math.pi))


def _normal_quantile(recording: Recording, q: Any, loc: Any = 0, scale: Any = 1) -> Any:
    if holds_symbols(q):
        recording.refuse("`norm.ppf` traces only at a fixed probability")
    return loc + scale * sys.modules["scipy.special"].ndtri(q)


def _as_numpy(function: Callable[..., Any]) -> Callable[..., Any]:
    return lambda recording, first, *others, **options: function(lift(recording, first), *others, **options)


# By where they are found, from `scipy` on.
FUNCTIONS: dict[str, Callable[..., Any]] = {
    "special.logsumexp": _logsumexp,
    "special.log_softmax": _log_softmax,
    "special.softmax": lambda *arguments, **options: np.exp(_log_softmax(*arguments, **options)),
    "stats.norm.pdf": _normal_density,
    "stats.norm.cdf": _normal_distribution,
    "stats.norm.sf": lambda recording, x, loc=0, scale=1: _normal_distribution(recording, -x, -loc, scale),
    "stats.norm.ppf": _normal_quantile,
    "stats.norm.logpdf": _log_normal_density,
    "stats.skew": _as_numpy(statistics.skew),
    "stats.kurtosis": _as_numpy(statistics.kurtosis),
    "linalg.norm": _as_numpy(np.linalg.norm),
    **linear.OF_SCIPY,
    **sparse.OF_SCIPY,
    "integrate.trapezoid": _as_numpy(getattr(np, "trapezoid", None) or vars(np)["trapz"]),
}


def of_scipy(path: str, recording: Recording, function: Any, *arguments: Any, **options: Any) -> Any:
    if not holds_symbols([*arguments, *options.values()]):
        return function(*arguments, **options)
    return FUNCTIONS[path](recording, *arguments, **options)
