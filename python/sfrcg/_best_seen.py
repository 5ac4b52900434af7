"""The best of the points at which a function was called, as a front."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ._arrays import Array
from ._front import Front, Mark
from ._model import Model
from ._native import NoResult
from ._problem import Problem
from ._run import bindings
from ._seen import Rows

# An inequality binds within this share of its usual size.
BINDS = 1e-6
# The limit on a gap is found in so many rounds.
SPACING_ROUNDS = 30
# Areas are measured up to this many spans past the worst values.
MARGIN = 0.1
# One pair of poor values marks a cliff if this share of the calls gave it, and at least so many.
CLIFF_SHARE = 0.05
CLIFF_CALLS = 20

_COUNTS = (
    "starts converged iterations evaluations fill_starts fill_evaluations round_trips fill_round_trips "
    "finish_evaluations bytes_moved cone_subproblems"
)
_STATUSES = "converged max_iterations stalled not_finite precision_limit diverged infeasible pruned"


def evenly(f: Array, count: int, is_logarithmic: Sequence[bool] | None = None) -> Rows:
    """At most `count` rows of a sorted front, spread evenly along it, with its ends and those of its pieces."""
    if len(f) <= count:
        return np.arange(len(f))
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


def gain(before: Array, after: Array, least_span: Array) -> float:
    """How much more area the sorted front `after` dominates, as a share of the box that both span."""
    if len(before) == 0 or len(after) == 0:
        return float(len(after) > 0)
    both = np.vstack([before, after])
    low, span = both.min(axis=0), np.maximum(np.ptp(both, axis=0), least_span + np.finfo(float).tiny)

    def area(f: Array) -> float:
        f = (f - low) / span
        return float(np.diff(f[:, 0], append=1 + MARGIN) @ (1 + MARGIN - f[:, 1]))

    return area(after) - area(before)


def front_of(problem: Problem, model: Model, options: dict[str, Any], earlier: dict[str, Any]) -> Front:
    """`earlier` is the summary of any run of the solver. The verdict is left to the caller."""
    x, table = model.seen.front()
    rows = evenly(table[:, :2], options["points"] or len(x), options["log_spacing"])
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
        f=model.signs * table[:, :2],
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
    f, front = model.seen.all()[1][:, :2], model.seen.front()[1][:, :2]
    poor = f[np.isfinite(f).all(axis=1) & (f > front.max(axis=0, initial=-np.inf)).all(axis=1)]
    if len(poor) == 0 or len(front) == 0:
        return []
    pairs, counts = np.unique(poor, axis=0, return_counts=True)
    if counts.max() < max(CLIFF_SHARE * len(f), CLIFF_CALLS):
        return []
    first, second = model.signs * pairs[counts.argmax()]
    return [
        f"{counts.max() / len(f):.0%} of the calls gave the same poor values, {first:g} and {second:g}; if those stand "
        "for a broken rule, return the true values and give the rule as a constraint, whose edge can be followed"
    ]


def nothing_feasible(model: Model) -> NoResult:
    """Why the front is empty."""
    _, table = model.seen.all()
    violation, tried = model.seen.violation(table), f"in {model.calls.count} calls"
    if not np.isfinite(violation).any():
        return NoResult(
            f"the function gave NaN or infinity at every point, {tried}; narrow the bounds to where it is defined"
        )
    nearest = table[violation.argmin(), None]
    excess = _by_relation(model, np.where(model.seen.is_equality, abs(nearest[:, 2:]), nearest[:, 2:]))
    missed = ", ".join(f"`{name}` by {amount[0]:.3g}" for name, amount in excess.items() if amount[0] > 0)
    return NoResult(
        f"no point met the constraints, {tried}; the nearest misses {missed}. "
        "If they can be met, raise max_calls, or give a feasible point as `starts_from`"
    )
