"""How good a front is."""

from collections.abc import Collection, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._arrays import Array, floats, rows
from ._front import Front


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
    array are called `f1` and `f2` in `maximize`.

    >>> metrics([[0, 1], [0.5, 0.5], [1, 0]], ref_point=(1, 1))["hypervolume"]
    0.25
    """
    known = next((one for one in (front, reference) if isinstance(one, Front)), None)
    names, maximized = (["f1", "f2"], set()) if known is None else (known.objectives, set(known.maximize))
    maximized |= {maximize} if isinstance(maximize, str) else set(maximize)
    if not maximized <= set(names):
        raise ValueError(f"maximize {sorted(maximized)}: the objectives are `{names[0]}` and `{names[1]}`")
    signs = np.array([-1.0 if name in maximized else 1.0 for name in names])

    def minimised(what: str, points: Front | ArrayLike) -> Array:
        array = points.f if isinstance(points, Front) else rows(what, points)
        return array * signs if array.shape[1] == 2 else array

    ours = minimised("the front", front)
    theirs = None if reference is None else minimised("the reference", reference)
    if ref_point is None:
        corner = np.array(_native.reference_point(ours if theirs is None else theirs))
    elif np.shape(ref_point) == (2,):
        corner = floats("ref_point", ref_point) * signs
    else:
        raise ValueError(f"ref_point must be two numbers, not {ref_point}")
    found = {"hypervolume": _native.hypervolume(ours, corner.tolist()), "spread": _native.spread(ours, theirs)}
    if theirs is not None:
        found.update(zip(("gd", "igd", "igd_plus", "purity"), _native.between_fronts(ours, theirs), strict=True))
    return {**found, "points": len(ours), "ref_point": (corner * signs).tolist()}
