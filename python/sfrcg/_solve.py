"""The entry point."""

import warnings
from collections.abc import Sequence
from os import PathLike
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import Array, FilePath, rows
from ._cluster import run_on
from ._front import Front
from ._problem import Parameters, Problem
from ._run import run


def solve(
    problem: Problem | FilePath,
    *,
    points: int | None = None,
    starts: int | None = None,
    starts_from: ArrayLike | Front | FilePath | Sequence[Front | FilePath] | None = None,
    seed: int = 0,
    parameters: Parameters | None = None,
    method: str = "sfrcg",
    tol: float | None = None,
    max_iter: int | None = None,
    backend: str = "auto",
    adapter: str | None = None,
    threads: int | None = None,
    batch: int | None = None,
    shard: tuple[int, int] | None = None,
    checkpoint: FilePath | None = None,
    all: bool = False,
    client: Any = None,
) -> Front:
    """Approximates the Pareto front. The options are those of `sfrcg solve`.

    Args:
        problem: A `Problem`, a built-in name, or the path of a problem file.
        points: Return this many points, spread evenly along the whole front.
        starts: How many uniform starts to draw; by default 4,000, and fewer for many variables.
        starts_from: Starts to use: an array with a row each, a front, a file, or a list of fronts and files.
        seed: The seed that starts are drawn with.
        parameters: Numbers or arrays that replace the problem's own.
        method: `sfrcg`, `classic`, `sd` or `fr`.
        tol: Converged when the squared norm of the gradient combination is under this.
            By default the test does not depend on units.
        max_iter: The most steps for each start; by default 5,000.
        backend: `auto`, `cpu`, `gpu` or `gpu-fused`.
        adapter: Use the GPU adapter whose name contains this.
        threads: The most CPU threads; by default all cores, or one for a Python function or a Dask task.
        batch: The most starts in progress in one batch.
        shard: `(i, n)` runs only part i of n of the starts, counting from 1.
        checkpoint: Save progress to this file, and resume from it if it exists.
        all: Keep every start's end in `Front.all`.
        client: A Dask client whose workers share the starts.

    Raises:
        ValueError: The problem, an option or an input file is wrong.
        RuntimeError: The device failed, or no start was finite.

    An exception that cuts a run short, KeyboardInterrupt included, has the front found so far as
    its attribute `partial`. The summary's notes are also given as warnings.
    """
    if not isinstance(problem, Problem):
        problem = Problem.load(problem, parameters=parameters)
    elif parameters:
        problem = problem._with(parameters)
    if threads is None and problem._function is not None:
        threads = 1
    counts = dict(points=points, starts=starts, seed=seed, max_iter=max_iter, threads=threads, batch=batch)
    options: dict[str, Any] = {name: _whole(name, value) for name, value in counts.items()}
    options.update(method=method, tol=tol, backend=backend, adapter=adapter, checkpoint=checkpoint)
    options["shard"] = None if shard is None else [_whole("shard", part) for part in shard]
    options["starts_from"] = None if starts_from is None else _points(problem, starts_from)

    front, failure = run(problem, options, all) if client is None else run_on(client, problem, options, all)
    if failure is not None:
        vars(failure)["partial"] = front
        raise failure
    for note in front.summary["notes"]:
        if not note.startswith("`auto` chose the CPU: no hardware"):
            warnings.warn(note, stacklevel=2)
    return front


def _whole(name: str, value: Any) -> int | None:
    """Also takes a float like 1e6."""
    most = 2**32 - 1 if name == "max_iter" else 2**64 - 1
    if value is not None and not (
        isinstance(value, int | float | np.integer) and value % 1 == 0 and 0 <= int(value) <= most
    ):
        raise ValueError(f"{name} must be a whole number from 0 to {most}, not {value!r}")
    return None if value is None else int(value)


def _points(problem: Problem, source: Any) -> Array:
    if isinstance(source, Front):
        return source.x[:, _columns(problem, source.variables)]
    if isinstance(source, str | PathLike):
        return problem._compiled.read_points(source)
    if isinstance(source, list | tuple) and any(isinstance(one, Front | str | PathLike) for one in source):
        return np.vstack([_points(problem, one) for one in source])
    # A data frame's columns are matched by name, unless they are only numbered.
    if any(isinstance(name, str) for name in getattr(source, "columns", ())):
        names = list(source.columns)
        source = source[[names[column] for column in _columns(problem, [str(name) for name in names])]]
    if len(problem.variables) == 1 and np.ndim(source) == 1:
        source = np.reshape(source, (-1, 1))
    return rows("starts_from", source)


def _columns(problem: Problem, names: list[str]) -> list[int]:
    """Where each variable is among `names`, in another letter case if need be."""
    places = {name.strip().lower(): column for column, name in enumerate(names)}
    places.update({name: column for column, name in enumerate(names)})
    columns: dict[int, str] = {}
    for name in problem.variables:
        column = places.get(name, places.get(name.lower()))
        if column is None or column in columns:
            raise ValueError(f"starts_from has no column `{name}`")
        columns[column] = name
    return list(columns)
