"""The best of the points at which a function was called, as a front."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from . import _surface_points
from ._arrays import Array, Rows
from ._front import Front, Mark
from ._model import Model
from ._native import NoResult
from ._problem import Problem
from ._run import bindings

# An inequality binds within this share of its usual size.
BINDS = 1e-6
# The limit on a gap is found in so many rounds.
SPACING_ROUNDS = 30
# Areas are measured up to this many spans past the worst values.
MARGIN = 0.1
# One pair of poor values marks a cliff if this share of the calls gave it, and at least so many.
CLIFF_SHARE = 0.05
CLIFF_CALLS = 20
# At a pole, this share of one objective's range holds all but this share of the other's.
POLE = 1e-4

_COUNTS = (
    "starts converged iterations evaluations fill_starts fill_evaluations round_trips fill_round_trips "
    "finish_evaluations bytes_moved cone_subproblems"
)
_STATUSES = "converged max_iterations stalled not_finite precision_limit diverged infeasible pruned"


def evenly(f: Array, count: int, is_logarithmic: Sequence[bool] | None = None) -> Rows:
    """At most `count` rows of a sorted front, spread evenly along it, with its ends and those of its pieces."""
    if len(f) <= count:
        return np.arange(len(f))
    if f.shape[1] == 3:
        return _surface_points.farthest(f, count)
    can_be = np.logical_and(is_logarithmic or False, (f > 0).all(axis=0) | (f < 0).all(axis=0))
    f = np.where(can_be, np.log(np.maximum(abs(f), np.finfo(float).tiny)), f)
    gaps = np.linalg.norm(np.diff(f, axis=0) / np.ptp(f, axis=0), axis=1)
    # No gap counts for more than one spacing, so that no two places fall on one point.
    for _ in range(SPACING_ROUNDS):
        gaps = np.minimum(gaps, gaps.sum() / max(count - 1, 1))
    lengths = np.append(0, np.cumsum(gaps))
    nearest = np.interp(np.linspace(0, lengths[-1], count), lengths, np.arange(len(f))).round().astype(np.intp)
    rising = np.maximum.accumulate(nearest - np.arange(count))
    return np.asarray(np.minimum(rising, len(f) - count) + np.arange(count))


def thinned(f: Array, count: int) -> Rows:
    """About `count` rows, where that must be quick."""
    return _surface_points.thinned(f, count) if f.shape[1] == 3 else evenly(f, count)


def gain(before: Array, after: Array, least_span: Array) -> float:
    """How much more area or volume the sorted front `after` dominates, as a share of the box that both span."""
    if len(before) == 0 or len(after) == 0:
        return float(len(after) > 0)
    both = np.vstack([before, after])
    low, span = both.min(axis=0), np.maximum(np.ptp(both, axis=0), least_span + np.finfo(float).tiny)

    def area(f: Array) -> float:
        f = (f - low) / span
        if f.shape[1] == 3:
            return _surface_points.volume(f, 1 + MARGIN)
        return float(np.diff(f[:, 0], append=1 + MARGIN) @ (1 + MARGIN - f[:, 1]))

    return area(after) - area(before)


def front_of(problem: Problem, model: Model, options: dict[str, Any], earlier: dict[str, Any]) -> Front:
    """`earlier` is the summary of any run of the solver. The verdict is left to the caller."""
    x, table = model.seen.front()
    rows = evenly(model.seen.f(table), options["points"] or len(x), options["log_spacing"])
    x, table = x[rows], table[rows]
    order = np.argsort(model.signs[0] * table[:, 0], kind="stable")
    x, table = x[order], table[order]
    marks = _marks(model, table)
    summary = {
        "problem": problem.name,
        "backend": "cpu",
        "adapter": "CPU",
        "method": "sfrcg",
        **dict.fromkeys(_COUNTS.split(), 0),
        "statuses": dict.fromkeys(_STATUSES.split(), 0),
        "seconds": dict.fromkeys(("setup", "solve", "total"), 0.0),
        "gradients": "none",
        **earlier,
        "front_points": len(x),
        "coverage": "doubtful",
        "evidence": None,
        "exhaustive": False,
        "convex": False,
        "other_basins": False,
        "costliest": None,
        "interrupted": False,
        "notes": [],
        "constraints": bindings(problem._compiled.constraint_labels(), marks),
        "assignments": [],
    }
    return Front(
        f=model.signs * model.seen.f(table),
        x=x,
        objectives=problem.objectives,
        maximize=[name for name, is_maximized in model.senses if is_maximized],
        variables=problem.variables,
        marks=marks,
        summary=summary,
    )


def _by_relation(model: Model, excess: Array) -> dict[str, Array]:
    """The largest excess of each relation, at each point."""
    relations = model.relations()
    parts = np.split(excess, np.cumsum([len(one.bound) for one in relations]), axis=1)
    return {one.name: part.max(axis=1) for one, part in zip(relations, parts, strict=False)}


def _marks(model: Model, table: Array) -> list[Mark]:
    marks = []
    for name, excess in _by_relation(model, model.seen.excess(table)).items():
        edges = np.flatnonzero(np.diff(excess > -BINDS, prepend=False, append=False)).reshape(-1, 2)
        marks += [Mark("binds", first, past - 1, name) for first, past in edges.tolist()]
    return marks


def notes_on_cliffs(model: Model) -> list[str]:
    """For a function that gives fixed values, worse than all of its front, in part of the box."""
    f, front = model.seen.f(model.seen.all()[1]), model.seen.front_values()
    poor = f[np.isfinite(f).all(axis=1) & (f > front.max(axis=0, initial=-np.inf)).all(axis=1)]
    if len(poor) == 0 or len(front) == 0:
        return []
    pairs, counts = np.unique(poor, axis=0, return_counts=True)
    if counts.max() < max(CLIFF_SHARE * len(f), CLIFF_CALLS):
        return []
    values = " and ".join(f"{value:g}" for value in model.signs * pairs[counts.argmax()])
    return [
        f"{counts.max() / len(f):.0%} of the calls gave the same poor values, {values}; if those stand "
        "for a broken rule, return the true values and give the rule as a constraint, whose edge can be followed"
    ]


def notes_on_poles(model: Model) -> list[str]:
    """For a curve that runs off towards infinity, where the other objective has all but stopped changing."""
    f, notes = model.seen.front_values(), []
    for k in range(2) if f.shape[1] == 2 and len(f) > 2 else ():
        rest = f[f[:, k] > f[:, k].min() + POLE * np.ptp(f[:, k]), 1 - k]
        if len(rest) > 1 and max(np.ptp(rest), model.seen.spreads[1 - k]) < POLE * np.ptp(f[:, 1 - k]):
            best, other = model.senses[k][0], model.senses[1 - k][0]
            notes.append(
                f"the front seems to have no end towards the best `{best}`, where `{other}` reaches "
                f"{model.signs[1 - k] * f[:, 1 - k].max():.3g}, so the rest is rough; add a constraint on `{other}`"
            )
    return notes


def nothing_feasible(model: Model) -> NoResult:
    """Why the front is empty."""
    _, table = model.seen.all()
    violation, tried = model.seen.violation(table), f"in {model.calls.count} calls"
    if not np.isfinite(violation).any():
        return NoResult(
            f"the function gave NaN or infinity at every point, {tried}; narrow the bounds to where it is defined"
        )
    nearest = model.seen.g(table[violation.argmin(), None])
    excess = _by_relation(model, np.where(model.seen.is_equality, abs(nearest), nearest))
    missed = ", ".join(f"`{name}` by {amount[0]:.3g}" for name, amount in excess.items() if amount[0] > 0)
    return NoResult(
        f"no point met the constraints, {tried}; the nearest misses {missed}. "
        "If they can be met, raise max_calls, or give a feasible point as `starts_from`"
    )
