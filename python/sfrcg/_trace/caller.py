"""What the user's code is doing with a symbol, where NumPy's and Python's protocols do not say."""

import dis
import sys
import traceback
from types import FrameType
from typing import Any

import numpy as np

from .obstacles import LIBRARIES

# A function that names one of these is taken to make text only for people to read.
_PRINTERS = frozenset(("print", "pprint", "debug", "info", "warning"))


def is_printing() -> bool:
    for frame, _ in traceback.walk_stack(sys._getframe()):
        package = str(frame.f_globals.get("__name__")).partition(".")[0]
        if package not in LIBRARIES:
            return package in ("logging", "pprint") or not _PRINTERS.isdisjoint(frame.f_code.co_names)
    return False


def references_to_out(options: dict[str, Any]) -> int:
    """To be called first in `__array_ufunc__`, so that every count includes the same temporary references."""
    return sys.getrefcount(options["out"][0]) if "out" in options else 0


class _Probe:
    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> int:
        return references_to_out(options)


def _count_for_one_name() -> int | None:
    """None if this interpreter's counts do not tell one name from two."""

    def as_argument(shared: Any) -> Any:
        shared += _Probe()
        return shared

    array: Any = np.zeros(1)
    with_two = as_argument(array)
    array += _Probe()
    return int(array) if array < with_two else None


_ONE_NAME = _count_for_one_name()


def only_rebinds(frame: FrameType, out: Any, references: int) -> bool:
    """Whether `frame` is at `name += ...`, and nothing but that name can see the array `out`.

    Then a new value for the name has the whole effect of the write.
    """
    instruction = dis.opname[frame.f_code.co_code[frame.f_lasti]]
    # The view and the argument are two references. `linspace` and `reshape` return such views.
    is_only_view = out.base is None or (sys.getrefcount(out.base) == 2 and getattr(out.base, "base", out) is None)
    return instruction.startswith(("BINARY_OP", "INPLACE_")) and references == _ONE_NAME and is_only_view
