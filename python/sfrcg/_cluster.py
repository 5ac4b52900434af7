"""Spreads the starts over a Dask cluster. Dask reruns the shards of a worker that dies."""

import time
from collections.abc import Callable, Mapping
from concurrent.futures import CancelledError
from contextlib import suppress
from dataclasses import replace
from typing import Any, TypeAlias

from ._arrays import Array
from ._front import Front
from ._merge import merge, notes_on_starts
from ._native import NoResult
from ._problem import Problem
from ._run import run

SHARDS_PER_THREAD = 4
# No default population is smaller, so there is always a start for each shard.
MOST_SHARDS = 400
# Scattered data dies with the workers that hold it. It is sent at most this often.
SENDINGS = 3

Outcome: TypeAlias = tuple[Front, BaseException | None]
# With the traceback apart, which pickling an exception would lose.
_Packed: TypeAlias = tuple[Front, BaseException | None, Any]
OnProgress: TypeAlias = Callable[[str, int, int | None], None]


def run_on(
    client: Any, problem: Problem, options: dict[str, Any], keep_ends: bool, checks: bool, on_progress: OnProgress
) -> Outcome:
    """Like `run`. Dask gives each task one thread, so that is the default here."""
    if options["shard"] is not None or options["checkpoint"] is not None:
        raise ValueError("`client` divides the starts and reruns lost work itself, so it takes no shard or checkpoint")
    if problem._compiled.is_discrete():
        raise ValueError(
            "`client` divides the starts, and a search over discrete variables is not made of starts; "
            "leave it out, or submit whole runs with several seeds"
        )
    began, given = time.perf_counter(), options["starts_from"]
    options = {**options, "starts_from": None, "threads": 1 if options["threads"] is None else options["threads"]}
    starts = MOST_SHARDS if given is None and options["starts"] is None else options["starts"] or 0
    starts += 0 if given is None else len(given)
    count = max(1, min(SHARDS_PER_THREAD * max(1, sum(client.nthreads().values())), starts, MOST_SHARDS))
    with _Cluster(client, on_progress) as cluster:
        cluster.share(problem=problem, starts=given)
        if checks and problem._function is not None:
            cluster.map("checking gradients", _check, [()])
        tasks = [({**options, "shard": (i + 1, count)}, keep_ends) for i in range(count)]
        shards = [_unpacked(*shard) for shard in cluster.map("descending in shards", _run, tasks)]
        front, failure = merge([front for front, _ in shards]), _failure(shards)
        front.summary["seconds"]["solve"] = time.perf_counter() - began
        if failure is None and options["points"] is not None and len(front):
            cluster.share(starts=front.x)
            [outcome] = cluster.map("filling the front", _run, [({**options, "starts": 0}, False)])
            filled, failure = _unpacked(*outcome)
            front = _with_filling(front, filled) if len(filled) else front
    front.summary["front_points"] = len(front)
    front.summary["seconds"]["total"] = time.perf_counter() - began
    return front, failure


def _failure(shards: list[Outcome]) -> BaseException | None:
    """A shard with no finite or no feasible start is a failure only if no other has a result."""
    failures = [failure for _, failure in shards if failure is not None]
    faults = [failure for failure in failures if not isinstance(failure, NoResult)]
    if faults or any(len(front) for front, _ in shards):
        return next(iter(faults), None)
    infeasible = [failure for front, failure in shards if failure and front.summary["statuses"]["infeasible"]]
    return next(iter(infeasible), failures[0] if len(failures) == len(shards) else None)


def _with_filling(merged: Front, filled: Front) -> Front:
    """The last run judges the front. What the shards thought of their own no longer counts."""
    summary, last = dict(merged.summary), filled.summary
    summary["fill_starts"] += last["starts"] + last["fill_starts"]
    summary["fill_evaluations"] += last["evaluations"] + last["fill_evaluations"]
    summary["fill_round_trips"] += last["round_trips"] + last["fill_round_trips"]
    summary["finish_evaluations"] += last["finish_evaluations"]
    summary["notes"] = list(dict.fromkeys(notes_on_starts(summary["notes"]) + last["notes"]))
    summary.update(coverage=last["coverage"], evidence=last["evidence"], constraints=last["constraints"])
    return replace(filled, summary=summary, all=merged.all)


def _check(problem: Problem, starts: Array | None) -> None:
    problem._check_gradients_quickly()


def _run(problem: Problem, starts: Array | None, options: dict[str, Any], keep_ends: bool) -> _Packed:
    # Dask depends on both.
    import cloudpickle
    import tblib

    front, failure = run(problem, {**options, "starts_from": starts}, keep_ends)
    if failure is None:
        return front, None, None
    traceback = failure.__traceback__ and tblib.Traceback(failure.__traceback__)
    try:
        return front, cloudpickle.loads(cloudpickle.dumps(failure)), traceback
    except Exception:
        return front, RuntimeError(repr(failure)), traceback


def _unpacked(front: Front, failure: BaseException | None, traceback: Any) -> Outcome:
    return front, failure and failure.with_traceback(traceback and traceback.as_traceback())


class _Cluster:
    """Runs tasks on the problem and the starts, which go to each worker once and not with each task."""

    def __init__(self, client: Any, on_progress: OnProgress) -> None:
        self._client = client
        self._on_progress = on_progress
        self._shared: dict[str, Any] = {}
        self._futures: dict[str, Any] = {}

    def __enter__(self) -> "_Cluster":
        return self

    def __exit__(self, *exception: object) -> None:
        self._client.cancel(list(self._futures.values()))

    def share(self, **values: Any) -> None:
        self._shared.update(values)
        self._send(values)

    def _send(self, values: Mapping[str, Any]) -> None:
        for name, value in values.items():
            if value is None or not self._client.nthreads():
                # Scattering needs a worker, and an adaptive cluster starts none before it has a task.
                self._futures[name] = self._client.submit(_itself, value, pure=False)
            else:
                [self._futures[name]] = self._client.scatter([value], broadcast=True, hash=False)

    def map(self, phase: str, function: Callable[..., Any], tasks: list[tuple[Any, ...]]) -> list[Any]:
        results: dict[int, Any] = {}
        for sending in range(SENDINGS):
            if sending:
                self._send(self._shared)
            self._run_missing(phase, function, tasks, results)
            if len(results) == len(tasks):
                return [results[i] for i in range(len(tasks))]
        raise RuntimeError(f"the cluster lost the problem's data or cancelled its tasks {SENDINGS} times")

    def _run_missing(
        self, phase: str, function: Callable[..., Any], tasks: list[tuple[Any, ...]], results: dict[int, Any]
    ) -> None:
        from distributed import as_completed

        shared = self._futures["problem"], self._futures["starts"]
        missing = [i for i in range(len(tasks)) if i not in results]
        futures = {self._client.submit(function, *shared, *tasks[i], pure=False): i for i in missing}
        try:
            self._on_progress(phase, len(results), len(tasks))
            for future in as_completed(list(futures), loop=self._client.loop):
                with suppress(CancelledError):
                    results[futures[future]] = future.result()
                self._on_progress(phase, len(results), len(tasks))
        finally:
            self._client.cancel(list(futures))


def _itself(value: Any) -> Any:
    return value
