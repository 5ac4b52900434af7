"""Dominance among rows of two or three objectives, all to be minimised."""

from bisect import bisect_left, bisect_right

import numpy as np

from ._arrays import Array, Mask, Rows


def in_order(f: Array) -> Rows:
    """By rising values. Of equal rows the last comes first, so that a search can drift across a plateau."""
    return np.asarray(np.lexsort((-np.arange(len(f)), *f.T[::-1])))


def is_undominated(f: Array) -> Mask:
    """For rows that are in order."""
    if f.shape[1] == 2:
        return np.asarray(f[:, 1] < np.minimum.accumulate(np.append(np.inf, f[:-1, 1])))
    # Kung's sweep. The earlier rows make a staircase in the other two values: the second rises, and the third falls.
    seconds: list[float] = []
    negated_thirds: list[float] = []
    is_kept = np.zeros(len(f), bool)
    for i, (_, second, third) in enumerate(f.tolist()):
        step = bisect_right(seconds, second)
        if step == 0 or -negated_thirds[step - 1] > third:
            covered = slice(bisect_left(seconds, second), bisect_right(negated_thirds, -third))
            seconds[covered], negated_thirds[covered], is_kept[i] = [second], [-third], True
    return is_kept


def undominated(f: Array) -> Rows:
    order = in_order(f)
    return order[is_undominated(f[order])]


def lead(f: Array, front: Array) -> Array:
    """How far all values of each row could rise before the sorted `front` beats it. Negative if it does."""
    if f.shape[1] == 3:
        margins = front[:, 0] - f[:, :1]
        for k in (1, 2):
            np.maximum(margins, front[:, k] - f[:, k, None], out=margins)
        return np.asarray(margins.min(axis=1))
    # Along a curve the difference of the values rises, so only the two points beside a row's diagonal matter.
    after = np.searchsorted(front[:, 0] - front[:, 1], f[:, 0] - f[:, 1])
    beside = front[np.clip([after - 1, after], 0, len(front) - 1)]
    return np.asarray((beside - f).max(axis=2).min(axis=0))
