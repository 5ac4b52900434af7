"""A model from arguments in SciPy's conventions. SciPy is never imported: its classes are known by their fields."""

from collections.abc import Callable, Collection, Mapping, Sequence
from functools import partial
from os import PathLike
from typing import Any

import numpy as np

from ._arrays import Array, floats
from ._box import Box
from ._calls import Calls
from ._display import warn
from ._front import Front
from ._function import MOST_VARIABLES, senses
from ._labels import names_of
from ._model import Limit, Model, Source
from ._user_function import dense, source_of


def box_of(bounds: Any, start: Any, starts_from: Any = None, integrality: Any = None) -> Box:
    """`start` is needed where a bound is missing. A single pair serves for as many variables as the starts have."""
    if bounds is None and start is None:
        raise ValueError("give `bounds`, or a `start` range to draw starts from: a pair (low, high) for each variable")
    ranges = [np.array([[-np.inf, np.inf]]) if bounds is None else _pairs("bounds", bounds)]
    ranges.append(ranges[0] if start is None else _pairs("start", start))
    size = max(map(len, ranges))
    if min(map(len, ranges)) not in (1, size):
        raise ValueError(f"bounds has {len(ranges[0])} pairs, but start has {len(ranges[1])}")
    if size == 1:
        size = max(1, _variables_in(starts_from, is_flat_a_point=hasattr(bounds, "lb")), np.size(integrality))
    (lower, upper), (low, high) = (np.broadcast_to(pairs, (size, 2)).T for pairs in ranges)
    is_whole = _whole_variables(integrality, size)
    for j in np.flatnonzero(is_whole & (np.ceil(lower) > np.floor(upper)))[:1]:
        raise ValueError(f"bounds[{j}] is ({lower[j]}, {upper[j]}), which holds no whole number, as integrality asks")
    lower, low = (np.where(is_whole, np.ceil(end), end) + 0.0 for end in (lower, low))
    upper, high = (np.where(is_whole, np.floor(end), end) for end in (upper, high))
    box = Box(lower, upper, np.maximum(low, lower), np.minimum(high, upper), is_whole)
    for j in np.flatnonzero(box.low > box.high)[:1]:
        raise ValueError(f"start[{j}] lies outside bounds[{j}], which is ({lower[j]}, {upper[j]})")
    for j in np.flatnonzero(~np.isfinite(box.low) | ~np.isfinite(box.high))[:1]:
        raise ValueError(
            f"bounds[{j}] is ({lower[j]}, {upper[j]}), but starts are drawn from a finite range; "
            "give one with start=[(low, high), ...], which the search may leave"
        )
    return box


def _whole_variables(integrality: Any, size: int) -> Any:
    marks = floats("integrality", 0 if integrality is None else integrality)
    if marks.shape not in ((), (1,), (size,)) or not np.isin(marks, (0, 1)).all():
        raise ValueError(f"integrality must be True or False for each of the {size} variables, not {integrality!r}")
    return np.broadcast_to(marks == 1, size)


def _variables_in(starts: Any, is_flat_a_point: bool) -> int:
    """Zero if that cannot be told. With SciPy's `Bounds`, a flat array is one point, as its `x0` is."""
    if isinstance(starts, list | tuple) and any(isinstance(one, Front | str | PathLike) for one in starts):
        return max(_variables_in(one, is_flat_a_point) for one in starts)
    if isinstance(starts, Front):
        return len(starts.variables)
    if starts is None or isinstance(starts, str | PathLike):
        return 0
    if (names := names_of(starts)) is not None:
        return sum(name.startswith("x[") for name in names)
    shape = floats("starts_from", starts).shape
    return int(shape[-1]) if len(shape) == 2 or (len(shape) == 1 and is_flat_a_point) else 0


def _pairs(what: str, given: Any) -> Array:
    """A row for each variable. None stands for no limit."""
    if hasattr(given, "lb") and hasattr(given, "ub"):
        given = np.column_stack(np.broadcast_arrays(given.lb, given.ub))
    if hasattr(given, "shape") and np.asarray(given).dtype != object:
        pairs = floats(what, given)
    else:
        try:
            listed = np.asarray(given) if hasattr(given, "shape") else given
            given = [(-np.inf if low is None else low, np.inf if high is None else high) for low, high in listed]
        except (TypeError, ValueError):
            raise ValueError(f"{what} must be a pair (low, high) for each variable, such as [(0, 1)] * 3") from None
        pairs = floats(what, given)
    if pairs.shape[1:] != (2,) or not 0 < len(pairs) <= MOST_VARIABLES:
        raise ValueError(
            f"{what} must be a pair for each of 1 to {MOST_VARIABLES} variables, not the shape {pairs.shape}"
        )
    for j in np.flatnonzero(~(pairs[:, 0] <= pairs[:, 1]))[:1]:
        raise ValueError(f"{what}[{j}] must run from low to high, not from {pairs[j, 0]} to {pairs[j, 1]}")
    return pairs


def model_of(
    fun: Any,
    box: Box,
    objectives: Sequence[str] | None,
    maximize: Collection[str],
    args: Any,
    jac: Any,
    constraints: Any,
    vectorized: bool = False,
    max_calls: float = np.inf,
) -> Model:
    """Calls each function, to learn how many values it gives."""
    calls = Calls(max_calls)
    of_function = partial(source_of, calls, box, vectorized)
    sources = [of_function("fun", fun, jac, _as_tuple(args))]
    count = sources[0].size
    if count not in (2, 3):
        remedy = "; make the others constraints" if count > 3 else ""
        raise ValueError(f"fun must return two numbers or three, one for each objective, not {count}{remedy}")
    named = senses(("f1", "f2", "f3")[:count] if objectives is None else objectives, maximize)
    if len(named) != count:
        raise ValueError(f"fun returns {count} numbers, but objectives has {len(named)} names")
    limits = []
    is_single = isinstance(constraints, Mapping) or not hasattr(constraints, "__iter__")
    for i, constraint in enumerate([] if constraints is None else [constraints] if is_single else constraints):
        name = f"constraints[{i}]"
        source, low, high = _constraint(name, constraint, box, of_function)
        limits.append(_limit(name, sum(one.size for one in sources), source.size, low, high))
        sources.append(source)
        # As in SciPy, it has no effect on an equality, and a method that cannot honour it says so.
        if np.any(np.logical_and(getattr(constraint, "keep_feasible", False), limits[-1].low < limits[-1].high)):
            warn(
                f"`keep_feasible` of {name} is ignored: the front meets the constraint, but `fun` is also called "
                "where it is broken, and must give numbers there. Only `bounds` are kept throughout"
            )
    name = getattr(fun, "__name__", "function")
    model = Model(name if name.isidentifier() else "function", box, named, sources, limits, calls)
    # The point of those first calls is then among the points seen.
    model.values(box.sample(1))
    return model


def _as_tuple(args: Any) -> tuple[Any, ...]:
    return args if isinstance(args, tuple) else (args,)


def _constraint(name: str, given: Any, box: Box, of_function: Callable[..., Source]) -> tuple[Source, Any, Any]:
    """Its function, and the least and the most that its values may be."""
    if isinstance(given, Mapping):
        kind = str(given.get("type")).lower()
        if kind not in ("eq", "ineq") or "fun" not in given or set(given) - {"type", "fun", "jac", "args"}:
            raise ValueError(f'{name} takes a "type" of "eq" or "ineq", a "fun", and optionally "jac" and "args"')
        source = of_function(name, given["fun"], given.get("jac"), tuple(given.get("args", ())))
        return source, 0, 0 if kind == "eq" else np.inf
    if all(hasattr(given, field) for field in ("fun", "lb", "ub")):
        return of_function(name, given.fun, getattr(given, "jac", None), ()), given.lb, given.ub
    if all(hasattr(given, field) for field in ("A", "lb", "ub")):
        return _linear(name, np.atleast_2d(floats(f"{name}.A", dense(given.A))), box), given.lb, given.ub
    raise ValueError(f"{name} must be a dict, a LinearConstraint or a NonlinearConstraint, not {given!r}")


def _linear(name: str, matrix: Array, box: Box) -> Source:
    if matrix.shape[1:] != (len(box),):
        raise ValueError(f"{name}.A has the shape {matrix.shape}, but there are {len(box)} variables")
    return Source(
        name,
        len(matrix),
        trace=lambda x: matrix @ x,
        values=lambda x: x @ matrix.T,
        with_gradients=lambda x: (x @ matrix.T, np.broadcast_to(matrix, (len(x), *matrix.shape))),
    )


def _limit(name: str, first: int, size: int, low: Any, high: Any) -> Limit:
    ends = [floats(f"{name}.lb", low), floats(f"{name}.ub", high)]
    if any(end.size not in (1, size) for end in ends):
        raise ValueError(f"{name} gives {size} values, but its lb has {ends[0].size} and its ub {ends[1].size}")
    low, high = (np.broadcast_to(end.ravel(), size) for end in ends)
    if not np.all((low <= high) & (low < np.inf) & (high > -np.inf)):
        raise ValueError(f"{name} can never be met: its lb must be below infinity, and at most its ub")
    return Limit(name, first, low, high)
