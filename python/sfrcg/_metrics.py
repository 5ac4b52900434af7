"""How good a front is."""

from collections.abc import Collection, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._arrays import Array, rows
from ._display import warn
from ._front import Front
from ._labels import by_name, fold, names_of, places

_PLAIN = ["f1", "f2", "f3"]


def metrics(
    front: Front | ArrayLike,
    reference: Front | ArrayLike | None = None,
    *,
    ref_point: Sequence[float] | None = None,
    maximize: Collection[str] = (),
) -> dict[str, Any]:
    """The indicators of `sfrcg metrics --json`.

    Always `hypervolume`, `spread`, `points` and `ref_point`; with a `reference`, also `gd`, `igd`,
    `igd_plus` and `purity`. A `Front` knows which objectives are maximised. The columns of a plain
    array are called `f1` and `f2` in `maximize`. Those of a data frame are matched by name to the
    objectives of a `Front`, or else to the first two columns of the first frame. Three objectives
    have no `spread`, and a frame has three if `ref_point` does.

    >>> metrics([[0, 1], [0.5, 0.5], [1, 0]], ref_point=(1, 1))["hypervolume"]
    0.25
    """
    known = next((one for one in (front, reference) if isinstance(one, Front)), None)
    count = len(known.objectives) if known is not None else _count(front, ref_point)
    names = known.objectives if known is not None else (_names(front) or _names(reference) or _PLAIN)[:count]
    if sorted(own := (_names(front) or [])[:count]) == sorted(names):
        # `ref_point` follows the columns of `front`.
        names = own
    maximized = [
        *(known.maximize if known is not None else ()),
        *([maximize] if isinstance(maximize, str) else maximize),
    ]
    signs = np.ones(count)
    signs[[_place(names, name) for name in maximized]] = -1

    def minimised(what: str, points: Front | ArrayLike) -> Array:
        array = _objectives(what, points, names)
        return array * signs if array.shape[1] == count else array

    ours = minimised("the front", front)
    theirs = None if reference is None else minimised("the reference", reference)
    if ref_point is None:
        corner = np.array(_native.reference_point(ours if theirs is None else theirs))
    elif np.shape(ref_point) == (count,):
        corner = _objectives("ref_point", ref_point, names)[0] * signs
    else:
        raise ValueError(f"ref_point must be {('two', 'three')[count - 2]} numbers, not {ref_point}")
    found = {"hypervolume": _native.hypervolume(ours, corner.tolist())}
    if count == 2:
        found["spread"] = _native.spread(ours, theirs)
    if theirs is not None:
        found.update(zip(("gd", "igd", "igd_plus", "purity"), _native.between_fronts(ours, theirs), strict=True))
    # A front read in the wrong sense has one point that dominates the rest.
    if 2 * (dominated := len(ours) - _count_non_dominated(ours)) > len(ours):
        warn(f"{dominated} of {len(ours)} points are dominated or repeated; check `maximize`")
    return {**found, "points": len(ours), "ref_point": (corner * signs).tolist()}


def _count(front: Any, ref_point: Any) -> int:
    """A frame may hold variables after its objectives, so only `ref_point` shows that it has three."""
    is_array_of_three = names_of(front) is None and np.shape(front)[1:] == (3,)
    return 3 if is_array_of_three or (names_of(front) is not None and np.shape(ref_point) == (3,)) else 2


def _count_non_dominated(points: Array) -> int:
    """Repeated points count once."""
    names = _PLAIN[: points.shape[1]]
    front = Front(f=points, x=points[:, :0], objectives=names, maximize=[], variables=[], summary={})
    return len(front._native().f())


def _names(points: Any) -> list[str] | None:
    return points.objectives if isinstance(points, Front) else names_of(points)


def _place(names: list[str], name: str) -> int:
    for known in (names, _PLAIN[: len(names)]):
        if name in known:
            return known.index(name)
    raise ValueError(f"maximize `{name}`: the objectives are {' and '.join(f'`{known}`' for known in names)}")


def _objectives(what: str, points: Any, names: list[str]) -> Array:
    """The columns called `names`. If neither is there, the first two, as in a file."""
    own = _names(points)
    if own is None:
        return rows(what, points)
    is_other = {fold(name) for name in own}.isdisjoint(map(fold, names))
    wanted = own[: len(names)] if is_other else names
    return points.f[:, places(what, own, wanted)] if isinstance(points, Front) else by_name(what, points, wanted)
