"""Calls a function with symbols.

NumPy dispatches on arguments, so `np.zeros(n)` and `np.array([a, b])` never reach a symbol's protocols, and
would give arrays that cannot hold one. For the length of the call they are wrapped. The wrappers act only
for the user's own code on the tracing thread, and are NumPy's functions to everyone else.
"""

import sys
import threading
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import wraps
from typing import Any

import numpy as np

from . import functions  # noqa: F401 (it registers the handlers)
from .obstacles import Obstacle, is_library, placed
from .recording import Cells, Recording
from .values import Tensor, assignable, cells_of, holds_symbols, is_real, lift

_Maker = Callable[[Recording, Any, tuple[Any, ...], dict[str, Any]], Any]
_ONE_AT_A_TIME = threading.RLock()


def _convert(recording: Recording, original: Any, arguments: tuple[Any, ...], options: dict[str, Any]) -> Any:
    dtype = arguments[1] if len(arguments) > 1 else options.get("dtype")
    if not (arguments and holds_symbols(arguments[0]) and is_real(dtype)):
        return original(*arguments, **options)
    array = lift(recording, arguments[0])
    array = array.reshape((1,) * (options.get("ndmin", 0) - array.ndim) + array.shape)
    return array.copy() if options.get("copy", original.__name__ == "array") else array


def _allocate(recording: Recording, original: Any, arguments: tuple[Any, ...], options: dict[str, Any]) -> Any:
    if original.__name__ == "full" and holds_symbols(arguments[1:2]):
        return np.broadcast_to(lift(recording, arguments[1]), arguments[0]).copy()
    return assignable(recording, original(*arguments, **options))


def _take_list(recording: Recording, original: Any, arguments: tuple[Any, ...], options: dict[str, Any]) -> Any:
    if arguments and holds_symbols(arguments[0]):
        arguments = (lift(recording, arguments[0]), *arguments[1:])
    return original(*arguments, **options)


_MAKERS: dict[str, _Maker] = {
    **dict.fromkeys(("array", "asarray", "asanyarray", "ascontiguousarray"), _convert),
    **dict.fromkeys("zeros ones empty full eye zeros_like ones_like empty_like full_like".split(), _allocate),
    **dict.fromkeys(("max", "min", "amax", "amin"), _take_list),
}


@contextmanager
def _wrapped_makers(recording: Recording) -> Iterator[None]:
    tracer = threading.get_ident()

    def wrapper(original: Any, maker: _Maker) -> Any:
        @wraps(original)
        def make(*arguments: Any, **options: Any) -> Any:
            if recording.is_open and threading.get_ident() == tracer and not is_library(sys._getframe(1)):
                return maker(recording, original, arguments, options)
            return original(*arguments, **options)

        return make

    with _ONE_AT_A_TIME:
        originals = {name: getattr(np, name) for name in _MAKERS}
        try:
            vars(np).update({name: wrapper(originals[name], maker) for name, maker in _MAKERS.items()})
            yield
        finally:
            vars(np).update(originals)


def _flat(recording: Recording, result: Any) -> Cells:
    parts = result if isinstance(result, list | tuple) and result else [result]
    return np.concatenate([cells_of(recording, part).ravel() for part in parts])


def record(recording: Recording, function: Callable[[Any], list[Any]]) -> list[Cells]:
    """The cells of each number or array that `function` returns. Raises an `Obstacle` if it cannot be traced."""
    try:
        with _wrapped_makers(recording), np.errstate(all="ignore"):
            results = [_flat(recording, part) for part in function(Tensor(recording, recording.x.copy()))]
    except Obstacle:
        raise
    except Exception as error:
        frames = reversed(list(traceback.walk_tb(error.__traceback__)))
        reason = f"it cannot take symbols for numbers ({type(error).__name__}: {error}); plain NumPy would trace"
        raise recording.obstacle or placed(reason, frames) from None
    if recording.obstacle:
        raise recording.obstacle
    return results
