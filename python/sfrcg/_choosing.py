"""One design of a front, and fronts across a parameter."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ._arrays import FilePath, floats
from ._display import warn
from ._front import Front
from ._native import NoResult
from ._problem import Problem
from ._solve import problem_of, solve

# Fewer rows than this are not taken for an earlier front, and would be poorer starts than drawn ones.
FEWEST_TO_CONTINUE = 8


def pick(front: Front, limits: Sequence[str], weights: Any, options: dict[str, Any]) -> Front:
    if not all(isinstance(limit, str) for limit in limits):
        raise ValueError(f'a limit is text such as "{front.objectives[0]} <= 1.5"; give weights as weights=(1, 2)')
    if limits and weights is not None:
        raise ValueError("give limits or weights, not both")
    preference = list(limits), None if weights is None else floats("weights", weights).ravel().tolist()
    if front._problem is None or front.summary.get("gradients") == "none":
        return _best_row(front, preference)
    # The preference travels as one of the problem's defaults, so `solve` needs no option for it.
    problem = object.__new__(Problem)
    vars(problem).update(vars(front._problem), _defaults={**front._problem._defaults, "pick": preference})
    has_prices = len(front.outputs) > len(problem.outputs)
    picked = solve(problem, **{"starts_from": front if len(front) else None, "prices": has_prices, **options})
    return replace(picked, _problem=front._problem)


def _best_row(front: Front, preference: tuple[list[str], list[float] | None]) -> Front:
    """For a front that was found without gradients, or that has lost its problem."""
    row = front._native().best_row(preference)
    if front._problem is None:
        warn("this front no longer has its problem, so the best of its rows is given, not the exact design")
    marks = [mark._replace(first=0, last=0) for mark in front.marks if mark.first <= row <= mark.last]
    summary = {**front.summary, "front_points": 1}
    return replace(front, f=front.f[[row]], x=front.x[[row]], y=front.y[[row]], marks=marks, summary=summary, all=None)


def sweep(problem: Problem | FilePath, parameter: str, values: Iterable[float], **options: Any) -> list[Front]:
    """A front for each value of a parameter. Each starts from the one before.

    >>> fronts = sweep("JOS1", "n", [2, 5], points=20)
    >>> [front.x.shape for front in fronts]
    [(20, 2), (20, 5)]

    A value with no feasible point gives a warning and an empty front. Each front's summary has the
    `parameter` and its `value`, which `sfrcg.plot` shows in the legend.

    Args:
        problem: A `Problem` of formulas, a built-in name, or the path of a problem file.
        parameter: The name of one of its parameters.
        values: The numbers that it is to have.
        options: Those of `solve`, with 200 `points` by default. A `time_limit` is for each value.
    """
    numbers = floats("values", list(values))
    if numbers.ndim != 1 or len(numbers) == 0:
        raise ValueError(f"values must be one or more numbers for `{parameter}`, not {values!r}")
    if options.get("checkpoint") is not None or options.get("shard") is not None:
        raise ValueError("a checkpoint or a shard belongs to one front, so a sweep takes neither")
    options = {"points": 200, **options}
    base = problem_of(problem, options.pop("parameters", None), "cpu", None)
    problems = [base._with({parameter: value}) for value in numbers]
    fronts: list[Front] = []
    for value, own in zip(numbers.tolist(), problems, strict=True):
        try:
            front = _continued(own, next((one for one in reversed(fronts) if len(one)), None), options)
        except NoResult as error:
            warn(f"with {parameter} = {value:g}, {error}")
            front = _empty(own, str(error))
        front.summary.update(parameter=parameter, value=value)
        fronts.append(front)
    return fronts


def _continued(problem: Problem, neighbour: Front | None, options: Mapping[str, Any]) -> Front:
    """Among several basins another may now be the best, so then the neighbour is no start."""
    if neighbour is not None and neighbour.variables == problem.variables and len(neighbour) >= FEWEST_TO_CONTINUE:
        if neighbour.summary["coverage"] == "settled" and not neighbour.summary["other_basins"]:
            try:
                front = solve(problem, **{**options, "starts_from": neighbour})
            except NoResult:
                return solve(problem, **options)
            if front.summary["coverage"] != "doubtful":
                return front
    return solve(problem, **options)


def _empty(problem: Problem, reason: str) -> Front:
    return Front(
        f=np.empty((0, len(problem.objectives))),
        x=np.empty((0, len(problem.variables))),
        y=np.empty((0, len(problem.outputs))),
        objectives=problem.objectives,
        maximize=[name for name, is_maximized in problem._compiled.objectives() if is_maximized],
        variables=problem.variables,
        outputs=problem.outputs,
        summary={"problem": problem.name, "front_points": 0, "coverage": None, "notes": [reason]},
    )
