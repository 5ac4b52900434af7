"""Compares `minimize` with pymoo's NSGA-II on functions that cannot be traced, call for call.

    pip install './python[test]'
    python benches/black_boxes.py [PROBLEM...]

Each cell is sfrcg's IGD+ over NSGA-II's: the mean of five seeds, and the range. Under 1 is a win. NSGA-II's is the
mean of five seeds with the better of two populations, 50 and 100. sfrcg returns at most 100 points. The reference is
the best of all those runs, and pymoo's own front where it has one that needs no download.
"""

import array
import sys
import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.problem import Problem
from pymoo.optimize import minimize
from pymoo.problems import get_problem
from sklearn.ensemble import RandomForestRegressor

import sfrcg

CALLS, SEEDS, POPULATIONS, POINTS = (1000, 3000, 10_000), range(5), (50, 100), 100
# The reference is thinned to about so many points.
REFERENCE = 1000


class Case(NamedTuple):
    kind: str
    # Takes a row for each point. Gives the two objectives, and then any constraints, which must be at most zero.
    function: Callable[[Any], Any]
    bounds: Any
    front: Any = np.empty((0, 2))


def bowls(x: Any) -> Any:
    return np.c_[((x - 0.25) ** 2).sum(1), ((x - 0.75) ** 2 * np.arange(1, x.shape[1] + 1)).sum(1)]


def valley(x: Any) -> Any:
    return np.c_[(100 * (x[:, 1:] - x[:, :-1] ** 2) ** 2 + (1 - x[:, :-1]) ** 2).sum(1), ((x + 0.5) ** 2).sum(1)]


def controller(gains: Any) -> Any:
    """The integrals of the absolute error and of the absolute effort, after a step."""
    level = speed = integral = error = effort = np.zeros(len(gains))
    for _ in range(150):
        integral = integral + 0.05 * (1 - level)
        force = np.clip((gains * np.c_[1 - level, integral, -speed]).sum(1), -5, 5)
        speed = speed + 0.05 * (force - level - 0.6 * speed)
        level = level + 0.05 * speed
        error, effort = error + 0.05 * abs(1 - level), effort + 0.05 * abs(force)
    return np.c_[error, effort]


def turned(x: Any) -> Any:
    rotation = np.linalg.qr(np.random.default_rng(0).normal(size=(x.shape[1],) * 2))[0]
    return np.c_[abs((x - 0.3) @ rotation).sum(1), abs((x - 0.7) @ rotation.T).max(1)]


def forest() -> Callable[[Any], Any]:
    x = np.random.default_rng(0).random((400, 5))
    return RandomForestRegressor(20, random_state=0).fit(x, bowls(x)).predict  # type: ignore[no-any-return]


def of_pymoo(kind: str, name: str, **options: Any) -> Case:
    problem = get_problem(name, **options)
    keys = ["F", "G"] if problem.n_ieq_constr else ["F"]

    def function(x: Any) -> Any:
        return np.hstack(list(problem.evaluate(x, return_values_of=keys, return_as_dictionary=True).values()))

    case = Case(kind, function, np.c_[problem.xl, problem.xu])
    return case._replace(front=problem.pareto_front()) if name.startswith("zdt") else case


def cases() -> dict[str, Case]:
    return {
        "bowls": Case("smooth", bowls, [(0, 1)] * 6),
        "valley": Case("smooth", valley, [(-2, 2)] * 5),
        "ZDT1": of_pymoo("smooth", "zdt1"),
        "controller": Case("kinked", controller, [(0, 20), (0, 10), (0, 5)]),
        "turned": Case("kinked", turned, [(0, 1)] * 10),
        "steps": Case("stepped", lambda x: bowls(np.floor(15 * x) / 15), [(0, 1)] * 5),
        "forest": Case("stepped", forest(), [(0, 1)] * 5),
        "cliff": Case("cliff", lambda x: np.where(x[:, :1] > x[:, 1:2] + 0.1, bowls(x), 50), [(0, 1)] * 6),
        "hole": Case("undefined", lambda x: np.where(abs(x[:, :1] - 0.5) > 0.1, bowls(x), np.nan), [(0, 1)] * 4),
        "ZDT4": of_pymoo("many basins", "zdt4"),
        "WFG9": of_pymoo("many basins", "wfg9", n_var=10, n_obj=2),
        "OSY": of_pymoo("constrained", "osy"),
        "CTP2": of_pymoo("constrained", "ctp2"),
        "MW2": of_pymoo("constrained", "mw2", n_var=8),
    }


def constraints_of(case: Case) -> int:
    return int(case.function(np.mean(case.bounds, axis=1)[None]).shape[1]) - 2


def theirs(case: Case, calls: int, population: int, seed: int) -> Any:
    class Peer(Problem):  # type: ignore[misc]
        def _evaluate(self, x: Any, out: dict[str, Any], *_: Any, **__: Any) -> None:
            table = np.nan_to_num(case.function(x), nan=1e6)
            out["F"], out["G"] = table[:, :2], table[:, 2:] if self.n_ieq_constr else None

    low, high = np.array(case.bounds, float).T
    peer = Peer(n_var=len(low), n_obj=2, n_ieq_constr=constraints_of(case), xl=low, xu=high)
    found = minimize(peer, NSGA2(pop_size=population), ("n_eval", calls), seed=seed).F
    return np.empty((0, 2)) if found is None else found


def ours(case: Case, calls: int, seed: int) -> Any:
    def opaque(x: Any) -> Any:
        return case.function(np.reshape(array.array("d", x.ravel()), x.shape))

    rules = [{"type": "ineq", "fun": lambda x: -opaque(x)[:, 2:]}] if constraints_of(case) else []
    options: dict[str, Any] = {"vectorized": True, "max_calls": calls, "points": POINTS, "seed": seed}
    try:
        return sfrcg.minimize(lambda x: opaque(x)[:, :2], case.bounds, rules, **options).f
    except RuntimeError:  # No point was feasible.
        return np.empty((0, 2))


def reference_of(fronts: list[Any]) -> Any:
    """Evenly spread, so that no stretch counts for more because many runs found it."""
    f = np.unique(np.vstack(fronts), axis=0)
    f = f[f[:, 1] < np.minimum.accumulate(np.r_[np.inf, f[:-1, 1]])]
    places = (f / np.ptp(f, axis=0)) @ [1, -1]
    return f[np.unique(np.round(places * REFERENCE / 2), return_index=True)[1]]


def distance(f: Any, reference: Any) -> float:
    """IGD+, in spans of the reference. A run without a feasible point is infinitely far."""
    behind = np.maximum(f - reference[:, None], 0) / np.ptp(reference, axis=0)
    return float(np.linalg.norm(behind, axis=2).min(axis=1, initial=np.inf).mean())


def contest(name: str, case: Case) -> str:
    own = {calls: [ours(case, calls, seed) for seed in SEEDS] for calls in CALLS}
    peers = {
        (calls, size): [theirs(case, calls, size, seed) for seed in SEEDS] for calls in CALLS for size in POPULATIONS
    }
    reference = reference_of([case.front, *(f for runs in (*own.values(), *peers.values()) for f in runs)])
    cells = [name, case.kind, str(len(case.bounds))]
    for calls in CALLS:
        peer = min(np.mean([distance(f, reference) for f in peers[calls, size]]) for size in POPULATIONS)
        ratios = np.array([distance(f, reference) for f in own[calls]]) / peer
        cells.append(f"{ratios.mean():.2f} ({ratios.min():.2f} to {ratios.max():.2f})")
    return f"| {' | '.join(cells)} |"


def main() -> None:
    known = cases()
    names = sys.argv[1:] or list(known)
    if unknown := set(names) - set(known):
        sys.exit(f"unknown problem {', '.join(sorted(unknown))}; known: {', '.join(known)}")
    warnings.simplefilter("ignore")
    print(f"| problem | kind | variables | {' | '.join(f'{calls:,} calls' for calls in CALLS)} |")
    for name in names:
        print(contest(name, known[name]), flush=True)


if __name__ == "__main__":
    main()
