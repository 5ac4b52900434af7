"""Gradients by finite differences of second order, which never step outside the bounds."""

from collections.abc import Callable

import numpy as np

from ._arrays import Array
from ._box import Box

EPSILON = float(np.finfo(float).eps)
# A step follows its variable's size, since a range may be far wider than the function's features. It stops at
# this share of the width, where rounding would take over.
SMALLEST_SCALE = 1e-2
# A root often begins at a bound. Beside one, a step is this share of the distance, down to this share of itself.
# That costs two digits, which the multipliers of constraints cannot spare.
NEAR_BOUND = 1e-2
# Past this noise the step grows no further, since it would cross features, and the slopes suffer.
MOST_NOISE = 1e-6
# Noise is measured on so many lines, of this length in widths, against polynomials of so many terms.
LINES = 3
LINE_LENGTH = 1e-3
SAMPLES = 12
TERMS = 6
# Numbers in the points of one call.
MOST_NUMBERS = 1 << 20


def _on_short_lines(values: Callable[[Array], Array], box: Box) -> tuple[Array, Array]:
    """The places along a line, and a table of lines by places by values."""
    generator = np.random.default_rng(0)
    centres = box.sample(LINES, seed=2)
    directions = generator.uniform(-1, 1, centres.shape) * box.room(centres)
    places = generator.uniform(-1, 1, SAMPLES)
    points = centres[:, None] + LINE_LENGTH / 2 * places[:, None] * directions[:, None]
    table = values(points.reshape(-1, len(box))).reshape(LINES, SAMPLES, -1)
    return places, table[np.isfinite(table).all(axis=(1, 2))]


def has_steps(values: Callable[[Array], Array], box: Box, columns: int) -> bool:
    """Whether one of the first values is constant on most short lines, but not from one to the next."""
    table = _on_short_lines(values, box)[1][..., :columns]
    if len(table) < LINES:
        return False
    is_flat = np.ptp(table, axis=1) == 0
    return any(len(np.unique(table[is_flat[:, k], 0, k])) > LINES / 2 for k in range(table.shape[2]))


def noise(values: Callable[[Array], Array], box: Box) -> float:
    """The roughness of a function, as a share of its change over the box; at least that of f64.

    Over a short line, a polynomial leaves nothing of a smooth function but its noise. The samples are uneven,
    since noise that is periodic can look smooth on a grid.
    """
    places, table = _on_short_lines(values, box)
    if len(table) == 0:
        return EPSILON
    beyond_polynomials = np.linalg.svd(np.vander(places, TERMS))[0][:, TERMS:]
    roughness = np.sqrt(np.mean((beyond_polynomials.T @ (table - table[:, :1])) ** 2, axis=1))
    change = np.ptp(table, axis=1) / LINE_LENGTH + np.ptp(table, axis=(0, 1))
    # The median passes over a line that meets a kink.
    shares = np.median(roughness / np.maximum(change, np.finfo(float).tiny), axis=0)
    return max(float(shares.max()), EPSILON)


def with_gradients(
    values: Callable[[Array], Array], box: Box, noise: float, x: Array, needs_all_digits: bool
) -> tuple[Array, Array]:
    """The values (points by values) and their gradients (points by values by variables)."""
    centre = values(x)
    gradients = np.zeros((*centre.shape, len(box)))
    free = np.flatnonzero(box.width * ~box.is_whole)
    near, far = _neighbours(box, min(noise, MOST_NOISE), x, needs_all_digits)
    chunk = max(1, MOST_NUMBERS // (2 * x.size))
    for first in range(0, len(free), chunk):
        columns = free[first : first + chunk]
        # By side, point and moved variable.
        moved = np.stack([near[:, columns], far[:, columns]])
        points = np.tile(x[:, None], (2, 1, len(columns), 1))
        points[:, :, np.arange(len(columns)), columns] = moved
        rises = values(points.reshape(-1, len(box))).reshape(*moved.shape, -1) - centre[:, None]
        gradients[:, :, columns] = _slopes(rises, (moved - x[:, columns])[..., None]).transpose(0, 2, 1)
    return centre, gradients


def _neighbours(box: Box, noise: float, x: Array, needs_all_digits: bool) -> tuple[Array, Array]:
    """Two other values for each variable: on both sides where there is room, and else on the roomy side."""
    width = box.width
    # The noisier the function, the less a short step can be afforded.
    least_scale = min(1, SMALLEST_SCALE * np.cbrt(noise / EPSILON))
    scale = np.clip(abs(x), least_scale * width, width)
    # The cube root balances the error of the formula against that of the values.
    step, room = np.cbrt(noise) * scale, np.minimum(x - box.lower, box.upper - x)
    if not needs_all_digits:
        step = np.where(room > 0, np.clip(NEAR_BOUND * room, NEAR_BOUND * step, step), step)
    step = np.maximum(step, 4 * np.spacing(abs(x)))
    step = np.minimum(step, (box.upper - box.lower) / 4)
    can_rise, can_fall = x + step <= box.upper, x - step >= box.lower
    step = np.where(can_rise, step, -step)
    far = np.where(can_rise & can_fall, x - step, x + 2 * step)
    return np.asarray(x + step), np.asarray(np.clip(far, box.lower, box.upper))


def _slopes(rises: Array, runs: Array) -> Array:
    """The slope of the parabola through the point and its two neighbours; or of a chord, if one is undefined."""
    chords = rises / runs
    parabola = (chords[0] * runs[1] - chords[1] * runs[0]) / (runs[1] - runs[0])
    chord = np.where(np.isfinite(chords[0]), chords[0], chords[1])
    return np.asarray(np.where(np.isfinite(parabola), parabola, chord))
