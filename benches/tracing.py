"""What tracing a Python function costs: python benches/tracing.py"""

import time
from collections.abc import Callable
from typing import Any

import numpy as np

import sfrcg
from sfrcg._scipy import box_of, model_of
from sfrcg._traced import traced

ZDT1 = """
[variables]
x = { size = 30, bounds = [0, 1] }
[definitions]
g = "1 + 9 * mean(x[1:])"
[objectives]
f1 = "x[0]"
f2 = "g * (1 - sqrt(x[0] / g))"
"""


def zdt1(x: Any) -> Any:
    g = 1 + 9 * np.mean(x[1:])
    return x[0], g * (1 - np.sqrt(x[0] / g))


def tank(x: Any, steps: int) -> Any:
    level = 1.0
    for _ in range(steps):
        level = level + (x[0] - x[1] * np.sqrt(level)) / steps
    return level, -x[0] * x[1]


def srn(x: Any) -> Any:
    return 2 + (x[0] - 2) ** 2 + (x[1] - 1) ** 2, 9 * x[0] - (x[1] - 1) ** 2


SRN_LIMITS = [{"type": "ineq", "fun": lambda x: 225 - x @ x}, {"type": "ineq", "fun": lambda x: 3 * x[1] - x[0] - 10}]


def seconds(task: Callable[[], object]) -> float:
    began = time.perf_counter()
    task()
    return time.perf_counter() - began


def trace_tank(steps: int) -> None:
    """Traces, compiles and verifies, and evaluates one start."""
    sfrcg.minimize(tank, [(0.1, 1)] * 2, args=steps, points=None, starts=1, max_iter=0, all=True, backend="cpu")


def refuse_tank(steps: int) -> None:
    try:
        trace_tank(steps)
    except ValueError:
        return
    raise AssertionError("it should pass the limit")


def verification(name: str, fun: Any, bounds: Any, constraints: Any, points: int) -> None:
    """Prints what comparing the front with the function costs, beside the whole run."""

    def once() -> list[float]:
        # A new model each time, since a model remembers its values.
        problem, comparison = traced(model_of(fun, box_of(bounds, None), None, (), (), None, constraints))
        front = sfrcg.solve(problem, points=points, backend="cpu")
        return [
            seconds(lambda: comparison.on_front(problem, front)),
            seconds(lambda: sfrcg.minimize(fun, bounds, constraints, points=points, backend="cpu")),
        ]

    check, run = np.median([once() for _ in range(11)], axis=0)
    print(f"verifying {name}, {points} points: {check:.4f} s of {run:.4f} s, {check / run:.1%}")


def main() -> None:
    for points in (200, 1000):
        tasks = [
            lambda points=points: sfrcg.solve(sfrcg.Problem.parse(ZDT1), points=points, backend="cpu"),
            lambda points=points: sfrcg.minimize(zdt1, [(0, 1)] * 30, points=points, backend="cpu"),
        ]
        file, function = np.median([[seconds(task) for task in tasks] for _ in range(21)], axis=0)
        print(f"ZDT1, {points} points: file {file:.4f} s, traced {function:.4f} s, ratio {function / file:.2f}")
        verification("ZDT1", zdt1, [(0, 1)] * 30, (), points)
        verification("SRN", srn, [(-20, 20)] * 2, SRN_LIMITS, points)
        verification("a loop of 100 steps", lambda x: tank(x, 100), [(0.1, 1)] * 2, (), points)
    print(f"a loop of 10,000 steps: {min(seconds(lambda: trace_tank(10_000)) for _ in range(3)):.2f} s")
    print(f"refusing 1,000,000 steps: {seconds(lambda: refuse_tank(1_000_000)):.2f} s")


if __name__ == "__main__":
    main()
