"""What a run gives."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._arrays import Array, FilePath, rows
from ._files import refuse_to_replace
from ._labels import in_shape

# An error lists this many of a front's columns.
_LISTED = 12


@dataclass(frozen=True, eq=False, kw_only=True)
class Ends:
    """Where every start ended, a row each, in the order of the starts."""

    f: Array
    x: Array
    status: NDArray[np.str_]
    iterations: NDArray[np.int64]
    evaluations: NDArray[np.int64]


class Mark(NamedTuple):
    """What holds from the row `first` to the row `last` of a front, both included.

    The `kind` is `cut` (the front goes on without end), `doubtful` (something may be missing),
    `binds` (`constraint` holds with equality), or `assignment` (the discrete variables have the values
    that `constraint` then gives as text).
    """

    kind: str
    first: int
    last: int
    constraint: str | None = None


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Front:
    """Distinct, non-dominated points, sorted by the first objective. A notebook shows its plot.

    `front["name"]` gives a column, or all the columns of a vector or of a matrix, in its shape.

    Attributes:
        f: The objectives, points by 2 or 3. A maximised one keeps its sign.
        x: The variables, points by variables.
        y: The outputs and any prices, points by their elements.
        objectives: The names of the columns of `f`.
        maximize: Those of them for which more is better.
        variables: The names of the columns of `x`.
        outputs: The names of the columns of `y`.
        choices: The labels of each variable that is a choice. Its column of `x` holds positions among them.
        marks: Where the front was cut, where it is doubtful, and where each constraint binds.
        summary: What ran and how the starts ended, as `sfrcg solve --json` gives it, less `ends` and `knee`.
            `gradients` is `formulas`, `traced`, `supplied` or `finite differences`.
        all: Every start's end, if `solve` was given `all=True`.
    """

    f: Array
    x: Array
    y: Array = field(default_factory=lambda: np.empty((0, 0)))
    objectives: list[str]
    maximize: list[str]
    variables: list[str]
    outputs: list[str] = field(default_factory=list)
    choices: dict[str, list[str]] = field(default_factory=dict)
    marks: list[Mark] = field(default_factory=list)
    summary: dict[str, Any]
    all: Ends | None = None
    # The files that its problem was read from.
    _files: tuple[str, ...] = ()
    # What it is the front of, for `pick`.
    _problem: Any = None

    def __post_init__(self) -> None:
        if not self.outputs:
            vars(self)["y"] = np.empty((len(self.f), 0))

    def __getstate__(self) -> dict[str, Any]:
        # A function may not be picklable, and a trace must be confirmed by its function.
        is_text = self._problem is not None and self._problem._gradients == "formulas"
        return {**vars(self), "_problem": self._problem if is_text else None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Older pickles have no outputs, choices or marks.
        vars(self).update({"outputs": [], "choices": {}, "marks": [], **state})
        self.__post_init__()

    def _native(self) -> _native.Front:
        senses = [(name, name in self.maximize) for name in self.objectives]
        variables, outputs = (self.variables, rows("x", self.x)), (self.outputs, rows("y", self.y))
        # A front that was made from some rows of another may have marks that no longer apply.
        marks = self.marks if all(mark.last < len(self) for mark in self.marks) else []
        verdict = self.summary.get("coverage"), self.summary.get("notes", [])
        choices = {j: self.choices[name] for j, name in enumerate(self.variables) if name in self.choices}
        return _native.Front(senses, rows("f", self.f), variables, outputs, marks, verdict, choices)

    @property
    def knee(self) -> int | None:
        """The row that bulges furthest towards the ideal, or None if the front is empty."""
        return self._native().knee()

    def __getitem__(self, name: str) -> Array:
        tables = [(self.objectives, self.f), (self.variables, self.x), (self.outputs, self.y)]
        for names, table in tables:
            if name in names:
                return table[:, names.index(name)]
        for names, table in tables:
            if elements := [j for j, known in enumerate(names) if known.startswith(f"{name}[")]:
                return in_shape([names[j] for j in elements], table[:, elements])
        names = self.objectives + self.variables + self.outputs
        listed = ", ".join(names[:_LISTED]) + (", ..." if len(names) > _LISTED else "")
        raise KeyError(f"the front has no column {name!r}; it has {listed}")

    # Python would otherwise iterate by asking for the columns 0, 1 and so on.
    __iter__ = None

    def to_pandas(self) -> Any:
        """A data frame with the columns of the CSV file: the objectives, the variables and the outputs."""
        try:
            import pandas
        except ImportError:
            raise ImportError("to_pandas needs pandas: pip install pandas") from None
        columns = self.objectives + self.variables + self.outputs
        frame = pandas.DataFrame(np.hstack([self.f, self.x, self.y]), columns=columns)
        for name, labels in self.choices.items():
            frame[name] = pandas.Categorical.from_codes(self[name].astype(int), labels)
        return frame

    def save(self, path: FilePath) -> None:
        """Writes the objectives, the variables and the outputs, as `.npy` or else as CSV."""
        refuse_to_replace(path, self._files)
        self._native().save(path)

    def plot(
        self,
        path: FilePath | None = None,
        *,
        title: str | None = None,
        log_x: bool = False,
        log_y: bool = False,
        ax: Any = None,
    ) -> Path | None:
        """Saves a picture as `.svg`, `.png`, or an `.html` page on which to explore and compare points.

        Without a path it shows that page: in a notebook's output, or else in the browser, from a
        temporary file whose path it returns. With `ax`, it draws on those axes of Matplotlib's.
        """
        from ._plot import plot

        return plot(self, path, title=title, log_x=log_x, log_y=log_y, ax=ax)

    def pick(self, *limits: str, weights: Sequence[float] | None = None, **options: Any) -> "Front":
        """Solves for one design, and gives it as a front of one row. With no argument it is the knee.

        Args:
            limits: Such as `"cost <= 10"`, on all objectives but one. That one is made as good as it can be.
            weights: One for each objective, in its own units. The weighted sum is minimised, and a
                maximised objective counts as a gain.
            options: Those of `solve`, such as `prices`.

        Raises:
            RuntimeError: A limit is out of reach.
        """
        from ._choosing import pick

        return pick(self, limits, weights, options)

    def _repr_svg_(self) -> str | None:
        return _native.Plot([("", self._native())], None, (False, False)).svg() if len(self) else None

    def __len__(self) -> int:
        return len(self.f)

    def __repr__(self) -> str:
        return f"<Front of {len(self)} points: {' against '.join(self.objectives)}>"
