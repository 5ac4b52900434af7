"""A quick look at supplied gradients before a run.

It compares slopes along random directions, so its cost does not grow with the variables, and it objects only
when differences agree among themselves and not with the gradients.
"""

from collections.abc import Callable, Sequence

import numpy as np

from ._arrays import Array
from ._box import Box

POINTS = 4
# In widths. No single step suits every function.
STEPS = np.array([1e-2, 1e-3, 1e-4, 1e-5, 1e-6])
# Far above the error of the best step, and below that of a slip such as a lost factor or term.
TOLERANCE = 1e-3
# Two steps confirm each other if they are this much closer together than to the slope given.
CONFIRMED = 0.05
# The calls that a right gradient takes.
CALLS = POINTS * (1 + 2 * len(STEPS))

Evaluate = Callable[[Array], tuple[Array, Array]]


def check(evaluate: Evaluate, box: Box, names: Sequence[str], variables: Sequence[str]) -> None:
    """`evaluate` gives values (points by `names`) and their gradients. Raises ValueError for a wrong one."""
    generator = np.random.default_rng(0)
    for x in box.sample(POINTS, seed=1):
        direction = generator.choice([-1.0, 1.0], len(x)) * generator.uniform(0.5, 1, len(x)) * box.room(x)
        for row in np.flatnonzero(~np.isnan(_refutation(evaluate, x, direction)[1]))[:1]:
            j = _culprit(evaluate, x, direction, row)
            given, estimated = (slopes[row] for slopes in _refutation(evaluate, x, _only(direction, slice(j, j + 1))))
            finding = f"the gradient of `{names[row]}` disagrees with finite differences"
            if not np.isnan(estimated):
                finding = (
                    f"the derivative of `{names[row]}` by `{variables[j]}` is given as {given / direction[j]:.6e}, "
                    f"but finite differences give {estimated / direction[j]:.6e}"
                )
            where = np.array2string(x, precision=6, threshold=8, separator=", ")
            raise ValueError(f"{finding}, at {where}; check_gradients=False skips this check")


def _only(direction: Array, part: slice) -> Array:
    kept = np.zeros_like(direction)
    kept[part] = direction[part]
    return kept


def _culprit(evaluate: Evaluate, x: Array, direction: Array, row: int) -> int:
    """A variable whose derivative is wrong, by bisection."""
    first, past = 0, len(x)
    while past - first > 1:
        middle = (first + past) // 2
        if np.isnan(_refutation(evaluate, x, _only(direction, slice(first, middle)))[1][row]):
            first = middle
        else:
            past = middle
    return first


def _refutation(evaluate: Evaluate, x: Array, direction: Array) -> tuple[Array, Array]:
    """For each value, the slope that is given; and the slope that refutes it, or NaN if none does."""
    offsets = np.concatenate([[0], STEPS, -STEPS])
    values, gradients = evaluate(x + offsets[:, None] * direction)
    with np.errstate(all="ignore"):
        given = gradients[0] @ direction
        forward, backward = np.split(values[1:], 2)
        estimates = (forward - backward) / (2 * STEPS[:, None])
        # A function that rounds its results is flat over short steps.
        is_flat = forward == backward
        estimates[is_flat & ~is_flat[0]] = np.nan
        is_single = (values == values.astype(np.float32)).all(axis=0)
        rounding = 8 * np.where(is_single, np.finfo(np.float32).eps, np.finfo(float).eps) * abs(values[0])
        size = np.linalg.norm(gradients[0] * direction, axis=1)
        errors = abs(estimates - given)
        # Rounding may excuse a step, but only a step that it does not blur can vouch for the gradient.
        blur = rounding / STEPS[:, None]
        agrees = (errors + blur <= TOLERANCE * size).any(axis=0)
        confirms = abs(np.diff(estimates, axis=0)) + blur[1:] < CONFIRMED * (errors[1:] - TOLERANCE * size)
        # Rounded values can make two steps agree by chance, while a third comes much nearer.
        confirms &= ~(errors[None] + blur < errors[1:, None] / 2).any(axis=1)
    shortest = len(confirms) - np.argmax(confirms[::-1], axis=0)
    refuting = estimates[shortest, np.arange(len(given))]
    return given, np.where(confirms.any(axis=0) & ~agrees, refuting, np.nan)
