"""The entry point for a plain function."""

import inspect
from collections.abc import Callable, Collection, Sequence
from typing import Any

from ._calls import checked_limit, checked_workers, in_parallel
from ._front import Front
from ._function import senses
from ._gradients import prepare
from ._pymoo import is_pymoo
from ._scipy import box_of, model_of
from ._solve import nothing_found, solve


def minimize(
    fun: Callable[..., Any],
    bounds: Any = None,
    constraints: Any = (),
    *,
    jac: Callable[..., Any] | bool | str | None = None,
    args: Any = (),
    integrality: Any = None,
    vectorized: bool = False,
    workers: int | Callable[..., Any] = 1,
    max_calls: int | None = None,
    start: Any = None,
    objectives: Sequence[str] | None = None,
    maximize: Collection[str] = (),
    points: int | None = 200,
    check_gradients: bool = True,
    **options: Any,
) -> Front:
    """The Pareto front of a function that returns two or three numbers, in SciPy's conventions.

    >>> front = minimize(lambda x: (x @ x, (x - 1) @ (x - 1)), [(-2, 2)] * 3, points=50)
    >>> front.x.shape, front.summary["gradients"]
    ((50, 3), 'traced')

    The function is called with symbols and recorded as formulas, which have exact gradients and run
    on every back end. It is called again to verify the front. If either fails, a warning says where,
    and the front is searched for by calling the function, with finite differences if it is smooth.

    Args:
        fun: Takes one point, and then `args`. It must always give the same values at the same point.
        bounds: A pair `(low, high)` for each variable, with None for no limit, or SciPy's `Bounds`.
        constraints: SciPy's dictionaries, `LinearConstraint` or `NonlinearConstraint`; one or a list.
        jac: A function that gives the Jacobian (objectives by variables), or True if `fun` returns it beside
            its values, or `"3-point"` for finite differences. Any of these turns tracing off.
        args: Further arguments for `fun` and `jac`.
        integrality: True for each variable that is a whole number.
        vectorized: Whether `fun`, `jac` and the constraints take a batch, with a row for each point.
        workers: Evaluate a function that is not traced in this many processes (-1 for all cores),
            or through this map-like callable.
        max_calls: The most points at which a function is evaluated. `summary["calls"]` gives the count.
        start: Pairs like `bounds`, to draw starts from. Needed where a bound is missing.
        objectives: Names for the values; by default `f1`, `f2` and `f3`.
        maximize: Those of the names for which more is better.
        points: Return this many points, spread evenly along the whole front.
        check_gradients: Whether to compare each `jac` with finite differences at a few points first.
        options: Those of `solve`, such as `effort`, `starts`, `backend` and `client`.
    """
    # Before the function is called, since that may be slow.
    if unknown := set(options) - set(inspect.signature(solve).parameters):
        hint = "; starts are drawn within the bounds, or given as `starts_from`" if "x0" in unknown else ""
        raise TypeError(f"minimize() has no option `{min(unknown)}`{hint}")
    if is_pymoo(fun):
        raise TypeError("minimize() takes a function; for a problem of pymoo's, use sfrcg.solve(problem, points=200)")
    box = box_of(bounds, start, options.get("starts_from"), integrality)
    senses(("f1", "f2", "f3") if objectives is None else objectives, maximize)
    limit = checked_limit(max_calls)
    if (workers := checked_workers(workers)) != 1 and (vectorized or options.get("client") is not None):
        raise ValueError("workers share out single points, so they go with neither vectorized=True nor a client")
    with nothing_found(("f1", "f2") if objectives is None else objectives, [f"x[{j}]" for j in range(len(box))]):
        model = model_of(fun, box, objectives, maximize, args, jac, constraints, vectorized, limit)
        backend = str(options.get("backend", "auto"))
        problem = prepare(
            model, may_trace=not jac, check_gradients=check_gradients, backend=backend, max_calls=max_calls
        )
    with in_parallel(model.calls, 1 if problem._gradients == "traced" else workers):
        return solve(problem, points=points, max_calls=max_calls, **options)
