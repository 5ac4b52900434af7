"""An evolutionary search whose offspring are screened by an interpolant, so that few calls are wasted."""

from collections.abc import Callable

import numpy as np

from .. import _surface_points
from .._arrays import Array, Mask, Rows
from .._box import Box
from .._dominance import in_order, is_undominated, lead
from .._seen import Seen
from .interpolant import distances
from .moves import CANDIDATES, MOVES, Parents, past_an_end
from .screen import BEST, Screen

# The good points: all of the front, and then the next layers of dominance until there are so many.
POPULATION = 50
# The share of the offspring whose parent is on the front, and of those whose parent is one of its ends.
FROM_FRONT = 0.75
FROM_ENDS = 0.15
# A gap counts up to this share of the span, since a wider one is likely to be a break in the front.
WIDEST_GAP = 0.2
# The share of an end's offspring that go on past it.
PAST_ENDS = 0.4
# The best candidate is varied and screened again so many times.
REFINEMENTS = 2
# Gauss-Newton steps that take a candidate to the interpolant's equalities.
PROJECTIONS = 4
# The share of the calls that is dealt evenly among the moves, and how much of a move's record one generation keeps.
EVEN_SHARE = 0.4
MEMORY = 0.95
# Every candidate is compared with every point of a surface, so that is thinned to about so many. They are joined
# by so many of the newest points.
ON_SURFACE = 150
BESIDE_SURFACE = 300
# A point's room on a surface is the distance to this neighbour, which a single close one does not hide.
ROOM_NEIGHBOUR = 3


class Population:
    """`ask` gives points, and the next `ask` finds their values in `seen`."""

    def __init__(self, box: Box, seen: Seen, is_new: Callable[[Array], bool], seed: int) -> None:
        self._box, self._seen, self._is_new = box, seen, is_new
        self._generator = np.random.default_rng(seed)
        self._width = box.scale
        self._gains, self._trials = np.zeros(len(MOVES)), np.zeros(len(MOVES))
        # The last offspring, the move that made each, and the front that they were to beat.
        self._last: tuple[dict[bytes, int], Array, Array] | None = None

    def sample(self, count: int) -> Array:
        """A Latin hypercube."""
        box, shape = self._box, (count, len(self._box))
        shares = (self._generator.random(shape).argsort(axis=0) + self._generator.random(shape)) / count
        return self._new(box.at(shares))

    def ask(self, count: int) -> Array:
        """At most `count` points that have not been evaluated."""
        x, table = self._pool()
        f, violation = self._seen.f(table), self._seen.violation(table)
        self._credit(x, f, violation)
        ranked, on_front = _ranked(f, violation, BEST)
        if len(ranked) < 2:
            return self.sample(count)
        good = ranked[: max(on_front, POPULATION)]
        span = _span(f[good], on_front)
        front = f[good[:on_front]] / span
        scaled = np.c_[f / span, self._seen.g(table)]
        screen = Screen(x / self._width, scaled, ranked, front, self._seen)

        repaired = self._repaired(screen, x[-count:], scaled[-count:], front)[: count // 2]
        count -= len(repaired)
        rows = self._parents(front, len(good), count)
        moves = self._generator.choice(len(MOVES), count, p=self._shares())
        goes_on = np.isin(rows, _ends(front)) & (self._generator.random(count) < PAST_ENDS)
        moves[goes_on] = MOVES.index((past_an_end, True))
        candidates = np.empty((count, CANDIDATES, len(self._box)))
        points = x[good] / self._width
        neighbours = _neighbours(f[good] / span, on_front)
        for i, (move, _) in enumerate(MOVES):
            own = rows[moves == i]
            parents = Parents(points, on_front, neighbours, own, screen.interpolant, self._box, self._generator)
            if len(parents.rows):
                candidates[moves == i] = move(parents)
        is_screened = np.array([screens for _, screens in MOVES])[moves]
        chosen = self._choose(screen, candidates, points[rows], is_screened)
        self._last = {point.tobytes(): move for point, move in zip(chosen, moves, strict=True)}, front, span
        return self._new(np.vstack([repaired, chosen]))

    def _pool(self) -> tuple[Array, Array]:
        """The points to work with, and their table."""
        x, table = self._seen.all()
        if self._seen.objectives == 2 or len(front := self._seen.front_rows()) == 0:
            return x, table
        front = front[_surface_points.thinned(self._seen.f(table[front]), ON_SURFACE)]
        rows = np.union1d(front, np.arange(max(0, len(x) - BESIDE_SURFACE), len(x)))
        return x[rows], table[rows]

    def _repaired(self, screen: Screen, x: Array, table: Array, front: Array) -> Array:
        """A further Newton step for those of the last points that would lead, but for a curved equality."""
        violation = self._seen.violation(table)
        x, table = (one[(violation > 0) & np.isfinite(violation)] for one in (x, table))
        if not (self._seen.is_equality.any() and len(x)):
            return x[:0]
        leads = lead(self._seen.f(table), front) if len(front) else np.ones(len(x))
        x = x[np.argsort(-leads)[: max(1, np.count_nonzero(leads > 0))]]
        return self._new(self._box.nearest(self._allowed(screen, x / self._width) * self._width))

    def _choose(self, screen: Screen, candidates: Array, parents: Array, is_screened: Mask) -> Array:
        """For each parent, its best candidate that is new."""
        candidates = self._allowed(screen, candidates)
        scores = screen.scores(candidates, is_screened)
        for _ in range(REFINEMENTS):
            best = np.take_along_axis(candidates, scores.argmax(axis=1)[:, None, None], axis=1)
            step = best - parents[:, None]
            noise = self._generator.normal(size=(len(best), CANDIDATES // 2, best.shape[2]))
            varied = self._allowed(screen, best + 0.5 * abs(step) * noise)
            more = np.where(is_screened[:, None], screen.scores(varied, is_screened), -np.inf)
            candidates, scores = np.hstack([candidates, varied]), np.hstack([scores, more])
        ranked = np.take_along_axis(candidates, np.argsort(-scores, axis=1, kind="stable")[..., None], axis=1)
        return np.array([next(filter(self._is_new, own), own[0]) for own in self._box.nearest(ranked * self._width)])

    def _allowed(self, screen: Screen, candidates: Array) -> Array:
        """Within the bounds, whole where they must be, and on the equalities as far as the interpolant knows."""
        box, x = self._box, candidates.reshape(-1, len(self._box))
        x = box.nearest(x * self._width) / self._width
        columns = (self._seen.objectives + np.flatnonzero(self._seen.is_equality)).tolist()
        if not columns or screen.interpolant is None:
            return x.reshape(candidates.shape)
        for _ in range(PROJECTIONS):
            residuals, jacobians = screen.interpolant(x)[:, columns, None], screen.interpolant.jacobians(x, columns)
            pushes = (residuals * jacobians).sum(axis=1)
            is_held = np.where(pushes > 0, x <= box.lower / self._width, x >= box.upper / self._width)
            is_free = ~is_held & (~box.is_whole | box.is_whole.all())
            x = x - (np.linalg.pinv(jacobians * is_free[:, None]) @ residuals)[..., 0]
            x = box.nearest(x * self._width) / self._width
        return x.reshape(candidates.shape)

    def _new(self, x: Array) -> Array:
        distinct = {point.tobytes(): point for point in x if self._is_new(point)}
        return np.array(list(distinct.values())).reshape(-1, len(self._box))

    def _parents(self, front: Array, good: int, count: int) -> Rows:
        """Those on the front are drawn evenly along it, however its points are bunched."""
        chances = np.full(good, (1 - FROM_FRONT) / good)
        if len(front):
            room, ends = _room(front) + np.finfo(float).tiny, _ends(front)
            chances[: len(front)] += (FROM_FRONT - FROM_ENDS) * room / room.sum()
            np.add.at(chances, ends, FROM_ENDS / len(ends))
        # Systematic sampling spreads one generation out.
        places = (np.arange(count) + self._generator.random()) / count
        return np.minimum(np.searchsorted(np.cumsum(chances) / chances.sum(), places), good - 1)

    def _credit(self, x: Array, f: Array, violation: Array) -> None:
        """Each move gets its share of what the last generation gained."""
        if self._last is None or len(self._last[1]) == 0:
            return
        moves, front, span = self._last
        rows = [i for i in range(max(0, len(x) - 2 * len(moves)), len(x)) if x[i].tobytes() in moves]
        made_by = np.array([moves[x[i].tobytes()] for i in rows], np.intp)
        gains = np.where(violation[rows] == 0, np.maximum(lead(f[rows] / span, front), 0), 0)
        self._gains = MEMORY * self._gains + np.bincount(made_by, gains, len(MOVES))
        self._trials = MEMORY * self._trials + np.bincount(list(moves.values()), minlength=len(MOVES))

    def _shares(self) -> Array:
        rates = self._gains / (self._trials + 1) + np.finfo(float).eps
        return np.asarray(EVEN_SHARE / len(MOVES) + (1 - EVEN_SHARE) * rates / rates.sum())


def _ends(front: Array) -> Rows:
    return _surface_points.corners(front) if front.shape[1] == 3 and len(front) else np.array([0, len(front) - 1])


def _room(front: Array) -> Array:
    """The length or the area that each point has to itself."""
    if front.shape[1] == 3:
        apart = np.sort(distances(front - front[0], front - front[0]), axis=1)
        return np.asarray(np.minimum(apart[:, min(ROOM_NEIGHBOUR, len(front) - 1)], WIDEST_GAP) ** 2)
    gaps = np.minimum(np.linalg.norm(np.diff(front, axis=0), axis=1), WIDEST_GAP)
    return np.asarray(np.append(gaps, 0) + np.append(0, gaps))


def _neighbours(good: Array, on_front: int) -> Rows | None:
    if good.shape[1] == 2:
        return None
    apart = distances(good - good[0], good - good[0])
    apart[:, on_front:] = np.inf
    return np.argsort(apart, axis=1)


def _ranked(f: Array, violation: Array, count: int) -> tuple[Rows, int]:
    """The whole front and then the next best, until there are `count`; and the front's length."""
    left = np.flatnonzero(violation == 0)
    left = left[in_order(f[left])]
    layers: list[Rows] = []
    while len(left) and sum(map(len, layers)) < count:
        is_best = is_undominated(f[left])
        layers.append(left[is_best])
        left = left[~is_best]
    infeasible = np.flatnonzero((violation > 0) & np.isfinite(violation))
    lacking = max(0, count - sum(map(len, layers)))
    nearest = infeasible[np.argsort(violation[infeasible], kind="stable")[:lacking]]
    return np.concatenate([*layers, nearest]), len(layers[0]) if layers else 0


def _span(f: Array, on_front: int) -> Array:
    """The range of each objective on the front, or among the good points while the front is a point or two."""
    spans = [np.ptp(f[:on_front], axis=0) if on_front > 2 else np.zeros(f.shape[1]), np.ptp(f, axis=0)]
    return np.asarray(np.select([span > 0 for span in spans], spans, 1.0))
