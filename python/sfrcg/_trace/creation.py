"""NumPy's functions where no argument is a symbol to dispatch on: `np.zeros(n)`, `np.exp([a, b])`, `np.r_`."""

from collections.abc import Callable
from typing import Any

import numpy as np

from . import obstacles
from .recording import Recording
from .values import Pending, Symbol, assignable, holds_symbols, is_truth, is_whole, joined, lift, wrap

_CONVERTERS = ("array", "asarray", "asanyarray", "ascontiguousarray", "asfarray")
_ALLOCATORS = "zeros ones empty full eye identity zeros_like ones_like empty_like full_like".split()
# Their lists hold arrays, which need not be of one shape.
_JOINERS = "concatenate stack hstack vstack dstack column_stack select multi_dot".split()


def call(recording: Recording, function: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
    name = getattr(function, "__name__", "")
    if name in _CONVERTERS and arguments and holds_symbols(arguments[0]):
        return _convert(recording, function, *arguments, **options)
    if name == "full" and len(arguments) > 1 and holds_symbols(arguments[1]):
        return np.broadcast_to(lift(recording, arguments[1]), arguments[0]).copy()
    if name == "block" and holds_symbols(arguments):
        return function(*arguments, **options)
    as_array = _each_as_array if name in _JOINERS else _as_array
    result = function(*(as_array(recording, one) for one in arguments), **options)
    is_new = isinstance(result, np.ndarray) and not any(result is one for one in arguments)
    return assignable(recording, result) if name in _ALLOCATORS or (is_new and recording.lifts_all) else result


def _as_array(recording: Recording, value: Any) -> Any:
    if isinstance(value, Symbol | Pending) or not holds_symbols(value):
        return value
    return lift(recording, value)


def _each_as_array(recording: Recording, value: Any) -> Any:
    return [_as_array(recording, one) for one in value] if isinstance(value, list | tuple) else value


def _convert(recording: Recording, function: Any, value: Any, dtype: Any = None, **options: Any) -> Any:
    if isinstance(value, Pending):
        return value
    array = lift(recording, value)
    array = array if dtype is None else array.astype(dtype, copy=False)
    array = array.reshape((1,) * (options.get("ndmin", 0) - array.ndim) + array.shape)
    return array.copy() if options.get("copy", function.__name__ == "array") else array


def concatenated(recording: Recording, joiner: Any, key: Any) -> Any:
    """`np.r_[key]` or `np.c_[key]`."""
    items = list(key) if isinstance(key, tuple) else [key]
    if not holds_symbols(items):
        return assignable(recording, joiner[key]) if recording.lifts_all else joiner[key]
    directives = [items.pop(0)] if isinstance(items[0], str) else []
    parts = joined(recording, [np.r_[one] if isinstance(one, slice) else one for one in items])
    return wrap(recording, joiner[(*directives, *parts)])


def as_number(recording: Recording, kind: Any, *arguments: Any) -> Any:
    """`float(value)`, `np.float64(value)` or `int(value)`."""
    value = arguments[0] if arguments else None
    if not isinstance(value, Symbol) or recording.numbers(value.cells) is not None:
        return kind(*arguments)
    if kind is int and not (is_whole(value) or is_truth(value)):
        recording.refuse(obstacles.WHOLE)
    return (value if kind is np.float64 else value.item()).astype(float)
