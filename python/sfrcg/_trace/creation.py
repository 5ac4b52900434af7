"""Lets `np.zeros(n)`, `np.array([a, b])` and their kin give arrays that can hold symbols.

NumPy dispatches on arguments that are arrays, so these calls never reach a symbol's protocols. For the length
of a trace, the name `np` in the user's modules therefore refers to a stand-in, which is NumPy in all else
and to every other thread. NumPy itself must stay as it is: compiled code trusts what `np.empty` returns.
"""

import sys
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from types import CellType, ModuleType
from typing import Any

import numpy as np

from .obstacles import LIBRARIES
from .recording import Recording
from .values import assignable, holds_symbols, is_real, lift

_Maker = Callable[[Recording, Any, tuple[Any, ...], dict[str, Any]], Any]
_ONE_AT_A_TIME = threading.RLock()


def _convert(recording: Recording, original: Any, arguments: tuple[Any, ...], options: dict[str, Any]) -> Any:
    dtype = arguments[1] if len(arguments) > 1 else options.get("dtype")
    if not (arguments and holds_symbols(arguments[0]) and is_real(dtype)):
        return original(*arguments, **options)
    array = lift(recording, arguments[0])
    array = array if dtype is None else array.astype(dtype, copy=False)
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
    **dict.fromkeys("sum mean max min amax amin ptp clip where std var nan_to_num".split(), _take_list),
}
# What people call NumPy; `anp` is pymoo's name for it.
_ALIASES = ("np", "numpy", "anp")
_NAMES = frozenset((*_ALIASES, *_MAKERS))


class _StandIn:
    def __init__(self, recording: Recording) -> None:
        self._recording = recording
        self._thread = threading.get_ident()

    def __getattr__(self, name: str) -> Any:
        original = getattr(np, name)
        if name not in _MAKERS:
            return original

        def make(*arguments: Any, **options: Any) -> Any:
            if self._recording.is_open and threading.get_ident() == self._thread:
                return _MAKERS[name](self._recording, original, arguments, options)
            return original(*arguments, **options)

        return make


def _namespaces(functions: Iterable[Any]) -> Iterator[dict[str, Any]]:
    """The globals of `functions`, and of every module in plain Python that they might call."""
    for function in functions:
        if str(getattr(function, "__module__", "")).partition(".")[0] not in LIBRARIES:
            yield getattr(function, "__globals__", {})
    for name, module in list(sys.modules.items()):
        # Modules of other classes may load themselves when they are looked at.
        if type(module) is ModuleType and name.partition(".")[0] not in LIBRARIES:
            if str(vars(module).get("__file__", ".py")).endswith(".py"):
                yield vars(module)


def _is_numpys(name: str, value: Any) -> bool:
    if name in _MAKERS:
        return value is getattr(np, name)
    return value is np or (
        value is sys.modules.get("pymoo.gradient.toolbox") and getattr(value, "zeros", None) is np.zeros
    )


def _holds_numpy(cell: CellType) -> bool:
    try:
        return cell.cell_contents is np
    except ValueError:  # It is not assigned yet.
        return False


@contextmanager
def symbolic_arrays(recording: Recording, functions: Sequence[Any]) -> Iterator[None]:
    stand_in, replaced = _StandIn(recording), []
    # NumPy may have been imported within a function that encloses the user's.
    enclosed = [
        cell for function in functions for cell in getattr(function, "__closure__", None) or () if _holds_numpy(cell)
    ]
    with _ONE_AT_A_TIME:
        try:
            for namespace in _namespaces(functions):
                for name in namespace.keys() & _NAMES:
                    if _is_numpys(name, namespace[name]):
                        replacement = getattr(stand_in, name) if name in _MAKERS else stand_in
                        replaced.append((namespace, name, namespace[name], replacement))
                        namespace[name] = replacement
            for cell in enclosed:
                cell.cell_contents = stand_in
            yield
        finally:
            for cell in enclosed:
                cell.cell_contents = np
            for namespace, name, original, replacement in replaced:
                if namespace.get(name) is replacement:
                    namespace[name] = original
