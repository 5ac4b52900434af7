"""The fronts of several shards as one."""

import re
from collections import Counter
from dataclasses import fields, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ._front import Ends, Front, Mark
from ._run import bindings

TOTALS = (
    *("starts", "converged", "iterations", "evaluations", "round_trips", "bytes_moved"),
    *("fill_starts", "fill_evaluations", "fill_round_trips", "finish_evaluations", "cone_subproblems"),
)
_COUNTED_NOTE = re.compile(r"(\d+) of \d+ starts (.*)", re.DOTALL)


def merge(fronts: list[Front]) -> Front:
    f = np.vstack([front.f for front in fronts])
    numbered = replace(
        fronts[0], f=f, x=np.arange(len(f), dtype=float)[:, None], variables=["row"], outputs=[], marks=[]
    )
    kept = numbered._native().x()[:, 0].astype(np.int64)
    summary = _summary([front.summary for front in fronts])
    marks = [mark for name in summary["constraints"] for mark in _stretches(name, _binds(fronts, name)[kept])]
    summary["constraints"] = bindings(summary["constraints"], marks)
    x = np.vstack([front.x for front in fronts])[kept]
    y = np.vstack([front.y for front in fronts])[kept]
    return replace(fronts[0], f=f[kept], x=x, y=y, marks=marks, summary=summary, all=_ends(fronts))


def notes_on_starts(notes: list[str]) -> list[str]:
    return [note for note in notes if re.match(r"\d+ of (\d+|the given) starts", note)]


def _summary(summaries: list[dict[str, Any]]) -> dict[str, Any]:
    totals = {total: sum(one[total] for one in summaries) for total in TOTALS}
    return {
        **summaries[0],
        **totals,
        **{key: ", ".join(sorted({one[key] for one in summaries})) for key in ("backend", "adapter")},
        "statuses": {name: sum(one["statuses"][name] for one in summaries) for name in summaries[0]["statuses"]},
        "notes": _notes([note for one in summaries for note in one["notes"]], totals["starts"]),
        # Nothing has judged the merged front yet.
        "coverage": summaries[0]["coverage"] and "doubtful",
        "evidence": None,
    }


def _notes(notes: list[str], starts: int) -> list[str]:
    """Each note once. Those that count starts are added up, though a shard with under 1% of them says nothing."""
    counts: Counter[str] = Counter()
    for counted in filter(None, map(_COUNTED_NOTE.fullmatch, notes)):
        counts[counted[2]] += int(counted[1])
    others = [note for note in dict.fromkeys(notes) if not _COUNTED_NOTE.fullmatch(note)]
    return others + [f"{count} of {starts} starts {ending}" for ending, count in counts.items()]


def _binds(fronts: list[Front], constraint: str) -> NDArray[np.bool_]:
    """For each row of each front."""
    masks = [np.zeros(len(front), bool) for front in fronts]
    for front, mask in zip(fronts, masks, strict=True):
        for first, last in front.summary["constraints"][constraint]:
            mask[first : last + 1] = True
    return np.concatenate(masks)


def _stretches(constraint: str, binds: NDArray[np.bool_]) -> list[Mark]:
    edges = np.flatnonzero(np.diff(binds, prepend=False, append=False)).reshape(-1, 2)
    return [Mark("binds", first, past - 1, constraint) for first, past in edges.tolist()]


def _ends(fronts: list[Front]) -> Ends | None:
    if fronts[0].all is None:
        return None
    return Ends(
        **{one.name: np.concatenate([getattr(front.all, one.name) for front in fronts]) for one in fields(Ends)}
    )
