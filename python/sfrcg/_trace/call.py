"""Calls a function with symbols, once for each path through it."""

import traceback
from typing import Any

import numpy as np

from .._model import Source
from .._undefined import is_deliberate
from . import frames, functions, ordering, selection, statistics  # noqa: F401 (they register the handlers)
from .merging import merged
from .obstacles import OF_PLAIN_ARRAYS, Obstacle, placed
from .packages import is_left_alone
from .reach import Reach
from .recording import Cells, Recording
from .stand_ins import StandIns
from .state import without_kept_symbols
from .values import Tensor, cells_of


def record(recording: Recording, source: Source, most_paths: int) -> Cells:
    """The cells of the source's values. Raises an `Obstacle` if it cannot be traced."""
    reach = Reach([source.function, source.args])
    try:
        return _Paths(recording, source, reach, most_paths).all()
    except Obstacle as obstacle:
        if recording.lifts_all or obstacle.reason not in OF_PLAIN_ARRAYS:
            raise
    # Not at first, since a library that is given such an array may refuse it.
    recording.lifts_all, recording.obstacle = True, None
    return _Paths(recording, source, reach, most_paths).all()


class _Paths:
    def __init__(self, recording: Recording, source: Source, reach: Reach, most: int) -> None:
        self._recording, self._source, self._reach = recording, source, reach
        self._stand_ins = StandIns(recording)
        # How many more may be begun. Each new decision begins one.
        self._left = most - 1

    def all(self) -> Cells:
        with self._stand_ins.in_place(self._reach), np.errstate(all="ignore"):
            return self._after({})

    def _after(self, decided: dict[int, bool]) -> Cells:
        """The results of all paths that begin with these decisions."""
        recording = self._recording
        recording.path, recording.most_decisions = dict(decided), len(decided) + self._left
        cells = self._follow()
        conditions = list(recording.path)[len(decided) :]
        self._left -= len(conditions)
        while conditions:
            last = conditions.pop()
            other = self._after({**decided, **dict.fromkeys(conditions, True), last: False})
            cells = merged(recording, last, cells, other)
        return cells

    def _follow(self) -> Cells:
        recording, source = self._recording, self._source
        x, args = Tensor(recording, recording.x.copy()), map(self._stand_ins.lend, source.args)
        try:
            with without_kept_symbols(self._reach):
                cells = _flat(recording, source.trace(x, *args))
        except Obstacle as obstacle:
            raise recording.obstacle or obstacle from None
        except Exception as error:
            if recording.path and not recording.obstacle and _is_undefined(error):
                return recording.constants(np.full(source.size, np.nan))
            cause = f"{type(error).__name__}: {(str(error).splitlines() or [''])[0]}"
            stack = reversed(list(traceback.walk_tb(error.__traceback__)))
            raise recording.obstacle or placed(f"it cannot take symbols for numbers ({cause})", stack) from None
        if recording.obstacle:
            raise recording.obstacle
        if len(cells) == 1 < source.size and not np.isfinite(recording.number(int(cells[0])) or 0):
            return recording.constants(np.full(source.size, np.nan))
        if len(cells) != source.size:
            raise Obstacle("it returns another number of values for symbols than for numbers")
        return cells


def _flat(recording: Recording, result: Any) -> Cells:
    parts = result if isinstance(result, list | tuple) and result else [result]
    return np.concatenate([cells_of(recording, part).ravel() for part in parts])


def _is_undefined(error: Exception) -> bool:
    """Whether numbers would fail on this path too: at a `raise`, or since no point takes it and a value is lacking."""
    if isinstance(error, ArithmeticError | UnboundLocalError) or "'NoneType'" in str(error):
        return True
    frame, _ = list(traceback.walk_tb(error.__traceback__))[-1]
    return is_deliberate(error) and not is_left_alone(frame.f_globals)
