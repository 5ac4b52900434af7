"""Why a trace stopped, and where."""

import linecache
from collections.abc import Iterable
from types import FrameType

BRANCH = "it branches on a value; np.where, np.maximum, np.minimum and np.clip would trace"
NUMBER = (
    "it needs a plain number, as math.*, float(), a compiled routine or an array made outside the function does; "
    "NumPy's functions, such as np.sin, would trace"
)
INDEX = "it indexes or counts by a value; np.where would trace"
WRITE = (
    "it writes into an array that cannot hold symbols; `a = a + b`, or an array from np.zeros "
    "made inside the function, would trace"
)
TEXT = "it turns a value into text, which no formula can follow"
TRUTHS = "it does arithmetic on booleans alone; `a | b` and `a & b` would trace, and so would `1.0 * a + b` for a count"
BITS = "it applies `&`, `|`, `^` or `~` to numbers; on comparisons they would trace"

# Their frames are never the line to blame, and they get plain arrays from `np.array`.
LIBRARIES = ("sfrcg", "numpy", "scipy", "pandas")


class Obstacle(Exception):
    """The function does something that formulas cannot."""


class TooLarge(BaseException):
    """The function passes the limit on operations. No `except Exception` in it may catch this."""


def placed(reason: str, innermost_first: Iterable[tuple[FrameType, int]]) -> Obstacle:
    """An obstacle at the innermost line that is the user's own."""
    for frame, line in innermost_first:
        module = str(frame.f_globals.get("__name__"))
        if module.partition(".")[0] in LIBRARIES:
            # What goes wrong within a library means nothing to its caller. Operators pass through the mixins.
            if not module.startswith(("sfrcg", "numpy.lib.mixins")):
                called = f"{module.partition('.')[0]}'s `{frame.f_code.co_name}`"
                reason = f"{called} needs plain numbers; arithmetic, ufuncs and reductions of NumPy would trace"
        else:
            file = frame.f_code.co_filename
            source = linecache.getline(file, line, frame.f_globals).strip()
            return Obstacle(f"{file}, line {line}" + (f" (`{source}`)" if source else "") + f": {reason}")
    return Obstacle(reason)
