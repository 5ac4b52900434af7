"""The entry point."""

import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from os import PathLike
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _pymoo
from ._arrays import Array, FilePath
from ._cluster import Outcome, run_on
from ._display import ProgressBar, warn
from ._files import refuse_to_replace
from ._front import Front
from ._gradients import prepare
from ._labels import by_name, names_of, places
from ._limit import count_calls, limited
from ._native import NoResult
from ._problem import Parameters, Problem
from ._run import run

# What a run gets of a time limit that preparing it has used up.
LEAST_SECONDS = 1e-3


def solve(
    problem: Problem | FilePath | Any,
    *,
    points: int | None = None,
    effort: float | None = None,
    log_spacing: str | None = None,
    prices: bool = False,
    starts: int | None = None,
    starts_from: ArrayLike | Front | FilePath | Sequence[Front | FilePath] | None = None,
    seed: int = 0,
    parameters: Parameters | None = None,
    method: str = "sfrcg",
    tol: float | None = None,
    max_iter: int | None = None,
    time_limit: float | None = None,
    max_calls: int | None = None,
    backend: str = "auto",
    precision: str = "double",
    adapter: str | None = None,
    threads: int | None = None,
    batch: int | None = None,
    shard: tuple[int, int] | None = None,
    checkpoint: FilePath | None = None,
    all: bool = False,
    client: Any = None,
    progress: bool | None = None,
    check_gradients: bool = True,
) -> Front:
    """Approximates the Pareto front. The options are those of `sfrcg solve`.

    Args:
        problem: A `Problem`, a built-in name, the path of a problem file, or a problem of pymoo's.
        points: Return this many points, spread evenly along the whole front.
        effort: Multiplies what `points` may spend on searching. Raise it if the coverage is doubtful.
            By default 1. For a function without gradients, it multiplies the default of `max_calls`.
        log_spacing: `x`, `y` or `xy`: spread the points evenly on these log axes. `x` is the first objective.
        prices: Append columns for the front's slope and for each constraint's shadow price.
        starts: How many uniform starts to draw; by default at most 4,000.
        starts_from: Starts to use: an array or a data frame with a row each, a front, a file,
            or a list of fronts and files.
        seed: The seed that starts are drawn with.
        parameters: Numbers or arrays that replace the problem's own.
        method: `sfrcg`, `classic`, `sd` or `fr`.
        tol: Converged when the squared norm of the gradient combination is under this.
            By default the test does not depend on units.
        max_iter: The most steps for each start; by default 5,000.
        time_limit: End after about this many seconds, with the best front so far.
        max_calls: The most points at which a Python function is evaluated, for any purpose.
        backend: `auto`, `cpu`, `gpu` or `gpu-fused`.
        precision: `single` accepts a GPU's values for a dense front, good to about 1e-5 of its span.
        adapter: Use the GPU adapter whose name contains this.
        threads: The most CPU threads; by default all cores, or one for a Python function or a Dask task.
        batch: The most starts in progress in one batch.
        shard: `(i, n)` runs only part i of n of the starts, counting from 1.
        checkpoint: Save progress to this file, and resume from it if it exists.
        all: Keep every start's end in `Front.all`.
        client: A Dask client whose workers share the starts.
        progress: Whether to show a progress bar; by default for long runs in a terminal or a notebook.
        check_gradients: Whether to compare supplied gradients with finite differences at a few points first.

    Raises:
        ValueError: The problem, an option or an input file is wrong.
        RuntimeError: The device failed, or no start was finite, or feasible, or (without `all`) converged.

    An exception that cuts a run short, KeyboardInterrupt included, has the front found so far as
    its attribute `partial`. The summary's notes are also given as warnings.
    """
    counts = dict(points=points, starts=starts, seed=seed, max_iter=max_iter, threads=threads, batch=batch)
    options: dict[str, Any] = {name: _whole(name, value) for name, value in counts.items()}
    options.update(method=method, tol=tol, backend=backend, adapter=adapter, checkpoint=checkpoint, effort=effort)
    options["shard"] = None if shard is None else [_whole("shard", part) for part in shard]
    options.update(log_spacing=_axes(log_spacing), precision=precision, prices=bool(prices))
    deadline = _deadline(time_limit, client)
    problem = limited(problem_of(problem, parameters, backend, max_calls), max_calls, client)
    if len(problem.objectives) == 3 and (all or client is not None):
        raise ValueError("a surface is made of slices, not of starts, so it takes neither all=True nor a client")
    if all and problem._compiled.is_discrete():
        raise ValueError("all=True keeps the starts' ends, and a search over discrete variables is not made of starts")
    if checkpoint is not None:
        refuse_to_replace(checkpoint, problem._files)
    options["starts_from"] = None if starts_from is None else _points(problem, starts_from)

    def attempt(problem: Problem, options: dict[str, Any]) -> Outcome:
        options = _with_defaults(problem, options)
        with ProgressBar(progress) as bar:
            if client is not None:
                return run_on(client, problem, options, all, check_gradients, bar)
            if check_gradients:
                problem._check_gradients_quickly()
            left = None if deadline is None else max(deadline - time.monotonic(), LEAST_SECONDS)
            return (problem._run or run)(problem, {**options, "time_limit": left}, all, bar)

    with nothing_found(problem.objectives, problem.variables):
        front, failure = attempt(problem, options)
        if problem._replacement is not None and len(front):
            untraced, failure = _verify(problem, front, failure)
            if untraced is not None:
                # The checkpoint belongs to the trace.
                again = {**options, "checkpoint": None, "pick": problem._defaults.get("pick")}
                front, failure = attempt(untraced, again)
    count_calls(problem, front, client)
    front = replace(front, choices=front.choices or dict(problem._choices), _problem=problem)
    if failure is None and not len(front) and not all:
        failure = _none_converged(front)
    if failure is not None:
        vars(failure)["partial"] = front
        raise failure
    for note in front.summary["notes"]:
        if not note.startswith("`auto` chose the CPU: no hardware"):
            warn(note)
    return front


def _verify(
    problem: Problem, front: Front, failure: BaseException | None
) -> tuple[Problem | None, BaseException | None]:
    """The untraced problem if the trace proves false, and the exception that cut the run or this check short."""
    if failure is None and problem._replacement is not None:
        try:
            return problem._replacement(problem, front), None
        except BaseException as error:
            failure = error
    front.summary["notes"].append("these rows come from the trace, and were not confirmed by the function itself")
    return None, failure


def _none_converged(front: Front) -> NoResult:
    endings = ", ".join(f"{count} {status}" for status, count in front.summary["statuses"].items() if count)
    reasons = "".join(f"; {note}" for note in front.summary["notes"] if not note.startswith("`auto` chose"))
    return NoResult(f"no start converged ({endings}), so the front is empty; all=True keeps their ends{reasons}")


@contextmanager
def nothing_found(objectives: Sequence[str], variables: Sequence[str]) -> Iterator[None]:
    """Gives an empty `partial` to an exception from before the first descent, so that every one has it."""
    try:
        yield
    except BaseException as error:
        f, x = np.empty((0, len(objectives))), np.empty((0, len(variables)))
        empty = Front(f=f, x=x, objectives=list(objectives), maximize=[], variables=list(variables), summary={})
        vars(error).setdefault("partial", empty)
        raise


def problem_of(given: Any, parameters: Parameters | None, backend: str, max_calls: int | None) -> Problem:
    if isinstance(given, str | PathLike):
        return Problem.load(given, parameters=parameters)
    if _pymoo.is_pymoo(given):
        with nothing_found(["f1", "f2", "f3"][: max(2, given.n_obj)], [f"x[{j}]" for j in range(given.n_var)]):
            model = _pymoo.model_of(given)
            # An option of a choice may be any object, which no symbol can stand for.
            choices = _pymoo.choices_of(given)
            given = prepare(model, may_trace=not choices, check_gradients=False, backend=backend, max_calls=max_calls)
            given._choices = choices
    if not isinstance(given, Problem):
        hint = "; for a function, use sfrcg.minimize(fun, bounds)" if callable(given) else ""
        raise TypeError(f"problem must be a Problem, a name, a path or a problem of pymoo's, not {given!r}{hint}")
    return given if parameters is None or len(parameters) == 0 else given._with(parameters)


def _with_defaults(problem: Problem, options: dict[str, Any]) -> dict[str, Any]:
    defaults, options = dict(problem._defaults), dict(options)
    if problem._function is not None:
        defaults["threads"] = 1
    if options["starts_from"] is not None:
        defaults.pop("starts", None)
    if options["backend"] == "auto" and options["adapter"] is None:
        options["backend"] = None
    return options | {name: value for name, value in defaults.items() if options.get(name) is None}


def _deadline(time_limit: Any, client: Any) -> float | None:
    if time_limit is None:
        return None
    if not (isinstance(time_limit, int | float | np.number) and time_limit > 0):
        raise ValueError(f"time_limit must be a number of seconds above 0, not {time_limit!r}")
    if client is not None:
        raise ValueError("`client` cannot know when its tasks will begin, so it takes no time_limit")
    return time.monotonic() + float(time_limit)


def _axes(given: str | None) -> list[bool] | None:
    if given not in (None, "x", "y", "xy"):
        raise ValueError(f'log_spacing must be "x" for the first objective, "y" or "xy", not {given!r}')
    return None if given is None else ["x" in given, "y" in given]


def _whole(name: str, value: Any) -> int | None:
    """Also takes a float like 1e6."""
    most = 2**32 - 1 if name == "max_iter" else 2**64 - 1
    if value is not None and not (
        isinstance(value, int | float | np.integer) and value % 1 == 0 and 0 <= int(value) <= most
    ):
        raise ValueError(f"{name} must be a whole number from 0 to {most}, not {value!r}")
    return None if value is None else int(value)


def _points(problem: Problem, source: Any) -> Array:
    if isinstance(source, Front):
        return source.x[:, places("starts_from", source.variables, problem.variables)]
    if isinstance(source, str | PathLike):
        return problem._compiled.read_points(source)
    if isinstance(source, list | tuple) and any(isinstance(one, Front | str | PathLike) for one in source):
        return np.vstack([_points(problem, one) for one in source])
    if len(problem.variables) == 1 and np.ndim(source) == 1 and names_of(source) is None:
        return by_name("starts_from", source, problem.variables).T
    return problem._points("starts_from", source)
