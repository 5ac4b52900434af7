"""The bounds of a function's variables, and where to sample it."""

import itertools
import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ._arrays import Array


@dataclass(frozen=True)
class Box:
    """`lower` and `upper` are the bounds. `low` and `high` are the finite range of the starts, within them."""

    lower: Array
    upper: Array
    low: Array
    high: Array
    # For each variable, whether it is a whole number.
    is_whole: NDArray[np.bool_]

    def __len__(self) -> int:
        return len(self.lower)

    @property
    def width(self) -> Array:
        """Each variable's scale, as the solver takes it; zero for a fixed one."""
        hints = [self.high - self.low, self.upper - self.lower, abs(self.low)]
        width = np.select([np.isfinite(hint) & (hint > 0) for hint in hints], hints, 1.0)
        return np.where(self.lower == self.upper, 0.0, width)

    @property
    def scale(self) -> Array:
        """The width, as a divisor."""
        return np.where(self.lower == self.upper, 1.0, self.width)

    @property
    def designs(self) -> float:
        """How many points there are; infinite if any variable is continuous."""
        counts = np.where(self.is_whole | (self.lower == self.upper), self.upper - self.lower + 1, np.inf)
        return math.prod(counts.tolist())

    def every_design(self) -> Array:
        axes = [low + np.arange(high - low + 1) for low, high in zip(self.lower, self.upper, strict=True)]
        return np.array(list(itertools.product(*axes)))

    def sample(self, count: int, seed: int = 0) -> Array:
        """Points clear of the bounds by a twentieth of the range. They are always the same, so that runs repeat."""
        shares = np.random.default_rng(seed).uniform(0.05, 0.95, (count, len(self)))
        return self.at(shares)

    def at(self, shares: Array) -> Array:
        """The points at these shares of the start ranges. Each whole number gets an equal part."""
        margin = self.is_whole / 2
        return self.nearest(self.low - margin + shares * (self.high - self.low + 2 * margin))

    def nearest(self, x: Array) -> Array:
        """The nearest points that are allowed. Adding zero gives -0 the bits of 0."""
        return np.asarray(np.clip(np.where(self.is_whole, np.round(x), x), self.lower, self.upper) + 0.0)

    def room(self, x: Array) -> Array:
        """The distance to the nearer bound, or the width if that is less; zero for a whole number."""
        room = np.minimum(np.minimum(x - self.lower, self.upper - x), self.width)
        return np.where(self.is_whole, 0.0, room)
