"""Finds out whether a function is smooth near its front, so that differences would pay."""

from collections.abc import Callable

import numpy as np

from ._arrays import Array
from ._box import Box

# So many lines pass through points of the front. Each reaches this share of the width to either side,
# and keeps this far from the bounds, where a root may begin.
LINES = 3
REACH = 0.1
MARGIN = 0.005
# A window of a line is halved at most so many times.
HALVINGS = 8
# A kink keeps the fourth difference in proportion to the window, and a jump keeps it constant. Two windows
# in a row must fall under this share of what the line's slope gives over their length.
SMOOTH = 2e-3
# Where only the curvature jumps, it falls by 16 over four halvings. Differences cope with that.
FALL = 6
_FOURTH = np.array([1.0, -4, 6, -4, 1])
# The most calls that this takes.
CALLS = LINES * (5 + 4 * HALVINGS)


def is_smooth(values: Callable[[Array], Array], box: Box, front: Array, varies: Array, seed: int) -> bool:
    """`values` gives a table whose first columns are the objectives, and `varies` says which of those do."""
    generator = np.random.default_rng(seed)
    centres = front[np.linspace(0, len(front) - 1, 2 * LINES + 1).astype(np.intp)[1::2]]
    for centre in centres:
        reach = REACH * box.width * generator.choice([-1, 1], len(box)) * generator.uniform(0.3, 1, len(box))
        ends = np.clip([centre - reach, centre + reach], box.lower + MARGIN * box.width, box.upper - MARGIN * box.width)
        if not _is_smooth_between(values, ends, varies):
            return False
    return True


def _is_smooth_between(values: Callable[[Array], Array], ends: Array, varies: Array) -> bool:
    """Closes in on the roughest part of the line."""

    def at(places: Array) -> Array:
        return values(ends[0] + places[:, None] * (ends[1] - ends[0]))

    places, history = np.linspace(0, 1, 5), []
    table = at(places)
    change = np.ptp(table, axis=0)
    # An objective that is flat here, but not everywhere, has steps.
    if not np.isfinite(table).all() or (varies & (change[: len(varies)] == 0)).any():
        return False
    for _ in range(HALVINGS):
        finer = np.linspace(places[0], places[-1], 9)
        table = np.insert(table, [1, 2, 3, 4], at(finer[1::2]), axis=0)
        if not np.isfinite(table).all():
            return False
        fourths = abs(np.lib.stride_tricks.sliding_window_view(table, 5, axis=0) @ _FOURTH)
        # What rounding leaves of a constant is no roughness.
        fourths = np.maximum(fourths - 64 * np.spacing(abs(table).max(axis=0)), 0)
        roughness = (fourths / np.where(change > 0, change, 1)).max(axis=1) / (finer[4] - finer[0])
        first = roughness.argmax()
        places, table = finer[first : first + 5], table[first : first + 5]
        history.append(roughness[first])
        if len(history) > 1 and max(history[-2:]) < SMOOTH:
            return True
    return bool(FALL * max(history[-2:]) < max(history[-6:-4]))
