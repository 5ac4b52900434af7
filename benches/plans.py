"""Runs CVXPY's sweeps with HiGHS and with Clarabel beside sfrcg on large convex problems, for 100 points each.

    pip install ./python cvxpy highspy
    python benches/plans.py [cases] [growth]

Each sweep is compiled once, with the limit on the second objective as a parameter, and is warm-started.
`growth` solves the plan of `examples/storage.toml` for up to a year, each size in a process of its own.
"""

import resource
import statistics
import sys
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import Any, NamedTuple

import cvxpy as cp
import numpy as np
from sweeps import EXAMPLES, Array, shortfalls, timed

import sfrcg

POINTS = 100
TURNS = 3
HOURS = (168, 720, 2190, 8760)


class Plan(NamedTuple):
    """One problem for both sides. The objectives are minimised."""

    problem: Callable[[], sfrcg.Problem]
    objectives: tuple[Any, Any]
    constraints: list[Any]


def battery(hours: int = 240) -> Plan:
    """The bill for energy against the peak that is drawn."""
    t = np.arange(hours)
    price = 1 + 0.5 * np.sin(t * np.pi / 12) + 0.2 * np.sin(1.7 * t)
    load = 2 + np.cos(t * np.pi / 12 + 1) + 0.3 * np.sin(2.3 * t)
    problem = partial(
        sfrcg.Problem,
        parameters={"price": price, "load": load},
        variables={"u": {"size": hours, "bounds": (-1, 1)}},
        objectives={"bill": "price @ (load + u)", "peak": "max(load + u)"},
        constraints={"level": "-2 <= cumsum(u) <= 2", "restored": "sum(u) == 0"},
    )
    u = cp.Variable(hours, bounds=[-1, 1])
    level = cp.cumsum(u)
    return Plan(problem, (price @ (load + u), cp.max(load + u)), [level >= -2, level <= 2, cp.sum(u) == 0])


def denoising(samples: int = 500) -> Plan:
    """The misfit to a noisy square wave against the total variation."""
    t = np.linspace(0, 1, samples)
    y = np.where(np.sin(9 * t) >= 0, 1, -1) + 0.3 * np.sin(12345 * t**2)
    problem = partial(
        sfrcg.Problem,
        parameters={"y": y},
        variables={"x": {"size": samples, "bounds": (-2, 2)}},
        objectives={"misfit": "sum((x - y)^2)", "variation": "sum(abs(diff(x)))"},
    )
    x = cp.Variable(samples, bounds=[-2, 2])
    return Plan(problem, (cp.sum_squares(x - y), cp.norm1(cp.diff(x))), [])


def packing(items: int = 300, rows: int = 150) -> Plan:
    """Two profits under dense rows of capacity."""
    i, j = np.arange(1, rows + 1), np.arange(1, items + 1)
    uses = 0.5 + 0.5 * np.sin(np.outer(i + 0.37 * np.sqrt(i), 1.1 * j + 0.61 * np.sqrt(j)))
    p, q = 0.5 + 0.5 * np.sin(0.7 * j**2), 0.5 + 0.5 * np.cos(1.9 * j**2 + j)
    problem = partial(
        sfrcg.Problem,
        parameters={"A": uses, "p": p, "q": q, "room": items / 8},
        variables={"x": {"size": items, "bounds": (0, 1)}},
        objectives={"first": "-p @ x", "second": "-q @ x"},
        constraints={"capacity": "A @ x <= room"},
    )
    x = cp.Variable(items, bounds=[0, 1])
    return Plan(problem, (-p @ x, -q @ x), [uses @ x <= items / 8])


def storage(hours: int = 168) -> Plan:
    t = np.arange(hours)
    load = 80 + 30 * np.sin((t - 9) * np.pi / 12) + 8 * np.sin(0.9 * t)
    price = np.where(abs(t % 24 - 13) < 6, 0.24, 0.11)
    carbon = 0.42 + 0.25 * np.cos((t - 1) * np.pi / 12) + 0.06 * np.sin(0.13 * t)
    capacity = cp.Variable(bounds=[0, 900])
    charge, discharge = (cp.Variable(hours, bounds=[0, 150]) for _ in range(2))
    stored = capacity / 2 + cp.cumsum(0.94 * charge - discharge / 0.94)
    bought = load + charge - discharge
    return Plan(
        partial(sfrcg.Problem.load, EXAMPLES / "storage.toml", parameters={"hours": hours}),
        (38 * capacity + 8760 / hours * price @ bought, 8.76 / hours * carbon @ bought),
        [stored >= 0, stored <= capacity, bought >= 0, stored[-1] >= capacity / 2],
    )


def ours(problem: Callable[[], sfrcg.Problem]) -> Array:
    front = sfrcg.solve(problem(), points=POINTS, backend="cpu")
    if front.summary["coverage"] != "settled":
        sys.exit(f"the front is {front.summary['coverage']}")
    return front.f


def sweep(plan: Plan, solver: str) -> Array:
    first, second = plan.objectives
    ends = []
    for objective in (second, first):
        cp.Problem(cp.Minimize(objective), plan.constraints).solve(solver=solver)
        ends.append(float(second.value))
    limit = cp.Parameter()
    program = cp.Problem(cp.Minimize(first), [*plan.constraints, second <= limit])
    front = []
    # At the very end rounding can leave nothing feasible.
    for value in np.linspace(ends[0] + 1e-7 * (ends[1] - ends[0]), ends[1], POINTS):
        limit.value = value
        program.solve(solver=solver, warm_start=True)
        front.append((first.value, second.value))
    return np.array(front, float)


def race(name: str, plan: Plan, solvers: tuple[str, ...]) -> None:
    runs = [partial(ours, plan.problem), *(partial(sweep, plan, solver) for solver in solvers)]
    turns = [[timed(run) for run in runs] for _ in range(TURNS)]
    medians = [f"{statistics.median(run[0] for run in side):.2f}" for side in zip(*turns, strict=True)]
    by_solver = dict(zip(solvers, medians[1:], strict=True))
    seconds = [medians[0], by_solver.get("CLARABEL", ""), by_solver.get("HIGHS", "")]
    ratios = [min(run[0] for run in turn[1:]) / turn[0][0] for turn in turns]
    ratio = f"{statistics.median(ratios):.1f} ({min(ratios):.1f} to {max(ratios):.1f})"
    worse, _ = shortfalls(turns[0][0][1], turns[0][1][1])
    print("|", " | ".join([name, *seconds, ratio, f"{worse:.0e}"]), "|", flush=True)


def grown(hours: int) -> str:
    before = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    seconds, _ = timed(
        partial(ours, partial(sfrcg.Problem.load, EXAMPLES / "storage.toml", parameters={"hours": hours}))
    )
    return f"| {hours:,} | {seconds:.1f} | {(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before) / 1024:.0f} |"


def main() -> None:
    names = sys.argv[1:] or ["cases", "growth"]
    if unknown := set(names) - {"cases", "growth"}:
        sys.exit(f"unknown part {', '.join(sorted(unknown))}; known: cases, growth")
    if "cases" in names:
        print("| problem | sfrcg, s | Clarabel, s | HiGHS, s | times as fast as the faster | worse by |")
        for name, plan in (("battery", battery), ("storage", storage)):
            race(name, plan(), ("CLARABEL", "HIGHS"))
        # Clarabel takes half a minute on the dense rows, and HiGHS minutes on the quadratic program.
        race("packing", packing(), ("HIGHS",))
        race("denoising", denoising(), ("CLARABEL",))
    if "growth" in names:
        print("| hours | seconds | added memory, MiB |")
        for hours in HOURS:
            with ProcessPoolExecutor(1) as pool:
                print(pool.submit(grown, hours).result(), flush=True)


if __name__ == "__main__":
    main()
