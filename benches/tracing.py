"""What tracing a Python function costs: python benches/tracing.py"""

import time
from collections.abc import Callable
from typing import Any

import numpy as np

import sfrcg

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


def seconds(task: Callable[[], object]) -> float:
    began = time.perf_counter()
    task()
    return time.perf_counter() - began


def trace_tank(steps: int) -> None:
    """Traces, compiles and verifies, and evaluates one start."""
    sfrcg.minimize(tank, [(0.1, 1)] * 2, args=steps, points=None, starts=1, max_iter=0, backend="cpu")


def refuse_tank(steps: int) -> None:
    try:
        trace_tank(steps)
    except ValueError:
        return
    raise AssertionError("it should pass the limit")


def main() -> None:
    for points in (200, 1000):
        tasks = [
            lambda points=points: sfrcg.solve(sfrcg.Problem.parse(ZDT1), points=points, backend="cpu"),
            lambda points=points: sfrcg.minimize(zdt1, [(0, 1)] * 30, points=points, backend="cpu"),
        ]
        file, traced = np.median([[seconds(task) for task in tasks] for _ in range(21)], axis=0)
        print(f"ZDT1, {points} points: file {file:.4f} s, traced {traced:.4f} s, ratio {traced / file:.2f}")
    print(f"a loop of 10,000 steps: {min(seconds(lambda: trace_tank(10_000)) for _ in range(3)):.2f} s")
    print(f"refusing 1,000,000 steps: {seconds(lambda: refuse_tank(1_000_000)):.2f} s")


if __name__ == "__main__":
    main()
