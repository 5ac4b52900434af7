"""Python's own functions, and those of `math`, on symbols. Each gets the recording and the original first."""

import math
from collections.abc import Callable
from functools import partial, reduce
from typing import Any

import numpy as np

from .operations import TESTS, elementwise
from .recording import Recording
from .selection import Positions, Selection
from .values import Symbol, Tensor, cells_of, holds_symbols, lift, wrap

# The names that `math` shares with the formulas' table, and those that NumPy spells differently.
_SAME = (
    "sqrt cbrt exp exp2 expm1 log1p log2 log10 sin cos tan sinh cosh tanh fabs copysign fmod radians degrees erf erfc "
    "isnan isinf isfinite"
)
_UFUNCS = {
    **{name: name for name in _SAME.split()},
    **{"a" + name: "arc" + name for name in "sin cos tan sinh cosh tanh tan2".split()},
    "pow": "power",
}


def _by_formula(name: str, recording: Recording, *arguments: Any) -> Any:
    cells = elementwise(recording, name, [cells_of(recording, one).reshape(()) for one in arguments])
    return wrap(recording, recording.as_truths(cells) if name in TESTS else cells)


def _log(recording: Recording, value: Any, base: Any = None) -> Any:
    return np.log(value) if base is None else np.log(value) / np.log(base)


def _isclose(recording: Recording, a: Any, b: Any, *, rel_tol: float = 1e-9, abs_tol: float = 0.0) -> Any:
    return abs(a - b) <= np.maximum(rel_tol * np.maximum(abs(a), abs(b)), abs_tol)


_MATH: dict[str, Callable[..., Any]] = {
    **{name: partial(_by_formula, ufunc) for name, ufunc in _UFUNCS.items()},
    "log": _log,
    "isclose": _isclose,
    "hypot": lambda recording, *sides: np.linalg.norm(lift(recording, sides)),
    "dist": lambda recording, p, q: np.linalg.norm(lift(recording, p) - lift(recording, q)),
    "fsum": lambda recording, terms: np.sum(lift(recording, terms)),
}
MATH_NAMES = [name for name in _MATH if hasattr(math, name)]


def _varies(recording: Recording, value: Any) -> bool:
    return holds_symbols(value) and recording.numbers(cells_of(recording, value)) is None


def of_math(recording: Recording, function: Any, *arguments: Any, **options: Any) -> Any:
    if function is math.fsum:
        arguments = tuple(one if isinstance(one, Tensor) else list(one) for one in arguments)
    if not any(_varies(recording, one) for one in arguments):
        return function(*arguments, **options)
    return _MATH[function.__name__](recording, *arguments, **options)


def _are_numbers(items: Any) -> bool:
    """Whether some are symbols, and none is a tuple or the like, which Python orders in its own way."""
    kinds = Symbol | float | int | np.number | np.ndarray
    return holds_symbols(items) and all(isinstance(one, kinds) and getattr(one, "size", 1) == 1 for one in items)


def extreme(recording: Recording, function: Any, *arguments: Any, **options: Any) -> Any:
    """`max` or `min`, as a kink and not as a path for each comparison."""
    ufunc = np.maximum if function is max else np.minimum
    if "key" in options or not arguments:
        return function(*arguments, **options)
    if len(arguments) == 1 and isinstance(arguments[0], Symbol | Selection) and arguments[0].ndim == 1:
        return (np.max if function is max else np.min)(arguments[0])
    items = list(arguments[0] if len(arguments) == 1 else arguments)
    return reduce(ufunc, items) if _are_numbers(items) else function(items, **options)


def in_order(recording: Recording, function: Any, items: Any, **options: Any) -> Any:
    """`sorted`"""
    items = list(items)
    if options.get("key") is not None or not _are_numbers(items):
        return function(items, **options)
    return list(np.sort(lift(recording, items))[:: -1 if options.get("reverse") else 1])


def length(recording: Recording, function: Any, value: Any) -> Any:
    return value.size if isinstance(value, Selection | Positions) else function(value)
