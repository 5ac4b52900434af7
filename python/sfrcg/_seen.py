"""The points at which a model has been evaluated, and the front among them."""

import threading

import numpy as np

from ._arrays import Array, Mask, Rows
from ._dominance import undominated

# An inequality and an equality are met within these shares of their usual size in the box.
TOLERANCES = (1e-9, 1e-6)
# Past so many numbers, but never under so many points, the older points that are not on the front are forgotten.
MOST_NUMBERS = 4_000_000
LEAST_POINTS = 4000
# The usual sizes of the values are taken from so many of the first points.
FIRST_POINTS = 30
# An inequality that reaches so many times its usual size among those has a heavy tail, as a ratio often does.
HEAVY_TAIL = 30
# The solver may call the function from several threads.
_ONE_THREAD = threading.Lock()


class Seen:
    """Its table has a row for each point: the objectives, all to be minimised, and each constraint's excess."""

    def __init__(self, variables: int, objectives: int, is_equality: Mask) -> None:
        self.objectives, self.is_equality = objectives, is_equality
        self._x, self._table = np.empty((0, variables)), np.empty((0, objectives + len(is_equality)))
        self._front: Rows = np.empty(0, np.intp)
        self._sizes = np.ones(len(is_equality))
        self.is_heavy_tailed = np.zeros(len(is_equality), bool)
        # For each objective, the median change between two of the first points.
        self.spreads = np.zeros(objectives)
        self._pending: list[tuple[Array, Array]] = []
        self._most = max(LEAST_POINTS, MOST_NUMBERS // (variables + self._table.shape[1]))

    def f(self, table: Array) -> Array:
        return table[:, : self.objectives]

    def g(self, table: Array) -> Array:
        return table[:, self.objectives :]

    def add(self, x: Array, table: Array) -> None:
        with _ONE_THREAD:
            self._pending.append((x.copy(), table))
            if len(self._pending) * len(x) > self._most:
                self._update()

    def _update(self) -> None:
        if not self._pending:
            return
        known = len(self._x)
        self._x = np.vstack([self._x, *(x for x, _ in self._pending)])
        self._table = np.vstack([self._table, *(table for _, table in self._pending)])
        self._pending = []
        if known < FIRST_POINTS:
            sizes = abs(self.g(self._table[:FIRST_POINTS]))
            sizes = np.where(np.isfinite(sizes), sizes, 0)
            typical = np.median(sizes, axis=0)
            self._sizes = np.select([typical > 0, sizes.max(axis=0) > 0], [typical, sizes.max(axis=0)], 1.0)
            self.is_heavy_tailed = ~self.is_equality & (sizes.max(axis=0) > HEAVY_TAIL * self._sizes)
            first = self.f(self._table[:FIRST_POINTS])
            changes = abs(np.diff(first[np.isfinite(first).all(axis=1)], axis=0))
            self.spreads = np.median(changes, axis=0) if len(changes) else self.spreads
            known, self._front = 0, self._front[:0]
        rows = np.append(self._front, known + np.flatnonzero(self.violation(self._table[known:]) == 0))
        self._front = rows[undominated(self.f(self._table[rows]))]
        if len(self._x) > 2 * max(self._most, len(self._front)):
            kept = np.union1d(self._front, np.arange(len(self._x) - self._most // 2, len(self._x)))
            self._x, self._table, self._front = self._x[kept], self._table[kept], np.searchsorted(kept, self._front)

    def all(self) -> tuple[Array, Array]:
        """The points and their table, in the order in which they came."""
        self._update()
        return self._x, self._table

    def front(self) -> tuple[Array, Array]:
        """The same for the feasible points that no other beats, by rising first objective."""
        self._update()
        return self._x[self._front], self._table[self._front]

    def front_rows(self) -> Rows:
        self._update()
        return self._front

    def front_values(self) -> Array:
        return self.f(self.front()[1])

    def excess(self, table: Array) -> Array:
        """That of each constraint, as a share of its usual size."""
        return np.asarray(np.where(self.is_equality, abs(self.g(table)), self.g(table)) / self._sizes)

    def violation(self, table: Array) -> Array:
        """Zero for a feasible point, and infinite for an undefined one."""
        total = np.maximum(self.excess(table) - np.take(TOLERANCES, self.is_equality), 0).sum(axis=1)
        return np.where(np.isfinite(self.f(table)).all(axis=1) & ~np.isnan(total), total, np.inf)
