"""Calls a function with symbols."""

import traceback
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from . import functions  # noqa: F401 (it registers the handlers)
from .creation import symbolic_arrays
from .obstacles import Obstacle, placed
from .recording import Cells, Recording
from .values import Tensor, cells_of


def _flat(recording: Recording, result: Any) -> Cells:
    parts = result if isinstance(result, list | tuple) and result else [result]
    return np.concatenate([cells_of(recording, part).ravel() for part in parts])


def record(recording: Recording, function: Callable[[Any], list[Any]], own: Sequence[Any]) -> list[Cells]:
    """The cells of each number or array that `function` returns. Raises an `Obstacle` if it cannot be traced.

    `own` are the user's functions that it calls.
    """
    try:
        with symbolic_arrays(recording, own), np.errstate(all="ignore"):
            results = [_flat(recording, part) for part in function(Tensor(recording, recording.x.copy()))]
    except Obstacle:
        raise
    except Exception as error:
        frames = reversed(list(traceback.walk_tb(error.__traceback__)))
        reason = f"it cannot take symbols for numbers ({type(error).__name__}: {error}); plain NumPy would trace"
        raise recording.obstacle or placed(reason, frames) from None
    if recording.obstacle:
        raise recording.obstacle
    return results
