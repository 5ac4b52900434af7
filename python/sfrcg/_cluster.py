"""Spreads the starts over a Dask cluster. Dask reruns the shards of a worker that dies."""

import time
from dataclasses import fields, replace
from typing import Any

import numpy as np

from ._front import Ends, Front
from ._problem import Problem
from ._run import run

SHARDS_PER_THREAD = 4
# No default population is smaller, so there is always a start for each shard.
MOST_SHARDS = 400
TOTALS = ("starts", "converged", "iterations", "evaluations", "round_trips", "bytes_moved")
FILL_TOTALS = ("fill_starts", "fill_evaluations")


def run_on(
    client: Any, problem: Problem, options: dict[str, Any], keep_ends: bool
) -> tuple[Front, BaseException | None]:
    """Like `run`. Dask gives each task one thread, so that is the default here."""
    if options["shard"] is not None or options["checkpoint"] is not None:
        raise ValueError("`client` divides the starts and reruns lost work itself, so it takes no shard or checkpoint")
    began, given = time.perf_counter(), options["starts_from"]
    options = {**options, "threads": 1 if options["threads"] is None else options["threads"]}
    starts = MOST_SHARDS if given is None and options["starts"] is None else options["starts"] or 0
    starts += 0 if given is None else len(given)
    count = max(1, min(SHARDS_PER_THREAD * max(1, sum(client.nthreads().values())), starts, MOST_SHARDS))
    shards = _gather(client, problem, [{**options, "shard": (i + 1, count)} for i in range(count)], keep_ends)
    front = _merge([front for front, _ in shards])
    summary = front.summary
    summary["seconds"]["solve"] = time.perf_counter() - began

    # A shard with no finite start is a failure only if all are so.
    faults = [failure for shard, failure in shards if failure and not _nothing_finite(shard)]
    failure = shards[0][1] if _nothing_finite(front) else next(iter(faults), None)
    if failure is None and options["points"] is not None and len(front):
        [(filled, failure)] = _gather(client, problem, [{**options, "starts": None, "starts_from": front.x}], False)
        for total in FILL_TOTALS:
            summary[total] += filled.summary[total] + filled.summary[total.removeprefix("fill_")]
        summary["notes"] = list(dict.fromkeys(summary["notes"] + filled.summary["notes"]))
        front = replace(front, f=filled.f, x=filled.x)
    summary["front_points"], summary["seconds"]["total"] = len(front), time.perf_counter() - began
    return front, failure


def _gather(
    client: Any, problem: Problem, runs: list[dict[str, Any]], keep_ends: bool
) -> list[tuple[Front, BaseException | None]]:
    futures = [client.submit(run, problem, options, keep_ends, pure=False) for options in runs]
    try:
        return list(client.gather(futures))
    finally:
        client.cancel(futures)


def _nothing_finite(front: Front) -> bool:
    return bool(front.summary["statuses"]["not_finite"] == front.summary["starts"])


def _merge(fronts: list[Front]) -> Front:
    summaries = [front.summary for front in fronts]
    summary = {
        **summaries[0],
        **{total: sum(one[total] for one in summaries) for total in TOTALS + FILL_TOTALS},
        **{key: ", ".join(sorted({one[key] for one in summaries})) for key in ("backend", "adapter")},
        "statuses": {name: sum(one["statuses"][name] for one in summaries) for name in summaries[0]["statuses"]},
        "notes": list(dict.fromkeys(note for one in summaries for note in one["notes"])),
    }
    ends = None
    if fronts[0].all is not None:
        names = [field.name for field in fields(Ends)]
        ends = Ends(**{name: np.concatenate([getattr(front.all, name) for front in fronts]) for name in names})
    together = replace(fronts[0], f=np.vstack([one.f for one in fronts]), x=np.vstack([one.x for one in fronts]))
    best = together._native()
    return replace(together, f=best.f(), x=best.x(), summary=summary, all=ends)
