"""The bounds of a function's variables, and where to sample it."""

from dataclasses import dataclass

import numpy as np

from ._arrays import Array


@dataclass(frozen=True)
class Box:
    """`lower` and `upper` are the bounds. `low` and `high` are the finite range of the starts, within them."""

    lower: Array
    upper: Array
    low: Array
    high: Array

    def __len__(self) -> int:
        return len(self.lower)

    @property
    def width(self) -> Array:
        """Each variable's scale, as the solver takes it; zero for a fixed one."""
        hints = [self.high - self.low, self.upper - self.lower, abs(self.low)]
        width = np.select([np.isfinite(hint) & (hint > 0) for hint in hints], hints, 1.0)
        return np.where(self.lower == self.upper, 0.0, width)

    def sample(self, count: int) -> Array:
        """Points clear of the bounds by a twentieth of the range. They are always the same, so that runs repeat."""
        shares = np.random.default_rng(0).uniform(0.05, 0.95, (count, len(self)))
        return np.asarray(self.low + shares * (self.high - self.low))

    def room(self, x: Array) -> Array:
        """The distance to the nearer bound, or the width if that is less."""
        return np.asarray(np.minimum(np.minimum(x - self.lower, self.upper - x), self.width))
