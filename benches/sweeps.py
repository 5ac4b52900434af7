"""Runs the sweep that an expert would write beside sfrcg, on three problems, for 200 points each.

    pip install ./python scipy cvxpy threadpoolctl
    python benches/sweeps.py [logistic] [portfolio] [beam] [growth]

Each sweep has exact gradients or a compiled, parametrised program, and begins each solve where the
last one ended. Times are whole runs, from the arrays to the front, taken in turns. "Worse by" is the
most by which a point of the sweep beats our front, and "end missed by" how far ours falls short of
the sweep's best value in an objective; both are shares of the sweep's span.
"""

import statistics
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import cvxpy as cp
import numpy as np
from numpy.typing import NDArray
from scipy.optimize import minimize
from scipy.special import expit
from threadpoolctl import threadpool_limits

import sfrcg

Array = NDArray[np.float64]
POINTS = 200
TURNS = 5
FACTORS = 8
EXAMPLES = Path(__file__).parent.parent / "examples"


class Contest(NamedTuple):
    """Two ways to one front. Both give the objectives as minimised."""

    ours: Callable[[], Array]
    theirs: Callable[[], Array]


def solve(problem: sfrcg.Problem) -> Array:
    front = sfrcg.solve(problem, points=POINTS, backend="cpu")
    if front.summary["coverage"] != "settled":
        sys.exit(f"the front is {front.summary['coverage']}")
    return front.f


def logistic(rows: int = 2000, weights: int = 100, *, tight: bool = False) -> Contest:
    """With `tight`, the sweep converges to the last digits rather than to SciPy's default tolerances."""
    random = np.random.default_rng(0)
    features = random.normal(size=(rows, weights)) * np.geomspace(1, 0.05, weights)
    labels = np.where(random.random(rows) < expit(features @ random.normal(size=weights)), 1.0, -1.0)

    def ours() -> Array:
        return solve(
            sfrcg.Problem(
                parameters={"X": features, "y": labels},
                variables={"w": {"size": weights, "start": (-1, 1)}},
                objectives={"loss": "mean(log1p(exp(-y * (X @ w))))", "size": "sum(w^2)"},
            )
        )

    def theirs() -> Array:
        signed = labels[:, None] * features

        def penalised(w: Array, penalty: float) -> tuple[float, Array]:
            margins = signed @ w
            value = np.logaddexp(0, -margins).mean() + penalty * (w @ w)
            return value, 2 * penalty * w - signed.T @ expit(-margins) / rows

        options = {"ftol": 1e-13, "gtol": 1e-8} if tight else {}
        w, front = np.zeros(weights), []
        for penalty in np.r_[np.geomspace(1e2, 1e-7, POINTS - 1), 0]:
            w = minimize(penalised, w, args=(penalty,), jac=True, method="L-BFGS-B", options=options).x
            front.append((penalised(w, 0)[0], w @ w))
        return np.array(front)

    return Contest(ours, theirs)


def portfolio(assets: int = 200, *, by_factors: bool = False) -> Contest:
    """With `by_factors`, both sides get the covariance as its factors rather than as one matrix."""
    random = np.random.default_rng(0)
    loadings = 0.05 * random.normal(size=(FACTORS, assets)) + 0.05 * (np.arange(FACTORS) == 0)[:, None]
    specific = random.uniform(0.05, 0.3, assets) ** 2
    covariance = loadings.T @ loadings + np.diag(specific)
    returns = random.uniform(0.02, 0.15, assets)

    def ours() -> Array:
        return solve(
            sfrcg.Problem(
                parameters={"mu": returns, "F": loadings, "d": specific, "C": covariance},
                variables={"w": {"size": assets, "bounds": (0, 1)}},
                objectives={"risk": "sum((F @ w)^2) + d @ w^2" if by_factors else "w @ C @ w", "loss": "-(mu @ w)"},
                constraints={"budget": "sum(w) == 1"},
            )
        )

    def theirs() -> Array:
        w, least = cp.Variable(assets), cp.Parameter()
        factored = cp.sum_squares(loadings @ w) + cp.sum_squares(cp.multiply(np.sqrt(specific), w))
        risk = factored if by_factors else cp.quad_form(w, cp.psd_wrap(covariance))
        program = cp.Problem(cp.Minimize(risk), [w >= 0, cp.sum(w) == 1, returns @ w >= least])

        def point(level: float) -> tuple[float, float]:
            least.value = level
            program.solve(solver=cp.CLARABEL, warm_start=True)
            return w.value @ covariance @ w.value, -returns @ w.value

        safest = point(returns.min())
        return np.array([safest, *map(point, np.linspace(-safest[1], returns.max(), POINTS)[1:])])

    return Contest(ours, theirs)


def beam_terms(x: NDArray[np.complex128]) -> NDArray[np.complex128]:
    """The cost, the deflection, and four constraints as shares that must be at least zero."""
    weld, length, height, width = x
    arm = np.sqrt(length**2 + (weld + height) ** 2) / 2
    inertia = np.sqrt(2) * weld * length * (length**2 / 12 + (weld + height) ** 2 / 4)
    direct = 6000 / (np.sqrt(2) * weld * length)
    torsion = 6000 * (14 + length / 2) * arm / inertia
    return np.array(
        [
            1.10471 * weld**2 * length + 0.04811 * height * width * (14 + length),
            2.1952 / (width * height**3),
            1 - np.sqrt(direct**2 + torsion**2 + direct * torsion * length / arm) / 13600,
            1 - 504000 / (width * height**2) / 30000,
            width - weld,
            64746.022 * (1 - 0.0282346 * height) * height * width**3 / 6000 - 1,
        ]
    )


def beam() -> Contest:
    bounds = [(0.125, 5), (0.1, 10), (0.1, 10), (0.125, 5)]
    last: dict[bytes, tuple[Array, Array]] = {}

    def at(x: Array) -> tuple[Array, Array]:
        """All terms and their exact derivatives, by one complex step that every callback shares."""
        if x.tobytes() not in last:
            terms = beam_terms(x[:, None] + 1e-30j * np.eye(len(x)))
            last.clear()
            last[x.tobytes()] = terms[:, 0].real, terms.imag / 1e-30
        return last[x.tobytes()]

    def least(term: int, unit: float, x: Array, most_cost: float) -> Array:
        rows, signs = [0, 2, 3, 4, 5], np.array([-1.0, 1, 1, 1, 1])
        limits = {
            "type": "ineq",
            "fun": lambda x: signs * at(x)[0][rows] + [most_cost, 0, 0, 0, 0],
            "jac": lambda x: signs[:, None] * at(x)[1][rows],
        }
        found = minimize(
            lambda x: (at(x)[0][term] / unit, at(x)[1][term] / unit),
            x,
            jac=True,
            method="SLSQP",
            bounds=bounds,
            constraints=limits,
            options={"ftol": 1e-10, "maxiter": 200},
        )
        return np.asarray(found.x)

    def theirs() -> Array:
        x = least(0, 1, np.array([0.5, 5.0, 8.0, 0.5]), 1e3)
        # The stiffest beam has the greatest height and width; its weld is then made as cheap as it can be.
        bounds[2:] = [(10, 10), (5, 5)]
        dearest = at(least(0, 1, np.array([1.0, 1.0, 10.0, 5.0]), 1e3))[0][0]
        bounds[2:] = [(0.1, 10), (0.125, 5)]
        front = [at(x)[0][:2]]
        for most_cost in np.linspace(front[0][0], dearest, POINTS)[1:]:
            x = least(1, front[-1][1], x, most_cost)
            front.append(at(x)[0][:2])
        return np.array(front)

    return Contest(lambda: solve(sfrcg.Problem.load(EXAMPLES / "beam.toml")), theirs)


def timed(run: Callable[[], Array]) -> tuple[float, Array]:
    began = time.perf_counter()
    front = run()
    return time.perf_counter() - began, front


def shortfalls(ours: Array, theirs: Array) -> tuple[float, float]:
    span = np.ptp(theirs, axis=0)
    worse = ((ours[None] - theirs[:, None]) / span).min(axis=2).max()
    missed = ((ours.min(axis=0) - theirs.min(axis=0)) / span).max()
    return max(worse, 0), max(missed, 0)


def race(name: str, contest: Contest, turns: int) -> None:
    runs = [(timed(contest.ours), timed(contest.theirs)) for _ in range(turns)]
    ours, theirs = (statistics.median(run[side][0] for run in runs) for side in range(2))
    ratios = [peer[0] / own[0] for own, peer in runs]
    worse, missed = shortfalls(runs[0][0][1], runs[0][1][1])
    ratio = f"{statistics.median(ratios):.1f} ({min(ratios):.1f} to {max(ratios):.1f})"
    print(f"| {name} | {ours:.3f} | {theirs:.2f} | {ratio} | {worse:.0e} | {missed:.0e} |", flush=True)


def main() -> None:
    groups: dict[str, dict[str, Callable[[], Contest]]] = {
        "logistic": {"logistic, 2,000 rows": logistic, "logistic, tight sweep": lambda: logistic(tight=True)},
        "portfolio": {"200 assets": portfolio, "200 assets, by factors": lambda: portfolio(by_factors=True)},
        "beam": {"welded beam": beam},
        "growth": {
            "logistic, 20,000 rows": lambda: logistic(20_000),
            "50 assets": lambda: portfolio(50),
            "500 assets": lambda: portfolio(500),
        },
    }
    names = sys.argv[1:] or list(groups)
    if unknown := set(names) - set(groups):
        sys.exit(f"unknown contest {', '.join(sorted(unknown))}; known: {', '.join(groups)}")
    # At these sizes BLAS is several times faster on one thread than on two.
    threadpool_limits(1)
    print("| problem | sfrcg, s | the sweep, s | times as fast (range) | worse by | end missed by |")
    for group in names:
        for name, contest in groups[group].items():
            race(name, contest(), 2 if group == "growth" else TURNS)


if __name__ == "__main__":
    main()
