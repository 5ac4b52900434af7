"""Turns what users pass into what the native module takes."""

from datetime import date, timedelta
from os import PathLike
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array: TypeAlias = NDArray[np.float64]
Rows: TypeAlias = NDArray[np.intp]
Mask: TypeAlias = NDArray[np.bool_]
FilePath: TypeAlias = str | PathLike[str]


def floats(what: str, value: ArrayLike) -> Array:
    """An aligned array of f64."""
    try:
        if not (type(value) is np.ndarray and value.dtype == np.float64):
            _refuse_lookalikes(value)
        return np.require(value, np.float64, ["A", "E"])
    except (TypeError, ValueError) as cause:
        raise ValueError(f"{what} must be real numbers: {cause}") from None


def _refuse_lookalikes(value: Any) -> None:
    """NumPy would drop a mask or an imaginary part, count a date's nanoseconds, and turn None into NaN."""
    if value is None:
        raise TypeError("it is None")
    if isinstance(value, np.ma.MaskedArray):
        raise TypeError("it is a masked array, whose mask would be lost; use `.filled(...)` or `.compressed()`")
    if isinstance(value, list | tuple):
        for item in value:
            if not isinstance(item, float | int | None):
                _refuse_lookalikes(item)
        return
    if hasattr(value, "columns") and hasattr(value, "items"):
        for name, column in value.items():
            try:
                _refuse_lookalikes(column)
            except TypeError as cause:
                raise TypeError(f"in the column `{name}`, {cause}") from None
        return
    kind = getattr(getattr(value, "dtype", None), "kind", None) or np.asarray(value).dtype.kind
    if kind == "c":
        raise TypeError("it is complex")
    if kind in "mM" or isinstance(value, date | timedelta):
        raise TypeError("it holds datetimes or timedeltas; turn them into numbers in a unit of your choice")
    if kind == "O" and np.ndim(value):
        _refuse_lookalikes(list(np.ravel(value)))


def rows(what: str, value: ArrayLike) -> Array:
    """Points, one per row. A flat array is one point."""
    array = np.atleast_2d(floats(what, value))
    if array.ndim != 2:
        raise ValueError(f"{what} must have a row per point, not the shape {array.shape}")
    return array
