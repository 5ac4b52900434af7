"""The corners of pymoo's and SciPy's conventions, against their own evaluation."""

import numpy as np
import pandas as pd
import pytest
from pymoo.core.problem import ElementwiseProblem, Problem
from pymoo.core.variable import Real
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

import sfrcg


def bowls(x):
    return x @ x, (x - 1) @ (x - 1)


class Root(ElementwiseProblem):
    def __init__(self, **options):
        super().__init__(n_var=2, n_obj=2, xl=0, xu=1, **options)

    def _evaluate(self, x, out, *args, **kwargs):
        out["F"] = [x[0] + x[1] ** 2, 1 - x[0] + np.sqrt(0.8 - x[0]) ** 3]


class OwnDo(Root):
    def do(self, X, return_values_of, *args, **kwargs):
        return super().do(0.7 * X, return_values_of, *args, **kwargs)


class OwnEvaluate(Root):
    def evaluate(self, X, *args, **kwargs):
        return super().evaluate(0.6 * X, *args, **kwargs)


@pytest.mark.parametrize(("kind", "end"), [(OwnDo, 0.7), (OwnEvaluate, 0.6)])
def test_pymoo_overrides_are_traced(kind, end):
    seen = []
    problem = kind(callback=lambda x, out: seen.append(type(x)))
    front = sfrcg.solve(problem, points=10)
    assert front.summary["gradients"] == "traced" and front.f[-1, 0] == pytest.approx(end)
    np.testing.assert_allclose(front.f, problem.evaluate(front.x), atol=1e-12)
    assert set(seen) == {np.ndarray} and problem.callback is not None


@pytest.mark.filterwarnings("ignore")
def test_pymoo_replaces_nan():
    problem = Root(replace_nan_values_by=-1.0)
    front = sfrcg.solve(problem, points=20)
    assert front.summary["gradients"] == "traced" and front.f[-1, 1] == -1
    np.testing.assert_allclose(front.f, problem.evaluate(front.x), atol=1e-12)


def test_pymoo_bounds_are_matched_by_name():
    class Named(ElementwiseProblem):
        def _evaluate(self, x, out, *args, **kwargs):
            out["F"] = [x["a"] + x["b"], x["b"] - x["a"]]

    named = {"a": Real(bounds=(0, 1)), "b": Real(bounds=(2, 3))}
    front = sfrcg.solve(Named(vars=named, n_obj=2, xl={"b": 2, "a": 0}, xu={"b": 3, "a": 1}), points=5)
    np.testing.assert_allclose(front.x[[0, -1]], [[0, 2], [1, 2]], atol=1e-9)
    with pytest.raises(ValueError, match="`xl` of Problem has no entry for `a`"):
        sfrcg.solve(Problem(vars=named, n_obj=2, xl={"b": 2}))


def test_keep_feasible_is_not_ignored_in_silence(recwarn):
    sfrcg.minimize(bowls, Bounds([0, 0], 1, True), LinearConstraint([1, -1], 0, 0, True), points=5)
    assert not recwarn
    for kept in (
        LinearConstraint([1, 1], ub=1, keep_feasible=True),
        NonlinearConstraint(sum, 0, 1, keep_feasible=True),
    ):
        with pytest.warns(UserWarning, match=r"`keep_feasible` of constraints\[0\] is ignored"):
            assert sfrcg.minimize(bowls, [(0, 1)] * 2, kept, points=5).x.sum(1).max() == pytest.approx(1)


STARTS = [[0.2, 0.4, 0.9], [0.7, 0.1, 0.3]]


@pytest.mark.parametrize(
    "options",
    [
        {"starts_from": STARTS},
        {"starts_from": STARTS[0]},
        {"starts_from": pd.DataFrame(STARTS, columns=["x[0]", "x[1]", "x[2]"]).assign(f1=0)},
        {"start": [(0, 1)] * 3},
    ],
)
def test_scalar_bounds_serve_all_the_variables_of_the_starts(options):
    front = sfrcg.minimize(bowls, Bounds(0, 1), points=5, **options)
    np.testing.assert_allclose(front.f[[0, -1]], [[0, 3], [3, 0]], atol=1e-6)
    assert sfrcg.minimize(bowls, Bounds(0, 1), points=5, starts_from=front).x.shape == (5, 3)


@pytest.mark.parametrize("bounds", [np.array([(0.5, None), (None, 0.5)]), Bounds([0.5, None], [None, 0.5])])
def test_none_in_an_array_of_bounds_is_no_limit(bounds):
    front = sfrcg.minimize(bowls, bounds, start=[(0.4, 0.6)], points=5)
    np.testing.assert_allclose(front.x[[0, -1]], [[0.5, 0], [1, 0.5]], atol=1e-4)
