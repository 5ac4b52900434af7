"""Runs pymoo's NSGA-II beside sfrcg on the same problems, and reports time and front quality.

    pip install ./python pymoo
    python benches/peers.py [PROBLEM...]

Both solvers return up to 1,000 points. NSGA-II has a population of 1,000 and 200 generations, and
its objectives are computed by sfrcg's SIMD core, so they cost it next to nothing. It searches the
box of the starts. Quality is judged without a reference from either side: by hypervolume, and by
the share of each front that the other does not dominate.
"""

import sys
import time
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.problem import Problem as PymooProblem
from pymoo.optimize import minimize

import sfrcg

POINTS, GENERATIONS = 1000, 200
EXAMPLES = Path(__file__).parent.parent / "examples"
# Each problem's box.
BOXES: dict[str, tuple[Any, Any]] = {
    "FF1": (-1, 1),
    "Far1": (-1, 1),
    "SLC2": (-100, 100),
    "zdt3": (0, 1),
    "truss": ([1, 2**0.5, 2**0.5, 1], 3),
}


def nsga2(problem: sfrcg.Problem, low: Any, high: Any) -> NDArray[np.float64]:
    count = len(problem.variables)

    class Peer(PymooProblem):  # type: ignore[misc]
        def _evaluate(self, x: NDArray[np.float64], out: dict[str, Any], *_: Any, **__: Any) -> None:
            out["F"] = problem.evaluate(x)[0]

    peer = Peer(n_var=count, n_obj=2, xl=np.full(count, low, float), xu=np.full(count, high, float))
    return np.asarray(minimize(peer, NSGA2(pop_size=POINTS), ("n_gen", GENERATIONS), seed=1).F)


def contest(name: str) -> str:
    example = EXAMPLES / f"{name}.toml"
    began = time.perf_counter()
    problem = sfrcg.Problem.load(example if example.exists() else name)
    ours = sfrcg.solve(problem, points=POINTS, backend="cpu").f
    between = time.perf_counter()
    theirs = nsga2(problem, *BOXES[name])
    seconds = between - began, time.perf_counter() - between

    both = np.vstack([ours, theirs])
    corner = sfrcg.metrics(both)["ref_point"]
    scores = [sfrcg.metrics(one, both, ref_point=corner) for one in (ours, theirs)]
    whole = sfrcg.metrics(both, ref_point=corner)["hypervolume"]
    cells = [name, f"{seconds[0]:.3f}", f"{seconds[1]:.1f}", f"{seconds[1] / seconds[0]:.0f}"]
    cells += [f"{score['hypervolume'] / whole:.5f}" for score in scores]
    cells += [f"{score['purity']:.1%}" for score in scores]
    return f"| {' | '.join(cells)} |"


def main() -> None:
    names = sys.argv[1:] or list(BOXES)
    if unknown := set(names) - set(BOXES):
        sys.exit(f"unknown problem {', '.join(sorted(unknown))}; known: {', '.join(BOXES)}")
    print("| problem | seconds | NSGA-II | times sooner | hypervolume | NSGA-II | undominated | NSGA-II |")
    for name in names:
        print(contest(name), flush=True)


if __name__ == "__main__":
    main()
