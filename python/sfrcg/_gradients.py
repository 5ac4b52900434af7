"""Makes a problem of a model, with the best gradients to be had."""

from functools import partial
from typing import Any

from . import _gradient_check
from ._calls import Spent, checked_limit
from ._display import warn
from ._front import Front
from ._limit import run_until_spent
from ._model import Model
from ._model_function import ModelFunction
from ._problem import Problem
from ._repeatability import require_repeatable
from ._trace import Obstacle
from ._traced import traced
from ._untraced import OnProgress, Outcome, Run, is_made_of_starts
from ._verification import Comparison

# With fewer calls than this, a trace could not be verified.
LEAST_CALLS_TO_TRACE = 50
# The check of supplied gradients is left out if it would take more than this share of the calls.
CHECK_SHARE = 0.2
# The default number of points, for two objectives and for three.
POINTS = {2: 200, 3: 500}


def prepare(
    model: Model, *, may_trace: bool, check_gradients: bool, backend: str, max_calls: int | None = None
) -> Problem:
    model.calls.limit = checked_limit(max_calls)
    obstacle = None
    if may_trace and model.calls.limit < LEAST_CALLS_TO_TRACE:
        obstacle = Obstacle(f"verifying a trace takes {LEAST_CALLS_TO_TRACE} calls, which max_calls does not allow")
    elif may_trace:
        try:
            problem, comparison = traced(model)
            problem.name, problem._calls = model.name, model.calls
            problem._replacement = partial(_replacement, comparison, check_gradients, backend)
            return problem
        except Obstacle as found:
            obstacle = found
    return _untraced(model, obstacle, check_gradients, backend)


def _replacement(
    comparison: Comparison, check_gradients: bool, backend: str, problem: Problem, front: Front
) -> Problem | None:
    try:
        comparison.on_front(problem, front)
    except Spent:
        front.summary["notes"].append("max_calls ran out before the function had confirmed the rows of its trace")
        return None
    except Obstacle as found:
        return _untraced(comparison.model, found, check_gradients, backend)
    # Descents stall at a jump or at the edge of a domain, where a population goes on.
    has_stalled = any("converge" in note for note in front.summary["notes"])
    has_time = not any(note.startswith("the time limit") for note in front.summary["notes"])
    may_improve = len(front.objectives) == 2 and "pick" not in problem._defaults and not front.outputs
    has_more = has_time and comparison.model.calls.left > 0
    if front.summary["coverage"] == "doubtful" and has_stalled and has_more and may_improve:
        return _in_python(comparison.model, front)
    return None


def _untraced(model: Model, obstacle: Obstacle | None, check_gradients: bool, backend: str) -> Problem:
    require_repeatable(model)
    if backend.lower().startswith("gpu"):
        why = f"this one could not be traced. {obstacle}" if obstacle else "`jac` turns tracing off"
        raise ValueError(f"backend={backend!r} needs a traced function, but {why}")
    if check_gradients and _gradient_check.CALLS <= CHECK_SHARE * model.calls.left:
        _check(model)
    if obstacle and not obstacle.is_expected:
        warn(f"the function could not be traced, so it is searched by calling it, which is slower. {obstacle}")
    return _in_python(model)


def _check(model: Model) -> None:
    variables = [f"x[{j}]" for j in range(len(model.box))]
    for source in model.sources:
        if source.with_gradients is not None:
            names = [f"{source.name}[{i}]" if source.size > 1 else source.name for i in range(source.size)]
            if source is model.sources[0]:
                names[: len(model.senses)] = [name for name, _ in model.senses]
            _gradient_check.check(source.with_gradients, model.box, names, variables)


def _in_python(model: Model, traced_front: Front | None = None) -> Problem:
    box, function = model.box, ModelFunction(model)
    constraints = {
        one.name: {
            "relation": "==" if one.is_equality else "<=",
            **({"size": size} if (size := len(one.bound)) > 1 else {}),
        }
        for one in function.relations
    }
    ranges = {"bounds": (box.lower, box.upper), "start": (box.low, box.high)}
    problem = Problem.from_function(
        function,
        {"x": {"size": len(box), "integer": box.is_whole, **ranges}},
        [name for name, _ in model.senses],
        maximize=[name for name, is_maximized in model.senses if is_maximized],
        constraints=constraints,
    )
    problem.name, problem._calls = model.name, model.calls
    problem._gradients = "supplied" if function.is_supplied else "finite differences"
    problem._defaults = {"threads": 1}
    problem._run = partial(_run, function, traced_front)
    return problem


def _run(
    function: ModelFunction,
    traced_front: Front | None,
    problem: Problem,
    options: dict[str, Any],
    keep_ends: bool,
    on_progress: OnProgress,
) -> Outcome:
    if traced_front is not None:
        if is_made_of_starts(options, keep_ends):
            return traced_front, None
        options = {**options, "backend": "cpu", "adapter": None, "precision": "double"}
    # The best of the points seen would be no pick.
    if options.get("pick") is not None:
        defaults = {name: value for name, value in function.defaults().items() if options.get(name) is None}
        return run_until_spent(problem, options | defaults, keep_ends, on_progress)
    # Without `points` the solver returns the ends of its starts, which on steps and kinks are no front.
    if options["points"] is None and options["starts_from"] is None and not function.is_supplied:
        dense = {**options, "points": POINTS[len(problem.objectives)]}
        options = options if is_made_of_starts(dense, keep_ends) else dense
    return Run(problem, function, options, on_progress, traced_front).outcome(keep_ends)
