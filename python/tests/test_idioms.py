"""Functions as people write them, against their own values, and their kinks against linear programs."""

import copy
import logging
import math
import sys
from dataclasses import dataclass
from math import exp, sqrt

import numpy as np
import pandas as pd
import pytest
import scipy.special
from numpy import sin
from pymoo.core import meta  # noqa: F401 (a module that no function uses)
from pymoo.problems import get_problem
from scipy import stats
from scipy.optimize import linprog
from scipy.special import softmax
from scipy.stats import norm
from test_trace import N, assert_traces, trace

import sfrcg
from sfrcg import _pymoo
from sfrcg._traced import traced

generator = np.random.default_rng(3)
RETURNS = generator.normal(0.002, 0.02, (120, N)) + np.linspace(0, 0.004, N)
FRAME = pd.DataFrame(RETURNS, columns=list("abcdefghijkl"))
MASK, INDEX = generator.random(120) < 0.5, generator.integers(N, size=50)
BASE = generator.normal(size=N)
# The expressions use these.
USED = (copy, exp, sqrt, scipy, sin, stats, softmax, norm)

EXPRESSIONS = """
[float(x @ x), float(x[0]) ** 2, np.float64(x[1]), isinstance(x[0], float), x.astype(float)[2], float("1.5")]
[math.sin(x[0]), math.log(x[1], 2), math.atan2(x[2], 1), math.hypot(*x[:3]), math.erf(x[4]), exp(x[5]), sqrt(x[6])]
[math.fsum(v * v for v in x), math.prod(x), math.dist(x[:2], x[2:4]), math.pow(x[0], 1.5), math.pi * math.sqrt(2)]
[math.floor(9 * x[0]), math.ceil(9 * x[1]), round(x[2], 1), round(9 * x[3]), *divmod(7 * x[4], 2), x[5] % 0.3]
[max(x), min(x[0], x[1], 0.5), max(abs(v - 0.5) for v in x), max([], default=1.0), max((1, x[0]), (0, x[1]))[1]]
[*sorted(x)[:3], *sorted([x[0], 0.5, x[1]], reverse=True), max(x[:3], key=lambda v: -v)]
[x[0] if x[1] > 0.5 and x[2] < 0.5 else x[3] ** 2, 1 / x[4] if x[4] else 0, x[0] if all(x[:3] > 0.3) else 2.0]
np.r_[0, x, 1:3, [x[0], 2]] ** 2 + np.c_[x[:4], x[4:8]].sum() + np.r_["0,2", x[:2], x[2:4]].prod()
np.hstack([np.exp([x[0], 1]), sin([x[1]]), np.dot([x[0], 2], [x[1], x[2]]), np.linalg.norm([x[0], x[1]])])
np.hstack([np.maximum.reduce([x[0], x[1]]), np.concatenate([[x[0]], [1.0, x[1]]]), np.diff([x[0], x[5], 1])])
np.hstack([scipy.special.logsumexp(x), softmax(x), scipy.special.logsumexp(x.reshape(4, 3), axis=1, b=[1, 2, 3])])
np.hstack([norm.cdf(x, 0.5, 2), stats.norm.pdf(x[0]), norm.sf(x[1], scale=x[2]), softmax(x.reshape(2, 6), axis=1)[1]])
np.hstack([np.sort(x.reshape(3, 4), axis=0).ravel(), np.percentile(x, [5, 50]), np.median(x.reshape(3, 4), axis=1)])
[np.quantile(x, 0.3, method=name) for name in ("lower", "higher", "nearest", "midpoint", "inverted_cdf", "hazen")]
[(r := RETURNS @ x)[r < 0].std(), r[r <= np.percentile(r, 5)].mean(), np.mean(-r[r < np.median(r)]), len(r[r > 0])]
[(r := RETURNS @ x)[np.argsort(-r)[:5]].sum(), r[r > 0].max(), np.sum(r[r < 0] ** 2), np.count_nonzero(r > 0)]
np.hstack([np.tanh(RETURNS @ x)[MASK], (x**2)[INDEX], np.take(x, INDEX), np.r_[x, 1.0, x[0] * x][INDEX * 2]])
[(FRAME @ x).std(), FRAME.dot(x).mean(), (FRAME * x).sum(axis=1).var(), FRAME.mul(x).sum()["b"], FRAME.mean() @ x]
[x @ FRAME.cov() @ x, np.dot(FRAME, x).std(), np.std(FRAME @ x), (FRAME @ x).quantile(0.1), (FRAME @ x).iloc[-1]]
[((w := (1 + FRAME @ x).cumprod()) / w.cummax() - 1).min(), (r := FRAME @ x)[r < 0].std(), r.nsmallest(6).mean()]
[(FRAME @ x).clip(upper=0).abs().values[:9].sum(), (FRAME @ x).sort_values().iloc[:7].mean(), np.trapezoid(x, BASE)]
"""


@pytest.mark.parametrize("expression", EXPRESSIONS.strip().splitlines())
def test_expressions(expression):
    assert_traces(eval(f"lambda x: {expression}"))


def assembled(x):
    stiffness = np.array([[2.0, -1.0], [-1.0, 2.0]])
    stiffness[0, 0] += x[0]
    levels = np.linspace(0, 1, N)
    levels[1:] = x[:-1]
    return np.append(stiffness @ x[:2], levels * x)


def copied(x):
    first, second, third = BASE.copy(), BASE**2, copy.deepcopy(BASE)
    first[3], second[:2], third[-1] = x[0], x[1:3], x[4]
    return first * second * third


def masked(x):
    losses = RETURNS @ x
    losses[MASK] = losses[MASK] ** 2
    losses[losses < 0] *= 3
    return losses


def tariff(x):
    use = 10 * x[0]
    if use < 3:
        cost = 2 * use
    elif use < 6:
        cost = 6 + 3 * (use - 3)
    else:
        cost = 15 + 5 * (use - 6)
    while cost > 12:
        cost = cost / 2
        if use < 8:
            break
        return cost * x[2]
    return np.sin(cost * x)


def checked(x):
    if math.isnan(x[1]) or x[1] > 5:
        raise ValueError(f"{x[1]} is out of range")
    logging.getLogger().error("at %.3f", x[0])
    print("at %.3f" % x[0])  # noqa: UP031
    return np.array(x, dtype=float) ** 2


def imports_for_itself(x):
    from math import cos

    import numpy
    import scipy.special as functions

    levels = numpy.zeros(2)
    levels[:] = cos(x[0]), functions.logsumexp(x)
    return levels


def without_an_else(x):
    if x[0] < 0.3:
        level = x[1]
    if 0.3 <= x[0] < 0.6:
        level = x[2]
    if x[0] >= 0.6:
        level = x[3]
    return level


@dataclass
class Plant:
    loads: np.ndarray

    def __call__(self, x):
        loads = self.loads.copy()
        loads[0] = self.surplus(x[0])
        return loads * x

    def surplus(self, flow):
        return max(0.0, float(flow) - 0.5)


@pytest.mark.parametrize(
    "function", [assembled, copied, masked, tariff, checked, imports_for_itself, without_an_else, Plant(BASE)]
)
def test_statements(function, capfd):
    assert_traces(function)
    assert "Traceback" not in capfd.readouterr().err


def test_an_array_among_the_arguments_can_be_copied_and_filled():
    def fun(x, base):
        point = base.copy()
        point[:2] = x
        return point @ point, (point - 1) @ (point - 1)

    assert sfrcg.minimize(fun, [(0, 1)] * 2, args=(BASE,), points=5).summary["gradients"] == "traced"


def test_masks_and_index_arrays_are_one_operation_each():
    def operations(size):
        table, mask, index = np.ones((size, N)), np.arange(size) ** 2 % 7 < 2, np.arange(size) ** 2 % 11
        problem, _ = trace(lambda x: np.sin(table @ x)[mask].sum() + np.exp(x[index]).sum())
        return problem.__getstate__()["text"].count("\n")

    assert operations(100) == operations(10_000)


def test_what_a_function_keeps_holds_no_symbols():
    best, history, record = [np.inf], [], {"least": np.inf}

    def fun(x):
        value = x @ x
        history.append({"x": x.copy(), "value": value})
        if value < best[0]:
            best[0] = value
        record["least"] = min(record["least"], value)
        return value, (x - 1) @ (x - 1)

    assert sfrcg.minimize(fun, [(0, 1)] * 2, points=5).summary["gradients"] == "traced"
    assert best[0] == record["least"] == min(one["value"] for one in history) < 1e-12


def test_stand_ins_stay_out_of_other_packages_and_leave_no_trace():
    modules = [sys.modules[name] for name in ("pymoo.problems", "pymoo.core.meta", "scipy.special._logsumexp")]
    before, dot, seen = dict(globals()), pd.DataFrame.dot, []

    def fun(x):
        seen.extend(type(vars(module).get("np", sys)) for module in modules)
        return float(max(x)), 1 - math.sqrt(x[0])

    sfrcg.minimize(fun, [(0.1, 1)], points=3)
    assert set(seen) == {type(sys)} and pd.DataFrame.dot is dot
    assert globals().keys() == before.keys() and all(globals()[name] is before[name] for name in before)


@pytest.mark.parametrize("number", range(1, 10))
def test_pymoos_wfg(number):
    problem = get_problem(f"wfg{number}", n_var=8, n_obj=2)
    x = np.random.default_rng(0).random((50, 8)) * problem.xu
    np.testing.assert_allclose(traced(_pymoo.model_of(problem))[0].evaluate(x)[0], problem.evaluate(x), atol=1e-9)


def by_branch(d):
    if d < 0:
        d = -d
    return d


@pytest.mark.parametrize(
    "size", [lambda d: np.where(d > 0, d, -d), lambda d: np.where(~(d < 0), d, -d), lambda d: max(d, -d), by_branch]
)
def test_each_spelling_of_a_kink_holds_its_optimum(size):
    def fun(x):
        return np.exp(x[0] + size(x[1] - 0.3) + size(x[2] - 0.6)), 1 - x[0] + 0.1 * x[1]

    front = sfrcg.minimize(fun, [(0, 1)] * 3, points=20)
    assert (front.summary["gradients"], front.summary["coverage"]) == ("traced", "settled")
    np.testing.assert_allclose(front.x[:10, 1:], [[0.3, 0.6]] * 10, atol=1e-8)


def least_by_program(costs, rows, gain):
    """The weights come first, add up to 1 and have this mean return. The other variables are free."""
    free = len(costs) - N
    equalities = np.c_[[np.ones(N), RETURNS.mean(0)], np.zeros((2, free))]
    return linprog(costs, rows, np.zeros(len(rows)), equalities, [1, gain], [(0, 1)] * N + [(None, None)] * free).fun


def assert_least(risk, costs, rows):
    budget = {"type": "eq", "fun": lambda w: w.sum() - 1}
    front = sfrcg.minimize(lambda w: (risk(w), -RETURNS.mean(0) @ w), [(0, 1)] * N, budget, points=8, starts=16)
    assert front.summary["gradients"] == "traced" and len(front) == 8
    least = [least_by_program(costs, rows, -loss) for loss in front.f[:-1, 1]]
    np.testing.assert_allclose(front.f[:-1, 0], least, atol=1e-5 * np.ptp(front.f[:, 0]))


@pytest.mark.parametrize(
    "shortfall",
    [
        lambda w: -np.sort(RETURNS @ w)[:6].mean(),
        lambda w: np.partition(-RETURNS @ w, -6)[-6:].mean(),
        lambda w: -(r := FRAME @ w)[r <= r.quantile(0.05)].mean(),
    ],
)
def test_a_shortfall_is_that_of_rockafellar_and_uryasevs_program(shortfall):
    days = len(RETURNS)
    rows = np.block([[-RETURNS, -np.ones((days, 1)), -np.eye(days)], [np.zeros((days, N + 1)), -np.eye(days)]])
    assert_least(shortfall, np.r_[np.zeros(N), 1, np.full(days, 1 / 6)], rows)


def test_a_drawdown_is_that_of_a_linear_program():
    def drawdown(w):
        wealth = np.cumsum(RETURNS @ w)
        return np.max(np.maximum.accumulate(wealth) - wealth)

    paths = RETURNS.cumsum(0)
    earlier, later = np.triu_indices(len(paths))
    assert_least(drawdown, np.r_[np.zeros(N), 1], np.c_[paths[earlier] - paths[later], -np.ones(len(later))])
