"""One run in this process."""

import re
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from . import _native
from ._arrays import Array, rows
from ._front import Ends, Front, Mark
from ._problem import Problem
from ._sections import in_arguments


def _ignore(*_: object) -> None:
    pass


def run(
    problem: Problem,
    options: dict[str, Any],
    keep_ends: bool,
    on_progress: Callable[[str, int, int | None], None] = _ignore,
) -> tuple[Front, BaseException | None]:
    """The front, and the exception that cut the run short, if any."""
    if options["starts_from"] is not None:
        # An array that came through Dask may not be aligned in memory.
        options = {**options, "starts_from": rows("starts_from", options["starts_from"])}
    native, summary, kept, failure = _native.solve(
        problem._compiled, options, keep_ends, on_progress, problem._interrupt
    )
    ends = None
    if kept is not None:
        table = kept[0].reshape(-1, len(problem.variables) + 4)
        iterations, evaluations = table[:, -2:].T.astype(np.int64)
        status = np.array(kept[1], dtype=str)
        ends = Ends(f=table[:, :2], x=table[:, 2:-2], status=status, iterations=iterations, evaluations=evaluations)
    summary["notes"] = [_reworded(problem, note) for note in summary["notes"]]
    marks = [Mark(*mark) for mark in native.marks()]
    summary.update(gradients=problem._gradients, constraints=bindings(problem._compiled.constraint_labels(), marks))
    pieces = [mark for mark in marks if mark.kind == "assignment"]
    summary["assignments"] = [{"assignment": mark.constraint, "rows": [mark.first, mark.last]} for mark in pieces]
    front = Front(
        f=native.f(),
        x=native.x(),
        y=_with_prices_signed(problem, native.y()),
        objectives=problem.objectives,
        maximize=[name for name, maximized in problem._compiled.objectives() if maximized],
        variables=problem.variables,
        outputs=native.output_names(),
        choices=problem._compiled.choices(),
        marks=marks,
        summary={"problem": problem.name, **summary},
        all=ends,
        _files=tuple(problem._files),
    )
    return front, failure


def _with_prices_signed(problem: Problem, y: Array) -> Array:
    """The solver sees a function's lower limits as upper limits on its negative."""
    relations = getattr(problem._function and problem._function.batched, "relations", [])
    if relations and y.shape[1]:
        y[:, 1:] = y[:, 1:] * np.concatenate([np.full(len(one.bound), one.sign) for one in relations]) + 0.0
    return y


def _reworded(problem: Problem, note: str) -> str:
    """The solver does not know that we wrote the problem's text, or its gradients."""
    if problem._is_generated:
        return in_arguments(problem._compiled.text() or "", note)
    if problem._gradients == "finite differences":
        return re.sub("a wrong gradient does that.*", "noise, a jump or a kink does that to finite differences", note)
    return note


def bindings(constraints: Iterable[str], marks: list[Mark]) -> dict[str, list[list[int]]]:
    """The first and the last row of each stretch on which each constraint binds."""
    stretches: dict[str, list[list[int]]] = {name: [] for name in constraints}
    for mark in marks:
        if mark.kind == "binds" and mark.constraint is not None:
            stretches[mark.constraint].append([mark.first, mark.last])
    return stretches
