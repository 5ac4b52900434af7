"""Ways to make candidates from good points. Variables are scaled so that the box is 1 wide."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .._arrays import Array, Mask, Rows
from .._box import Box
from .interpolant import Interpolant

# The candidates that are made for each call.
CANDIDATES = 16


@dataclass(frozen=True)
class Parents:
    """The first `on_front` of the `good` points are the front, in order. `rows` are those to start from."""

    good: Array
    on_front: int
    # On a surface, which has no order: for each good point, those of the front by rising distance.
    neighbours: Rows | None
    rows: Rows
    interpolant: Interpolant | None
    box: Box
    generator: np.random.Generator

    @property
    def x(self) -> Array:
        return self.good[self.rows, None]

    @property
    def shape(self) -> tuple[int, int, int]:
        return len(self.rows), CANDIDATES, self.good.shape[1]

    def uniform(self, low: float, high: float) -> Array:
        """One number for each candidate."""
        return self.generator.uniform(low, high, (*self.shape[:2], 1))

    def log_uniform(self, low: float, high: float) -> Array:
        return np.exp(self.uniform(np.log(low), np.log(high)))

    def any(self) -> Array:
        return self.good[self.generator.integers(len(self.good), size=self.shape[:2])]

    def near(self, reach: int) -> Array:
        """Points of the front within `reach` places of each parent; any for a parent that is not on it."""
        offsets = self.generator.integers(-reach, reach + 1, self.shape[:2])
        is_on_front = (self.rows < self.on_front)[:, None, None] & (self.on_front > 2)
        rows, last = self.rows[:, None], max(self.on_front - 1, 0)
        if self.neighbours is None:
            return np.where(is_on_front, self.good[np.clip(rows + offsets, 0, last)], self.any())
        return np.where(is_on_front, self.good[self.neighbours[rows, np.minimum(offsets + reach, last)]], self.any())

    def few(self, count: float) -> Mask:
        """A mask of one variable, and on average `count` more."""
        mask = self.generator.random(self.shape) < count / self.shape[2]
        np.put_along_axis(mask, self.generator.integers(self.shape[2], size=(*self.shape[:2], 1)), True, axis=2)
        return mask


def along_the_front(parents: Parents) -> Array:
    """Between and beyond neighbours. Their mean also averages out their errors."""
    x = parents.x
    between = parents.uniform(-0.3, 0.6) * (parents.near(2) - x) + parents.uniform(-0.1, 0.5) * (parents.near(6) - x)
    return x + between


def past_an_end(parents: Parents) -> Array:
    """Goes on from an end as the front came to it, over any number of points, however close they have become."""
    rows, places = parents.rows[:, None], parents.log_uniform(1, max(parents.on_front / 4, 2))[..., 0].astype(np.intp)
    if parents.neighbours is None:
        inner = parents.good[np.clip(np.where(rows == 0, places, rows - places), 0, len(parents.good) - 1)]
    else:
        inner = parents.good[parents.neighbours[rows, np.minimum(places, len(parents.good) - 1)]]
    return np.asarray(parents.x + parents.log_uniform(0.3, 3) * (parents.x - inner))


def differential(parents: Parents) -> Array:
    """Differential evolution's move, whose length and direction follow the spread of the good points."""
    is_local = parents.uniform(0, 1) < 0.5
    difference = np.where(is_local, parents.near(8) - parents.near(8), parents.any() - parents.any())
    return parents.x + parents.uniform(0.2, 1) * difference


def gaussian(parents: Parents) -> Array:
    """In all variables, by about the distance between neighbours."""
    spacing = np.sqrt(((parents.near(4) - parents.near(4)) ** 2).mean(axis=(1, 2), keepdims=True))
    scale = np.maximum(spacing, 1e-4) * parents.log_uniform(0.1, 2)
    return np.asarray(parents.x + scale * parents.generator.normal(size=parents.shape))


def in_few_variables(parents: Parents) -> Array:
    """By any length up to the whole box, which finds other basins."""
    lengths = np.maximum(parents.log_uniform(0.005, 0.6), parents.box.is_whole / parents.box.scale)
    return parents.x + parents.few(0.5) * lengths * parents.generator.normal(size=parents.shape)


def differential_in_few(parents: Parents) -> Array:
    """By the whole difference between two good points, which is often that between two basins."""
    return parents.x + parents.few(0.5) * (parents.any() - parents.any())


def anywhere(parents: Parents) -> Array:
    """One variable is drawn anew."""
    return np.where(
        parents.few(0), parents.box.at(parents.generator.random(parents.shape)) / parents.box.scale, parents.x
    )


def crossover(parents: Parents) -> Array:
    """Passes on what another point has found in some of its variables."""
    is_taken = parents.few(1) | (parents.generator.random(parents.shape) < parents.uniform(-0.5, 0.5))
    return np.where(is_taken, parents.any(), parents.x)


def downhill(parents: Parents) -> Array:
    """Along a blend of the interpolant's gradients."""
    if parents.interpolant is None:
        return gaussian(parents)
    objectives = 2 if parents.neighbours is None else 3
    gradients = parents.interpolant.jacobians(parents.good[parents.rows], list(range(objectives)))
    direction = gradients[:, None, 0]
    for k in range(1, objectives):
        share = np.clip(parents.uniform(-0.1, 1.1), 0, 1) ** (1 / k)
        direction = share * direction + (1 - share) * gradients[:, None, k]
    direction /= np.linalg.norm(direction, axis=2, keepdims=True) + np.finfo(float).tiny
    return parents.x - parents.log_uniform(0.002, 0.3 * np.sqrt(parents.shape[2])) * direction


Move = Callable[[Parents], Array]
# Each move, and whether the interpolant picks among its candidates. Blind ones find what it cannot foresee.
MOVES: list[tuple[Move, bool]] = [
    (along_the_front, True),
    (past_an_end, True),
    (differential, True),
    (gaussian, True),
    (in_few_variables, True),
    (crossover, True),
    (downhill, True),
    (in_few_variables, False),
    (crossover, False),
    (differential, False),
    (differential_in_few, False),
    (anywhere, False),
]
