"""Turns what users pass into what the native module takes."""

from os import PathLike
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array: TypeAlias = NDArray[np.float64]
FilePath: TypeAlias = str | PathLike[str]


def floats(what: str, value: ArrayLike) -> Array:
    """An aligned array of f64."""
    # NumPy would drop an imaginary part, and turn None into NaN.
    try:
        if value is None or np.iscomplexobj(value):
            raise TypeError(f"it is {'None' if value is None else 'complex'}")
        return np.require(value, np.float64, "A")
    except (TypeError, ValueError) as cause:
        raise ValueError(f"{what} must be real numbers: {cause}") from None


def rows(what: str, value: ArrayLike) -> Array:
    """Points, one per row. A flat array is one point."""
    array = np.atleast_2d(floats(what, value))
    if array.ndim != 2:
        raise ValueError(f"{what} must have a row per point, not the shape {array.shape}")
    return array
