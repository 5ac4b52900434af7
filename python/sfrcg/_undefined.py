"""What becomes of an exception in a user's function.

Python's floats and `math` raise where NumPy, and so a trace, gives NaN or infinity. Such a point is undefined.
"""

import dis
import traceback
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ._arrays import Array
from ._display import warn

# The row of a point that is undefined, whatever the number of values.
UNDEFINED = np.empty(0)
# How the messages of `math` begin, before Python 3.14 and from then on.
_OUTSIDE_DOMAIN = (
    "math domain error",
    "expected a nonnegative input",
    "expected a positive input",
    "expected a number",
)
_ADVICE = ". If it has no value there, catch the exception and return NaN, and the search goes round the point"
# A message lists this many variables.
LISTED = 6


def listed(x: Array) -> str:
    return "x = [" + ", ".join(f"{value:.6g}" for value in x[:LISTED]) + (", ...]" if len(x) > LISTED else "]")


def is_deliberate(error: Exception) -> bool:
    """Whether it comes from a `raise` statement, and not from an operation."""
    last = error.__traceback__
    while last is not None and last.tb_next is not None:
        last = last.tb_next
    return last is not None and dis.opname[last.tb_frame.f_code.co_code[last.tb_lasti]] == "RAISE_VARARGS"


def _stands_for_nan(error: Exception) -> bool:
    is_outside_domain = type(error) is ValueError and str(error).startswith(_OUTSIDE_DOMAIN)
    return (is_outside_domain or isinstance(error, ZeroDivisionError | OverflowError)) and not is_deliberate(error)


@dataclass
class Guarded:
    """A function of one point. Any other exception goes on its way, with a note of the point."""

    name: str
    function: Callable[[Array], Array]
    # Whether the next exception goes on in any case, as the function has not been defined anywhere yet.
    is_last_try: bool = False
    _has_warned: bool = False

    def __call__(self, x: Array) -> Array:
        try:
            return self.function(x)
        except Exception as error:
            frame, line = list(traceback.walk_tb(error.__traceback__))[-1]
            if self.is_last_try or not _stands_for_nan(error):
                advice = "" if frame.f_globals.get("__package__") == __package__ else _ADVICE
                vars(error).setdefault("__notes__", []).append(f"sfrcg called {self.name} at {listed(x)}{advice}")
                raise
            if not self._has_warned:
                self._has_warned = True
                warn(
                    f"{frame.f_code.co_filename}, line {line}: {type(error).__name__} ({error}) at {listed(x)}; "
                    "such points are taken as undefined, and the search goes round them"
                )
            return UNDEFINED
