"""What a run gives."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._arrays import Array, FilePath, rows


@dataclass(frozen=True, eq=False, kw_only=True)
class Ends:
    """Where every start ended, a row each, in the order of the starts."""

    f: Array
    x: Array
    status: NDArray[np.str_]
    iterations: NDArray[np.int64]
    evaluations: NDArray[np.int64]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Front:
    """Distinct, non-dominated points, sorted by the first objective. A notebook shows its plot.

    Attributes:
        f: The objectives, points by 2. A maximised one keeps its sign.
        x: The variables, points by variables.
        objectives: The names of the columns of `f`.
        maximize: Those of them for which more is better.
        variables: The names of the columns of `x`.
        summary: What ran and how the starts ended, as `sfrcg solve --json` gives it, less `ends` and `knee`.
        all: Every start's end, if `solve` was given `all=True`.
    """

    f: Array
    x: Array
    objectives: list[str]
    maximize: list[str]
    variables: list[str]
    summary: dict[str, Any]
    all: Ends | None = None

    def _native(self) -> _native.Front:
        senses = [(name, name in self.maximize) for name in self.objectives]
        return _native.Front(senses, self.variables, rows("f", self.f), rows("x", self.x))

    @property
    def knee(self) -> int | None:
        """The row that bulges furthest towards the ideal, or None if the front is empty."""
        return self._native().knee()

    def save(self, path: FilePath) -> None:
        """Writes the objectives and then the variables, as `.npy` or else as CSV."""
        self._native().save(path)

    def plot(self, path: FilePath) -> None:
        """Saves a picture as `.svg`, `.png`, or an `.html` page that shows each point's variables."""
        self._native().plot(path)

    def _repr_svg_(self) -> str | None:
        return self._native().svg() if len(self) else None

    def __len__(self) -> int:
        return len(self.f)

    def __repr__(self) -> str:
        return f"<Front of {len(self)} points: {' against '.join(self.objectives)}>"
