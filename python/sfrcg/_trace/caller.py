"""What the user's code is doing with a symbol, where NumPy's and Python's protocols do not say."""

import dis
import sys
import traceback
from types import FrameType
from typing import Any

import numpy as np

from .packages import LIBRARIES, package_of

# A function that names one of these is taken to make text only for people to read.
_PRINTERS = frozenset(("print", "pprint", "debug", "info", "warning"))


def is_printing() -> bool:
    for frame, _ in traceback.walk_stack(sys._getframe()):
        package = package_of(frame.f_globals)
        if package not in LIBRARIES:
            is_printer = package in ("logging", "pprint") or not _PRINTERS.isdisjoint(frame.f_code.co_names)
            return is_printer or _is_raising(frame)
    return False


def _is_raising(frame: FrameType) -> bool:
    """Whether the statement that is under way ends in a `raise`."""
    later = (one.opname for one in dis.get_instructions(frame.f_code) if one.offset > frame.f_lasti)
    ends = (name for name in later if name.startswith(("RAISE", "STORE", "RETURN", "POP_", "JUMP")))
    return next(ends, "") == "RAISE_VARARGS"


def _instruction() -> tuple[str, int]:
    """The name and the argument of the instruction that called into this package."""
    frame = sys._getframe()
    while frame.f_back is not None and package_of(frame.f_globals) == "sfrcg":
        frame = frame.f_back
    code = frame.f_code.co_code
    return dis.opname[code[frame.f_lasti]], code[frame.f_lasti + 1]


# The instructions for `a % b` and `a[b]`, which differ between versions of Python.
_REMAINDER, _SUBSCRIPT = (
    next(
        (one.opname, one.arg or 0)
        for one in dis.get_instructions(compile(text, "", "eval"))
        if one.opname.startswith("BINARY")
    )
    for text in ("a % b", "a[b]")
)


def is_formatting() -> bool:
    """Whether it is at `"%f" % symbol`, to print that."""
    return _instruction() == _REMAINDER and is_printing()


def is_indexing() -> bool:
    return _instruction() == _SUBSCRIPT or is_assigning()


def is_assigning() -> bool:
    return _instruction()[0] in ("STORE_SUBSCR", "STORE_SLICE")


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
