"""`max_calls` and the count of calls, for each kind of problem that `solve` takes."""

import math
from collections.abc import Sequence
from functools import partial
from typing import Any

from numpy.typing import ArrayLike

from ._arrays import Array
from ._calls import Calls, Spent, checked_limit
from ._front import Front
from ._function import Batched
from ._model_function import ModelFunction
from ._problem import Problem
from ._run import run
from ._untraced import GRADIENTS_PER_EFFORT, Outcome

# A batched function with a limit has a start for each so many calls, which leaves most of them to the front.
CALLS_PER_START = 200
MOST_STARTS = 400


def limited(problem: Problem, max_calls: int | None, client: Any) -> Problem:
    """A problem of `minimize` or of pymoo's has its limit already."""
    function = problem._function
    if client is not None and function is not None:
        if max_calls is not None:
            raise ValueError("`client` cannot count the calls that its workers make, so it takes no max_calls")
        if isinstance(function.batched, ModelFunction):
            problem._defaults = {**problem._defaults, **function.batched.defaults()}
    if max_calls is None or problem._calls is not None:
        return problem
    if function is None:
        raise ValueError("max_calls limits the calls of a Python function; for formulas, give effort or time_limit")
    calls = Calls(checked_limit(max_calls))
    batched, variables, objectives, maximize, constraints = function.arguments
    counted = Problem.from_function(
        partial(_counted, calls, batched), variables, objectives, maximize=maximize, constraints=constraints
    )
    counted.name, counted._calls, counted._run = problem.name, calls, run_until_spent
    starts = min(math.ceil(calls.limit / CALLS_PER_START), MOST_STARTS)
    counted._defaults = {"starts": starts, "effort": min(1, calls.limit / GRADIENTS_PER_EFFORT)}
    return counted


def _counted(calls: Calls, batched: Batched, x: Array) -> Sequence[ArrayLike]:
    calls.spend("function", len(x))
    return batched(x)


def run_until_spent(problem: Problem, *arguments: Any) -> Outcome:
    front, failure = run(problem, *arguments)
    if not isinstance(failure, Spent):
        return front, failure
    front.summary["notes"].append("max_calls ran out, so this is the best front so far; raise it")
    return front, None


def count_calls(problem: Problem, front: Front, client: Any) -> None:
    """Ends the limit, which is on one run."""
    if problem._calls is not None:
        is_elsewhere = client is not None and front.summary["gradients"] != "traced"
        front.summary["calls"] = None if is_elsewhere else problem._calls.count
        problem._calls.limit = math.inf
