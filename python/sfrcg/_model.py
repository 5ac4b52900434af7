"""A user's functions and the limits on their values, whichever convention they came in."""

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ._arrays import Array
from ._box import Box
from ._calls import Calls, Memo
from ._seen import Seen

# The values of a shorter constraint get a name each, so that the summary says which of them bind.
MOST_NAMED = 12


@dataclass(frozen=True)
class Source:
    """A function that gives `size` values at a point."""

    name: str
    size: int
    # Takes the symbols of one point and then `args`, and returns numbers or arrays that hold the values in order.
    trace: Callable[..., Any]
    # Takes points by variables, and gives points by values.
    values: Callable[[Array], Array]
    # Gives the same, and their gradients, if those are known.
    with_gradients: Callable[[Array], tuple[Array, Array]] | None = None
    # The user's own function, if there is one.
    function: Any = None
    args: tuple[Any, ...] = ()
    # What `values` calls, if that is the user's code.
    memo: Memo | None = None


@dataclass(frozen=True)
class Limit:
    """`low <= values <= high`, for the values from `first` on, counted over all the sources."""

    name: str
    first: int
    low: Array
    high: Array


@dataclass(frozen=True)
class Relation:
    """One side of a stretch of a limit. `sign * (values - bound)` must be at most zero, or zero."""

    name: str
    columns: slice
    sign: float
    is_equality: bool
    bound: Array

    def excess(self, values: Array) -> Array:
        return self.sign * (values[:, self.columns] - self.bound)


@dataclass(frozen=True)
class Model:
    """The first values are the objectives."""

    name: str
    box: Box
    senses: Sequence[tuple[str, bool]]
    sources: Sequence[Source]
    limits: Sequence[Limit]
    calls: Calls

    @cached_property
    def signs(self) -> Array:
        """What makes each objective one to minimise."""
        return np.array([-1.0 if is_maximized else 1.0 for _, is_maximized in self.senses])

    @cached_property
    def seen(self) -> Seen:
        is_equality = np.array([one.is_equality for one in self._relations for _ in one.bound], bool)
        return Seen(len(self.box), len(self.senses), is_equality)

    @cached_property
    def _relations(self) -> list[Relation]:
        return self.relations()

    @property
    def is_vectorised(self) -> bool:
        return all(memo.is_quick for memo in self.calls.memos)

    def is_new(self, point: Array) -> bool:
        return not all(source.memo.knows(point) for source in self.sources if source.memo)

    def parts(self, x: Array) -> list[Array]:
        """Single points, unless a batch is quicker. The functions may share work on the point that came last."""
        is_batched = self.calls.workers > 1 or all(memo.takes_batches for memo in self.calls.memos)
        return [x] if is_batched else list(x[:, None])

    def values(self, x: Array) -> Array:
        """Those of all the sources. The points are added to `seen`."""
        tables = []
        with np.errstate(all="ignore"):
            for part in self.parts(x):
                try:
                    tables.append(self._seen_values(part))
                except BaseException:
                    # Workers may have finished some of the batch.
                    if len(known := part[[not self.is_new(point) for point in part]]):
                        self._seen_values(known)
                    raise
        return np.vstack(tables)

    def _seen_values(self, x: Array) -> Array:
        values = np.hstack([source.values(x) for source in self.sources])
        self.see(x, values)
        return values

    def see(self, x: Array, values: Array) -> None:
        self.seen.add(
            x, np.hstack([self.signs * self.seen.f(values), *(one.excess(values) for one in self._relations)])
        )

    def relations(self, cuts: Collection[int] = ()) -> list[Relation]:
        """None of them runs on across one of `cuts`."""
        return [relation for limit in self.limits for relation in _relations(limit, cuts)]


def _relations(limit: Limit, cuts: Collection[int]) -> Iterator[Relation]:
    is_equal = limit.low == limit.high
    has_low, has_high = np.isfinite(limit.low) & ~is_equal, np.isfinite(limit.high) & ~is_equal
    # The two sides are named as the relations of a chain are.
    first, second = (":1", ":2") if (has_low & has_high).any() else ("", "")
    sides = [(is_equal, 1.0, limit.low, ""), (has_low, -1.0, limit.low, first), (has_high, 1.0, limit.high, second)]
    size = len(is_equal)
    for applies, sign, bounds, suffix in sides:
        changes = (
            i for i in range(1, size) if size <= MOST_NAMED or applies[i] != applies[i - 1] or limit.first + i in cuts
        )
        edges = [0, *changes, size]
        for start, stop in zip(edges, edges[1:], strict=False):
            if start < stop and applies[start]:
                part = "" if stop - start == size else f"[{start}]" if stop - start == 1 else f"[{start}:{stop}]"
                columns = slice(limit.first + start, limit.first + stop)
                yield Relation(limit.name + part + suffix, columns, sign, applies is is_equal, bounds[start:stop])
