"""Arrays from outside the function, whose copies and results must be able to hold symbols."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .recording import Recording
from .values import assignable, holds_symbols, lift


class Lent(np.ndarray[Any, Any]):
    """A view that stands in for an array. To other threads, and after the trace, it is a plain one."""

    current: Callable[[], Recording | None]

    @classmethod
    def of(cls, array: Any, current: Callable[[], Recording | None]) -> Any:
        if type(array) is not np.ndarray or array.dtype != np.float64:
            return array
        view = array.view(cls)
        view.current = current
        return view

    def __array_finalize__(self, source: Any) -> None:
        self.current = getattr(source, "current", lambda: None)

    def _new(self, result: Any) -> Any:
        recording = self.current()
        return result if recording is None else assignable(recording, result)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        if "out" in options:
            return getattr(ufunc, method)(*_plain(inputs), **{**options, "out": _plain(options["out"])})
        return self._new(getattr(ufunc, method)(*_plain(inputs), **options))

    def __getitem__(self, index: Any) -> Any:
        recording = self.current()
        if recording is not None and holds_symbols(index):
            return lift(recording, np.asarray(self))[index]
        return super().__getitem__(index)

    def copy(self, *arguments: Any, **options: Any) -> Any:
        return self._new(np.asarray(self).copy(*arguments, **options))

    def flatten(self, *arguments: Any, **options: Any) -> Any:
        return self._new(np.asarray(self).flatten(*arguments, **options))

    def astype(self, *arguments: Any, **options: Any) -> Any:
        return self._new(np.asarray(self).astype(*arguments, **options))

    def __copy__(self, memo: Any = None) -> Any:
        return self.copy()

    __deepcopy__ = __copy__


def _plain(values: tuple[Any, ...]) -> tuple[Any, ...]:
    return tuple(np.asarray(one) if isinstance(one, Lent) else one for one in values)
