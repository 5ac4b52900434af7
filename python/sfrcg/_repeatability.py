"""Tells a function that is random, or that mixes the rows of a batch, from one whose rounding errors are large."""

import random

import numpy as np

from ._arrays import Array
from ._calls import Memo
from ._model import Model
from ._trace import Reach

# A nudge is this share of the width: many roundings, but too little to change a value's leading digits.
NUDGE = 1e-13
# A nudge that changes a value by more than this share of it is suspicious.
SUSPICIOUS = 1e-10
# The same point must give the same values to this share, which allows for sums in another order.
SAME = 1e-12
POINTS = 2
# The rest of its batch may change a row by this share of the value, as a matrix product in f32 does.
SAME_IN_A_BATCH = 1e-4
# With fewer calls than this, none is spared for the check.
LEAST_CALLS = 50


def nudged(model: Model, x: Array, count: int) -> Array:
    """The values at `count` points right beside each of `x`, as points by nudges by values."""
    moves = np.random.default_rng(0).uniform(-1, 1, (len(x), count, len(model.box)))
    points = model.box.nearest(x[:, None] + NUDGE * model.box.width * moves)
    return model.values(points.reshape(-1, len(model.box))).reshape(len(x), count, -1)


def require_repeatable(model: Model) -> None:
    """A point is evaluated twice only if there is a suspicion."""
    if model.calls.left < LEAST_CALLS:
        return
    x = model.box.sample(POINTS)
    alone = np.vstack([model.values(point[None]) for point in x])
    is_suspicious = _differs(alone, nudged(model, x, 1)[:, 0], SUSPICIOUS).any(axis=1)
    # A whole number has no neighbour that is near enough to tell.
    is_suspicious |= np.isfinite(model.box.designs) and _may_draw(model)
    for point in x[is_suspicious][:1]:
        for memo in model.calls.memos:
            _require_same_again(memo, point)
            if memo.takes_batches:
                _require_separate_rows(memo, x)


def _may_draw(model: Model) -> bool:
    """Whether its code names a source of random numbers."""
    reach = Reach((source.function, source.args) for source in model.sources)
    kinds = np.random.Generator | np.random.RandomState | random.Random
    values = [namespace.get(name) for namespace, names in reach.modules.values() for name in names]
    values += [value for namespace in reach.namespaces for value in namespace.values()]
    values += [value for source in model.sources for value in source.args]
    is_named = any(names & {"random", "default_rng", "rvs"} for _, names in reach.modules.values())
    return is_named or any(issubclass(type(value), kinds) for value in values)


def _require_same_again(memo: Memo, point: Array) -> None:
    before, again = memo(point[None])[0], next(memo.anew(point[None]))
    for i in np.flatnonzero(_differs(before, again, SAME))[:1]:
        raise ValueError(
            f"the function gives {float(before[i])!r} and then {float(again[i])!r} at the same point, so it "
            "is random or has hidden state, and has no front. Draw random numbers once, outside it, "
            "or seed them anew in each call"
        )


def _require_separate_rows(memo: Memo, x: Array) -> None:
    """Each of `x` has been evaluated alone."""
    alone = np.vstack([memo(point[None]) for point in x])
    together = np.array(list(memo.anew(x)))
    with np.errstate(invalid="ignore"):
        is_small = abs(alone - together) <= SAME_IN_A_BATCH * np.ptp(alone, axis=0)
    for row, i in np.argwhere(_differs(alone, together, SAME_IN_A_BATCH) & ~is_small)[:1]:
        raise ValueError(
            f"{memo.name} gives {float(alone[row, i])!r} for a point alone, and {float(together[row, i])!r} for it "
            "in a batch, so it mixes the rows; a sum, norm or maximum may lack `axis=1`"
        )


def _differs(first: Array, second: Array, share: float) -> Array:
    with np.errstate(invalid="ignore"):
        return np.asarray(
            np.where(np.isfinite(first), ~(abs(first - second) <= share * abs(first)), np.isfinite(second))
        )
