"""Compares a trace with the functions that it came from: in the box before a run, and on the front after it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ._arrays import Array
from ._box import Box
from ._front import Front
from ._model import Model, Relation
from ._problem import Problem
from ._repeatability import nudged, require_repeatable
from ._trace import Obstacle
from ._undefined import listed

BOX_POINTS = 6
# Sums in another order differ by rounding: a share of the value, and where terms cancel, of its spread.
VALUE_TOLERANCE = 1e-12
SPREAD_TOLERANCE = 1e-9
# On the front, a share of the value and of its change nearby. It leaves a constraint six digits.
FRONT_TOLERANCE = 1e-7
# So many rows are always called, and one more for so many evaluations of the run, which take ten times as long.
LEAST_ROWS = 100
EVALUATIONS_PER_ROW = 1000
# Points near the front lie these shares of each variable's size away from each end, and from rows between.
STEPS = (0.003, 0.02, 0.1, 0.3)
# A variable that is zero on the front moves by this share of the largest one's size.
LEAST_SIZE = 0.01
# Rounding may put a point on the other side of a jump, or of a root's domain. It is then moved by so many
# roundings, in a random direction each time. Half of all directions lead back.
ROUNDINGS = np.append(0, np.repeat([1, 2, 4, 16], 8))
# Where terms cancel, as in a Gaussian process, rounding is measured by so many nudges at so many points. The trace
# may differ by this many times their scatter, up to this share of the values' spread in the box.
NUDGES = (4, 3)
SCATTERS = 20
MOST_SCATTER = 1e-3


@dataclass(frozen=True)
class Comparison:
    """Its tables have a row for each point: the objectives, and then the excess of each relation."""

    model: Model
    # The problem's constraints, in its order.
    relations: Sequence[Relation]
    # The relations whose trace no variable enters, each with that excess.
    constants: Sequence[tuple[Relation, Array]]

    def in_box(self, problem: Problem) -> None:
        """Raises an `Obstacle` if the trace is false."""
        x = self.model.box.sample(BOX_POINTS)
        true, traced = self._true(x), self._traced(problem, x)
        tolerance = rounding(true, self._bounds())
        if differs(true, traced, tolerance).any():
            tolerance = tolerance + self._scatter
        for point, column in np.argwhere(differs(true, traced, tolerance))[:1]:
            raise self._obstacle(x[point], column, true[point], traced[point])

    def on_front(self, problem: Problem, front: Front) -> None:
        """Raises an `Obstacle` if the trace is false. Moves a row of `front` that only rounding spoils."""
        rows = self._rows(front)
        # Where rounding spoils one row, it is likely to spoil those between.
        if self._on_rows(problem, front, rows) and len(rows) < len(front):
            self._on_rows(problem, front, np.arange(len(front)))

    def _on_rows(self, problem: Problem, front: Front, rows: NDArray[np.intp]) -> bool:
        """Whether the function and the trace differed on any of them."""
        box = self.model.box
        scales = _scales(box, front.x[rows])
        origins, near = _near(box, front.x[rows], scales)
        x = np.vstack([front.x[rows], near])
        true, traced = self._true(x), self._traced(problem, x)
        sizes = np.where(np.isfinite(traced), abs(traced), 0) + self._bounds()
        tolerance = FRONT_TOLERANCE * (sizes + _typical_change(true[origins], true[len(rows) :]))
        if differs(true, traced, tolerance).any():
            tolerance = tolerance + self._scatter
        is_off = differs(true, traced, tolerance)
        for point in np.flatnonzero(is_off.any(axis=1)):
            moved = _moved_by_rounding(box, x[point], scales)
            around = self._true(moved)
            is_false = ~_spans(around, traced[point], tolerance[point])
            holds = self._holds(around, traced[point], tolerance[point])
            is_row = point < len(rows)
            if is_false.any() or (is_row and not holds.any()):
                column = (is_false if is_false.any() else is_off[point]).argmax()
                raise self._obstacle(x[point], int(column), true[point], traced[point])
            if is_row:
                front.x[rows[point]] = moved[holds.argmax()]
        return bool(is_off[: len(rows)].any())

    @cached_property
    def _scatter(self) -> Array:
        """What the function's own rounding may do to each column."""
        require_repeatable(self.model)
        x = self.model.box.sample(BOX_POINTS)
        nudges, points = NUDGES
        tables = [self._table(values) for values in nudged(self.model, x[:points], nudges)]
        with np.errstate(invalid="ignore"):
            scatter, spread = np.ptp(tables, axis=1), abs(np.diff(self._true(x), axis=0))
        scatter, spread = (np.median(np.where(np.isfinite(one), one, 0), axis=0) for one in (scatter, spread))
        return np.asarray(np.minimum(SCATTERS * scatter, MOST_SCATTER * spread))

    def _holds(self, true: Array, traced: Array, tolerance: Array) -> NDArray[np.bool_]:
        """For each row of `true`, whether it has the traced objectives, and breaks no constraint by more."""
        kinds = [not one.is_equality for one in self._all_relations() for _ in one.bound]
        is_met = np.array([False] * len(self.model.senses) + kinds) & (true <= np.maximum(traced, 0) + tolerance)
        return np.asarray((is_met | ~differs(true, traced, tolerance)).all(axis=1))

    def _rows(self, front: Front) -> NDArray[np.intp]:
        """Evenly spread, with both ends."""
        evaluations = front.summary["evaluations"] + front.summary["fill_evaluations"]
        count = len(front) if self.model.is_vectorised else LEAST_ROWS + evaluations // EVALUATIONS_PER_ROW
        # Half of any limit is left for the points near the front, and for a search if the trace proves false.
        count = int(min(count, len(front), max(2, self.model.calls.left / 2 - 4 * len(STEPS))))
        return np.linspace(0, len(front) - 1, count).round().astype(np.intp)

    def _all_relations(self) -> list[Relation]:
        return [*self.relations, *(relation for relation, _ in self.constants)]

    def _bounds(self) -> Array:
        objectives = np.zeros(len(self.model.senses))
        return abs(np.concatenate([objectives, *(relation.bound for relation in self._all_relations())]))

    def _true(self, x: Array) -> Array:
        return self._table(self.model.values(x))

    def _table(self, values: Array) -> Array:
        objectives = values[:, : len(self.model.senses)]
        return _joined(objectives, [relation.excess(values) for relation in self._all_relations()])

    def _traced(self, problem: Problem, x: Array) -> Array:
        varying = [problem.evaluate_constraints(x)] if self.relations else []
        fixed = [np.tile(excess, (len(x), 1)) for _, excess in self.constants]
        return _joined(problem.evaluate(x)[0], [*varying, *fixed])

    def _obstacle(self, x: Array, column: int, true: Array, traced: Array) -> Obstacle:
        names = [f"`{name}`" for name, _ in self.model.senses]
        names += [f"the excess of `{one.name}`" for one in self._all_relations() for _ in one.bound]
        return Obstacle(
            f"at {listed(x)}, {names[column]} is {float(true[column])!r} "
            f"but its trace gives {float(traced[column])!r}, so the function has hidden state, or takes another path "
            "for symbols than for numbers"
        )


def _joined(objectives: Array, excesses: list[Array]) -> Array:
    """A point is undefined as a whole, since a function that fails there gives none of its other values either."""
    table = np.hstack([objectives, *excesses])
    return np.where((np.isinf(objectives).any(axis=1) | np.isnan(table).any(axis=1))[:, None], np.nan, table)


def rounding(true: Array, margin: Array | float = 0.0) -> Array:
    """What rounding may change in a table of points by values. `margin` adds to the sizes."""
    # The median size, so that one point near a pole does not excuse the others.
    typical = np.median(np.where(np.isfinite(true), abs(true), 0), axis=0)
    spread = np.median(np.where(np.isfinite(true), abs(abs(true) - typical), 0), axis=0)
    return np.asarray(VALUE_TOLERANCE * (abs(true) + margin) + SPREAD_TOLERANCE * spread)


def differs(true: Array, other: Array, tolerance: Array) -> NDArray[np.bool_]:
    with np.errstate(invalid="ignore"):
        return np.where(np.isfinite(true), ~(abs(true - other) <= tolerance), np.isfinite(other))


def _scales(box: Box, x: Array) -> Array:
    """The size of each variable. The front's rows set it, as the box may be vast."""
    sizes = abs(x).max(axis=0)
    # A single point at the origin gives no size at all.
    least = LEAST_SIZE * max(sizes.max(), 1.0 if len(x) == 1 else 0.0)
    return np.asarray(np.minimum(np.maximum(sizes, least), box.width))


def _near(box: Box, x: Array, scales: Array) -> tuple[NDArray[np.intp], Array]:
    """The rows of `x` to step from, and points near them."""
    between = np.linspace(0, len(x) - 1, 2 * len(STEPS) + 2).astype(np.intp)[1:-1]
    origins = np.concatenate([np.repeat([0, len(x) - 1], len(STEPS)), between])
    directions = np.random.default_rng(0).uniform(-1, 1, (len(origins), len(box))) * scales
    # Every other step from an end leads on outwards, where a false trace may have cut the front short.
    outwards = x[origins] - x.mean(axis=0)
    directions[1 : 2 * len(STEPS) : 2] = outwards[1 : 2 * len(STEPS) : 2]
    steps = np.resize(STEPS, len(origins))[:, None]
    return origins, box.nearest(x[origins] + steps * directions)


def _typical_change(before: Array, after: Array) -> Array:
    """For each column, the median of the changes that are finite and not zero. It stands for the size of the terms."""
    with np.errstate(invalid="ignore"):
        changes = abs(after - before)
    changes = np.sort(np.where(np.isfinite(changes), changes, 0), axis=0)
    middle = len(changes) - 1 - np.count_nonzero(changes, axis=0) // 2
    return np.asarray(changes[middle, np.arange(changes.shape[1])])


def _spans(around: Array, value: Array, tolerance: Array) -> NDArray[np.bool_]:
    """For each column, whether `value` is among those `around` or between them, as it may only be near a pole."""
    is_between = (around <= value).any(axis=0) & (value <= around).any(axis=0)
    return np.asarray(is_between | ~differs(around, value, tolerance).all(axis=0))


def _moved_by_rounding(box: Box, point: Array, scales: Array) -> Array:
    generator, shape = np.random.default_rng(0), (len(ROUNDINGS), len(point))
    # A tiny variable that is added to larger terms is rounded as they are. Those are often near 1.
    terms = np.maximum(scales, np.minimum(box.width, 1))
    units = np.spacing(np.where(generator.random(shape) < 0.5, abs(point), terms))
    moves = generator.choice([-1, 1], shape) * ROUNDINGS[:, None] * units
    return box.nearest(point + moves)
