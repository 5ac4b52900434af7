"""Times discrete problems, surfaces and sweeps on `cpu`, with pymoo beside the first two.

    pip install ./python pymoo
    python benches/kinds.py [discrete] [surfaces] [sweeps]

Our times are medians of three seeds, with their range. pymoo runs once, on NumPy functions.
"""

import statistics
import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.moo.nsga3 import NSGA3
from pymoo.core.problem import Problem as PymooProblem
from pymoo.operators.crossover.pntx import TwoPointCrossover
from pymoo.operators.mutation.bitflip import BitflipMutation
from pymoo.operators.sampling.rnd import BinaryRandomSampling
from pymoo.optimize import minimize
from pymoo.problems import get_problem
from pymoo.util.ref_dirs import get_reference_directions
from scipy.spatial import KDTree

import sfrcg

EXAMPLES = Path(__file__).parent.parent / "examples"
SEEDS = range(3)
GENERATIONS = 300


def timed(run: Callable[[], Any]) -> tuple[float, Any]:
    began = time.perf_counter()
    result = run()
    return time.perf_counter() - began, result


def spread(numbers: list[float]) -> str:
    return f"{statistics.median(numbers):.2f} ({min(numbers):.2f} to {max(numbers):.2f})"


def solved(problem: Any, points: int) -> tuple[str, sfrcg.Front]:
    runs = [timed(partial(sfrcg.solve, problem, points=points, backend="cpu", seed=seed)) for seed in SEEDS]
    return spread([seconds for seconds, _ in runs]), runs[0][1]


def knapsack(items: int) -> None:
    weight, *profits = np.random.default_rng(0).integers(10, 101, (3, items))

    class Knapsack(PymooProblem):  # type: ignore[misc]
        def _evaluate(self, x: Any, out: dict[str, Any], *_: Any, **__: Any) -> None:
            out["F"] = -(x @ np.transpose(profits))
            out["G"] = x @ weight - weight.sum() / 2

    problem = Knapsack(n_var=items, n_obj=2, n_ieq_constr=1, xl=0, xu=1, vtype=bool)
    seconds, front = solved(problem, 100_000)
    peer = NSGA2(200, sampling=BinaryRandomSampling(), crossover=TwoPointCrossover(), mutation=BitflipMutation())
    their_seconds, result = timed(lambda: minimize(problem, peer, ("n_gen", GENERATIONS), seed=1))
    theirs = np.unique(result.F, axis=0)
    both = np.vstack([front.f, theirs])
    corner = sfrcg.metrics(front)["ref_point"]
    areas = [sfrcg.metrics(one, ref_point=corner)["hypervolume"] for one in (front.f, theirs)]
    kept = [sfrcg.metrics(one, both)["purity"] for one in (front.f, theirs)]
    print(
        f"| knapsack of {items} | {seconds} | {len(front)} | {kept[0]:.0%} | {front.summary['coverage']} "
        f"| {their_seconds:.1f} | {len(theirs)} | {kept[1]:.0%} | {areas[1] / areas[0]:.3f} |",
        flush=True,
    )


def discrete() -> None:
    train = sfrcg.Problem(
        variables={"z": {"size": 4, "bounds": (12, 60), "integer": True}},
        objectives={"error": "abs(1 / 6.931 - z[0] * z[1] / (z[2] * z[3]))", "size": "max(z)"},
    )
    print(f"a gear train's {49**4:,} designs: {solved(train, 100)[0]} s")
    for name in ("gear", "holdings"):
        print(f"{name}.toml: {solved(EXAMPLES / f'{name}.toml', 200)[0]} s")
    print("| problem | seconds | points | undominated | coverage | NSGA-II, s | points | undominated | hypervolume |")
    for items in (50, 500):
        knapsack(items)


def true_surface(name: str) -> Any:
    """Points that are uniform by area."""
    random = np.random.default_rng(0)
    if name == "dtlz1":
        return 0.5 * random.dirichlet(np.ones(3), 20_000)
    normal = abs(random.normal(size=(20_000, 3)))
    return normal / np.linalg.norm(normal, axis=1, keepdims=True)


def surfaces() -> None:
    print("| problem | 210 points, s | IGD | 10,000 points, s | NSGA-III, s | IGD |")
    directions = get_reference_directions("das-dennis", 3, n_partitions=19)
    for name in ("dtlz1", "dtlz2", "dtlz7"):
        problem = get_problem(name, n_obj=3)
        seconds, front = solved(problem, len(directions))
        their_seconds, result = timed(partial(minimize, problem, NSGA3(directions), ("n_gen", GENERATIONS), seed=1))
        dense_seconds, dense = solved(problem, 10_000)
        # DTLZ7's patches have no simple uniform sample, so the dense front stands for them.
        truth = dense.f if name == "dtlz7" else true_surface(name)
        distances = [KDTree(points).query(truth)[0].mean() for points in (front.f, result.F)]
        print(
            f"| {name} | {seconds} | {distances[0]:.4f} | {dense_seconds} | {their_seconds:.1f} | {distances[1]:.4f} |",
            flush=True,
        )


def portfolio(assets: int = 30, **changes: Any) -> sfrcg.Problem:
    random = np.random.default_rng(0)
    returns = random.normal(0.01, 0.05, (120, assets)) + random.normal(0, 0.03, (120, 1))
    return sfrcg.Problem(
        parameters={"mu": returns.mean(0), "C": np.cov(returns.T), "p": 0.2, **changes},
        variables={"w": {"size": assets, "bounds": (0, 1)}},
        objectives={"risk": "w @ C @ w", "gain": {"maximize": "mu @ w"}},
        constraints={"budget": "sum(w) == 1", "cap": "w <= p"},
    )


def valley(**changes: Any) -> sfrcg.Problem:
    return sfrcg.Problem(
        parameters={"p": 0.2, **changes},
        variables={"x": {"size": 10, "bounds": (-2, 2)}},
        objectives={"valley": "sum(10 * (x[1:] - x[:-1]^2)^2 + (1 - x[:-1])^2)", "away": "sum((x - p)^2)"},
    )


def work(front: sfrcg.Front) -> int:
    return int(front.summary["evaluations"] + front.summary["fill_evaluations"])


def sweeps() -> None:
    print("| problem | 20 runs, s | the sweep's share of that | compiling's share of the sweep | evaluations | cold |")
    values = np.linspace(0.1, 0.3, 20)
    for make in (portfolio, valley):
        solve = partial(sfrcg.solve, points=200, backend="cpu")
        apart, shares, compiling = [], [], []
        for seed in SEEDS:
            began = time.perf_counter()
            for value in values:
                solve(make(p=value), seed=seed)
            apart.append(time.perf_counter() - began)
            seconds, fronts = timed(partial(sfrcg.sweep, make(), "p", values, points=200, backend="cpu", seed=seed))
            shares.append(seconds / apart[-1])
            compiling.append(sum(front.summary["seconds"]["setup"] for front in fronts) / seconds)
        warm, cold = solve(make(p=0.202), starts_from=solve(make())), solve(make(p=0.202))
        cells = [make.__name__, spread(apart), spread(shares), spread(compiling), f"{work(warm):,}", f"{work(cold):,}"]
        print("|", " | ".join(cells), "|", flush=True)


def main() -> None:
    parts = {part.__name__: part for part in (discrete, surfaces, sweeps)}
    names = sys.argv[1:] or list(parts)
    if unknown := set(names) - set(parts):
        sys.exit(f"unknown part {', '.join(sorted(unknown))}; known: {', '.join(parts)}")
    for name in names:
        parts[name]()


if __name__ == "__main__":
    main()
