"""Ranks candidates by the values that an interpolant predicts for them."""

import numpy as np

from .._arrays import Array, Mask, Rows
from .._dominance import lead
from .._seen import Seen
from .interpolant import Interpolant

# The interpolant goes through so many points: the newest, and the best. Its cost grows with their cube.
NEWEST = 120
BEST = 180
# A point this many spans behind the front, and far behind most others, has fallen off a cliff.
CLIFF = 1.0
FAR_BEHIND = 10.0


def _compressed(table: Array, columns: Rows) -> Array:
    """One huge value would make the interpolant ring. An inverse sinh tames it, and keeps the constraint's edge."""
    table = table.copy() if len(columns) else table
    for column in columns:
        newest = abs(table[-NEWEST:, column])
        if len(sizes := newest[np.isfinite(newest) & (newest > 0)]):
            table[:, column] = np.median(sizes) * np.arcsinh(table[:, column] / np.median(sizes))
    return table


class Screen:
    """Predicts how far candidates are ahead of the front."""

    def __init__(self, x: Array, table: Array, ranked: Rows, front: Array, seen: Seen) -> None:
        self._front, self._seen = front, seen
        table = _compressed(table, seen.objectives + np.flatnonzero(seen.is_heavy_tailed))
        best = ranked[np.linspace(0, len(ranked) - 1, min(BEST, len(ranked))).astype(np.intp)]
        rows = np.union1d(best, np.arange(max(0, len(x) - NEWEST), len(x)))
        is_sound = np.asarray(np.isfinite(table).all(axis=1))
        if len(front):
            lags = np.where(is_sound, -lead(np.where(is_sound[:, None], seen.f(table), 0), front), np.inf)
            is_sound &= lags <= max(CLIFF, FAR_BEHIND * np.sort(lags[rows])[len(rows) // 4])
        sound = rows[is_sound[rows]]
        self.interpolant = Interpolant(x[sound], table[sound]) if len(sound) > 2 else None
        # Where the function is undefined or has fallen off a cliff, this is negative.
        self._edge = None
        if len(unsound := np.flatnonzero(~is_sound)[-NEWEST:]) and len(sound):
            rows = np.append(sound, unsound)
            self._edge = Interpolant(x[rows], np.where(is_sound[rows], 1.0, -1.0)[:, None])

    def scores(self, candidates: Array, is_screened: Mask) -> Array:
        """Parents by candidates. Those that are not screened keep their order."""
        scores = np.zeros(candidates.shape[:2])
        if self.interpolant is None:
            return scores
        x = candidates[is_screened].reshape(-1, candidates.shape[2])
        table = self.interpolant(x)
        violation = self._seen.violation(table)
        if self._edge is not None:
            violation += np.maximum(-self._edge(x)[:, 0], 0)
        ahead = np.arctan(lead(self._seen.f(table), self._front)) if len(self._front) else 0
        scores[is_screened] = np.where(violation > 0, -np.pi - violation, ahead).reshape(-1, candidates.shape[1])
        return scores
