"""Points on a front of three objectives, which no order arranges as it does those on a curve."""

import numpy as np

from ._arrays import Array, Rows

# The hypervolume is summed over a grid with so many cells a side.
GRID = 256


def _scaled(f: Array) -> Array:
    return np.asarray((f - f.min(axis=0)) / (np.ptp(f, axis=0) + np.finfo(float).tiny))


def corners(f: Array) -> Rows:
    """The best and the worst row in each objective."""
    return np.unique([f.argmin(axis=0), f.argmax(axis=0)])


def thinned(f: Array, count: int) -> Rows:
    """About `count` rows, quickly: the corners, and the best in each cell of a grid."""
    if len(f) <= count:
        return np.arange(len(f))
    scaled, side = _scaled(f), np.sqrt(count)
    order = np.argsort(scaled.sum(axis=1))
    cells = np.floor(side * scaled[order]) @ np.ceil(side + 1) ** np.arange(3)
    return np.union1d(order[np.unique(cells, return_index=True)[1]], corners(f))


def farthest(f: Array, count: int) -> Rows:
    """Exactly `count` rows: the best in each objective, and then always the farthest from those before."""
    scaled, distances = _scaled(f), np.full(len(f), np.inf)
    rows = list(dict.fromkeys(f.argmin(axis=0).tolist()))[:count]
    for i in range(count):
        if i == len(rows):
            rows.append(int(distances.argmax()))
        distances = np.minimum(distances, ((scaled - scaled[rows[i]]) ** 2).sum(axis=1))
        distances[rows[i]] = -1
    return np.sort(rows)


def volume(f: Array, reference: float) -> float:
    """The hypervolume of rows between 0 and 1."""
    lowest = np.full((GRID, GRID), reference)
    np.minimum.at(lowest, tuple(np.rint(GRID * f[:, :2].T / reference).astype(np.intp)), f[:, 2])
    return float(reference**2 * (reference - np.minimum.accumulate(np.minimum.accumulate(lowest), axis=1)).mean())
