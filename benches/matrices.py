"""Runs an expert's sweep beside sfrcg on a sparse dose matrix and on a truss of 72 bars, for 100 points each.

    pip install ./python scipy cvxpy threadpoolctl
    python benches/matrices.py [dose] [truss] [stresses]

Each sweep has exact gradients, and begins each solve where the last one ended. Times are whole runs,
tracing included, taken in turns. "Worse by" and "end missed by" are as in `sweeps.py`.
"""

import itertools
import statistics
import sys
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import scipy.sparse
from scipy.linalg import cho_factor, cho_solve
from scipy.optimize import minimize
from sweeps import Array, Contest, shortfalls
from threadpoolctl import threadpool_limits

import sfrcg

POINTS = 100
TURNS = 3
MODULUS, DENSITY, MOST_STRESS = 1e7, 0.1, 25e3
AREAS = (0.1, 5.0)


def dose(voxels: int = 20_000, beamlets: int = 2000, entries: int = 400_000, *, one_sided: bool = False) -> Contest:
    """The squared error of the dose in a target, against the squared dose everywhere else.

    With `one_sided`, only a dose below 1 counts in the target, and only one above 0.5 elsewhere.
    """
    random = np.random.default_rng(0)
    places = np.unravel_index(random.choice(voxels * beamlets, entries, replace=False), (voxels, beamlets))
    matrix = scipy.sparse.csr_array((random.random(entries), places), shape=(voxels, beamlets))
    is_target = random.random(voxels) < 0.2

    errors = (
        ("min(dose[target] - 1, 0)", "max(dose[~target] - 0.5, 0)")
        if one_sided
        else ("dose[target] - 1", "dose[~target]")
    )

    def errors_at(x: Array) -> Array:
        given = matrix @ x
        return np.asarray(
            np.where(is_target, np.minimum(given - 1, 0), np.maximum(given - 0.5, 0))
            if one_sided
            else given - is_target
        )

    def ours() -> Array:
        problem = sfrcg.Problem(
            parameters={"D": matrix, "target": is_target},
            variables={"x": {"size": beamlets, "bounds": (0, 1)}},
            definitions={"dose": "D @ x"},
            objectives={"error": f"mean(({errors[0]})^2)", "elsewhere": f"mean(({errors[1]})^2)"},
        )
        return sfrcg.solve(problem, points=POINTS, backend="cpu").f

    def theirs() -> Array:
        transpose = matrix.T.tocsr()
        shares = [part / part.sum() for part in (is_target, ~is_target)]

        def weighted(x: Array, weights: Array) -> tuple[float, Array]:
            excess = errors_at(x)
            return float(excess @ (weights * excess)), 2 * (transpose @ (weights * excess))

        x, front = np.zeros(beamlets), []
        bounds = scipy.optimize.Bounds(np.zeros(beamlets), np.ones(beamlets))
        for share in np.linspace(0, 1, POINTS):
            weights = share * shares[0] + (1 - share) * shares[1]
            x = minimize(weighted, x, args=(weights,), jac=True, method="L-BFGS-B", bounds=bounds).x
            front.append([own @ errors_at(x) ** 2 for own in shares])
        return np.array(front)

    return Contest(ours, theirs)


def tower() -> tuple[Array, list[tuple[int, int]]]:
    """Four storeys of 18 bars, in inches. The first four nodes are fixed."""
    nodes = np.array([(x, y, 60.0 * z) for z in range(5) for x, y in ((0, 0), (120, 0), (120, 120), (0, 120))])
    bars = []
    for low, corner in itertools.product(range(0, 16, 4), range(4)):
        own, beside = low + corner, low + (corner + 1) % 4
        bars += [(own, own + 4), (own, beside + 4), (beside, own + 4), (own + 4, beside + 4)]
        bars += [(own + 4, own + 6)] if corner < 2 else []
    return nodes, bars


NODES, BARS = tower()
LOAD = np.zeros(60)
LOAD[48:51] = 5000, 5000, -5000
LENGTHS = np.array([np.linalg.norm(NODES[b] - NODES[a]) for a, b in BARS])
# Each bar's degrees of freedom, and how much it stretches for a unit of each.
FREEDOMS = [np.r_[3 * a : 3 * a + 3, 3 * b : 3 * b + 3] for a, b in BARS]
COSINES = [np.r_[NODES[a] - NODES[b], NODES[b] - NODES[a]] / LENGTHS[bar] for bar, (a, b) in enumerate(BARS)]
STRETCH = np.array([np.bincount(own, cosines, 60) for own, cosines in zip(FREEDOMS, COSINES, strict=True)])[:, 12:]


def assembled(areas: Any) -> Any:
    stiffness = np.zeros((60, 60))
    for area, length, own, cosines in zip(areas, LENGTHS, FREEDOMS, COSINES, strict=True):
        stiffness[np.ix_(own, own)] += MODULUS * area / length * np.outer(cosines, cosines)
    return stiffness[12:, 12:]


def multiplied(areas: Array) -> Array:
    """The same matrix without a loop."""
    return np.asarray(STRETCH.T @ ((MODULUS * areas / LENGTHS)[:, None] * STRETCH))


def weight_and_compliance(areas: Any) -> tuple[Any, Any]:
    return DENSITY * LENGTHS @ areas, LOAD[12:] @ np.linalg.solve(assembled(areas), LOAD[12:])


def stress_margins(areas: Any) -> Any:
    stresses = MODULUS / LENGTHS * (STRETCH @ np.linalg.solve(assembled(areas), LOAD[12:]))
    return np.concatenate([1 - stresses / MOST_STRESS, 1 + stresses / MOST_STRESS])


def truss(stiffness: Callable[[Array], Array], *, limits_stress: bool = False) -> Contest:
    """Weight against compliance. We always trace the loop; the sweep builds its matrix by `stiffness`."""
    bounds, weights = [AREAS] * len(BARS), DENSITY * LENGTHS

    def ours() -> Array:
        limits = {"type": "ineq", "fun": stress_margins} if limits_stress else ()
        front = sfrcg.minimize(weight_and_compliance, bounds, limits, points=POINTS, backend="cpu")
        if front.summary["gradients"] != "traced":
            sys.exit("the truss was not traced")
        return front.f

    last: dict[bytes, tuple[Any, Array, Array]] = {}

    def analysed(areas: Array) -> tuple[Any, Array, Array]:
        """The factor, the displacements and the stresses, which every callback shares."""
        if areas.tobytes() not in last:
            factor = cho_factor(stiffness(areas))
            moves = cho_solve(factor, LOAD[12:])
            last.clear()
            last[areas.tobytes()] = factor, moves, MODULUS / LENGTHS * (STRETCH @ moves)
        return last[areas.tobytes()]

    def compliance(areas: Array, unit: float) -> tuple[float, Array]:
        _, moves, stresses = analysed(areas)
        return float(LOAD[12:] @ moves) / unit, -(stresses**2) * LENGTHS / MODULUS / unit

    def stress_slopes(areas: Array) -> Array:
        factor, _, stresses = analysed(areas)
        slopes = (MODULUS / LENGTHS / MOST_STRESS)[:, None] * (STRETCH @ cho_solve(factor, STRETCH.T * stresses))
        return np.vstack([slopes, -slopes])

    def margins(areas: Array) -> Array:
        return np.asarray(1 + np.outer([-1, 1], analysed(areas)[2] / MOST_STRESS).ravel())

    def theirs() -> Array:
        least = partial(minimize, jac=True, method="SLSQP", bounds=bounds, options={"ftol": 1e-9, "maxiter": 500})
        limits = [{"type": "ineq", "fun": margins, "jac": stress_slopes}] if limits_stress else []
        x = least(lambda x: (weights @ x / 100, weights / 100), np.ones(len(BARS)), constraints=limits).x
        front = [(weights @ x, compliance(x, 1)[0])]
        for most in np.linspace(front[0][0], weights.sum() * AREAS[1], POINTS)[1:]:
            cap = scipy.optimize.LinearConstraint(weights / most, ub=1)
            x = least(compliance, x, args=(front[-1][1],), constraints=[cap, *limits]).x
            front.append((weights @ x, compliance(x, 1)[0]))
        return np.array(front)

    return Contest(ours, theirs)


def timed(run: Callable[[], Array]) -> tuple[float, float, Array]:
    began, spent = time.perf_counter(), time.process_time()
    front = run()
    return time.perf_counter() - began, time.process_time() - spent, front


def spread(numbers: list[float]) -> str:
    return f"{statistics.mean(numbers):.2f} ({min(numbers):.2f} to {max(numbers):.2f})"


def race(name: str, contest: Contest) -> None:
    runs = [(timed(contest.ours), timed(contest.theirs)) for _ in range(TURNS)]
    seconds = [spread([run[side][0] for run in runs]) for side in range(2)]
    by_clock = spread([peer[0] / own[0] for own, peer in runs])
    by_processor = spread([peer[1] / own[1] for own, peer in runs])
    gaps = [f"{gap:.0e}" for gap in shortfalls(runs[0][0][2], runs[0][1][2])]
    print("|", " | ".join([name, *seconds, by_clock, by_processor, *gaps]), "|", flush=True)


def main() -> None:
    groups: dict[str, dict[str, Callable[[], Contest]]] = {
        "dose": {"dose matrix": dose, "dose matrix, one-sided penalties": lambda: dose(one_sided=True)},
        "truss": {
            "truss": lambda: truss(assembled),
            "truss, the sweep without a loop": lambda: truss(multiplied),
        },
        "stresses": {"truss with 144 limits on stress": lambda: truss(assembled, limits_stress=True)},
    }
    names = sys.argv[1:] or list(groups)
    if unknown := set(names) - set(groups):
        sys.exit(f"unknown contest {', '.join(sorted(unknown))}; known: {', '.join(groups)}")
    # At these sizes BLAS is faster on one thread than on two.
    threadpool_limits(1)
    print("| problem | sfrcg, s | the sweep, s | times as fast | by processor time | worse by | end missed by |")
    for group in names:
        for name, contest in groups[group].items():
            race(name, contest())


if __name__ == "__main__":
    main()
