"""Why a trace stopped, where, and what would help."""

import linecache
from collections.abc import Iterable
from types import FrameType, FunctionType, ModuleType

from .packages import DIFFERENTIATORS, LEARNERS, LIBRARIES, is_left_alone, is_users, package_of

BRANCH = (
    "it takes too many paths, by `if` or `while` on values; np.where, max and min add none, "
    "and a rule that a design must meet is better given as a constraint"
)
NUMBER = "it needs a plain number, as a compiled routine does"
WHOLE = (
    "it needs a whole number; if a variable is one, say so with `integrality`, "
    "or else np.floor and np.round would trace"
)
INDEX = "it indexes or counts by a value; if that is a whole-numbered variable, say so with `integrality`"
VALUES = "it indexes or counts by a variable that has too many values to follow each"
RANKS = "it uses the position of a large or a small element; np.sort, np.max and np.where would trace"
MASKED = "it picks from an array by a condition on the variables; np.where would trace"
WRITE = (
    "it writes into an array that cannot hold symbols; an array of floats from np.zeros or np.array, "
    "made inside the function, would trace"
)
TEXT = "it turns a value into text, which no formula can follow"
TRUTHS = "it does arithmetic on booleans alone; `a | b` and `a & b` would trace, and so would `1.0 * a + b` for a count"
BITS = "it applies `&`, `|`, `^` or `~` to numbers; on comparisons they would trace"
# These go away if the function's own arrays can hold symbols.
OF_PLAIN_ARRAYS = (WRITE, MASKED)


class Obstacle(Exception):
    """The function does something that formulas cannot."""

    # The cause alone, without its place.
    reason = ""
    # Whether the user has chosen this, and needs no warning.
    is_expected = False


class TooLarge(BaseException):
    """The function passes the limit on operations. No `except Exception` in it may catch this."""


def placed(reason: str, innermost_first: Iterable[tuple[FrameType, int]]) -> Obstacle:
    """An obstacle at the innermost line that is the user's own, or else at that of the problem's package."""
    frames = []
    for frame, line in innermost_first:
        if frame.f_globals.get("__name__") == f"{__package__}.call":
            break
        frames.append((frame, line))
    depths = [i for i, (frame, _) in enumerate(frames) if is_users(frame.f_globals)]
    depths += [i for i, (frame, _) in enumerate(frames) if not is_left_alone(frame.f_globals)]
    if not depths:
        return Obstacle(_for_learners([frame for frame, _ in frames]) or reason)
    frame, line = frames[depths[0]]
    source = linecache.getline(frame.f_code.co_filename, line, frame.f_globals).strip()
    reason = _in_library(frame, [inner for inner, _ in frames[: depths[0]]], reason) or reason
    obstacle = Obstacle(
        f"{frame.f_code.co_filename}, line {line}" + (f" (`{source}`)" if source else "") + f": {reason}"
    )
    obstacle.reason = reason
    return obstacle


def _in_library(own: FrameType, inner: list[FrameType], reason: str) -> str | None:
    """What goes wrong within a library means nothing to its caller, so the call itself is the reason."""
    # Operators pass through NumPy's mixins.
    called = [one for one in inner if not str(one.f_globals.get("__name__")).startswith(("sfrcg", "numpy.lib.mixins"))]
    packages = {package_of(one.f_globals) for one in called}
    if advice := _for_learners(called):
        return advice
    # Their compiled functions leave no frame, so the modules that the function names count too.
    named = (own.f_globals.get(name) for name in own.f_code.co_names)
    packages.update(package_of(vars(one)) for one in named if isinstance(one, ModuleType))
    for package in sorted(packages.intersection(DIFFERENTIATORS))[:1]:
        return f"it computes with {package}; pass that library's Jacobian as `jac=`, in float64"
    if called and not (reason in OF_PLAIN_ARRAYS and packages.issubset(LIBRARIES)):
        return f"{package_of(called[-1].f_globals)}'s `{_name(called)}` needs plain numbers"
    return None


def _name(called: list[FrameType]) -> str:
    """That of what the user called, past the library's decorators and base classes."""
    frame = called[-1]
    if "<locals>" not in str(getattr(frame.f_code, "co_qualname", "")) and "wrap" not in frame.f_code.co_name:
        owner = frame.f_locals.get("self")
        is_object = owner is not None and frame.f_code.co_name in ("__call__", "__init__")
        return type(owner).__name__ if is_object else frame.f_code.co_name
    wrapped = (frame.f_locals[name] for name in frame.f_code.co_freevars if name in frame.f_locals)
    names = (one.__name__ for one in wrapped if type(one) is FunctionType and one.__name__.isidentifier())
    return next((name for name in names if not name.startswith("_")), frame.f_code.co_name)


def _for_learners(called: list[FrameType]) -> str | None:
    """`surrogate` helps with `predict` and `transform`, and with no other call of their packages."""
    own = [frame for frame in called if package_of(frame.f_globals) in LEARNERS]
    if not own:
        return None
    method = _name(own)
    if method == "transform":
        return "it calls a fitted step; call `transform = sfrcg.surrogate(step)` in place of `step.transform`"
    if method == "predict" and not any(frame.f_locals.get("return_std") for frame in own):
        return "it calls a fitted model; call `predict = sfrcg.surrogate(model)` in place of `model.predict`"
    return f"{package_of(own[-1].f_globals)}'s `{method}` needs plain numbers; with vectorized=True it gets batches"
