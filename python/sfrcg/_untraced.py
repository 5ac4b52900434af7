"""A run on a function that is only called: the population search, and the solver where gradients pay."""

import math
import re
import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from . import _best_seen, _differences, _native, _smoothness
from ._arrays import Array
from ._calls import Spent
from ._front import Front
from ._merge import notes_on_starts
from ._model import Model
from ._model_function import ModelFunction
from ._population import Population
from ._problem import Problem
from ._run import run

# The default limit allows so many calls, and so many for each point of the front, times the variables plus one.
CALLS = 3000
CALLS_PER_POINT = 4
# Constraints make each subproblem longer, and a function that takes batches is taken to be quick.
FOR_CONSTRAINTS = 4
FOR_BATCHES = 5
# The first sample has this many points and two for each variable, but at most this share of the calls.
SAMPLE = 40
SAMPLE_SHARE = 0.2
# The calls are spent in about so many generations, each within these sizes and this share of those spent.
GENERATIONS = 200
GENERATION = (6, 150)
SHARE_OF_SPENT = 0.05
# Each generation's front is remembered by so many points.
REMEMBERED = 1000
# The population has at most this share of the calls before the solver is tried.
FIRST_SHARE = 0.35
# The solver needs so many gradients for an easy front, and so many for each point. It may have this share of the calls.
GRADIENTS = 300
GRADIENTS_PER_POINT = 1.3
SOLVER_SHARE = 0.85
# For a surface it needs about so many, and so many for each point.
SURFACE_GRADIENTS = (30_000, 60)
# What it gets of a time limit that the population has used up.
LEAST_SECONDS = 1e-3
# If it cannot finish, it may still have this share to find the two ends, which a population is slowest at, and
# which take so many gradients.
ENDS_SHARE = 0.5
ENDS_GRADIENTS = 50
# Supplied gradients cost no further calls, so they pay even if the solver cannot finish.
LEAST_SUPPLIED = 50
# A point that it returns to costs no call, so its requests end at this many times the gradients that it can have.
REPEATS = 2
# An effort of 1 lets it ask for about so many gradients. With differences it gets this share of the effort that it
# could afford, since the population finds other basins with fewer calls.
GRADIENTS_PER_EFFORT = 400_000
EFFORT_SHARE = 0.1
# It runs at most so often, each time after the population has beaten its last front.
ROUNDS = 3
# It starts from so many points of the front.
STARTS = 4
# A descent that takes more steps than this, and this many for each variable, is lost in the differences' errors.
STEPS = (150, 3)
# It may still take this share of all the gradients, so that a higher limit gives it more.
STEPS_SHARE = 0.15
# What the last half of the population's calls added to the area that the front dominates, as a share of its box.
# Under the first the solver may take over, under the second the front is settled, and the third ends a default limit.
CALM = 3e-2
SETTLED = 5e-3
STALLED = 1e-3
# The box is at least this share of the objectives' spread, so that a front of one point can settle.
LEAST_SPAN = 1e-4
# That gain means nothing before so many calls, times the variables plus one, and ends no search before the second.
LEAST_CALLS = 150
LEAST_TO_STALL = 600
# The population has so many calls to beat the front of a trace, and goes on only if it does.
TRIAL_CALLS = 1500
# Two placings of K points on one front differ in that area by up to this over K.
PLACING = 0.3

# How the solver's notes begin when all that it lacked was effort.
_FOR_LACK_OF_EFFORT = ("a better front may exist", "the budget ran out")
_POLISHED = "were found from values alone"
_ADVICE = re.compile(r"(look there for .*, or else )?raise effort to \S+$")

Outcome = tuple[Front, BaseException | None]
OnProgress = Callable[[str, int, int | None], None]


def is_made_of_starts(options: dict[str, Any], keep_ends: bool) -> bool:
    """Whether the options ask for particular descents, which the solver then makes as it does for formulas."""
    is_given = any(options[name] is not None for name in ("starts", "shard", "checkpoint", "tol", "max_iter"))
    return is_given or keep_ends or options["points"] is None or options["method"] != "sfrcg"


class Run:
    """`traced` is a doubtful front of the function's trace, for the population to improve on."""

    def __init__(
        self,
        problem: Problem,
        function: ModelFunction,
        options: dict[str, Any],
        on_progress: OnProgress,
        traced: Front | None = None,
    ) -> None:
        self._problem, self._function, self._options, self._on_progress = problem, function, options, on_progress
        self._model: Model = function.model
        self._calls = self._model.calls
        self._population = Population(self._model.box, self._model.seen, self._model.is_new, options["seed"])
        self._size = int(np.count_nonzero(self._model.box.width)) + 1
        self._for_constraints = FOR_CONSTRAINTS if function.relations else 1
        self._has_default_limit = math.isinf(self._calls.limit)
        # The solver's last front, and the fronts that the population has had, by its own calls until then.
        self._solved = traced
        self._history: list[tuple[int, Array]] = [(0, np.empty((0, len(problem.objectives))))]
        self._largest_generation = GENERATION[1]
        self._is_cut = self._is_exhaustive = self._is_smooth_surface = False
        self._is_surface = len(problem.objectives) == 3

    def outcome(self, keep_ends: bool) -> Outcome:
        began, options = time.monotonic(), self._options
        _check(options)
        front, failure = None, None
        try:
            if self._needs_solver_alone(keep_ends):
                front, failure = self._descend(self._with_defaults(), keep_ends)
                if failure is None or isinstance(failure, _native.NoResult):
                    return front, failure
                if isinstance(failure, Spent) and options["prices"] and len(front):
                    front.summary["notes"].append("max_calls ran out, so this is the best front so far; raise it")
                    return front, None
                self._solved, self._is_cut = front, True
                raise failure
            else:
                self._calls.deadline = began + (options["time_limit"] or np.inf)
                with self._calls.at_most(self._default_limit() if self._has_default_limit else np.inf):
                    front = self._search()
                if self._is_smooth_surface:
                    front = self._solve_surface(began)
                if front is not None:
                    return _timed(front, began), None
        except Spent:
            failure = None
        except BaseException as error:
            failure = error
        finally:
            is_late, self._calls.deadline = time.monotonic() > self._calls.deadline, np.inf
        ends = None if front is None else front.all
        front = replace(self._best_seen(failure, is_late), all=ends)
        return _timed(front, began), failure or (None if len(front) else _best_seen.nothing_feasible(self._model))

    def _needs_solver_alone(self, keep_ends: bool) -> bool:
        options = self._options
        # Only the solver has multipliers, and it is the one to refuse what a surface cannot have.
        if options["prices"] or (self._is_surface and options["log_spacing"]):
            return True
        is_direct = self._function.is_supplied and self._has_default_limit
        return self._solved is None and (is_direct or is_made_of_starts(options, keep_ends))

    def _with_defaults(self) -> dict[str, Any]:
        options, defaults = self._options, self._function.defaults()
        if options["starts_from"] is not None:
            defaults.pop("starts", None)
        return options | {name: value for name, value in defaults.items() if options.get(name) is None}

    def _default_limit(self) -> float:
        calls = self._size * (CALLS * (self._options["effort"] or 1) + CALLS_PER_POINT * self._options["points"])
        calls *= self._for_constraints
        return float(math.ceil(calls * (FOR_BATCHES if self._model.is_vectorised else 1)))

    def _search(self) -> Front | None:
        """The solver's front, unless the best of the points seen are better."""
        budget = self._calls.left
        self._largest_generation = np.clip(budget / GENERATIONS, *GENERATION)
        if self._options["starts_from"] is not None:
            self._evaluate(self._model.box.nearest(self._options["starts_from"]))
        self._evaluate(self._population.sample(math.ceil(min(SAMPLE + 2 * self._size, SAMPLE_SHARE * budget + 1))))
        if self._solved is not None:
            return self._improve_trace(self._solved)
        if self._is_surface:
            self._explore(min(FIRST_SHARE * budget, LEAST_CALLS * self._size))
        elif not (self._function.is_supplied and self._can_afford_solver()):
            self._explore(FIRST_SHARE * budget, self._is_calm)
        if self._model.box.designs <= self._calls.left:
            self._enumerate()
            return None
        if self._is_surface:
            self._is_smooth_surface = self._can_afford_solver() and self._gradients_pay()
            if not self._is_smooth_surface:
                self._explore_to_the_end()
            return None
        may_descend = (self._can_afford_solver() or self._can_afford_ends()) and self._gradients_pay()
        if may_descend and not self._can_afford_solver():
            with self._calls.at_most(ENDS_SHARE * self._calls.left):
                self._descend_from_the_front(2)
        for _ in range(ROUNDS):
            if not (may_descend and self._can_afford_solver()):
                break
            solved = self._descend_from_the_front(STARTS)
            if solved is None:
                break
            # A doubt, or a population that was still gaining, calls for as many of its calls again.
            if solved.summary["coverage"] == "doubtful" or not self._is_calm():
                self._explore(max(self._history[-1][0], LEAST_CALLS * self._size))
            if not self._is_beaten():
                return self._confirmed()
        self._explore_to_the_end()
        return None if self._is_beaten() else self._confirmed()

    def _solve_surface(self, began: float) -> Front | None:
        """The solver has no default limit. None if the user's own cuts it short."""
        options = self._with_defaults()
        if options["time_limit"] is not None:
            options["time_limit"] = max(began + options["time_limit"] - time.monotonic(), LEAST_SECONDS)
        with self._calls.at_most(SOLVER_SHARE * self._calls.left):
            self._solved, failure = self._descend(options, False)
        if failure is None and len(self._solved):
            return self._solved
        if failure is not None and not isinstance(failure, Spent | _native.NoResult):
            raise failure
        with self._calls.at_most(self._default_limit() if self._has_default_limit else np.inf):
            self._explore_to_the_end()
        return None

    def _improve_trace(self, traced: Front) -> Front | None:
        self._evaluate(traced.x[_best_seen.evenly(traced.f, REMEMBERED)])
        self._explore(TRIAL_CALLS)
        # Polished rows are no more exact than the population's, and are less evenly spread.
        is_polished = any(_POLISHED in note for note in traced.summary["notes"])
        if not (is_polished or self._is_beaten()):
            return traced
        self._explore_to_the_end(LEAST_TO_STALL * self._size)
        return None

    def _explore_to_the_end(self, by_default: float = math.inf) -> None:
        """The user's own limit is used up."""
        if self._has_default_limit:
            self._explore(by_default, self._has_stalled)
        else:
            self._explore(self._calls.left)

    def _evaluate(self, x: Array) -> None:
        if len(x := x[: int(min(self._calls.left, len(x)))]):
            self._model.values(x)
        self._on_progress("calling the function", self._calls.count, int(self._calls.limit))

    def _explore(self, calls: float, is_done: Callable[[], bool] | None = None) -> None:
        """Runs the population for at most so many calls."""
        workers, end = self._calls.workers, self._calls.count + min(calls, self._calls.left)
        while self._calls.count < end:
            # A time limit may end the calls long before their own limit, so the generations begin small.
            size = np.clip(SHARE_OF_SPENT * self._calls.count, GENERATION[0], self._largest_generation)
            x = self._population.ask(workers * math.ceil(size / workers))
            x = x if len(x) else self._population.sample(GENERATION[1])
            if len(x) == 0:
                return
            self._evaluate(x)
            f = self._model.seen.front_values()
            self._history.append((self._history[-1][0] + len(x), f[_best_seen.thinned(f, REMEMBERED)]))
            if is_done is not None and is_done():
                return

    def _recent_gain(self) -> float:
        """That of the last half of the population's calls. It is 1 while those are few."""
        count, latest = self._history[-1]
        earlier = next(f for calls, f in reversed(self._history) if calls <= count / 2)
        if len(earlier) == 0 or count < LEAST_CALLS * self._size:
            return 1.0
        return _best_seen.gain(earlier, latest, LEAST_SPAN * self._model.seen.spreads)

    def _is_calm(self) -> bool:
        return self._recent_gain() < CALM

    def _has_stalled(self) -> bool:
        return self._history[-1][0] >= LEAST_TO_STALL * self._size and self._recent_gain() < STALLED

    def _enumerate(self) -> None:
        designs = np.random.default_rng(self._options["seed"]).permutation(self._model.box.every_design())
        for part in np.array_split(designs, math.ceil(len(designs) / GENERATION[1])):
            self._evaluate(part)
        self._is_exhaustive = True

    def _gradients_left(self) -> float:
        return float(SOLVER_SHARE * self._calls.left / self._function.calls_per_gradient)

    def _can_afford_solver(self) -> bool:
        needed = GRADIENTS * self._for_constraints + GRADIENTS_PER_POINT * self._options["points"]
        needed = LEAST_SUPPLIED if self._function.calls_per_gradient == 1 else needed
        if self._is_surface:
            needed = SURFACE_GRADIENTS[0] + SURFACE_GRADIENTS[1] * self._options["points"]
            needed = 0 if self._has_default_limit else needed
        return bool(self._gradients_left() >= needed) and not self._model.box.is_whole.any()

    def _can_afford_ends(self) -> bool:
        is_plain = not (self._function.relations or self._model.box.is_whole.any())
        return is_plain and self._is_calm() and ENDS_SHARE * self._gradients_left() >= ENDS_GRADIENTS

    def _gradients_pay(self) -> bool:
        if self._function.is_supplied:
            return True
        x, table = self._model.seen.all()
        is_defined = np.isfinite(self._model.seen.f(table)).all(axis=1)
        if not is_defined.any():
            return False
        front = self._model.seen.front()[0]
        near = front if len(front) else x[[self._model.seen.violation(table).argmin()]]
        varies = np.ptp(self._model.seen.f(table[is_defined]), axis=0) > 0
        is_smooth = _smoothness.is_smooth(self._model.values, self._model.box, near, varies, self._options["seed"])
        return is_smooth and self._function.noise <= _differences.MOST_NOISE

    def _descend_from_the_front(self, starts: int) -> Front | None:
        """None unless the solver came to its end."""
        x, table = self._model.seen.front()
        options = {
            **self._options,
            **self._function.for_noise(),
            "starts": None if len(x) else STARTS,
            "starts_from": x[_best_seen.evenly(table[:, :2], starts)] if len(x) else None,
            "effort": min(1, self._gradients_left() / GRADIENTS_PER_EFFORT),
            "time_limit": None,
        }
        if not self._function.is_supplied:
            options["effort"] *= EFFORT_SHARE / self._for_constraints
            options["max_iter"] = int(max(STEPS[0] + STEPS[1] * self._size, STEPS_SHARE * self._gradients_left()))
        self._function.gradients_left = REPEATS * self._gradients_left()
        with self._calls.at_most(SOLVER_SHARE * self._calls.left):
            self._solved, failure = self._descend(options, False)
        self._function.gradients_left = math.inf
        if failure is not None and not isinstance(failure, Spent | _native.NoResult):
            raise failure
        self._is_cut = failure is not None
        # The user chose none of the starts.
        notes = self._solved.summary["notes"]
        notes[:] = [note for note in notes if note not in notes_on_starts(notes)]
        return self._solved if failure is None and len(self._solved) else None

    def _descend(self, options: dict[str, Any], keep_ends: bool) -> Outcome:
        return run(self._problem, options, keep_ends, self._on_progress)

    def _is_beaten(self) -> bool:
        """Whether the points seen make a better front than the solver's."""
        if self._solved is None or self._is_cut or len(self._solved) == 0:
            return True
        f, points = self._model.seen.front_values(), self._options["points"]
        solved, least_span = self._model.signs * self._solved.f, LEAST_SPAN * self._model.seen.spreads
        seen = f[_best_seen.evenly(f, points, self._options["log_spacing"])]
        return bool(_best_seen.gain(solved[np.argsort(solved[:, 0])], seen, least_span) > STALLED + PLACING / points)

    def _confirmed(self) -> Front | None:
        """The solver's front, after a population has failed to beat it."""
        if self._solved is None:
            return None
        summary = self._solved.summary
        notes = [note for note in summary["notes"] if not note.startswith(_FOR_LACK_OF_EFFORT)]
        summary["notes"] = [_ADVICE.sub("raise max_calls", note) for note in notes]
        if summary["coverage"] != "doubtful" or summary["notes"] != notes:
            return self._solved
        if self._history[-1][0] < LEAST_CALLS * self._size:
            summary["notes"].append("a better front may exist: few calls were left to look for one; raise max_calls")
            return self._solved
        marks = [mark for mark in self._solved.marks if mark.kind != "doubtful"]
        summary["coverage"] = "cut" if any(mark.kind == "cut" for mark in marks) else "settled"
        summary["evidence"] = f"a population search, up to call {self._calls.count}, found nothing better"
        return replace(self._solved, marks=marks)

    def _best_seen(self, failure: BaseException | None, is_late: bool) -> Front:
        earlier = {} if self._solved is None else self._solved.summary
        front = _best_seen.front_of(self._problem, self._model, self._options, earlier)
        summary, count, gain = front.summary, self._calls.count, self._recent_gain()
        summary.update(interrupted=isinstance(failure, KeyboardInterrupt), exhaustive=self._is_exhaustive)
        summary["notes"] += _best_seen.notes_on_poles(self._model)
        if self._is_exhaustive:
            summary.update(coverage="settled", evidence="every design was tried")
        elif gain < SETTLED and failure is None and not summary["notes"]:
            evidence = f"the last half of the population's calls added {max(gain, 0):.2%} to its hypervolume"
            summary.update(coverage="settled", evidence=evidence)
        elif failure is None and gain >= SETTLED:
            limit = "the time limit" if is_late else "max_calls"
            summary["notes"].append(f"these are the best of {count} calls, and more may improve them; raise {limit}")
        summary["notes"] += _best_seen.notes_on_cliffs(self._model)
        if self._options["prices"]:
            summary["notes"].append("there are no prices, since the run ended before the solver had a point")
        if is_late and summary["coverage"] == "settled":
            summary["notes"].append(f"the time limit ended the search after {count} calls")
        return front


def _check(options: dict[str, Any]) -> None:
    """Lets the solver refuse a wrong option before any call is spent, although it may never run."""
    any_problem = Problem({"x": {"bounds": (0, 1)}}, {"f1": "x", "f2": "-x"})
    _native.evaluate(any_problem._compiled, {**options, "starts_from": None}, np.zeros((1, 1)))


def _timed(front: Front, began: float) -> Front:
    seconds = front.summary["seconds"]
    seconds["total"] = time.monotonic() - began
    seconds["solve"] = seconds["total"] - seconds["setup"]
    return front
