"""One run in this process."""

from typing import Any

import numpy as np

from . import _native
from ._arrays import rows
from ._front import Ends, Front
from ._problem import Problem


def run(problem: Problem, options: dict[str, Any], keep_ends: bool) -> tuple[Front, BaseException | None]:
    """The front, and the exception that cut the run short, if any."""
    if options["starts_from"] is not None:
        # An array that came through Dask may not be aligned in memory.
        options = {**options, "starts_from": rows("starts_from", options["starts_from"])}
    native, summary, kept, failure = _native.solve(problem._compiled, options, keep_ends)
    ends = None
    if kept is not None:
        table = kept[0].reshape(-1, len(problem.variables) + 4)
        iterations, evaluations = table[:, -2:].T.astype(np.int64)
        status = np.array(kept[1], dtype=str)
        ends = Ends(f=table[:, :2], x=table[:, 2:-2], status=status, iterations=iterations, evaluations=evaluations)
    front = Front(
        f=native.f(),
        x=native.x(),
        objectives=problem.objectives,
        maximize=[name for name, maximized in problem._compiled.objectives() if maximized],
        variables=problem.variables,
        summary={"problem": problem.name, **summary},
        all=ends,
    )
    return front, failure
