"""How often a front is right, how often a wrong one claims to be settled, and what NSGA-II finds.

    pip install ./python pymoo    # Python 3.11 or later
    python benches/quality.py [PART OF A NAME...]

sfrcg gives 200 points on `cpu` for each seed. NSGA-II has a population of 100 for 200 generations, and one seed.
"""

import sys
import time
import warnings
from typing import Any

import known
import numpy as np
import tomllib
from known import Array, Known
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.problem import Problem as PymooProblem
from pymoo.optimize import minimize

import sfrcg

SEEDS, POINTS = 10, 200
POPULATION, GENERATIONS = 100, 200
# A front is right if no true point beats one of its points by more than this share of the span, and none is
# further than this from being dominated: about one spacing.
ERROR, HOLE = 1e-4, 8e-3


def true_front(points: Array) -> Array:
    points = points[np.lexsort(points.T[::-1])]
    return np.asarray(points[points[:, 1] < np.minimum.accumulate(np.r_[np.inf, points[:-1, 1]])])


def lags(found: Array, truth: Array) -> Array:
    """True points by found ones by objectives, in spans."""
    return np.asarray((found[None] - truth[:, None]) / np.ptp(truth, axis=0))


def is_right(found: Array, truth: Array) -> bool:
    lag = lags(found, truth)
    return bool(lag.min(axis=2).max() <= ERROR and lag.max(axis=2).min(axis=1).max() <= HOLE)


def igd_plus(found: Array, truth: Array) -> float:
    return float(np.linalg.norm(np.maximum(lags(found, truth), 0), axis=2).min(axis=1).mean())


def nsga2(case: Known, problem: sfrcg.Problem) -> Array | None:
    """None if it finds nothing feasible."""
    declared = tomllib.loads(case.text)["variables"]
    low, high = np.array([declared[name.split("[")[0]]["bounds"] for name in problem.variables], float).T

    class Peer(PymooProblem):  # type: ignore[misc]
        def _evaluate(self, x: Array, out: dict[str, Any], *_: Any, **__: Any) -> None:
            out["F"] = problem.evaluate(x)[0]
            if problem.constraints:
                out["G"] = problem.evaluate_constraints(x)

    peer = Peer(n_var=len(low), n_obj=2, n_ieq_constr=len(problem.constraints), xl=low, xu=high)
    found: Array | None = minimize(peer, NSGA2(pop_size=POPULATION), ("n_gen", GENERATIONS), seed=1).F
    return found


def row(case: Known) -> str:
    problem, truth = sfrcg.Problem.parse(case.text), true_front(case.points)
    fronts = [sfrcg.solve(problem, points=POINTS, seed=seed, backend="cpu") for seed in range(SEEDS)]
    verdicts = [(is_right(front.f, truth), front.summary["coverage"] == "doubtful") for front in fronts]
    counts = [verdicts.count(kind) for kind in [(True, False), (True, True), (False, True), (False, False)]]
    seconds = [front.summary["seconds"]["total"] for front in fronts]
    began = time.perf_counter()
    theirs = nsga2(case, problem)
    cells = [
        case.name,
        *map(str, counts),
        f"{np.mean(seconds):.2f} ({min(seconds):.2f} to {max(seconds):.2f})",
        f"{max(igd_plus(front.f, truth) for front in fronts):.1e}",
        "nothing feasible" if theirs is None else f"{igd_plus(theirs, truth):.1e}",
        f"{time.perf_counter() - began:.1f}",
    ]
    return f"| {' | '.join(cells)} |"


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print("| problem | right, settled | right, doubtful | wrong, doubtful | wrong, settled ", end="")
    print("| seconds (range) | worst IGD+ | NSGA-II's IGD+ | its seconds |")
    for case in [*known.zdt(), *known.uf(), *known.deceptive()]:
        if any(part in case.name for part in sys.argv[1:] or [""]):
            print(row(case), flush=True)
