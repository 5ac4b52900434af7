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

_PLAIN = ["f1", "f2"]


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
    objectives of a `Front`, or else to the first two columns of the first frame.

    >>> metrics([[0, 1], [0.5, 0.5], [1, 0]], ref_point=(1, 1))["hypervolume"]
    0.25
    """
    known = next((one for one in (front, reference) if isinstance(one, Front)), None)
    names = known.objectives if known is not None else (_names(front) or _names(reference) or _PLAIN)[:2]
    if (own := (_names(front) or [])[:2]) == names[::-1]:
        # `ref_point` follows the columns of `front`.
        names = own
    maximized = [
        *(known.maximize if known is not None else ()),
        *([maximize] if isinstance(maximize, str) else maximize),
    ]
    signs = np.ones(2)
    signs[[_place(names, name) for name in maximized]] = -1

    def minimised(what: str, points: Front | ArrayLike) -> Array:
        array = _objectives(what, points, names)
        return array * signs if array.shape[1] == 2 else array

    ours = minimised("the front", front)
    theirs = None if reference is None else minimised("the reference", reference)
    if ref_point is None:
        corner = np.array(_native.reference_point(ours if theirs is None else theirs))
    elif np.shape(ref_point) == (2,):
        corner = _objectives("ref_point", ref_point, names)[0] * signs
    else:
        raise ValueError(f"ref_point must be two numbers, not {ref_point}")
    found = {"hypervolume": _native.hypervolume(ours, corner.tolist()), "spread": _native.spread(ours, theirs)}
    if theirs is not None:
        found.update(zip(("gd", "igd", "igd_plus", "purity"), _native.between_fronts(ours, theirs), strict=True))
    # A front read in the wrong sense has one point that dominates the rest.
    if 2 * (dominated := len(ours) - _count_non_dominated(ours)) > len(ours):
        warn(f"{dominated} of {len(ours)} points are dominated or repeated; check `maximize`")
    return {**found, "points": len(ours), "ref_point": (corner * signs).tolist()}


def _count_non_dominated(points: Array) -> int:
    """Repeated points count once."""
    second = points[np.lexsort(points.T[::-1]), 1]
    return len(np.unique(np.minimum.accumulate(second)))


def _names(points: Any) -> list[str] | None:
    return points.objectives if isinstance(points, Front) else names_of(points)


def _place(names: list[str], name: str) -> int:
    for known in (names, _PLAIN):
        if name in known:
            return known.index(name)
    raise ValueError(f"maximize `{name}`: the objectives are {' and '.join(f'`{known}`' for known in names)}")


def _objectives(what: str, points: Any, names: list[str]) -> Array:
    """The columns called `names`. If neither is there, the first two, as in a file."""
    own = _names(points)
    if own is None:
        return rows(what, points)
    is_other = {fold(name) for name in own}.isdisjoint(map(fold, names))
    wanted = own[:2] if is_other else names
    return points.f[:, places(what, own, wanted)] if isinstance(points, Front) else by_name(what, points, wanted)
