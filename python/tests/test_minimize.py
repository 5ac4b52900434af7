"""`minimize` and pymoo's problems, against closed forms."""

import array
import itertools
import math
import time
import traceback

import numpy as np
import pytest
from pymoo.core.problem import ElementwiseProblem, Problem
from pymoo.core.variable import Real
from pymoo.problems import get_problem
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint

import sfrcg

SQUARE = [(-2, 2)] * 2


def bowls(x):
    return x @ x, (x - 1) @ (x - 1)


def bowls_jac(x):
    return [2 * x, 2 * (x - 1)]


def assert_bowls(front, count, atol=1e-7):
    assert len(front) == count
    np.testing.assert_allclose(np.sqrt(front.f).sum(1), np.sqrt(front.x.shape[1]), atol=atol)
    np.testing.assert_allclose(front.x[[0, -1], 0], [0, 1], atol=100 * atol)


@pytest.mark.parametrize("backend", ["cpu", "gpu", "gpu-fused"])
def test_a_traced_function_runs_everywhere_and_is_called_only_to_verify(backend):
    calls = []
    front = sfrcg.minimize(lambda x: calls.append(0) or bowls(x), [(-2, 2)] * 6, points=40, backend=backend)
    assert_bowls(front, 40)
    assert (front.summary["gradients"], front.summary["backend"]) == ("traced", backend) and len(calls) < 40 + 30


@pytest.mark.parametrize(
    ("fun", "jac", "gradients"),
    [
        (bowls, bowls_jac, "supplied"),
        (lambda x: (bowls(x), bowls_jac(x)), True, "supplied"),
        (bowls, "2-point", "finite differences"),
    ],
)
def test_each_kind_of_jac(fun, jac, gradients):
    front = sfrcg.minimize(fun, Bounds([-2] * 3, 2), jac=jac, points=20)
    assert_bowls(front, 20, atol=1e-6)
    assert front.summary["gradients"] == gradients and front.summary["coverage"] == "settled"


def test_names_senses_arguments_and_open_bounds():
    front = sfrcg.minimize(
        lambda x, far: np.array([x @ x, -((x - far) @ (x - far))]),
        [(None, None), (0, None)],
        start=[(-3, 3)],
        args=(1.0,),
        objectives=("near", "far"),
        maximize="far",
    )
    assert len(front) == 200 and front.maximize == ["far"]
    np.testing.assert_allclose(np.sqrt(front["near"]) + np.sqrt(-front["far"]), np.sqrt(2), atol=1e-7)


# Each keeps the point on or above the line x + 2y = 2, with y at most 0.75.
CONSTRAINTS = [
    [
        {"type": "eq", "fun": lambda x, c: x[0] + 2 * x[1] - c, "args": (2,)},
        {"type": "ineq", "fun": lambda x: 0.75 - x[1]},
    ],
    LinearConstraint([[1, 2], [0, 1]], [2, -np.inf], [9, 0.75]),
    NonlinearConstraint(lambda x: [x[0] + 2 * x[1], x[1] ** 3], [2, -1], [2, 0.75**3]),
    {
        "type": "ineq",
        "fun": lambda x: [x[0] + 2 * x[1] - 2, 0.75 - x[1], 1.0],
        "jac": lambda x: [[1, 2], [0, -1], [0, 0]],
    },
]


@pytest.mark.parametrize("jac", [None, "3-point"])
@pytest.mark.parametrize("constraints", CONSTRAINTS)
def test_scipys_constraints(constraints, jac):
    front = sfrcg.minimize(lambda x: (x[0], x[1]), [(0, 3)] * 2, constraints, jac=jac, points=16)
    np.testing.assert_allclose(front.f, np.linspace([0.5, 0.75], [2, 0], 16), atol=0.02)
    np.testing.assert_allclose(front.f @ [1, 2], 2, atol=1e-7)
    assert [[0, 15]] in front.summary["constraints"].values() and [[0, 0]] in front.summary["constraints"].values()


@pytest.mark.parametrize("jac", [None, "3-point"])
def test_a_long_constraint_stays_one_vector(jac):
    rising = {"type": "ineq", "fun": lambda x: np.diff(x) - 0.01}
    # With `starts` the solver runs alone. Differences in 15 variables would use up the default limit on calls.
    options = {"jac": jac, "points": 8, "starts": 4, "effort": 0.002}
    front = sfrcg.minimize(lambda x: (x[-1] ** 2, (1 - x[0]) ** 2), [(-1, 2)] * 15, rising, **options)
    assert front.summary["constraints"] == {"constraints[0]": [[0, 7]]}
    np.testing.assert_allclose(np.sqrt(front.f[1:-1]).sum(1), 1.14, atol=1e-6)


def test_differences_stay_within_the_bounds():
    def fun(x):
        return math.sqrt(x[0]) ** 2 + math.sqrt(x[1]) ** 2, (1 - math.sqrt(x[0])) + math.sqrt(1 - x[2]) ** 2 + x[3]

    front = sfrcg.minimize(fun, [(0, 1), (0, 1), (0, 1), (2, 2)], jac="3-point", points=20)
    np.testing.assert_allclose(front.f[:, 1], 3 - np.sqrt(front.f[:, 0]), atol=1e-7)
    np.testing.assert_allclose(front.f[[0, -1], 0], [0, 1], atol=1e-3)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("digits", [7, 10])
def test_a_simulator_that_prints_few_digits(digits):
    front = sfrcg.minimize(lambda x: [float(f"{f:.{digits - 1}e}") for f in bowls(x)], [(-2, 2)] * 4, points=20)
    assert len(front) == 20 and front.f.min(0).max() < 1e-3
    np.testing.assert_allclose(np.sqrt(front.f).sum(1), 2, atol=1e-3)


def test_wrong_gradients_are_named_before_the_run():
    def slip(x):
        calls.append(0)
        return [2 * x, 2 * (x - 1) * np.where(np.arange(len(x)) == 37, 1.5, 1)]

    calls = []
    with pytest.raises(ValueError, match=r"derivative of `f2` by `x\[37\]`"):
        sfrcg.minimize(bowls, [(-2, 2)] * 50, jac=slip)
    assert len(calls) < 200
    with pytest.raises(ValueError, match=r"`constraints\[0\]` by `x\[1\]` is given as 1.0+e\+00, but .* -1.0"):
        sfrcg.minimize(
            bowls, SQUARE, {"type": "eq", "fun": lambda x: x[0] - x[1], "jac": lambda x: [1, 1]}, jac=bowls_jac
        )
    halved = sfrcg.Problem.from_function(
        lambda x: (np.c_[x**2, (x - 1) ** 2], np.stack([x, x - 1], axis=1)), {"a": {"bounds": (0, 1)}}
    )
    with pytest.raises(ValueError, match="derivative of `f1` by `a`"):
        sfrcg.solve(halved)
    assert len(sfrcg.solve(halved, starts=5, check_gradients=False)) == 5


@pytest.mark.parametrize(
    ("values", "slopes"),
    [
        (lambda x: 1e12 + x**2, lambda x: 2 * x),
        (lambda x: np.float32(100 + x**2), lambda x: 2 * x),
        (lambda x: np.sin(3000 * x), lambda x: 3000 * np.cos(3000 * x)),
        (lambda x: abs(x - 0.62), lambda x: np.sign(x - 0.62)),
        (lambda x: np.round(x**2, 5), lambda x: 2 * x),
        (lambda x: 0 * x, lambda x: 0 * x),
    ],
)
def test_right_gradients_of_awkward_functions_pass(values, slopes):
    def function(x):
        return np.c_[values(x), x], np.stack([slopes(x), np.ones_like(x)], axis=1)

    problem = sfrcg.Problem.from_function(function, {"a": {"bounds": (0, 1)}})
    assert sfrcg.solve(problem, starts=3, max_iter=0, all=True).summary["starts"] == 3


@pytest.mark.parametrize("patience", [0, 1500])
def test_an_exception_keeps_its_traceback_and_the_front_so_far(patience):
    def tiring(x):
        calls.append(0)
        if len(calls) > patience:
            raise LookupError("the licence ran out")
        return bowls(x)

    calls = []
    with pytest.raises(LookupError) as caught:
        sfrcg.minimize(tiring, SQUARE, jac="3-point")
    assert traceback.extract_tb(caught.value.__traceback__)[-1].name == "tiring"
    assert bool(len(caught.value.partial)) == bool(patience)
    # It has the best of all the points at which the function was called.
    lags = np.sqrt(caught.value.partial.f).sum(1) - np.sqrt(2)
    assert (lags > -1e-9).all() and (lags < 2e-3).sum() >= 0.9 * len(lags)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"fun": lambda x: x @ x}, "two numbers.*not 1"),
        ({"fun": lambda x: (*x, 1, 2)}, "not 4; make the others constraints"),
        ({"fun": lambda x: None}, "it is None"),
        ({"bounds": (0, 1)}, "a pair .* for each variable"),
        ({"bounds": [(0, 1), (2, 1)]}, r"bounds\[1\] must run from low to high"),
        ({"bounds": [(0, 1), (0, None)]}, r"bounds\[1\].*start="),
        ({"constraints": [{"type": "le", "fun": sum}]}, r'constraints\[0\] takes a "type"'),
        ({"constraints": LinearConstraint([[1, 2, 3]], 0, 1)}, "there are 2 variables"),
        ({"constraints": NonlinearConstraint(sum, [0, 0], 1)}, "gives 1 values, but its lb has 2"),
        ({"constraints": {"type": "ineq", "fun": lambda x: -1}}, "never met"),
        ({"jac": lambda x: x}, r"shape \(2, 2\), not \(1, 2\)"),
        ({"fun": lambda x: tuple(array.array("d", x)), "backend": "gpu"}, "needs a traced function.*line"),
    ],
)
def test_mistakes_name_the_argument(arguments, words):
    with pytest.raises(ValueError, match=words):
        sfrcg.minimize(**{"fun": bowls, "bounds": SQUARE, **arguments})


def test_contradictory_constraints_are_named():
    apart = [{"type": "ineq", "fun": lambda x: x[0] - 1}, {"type": "ineq", "fun": lambda x: -x[0]}]
    with pytest.raises(RuntimeError, match=r"no start met the constraints.*constraints\[\d\]"):
        sfrcg.minimize(bowls, SQUARE, apart)


class Arc(ElementwiseProblem):
    """A quarter of the unit circle, from the height 0.6 up."""

    def __init__(self, square):
        super().__init__(n_var=2, n_obj=2, n_ieq_constr=1, n_eq_constr=1, xl=0, xu=2)
        self.square = square

    def _evaluate(self, x, out, *args, **kwargs):
        out["F"], out["G"], out["H"] = [-x[0], -x[1]], 0.6 - x[1], [self.square(x[0]) + x[1] ** 2 - 1]


class VectorisedArc(Problem):
    def __init__(self, square):
        super().__init__(n_var=2, n_obj=2, n_ieq_constr=1, n_eq_constr=1, xl=0, xu=2)
        self.square = np.vectorize(square) if square is not np.square else square

    def _evaluate(self, x, out, *args, **kwargs):
        out["F"], out["G"], out["H"] = -x, [0.6 - x[:, 1]], self.square(x[:, 0]) + x[:, 1] ** 2 - 1


@pytest.mark.filterwarnings("ignore:the function could not be traced")
@pytest.mark.parametrize("kind", [Arc, VectorisedArc])
@pytest.mark.parametrize(
    ("square", "gradients"), [(np.square, "traced"), (lambda a: array.array("d", [a])[0] ** 2, "finite differences")]
)
def test_pymoo_problems_with_constraints(kind, square, gradients):
    front = sfrcg.solve(kind(square), points=20)
    assert (front.summary["gradients"], front.summary["problem"]) == (gradients, kind.__name__)
    np.testing.assert_allclose(np.hypot(*front.f.T), 1, atol=1e-7)
    np.testing.assert_allclose(front.x[[0, -1]], [[0.8, 0.6], [0, 1]], atol=1e-2)


def test_pymoos_zdt2_and_named_variables():
    front = sfrcg.solve(get_problem("zdt2"), points=50)
    np.testing.assert_allclose(front.f[:, 1], 1 - front.f[:, 0] ** 2, atol=1e-9)

    class Named(ElementwiseProblem):
        def _evaluate(self, x, out, *args, **kwargs):
            out["F"] = bowls(np.array([x["a"], x["b"]]))

    assert_bowls(sfrcg.solve(Named(vars={"a": Real(bounds=(-2, 2)), "b": Real(bounds=(-1, 3))}, n_obj=2), points=9), 9)


@pytest.mark.parametrize(
    ("problem", "words"),
    [
        (get_problem("dtlz2", n_obj=4), "DTLZ2 has 4"),
        (get_problem("sphere"), "has 1"),
        (Problem(n_var=2, n_obj=2), "`xl` and `xu`"),
    ],
)
def test_pymoo_problems_out_of_reach(problem, words):
    with pytest.raises(ValueError, match=words):
        sfrcg.solve(problem)


def test_a_time_limit_ends_a_slow_untraced_function_with_feasible_points():
    def slow(x):
        a, b = array.array("d", x)
        time.sleep(0.002)
        return a * a + b * b, (a - 1) ** 2 + b * b

    floor = {"type": "ineq", "fun": lambda x: x[1] - 0.1}
    with pytest.warns(UserWarning) as warned:
        front = sfrcg.minimize(slow, [(0, 1)] * 2, floor, starts=1e9, time_limit=1)
    assert any("time limit" in str(one.message) for one in warned)
    assert len(front) > 0 and (front.x[:, 1] > 0.1 - 1e-6).all() and not front.summary["interrupted"]
    with pytest.raises(ValueError, match="above 0"):
        sfrcg.solve("SP1", time_limit=0)


def test_ctrl_c_in_an_untraced_constrained_run_keeps_the_feasible_points_seen():
    calls = itertools.count()

    def stopped(x):
        if next(calls) == 1200:
            raise KeyboardInterrupt
        return tuple(array.array("d", x))

    floor = {"type": "ineq", "fun": lambda x: x.sum() - 1}
    with pytest.warns(UserWarning), pytest.raises(KeyboardInterrupt) as caught:
        sfrcg.minimize(stopped, [(0, 2)] * 2, floor)
    partial = caught.value.partial
    assert len(partial) >= 3 and (partial.x.sum(axis=1) >= 1 - 1e-8).all()
