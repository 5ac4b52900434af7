"""A cubic radial basis function with a polynomial tail, which predicts values from those of points nearby."""

import numpy as np

from .._arrays import Array

# Keeps the system regular where points nearly coincide, or lie in a plane. The points are scaled to a spread of 1.
RIDGE = 1e-9
# A variable's scale is at least this share of the widest, so that one that has settled does not dominate distances.
LEAST_SCALE = 0.3
# The tail is quadratic if there are so many points for each of its terms, and otherwise linear.
POINTS_PER_TERM = 2


def distances(x: Array, centres: Array) -> Array:
    squares = (x * x).sum(axis=1)[:, None] + (centres * centres).sum(axis=1) - 2 * x @ centres.T
    return np.asarray(np.sqrt(np.maximum(squares, 0, out=squares), out=squares))


class Interpolant:
    def __init__(self, x: Array, values: Array) -> None:
        spreads = x.std(axis=0)
        self._middle = x.mean(axis=0)
        self._scale = np.maximum(spreads, LEAST_SCALE * spreads.max() + np.finfo(float).eps) * np.sqrt(x.shape[1])
        self._centres = (x - self._middle) / self._scale
        count, size = x.shape
        pairs = np.triu_indices(size if POINTS_PER_TERM * (size + 1) * (size + 2) / 2 <= count else 0)
        tail = np.c_[np.ones(count), self._centres, self._centres[:, pairs[0]] * self._centres[:, pairs[1]]]
        system = np.block(
            [[distances(self._centres, self._centres) ** 3, tail], [tail.T, np.zeros((tail.shape[1],) * 2)]]
        )
        system += np.diag(np.where(np.arange(len(system)) < count, RIDGE, -RIDGE))
        solution = np.linalg.solve(system, np.vstack([values, np.zeros((tail.shape[1], values.shape[1]))]))
        self._weights, self._constant, self._slopes, products = np.split(solution, np.cumsum([count, 1, size]))
        # For each value, the tail's Hessian; none if the tail is linear.
        self._hessians = np.zeros((values.shape[1], size, size)) if len(products) else None
        if self._hessians is not None:
            self._hessians[:, pairs[0], pairs[1]] = products.T
            self._hessians += self._hessians.transpose(0, 2, 1).copy()

    def __call__(self, x: Array) -> Array:
        x = (x - self._middle) / self._scale
        r = distances(x, self._centres)
        quadratic = 0 if self._hessians is None else ((x @ self._hessians) * x).sum(axis=2).T / 2
        return np.asarray((r * r * r) @ self._weights + self._constant + x @ self._slopes + quadratic)

    def jacobians(self, x: Array, columns: list[int]) -> Array:
        """Points by `columns` by variables."""
        x = (x - self._middle) / self._scale
        factors = 3 * distances(x, self._centres)[:, None] * self._weights.T[columns]
        curved = factors.sum(axis=2)[..., None] * x[:, None] - factors @ self._centres
        if self._hessians is not None:
            curved += (x @ self._hessians[columns]).transpose(1, 0, 2)
        return np.asarray((curved + self._slopes.T[columns]) / self._scale)
