"""Tells a function that is random from one whose rounding errors are large."""

import numpy as np

from ._arrays import Array
from ._model import Model

# A nudge is this share of the width: many roundings, but too little to change a value's leading digits.
NUDGE = 1e-13
# A nudge that changes a value by more than this share of it is suspicious.
SUSPICIOUS = 1e-10
# The same point must give the same values to this share, which allows for sums in another order.
SAME = 1e-12
POINTS = 2
# With fewer calls than this, none is spared for the check.
LEAST_CALLS = 50


def nudged(model: Model, x: Array, count: int) -> Array:
    """The values at `count` points right beside each of `x`, as points by nudges by values."""
    moves = np.random.default_rng(0).uniform(-1, 1, (len(x), count, len(model.box)))
    points = model.box.nearest(x[:, None] + NUDGE * model.box.width * moves)
    return model.values(points.reshape(-1, len(model.box))).reshape(len(x), count, -1)


def require_repeatable(model: Model) -> None:
    """A point is evaluated twice only if its neighbour's values have raised a suspicion."""
    if model.calls.left < LEAST_CALLS:
        return
    x = model.box.sample(POINTS)
    first = model.values(x)
    is_suspicious = _differs(first, nudged(model, x, 1)[:, 0], SUSPICIOUS)
    for point in x[is_suspicious.any(axis=1)][:1]:
        for memo in model.calls.memos:
            before, again = memo(point[None])[0], next(memo.anew(point[None]))
            for i in np.flatnonzero(_differs(before, again, SAME))[:1]:
                raise ValueError(
                    f"the function gives {float(before[i])!r} and then {float(again[i])!r} at the same point, so it "
                    "is random or has hidden state, and has no front. Draw random numbers once, outside it, "
                    "or seed them anew in each call"
                )


def _differs(first: Array, second: Array, share: float) -> Array:
    with np.errstate(invalid="ignore"):
        return np.asarray(
            np.where(np.isfinite(first), ~(abs(first - second) <= share * abs(first)), np.isfinite(second))
        )
