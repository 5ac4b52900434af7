"""Functions that cannot be traced, against closed forms, enumeration and their own records of their calls."""

import array
import itertools
import os
import warnings
from multiprocessing.pool import ThreadPool

import numpy as np
import pytest
from pymoo.core.problem import ElementwiseProblem
from scipy.optimize import LinearConstraint
from sklearn.ensemble import RandomForestRegressor

import sfrcg
from sfrcg._best_seen import evenly
from sfrcg._box import Box
from sfrcg._dominance import lead, undominated
from sfrcg._population.interpolant import Interpolant
from sfrcg._smoothness import is_smooth

pytestmark = pytest.mark.filterwarnings("ignore:the function could not be traced", "ignore:these are the best of")
CUBE = [(0, 1)] * 3


def bowls(x):
    return x @ x, (x - 1) @ (x - 1)


def kinked(x):
    """Its front is the line from (0, 1.8) to (1.8, 0)."""
    return abs(x - 0.2).sum(), abs(x - 0.8).sum()


class Opaque:
    """It cannot be traced, and keeps the points that it was called at."""

    def __init__(self, function):
        self.function, self.calls, self.points = function, 0, []

    def __call__(self, x):
        self.calls += 1
        x = np.array(array.array("d", x))
        self.points.append(tuple(x))
        return self.function(x)


def best_of(table):
    """By comparing every pair."""
    table = np.unique(table, axis=0)
    return table[(table[:, None] >= table).all(axis=2).sum(axis=1) == 1]


@pytest.mark.parametrize("limit", [1, 2, 7, 49, 50, 51, 130, 700])
@pytest.mark.parametrize("jac", [None, lambda x: [2 * x, 2 * x - 2]])
def test_any_limit_is_kept_and_gives_the_best_points_seen(limit, jac):
    fun = Opaque(bowls)
    front = sfrcg.minimize(fun, CUBE, jac=jac, max_calls=limit, points=1000)
    assert fun.calls == front.summary["calls"] <= limit and len(set(fun.points)) == len(fun.points)
    np.testing.assert_array_equal(front.f, [bowls(x) for x in front.x])
    assert len(best_of([bowls(np.array(x)) for x in fun.points])) == len(front)


@pytest.mark.parametrize(
    ("function", "gradients"),
    [(bowls, "finite differences"), (lambda x: (3 * abs(x - 0.2).max(), 3 * abs(x - 0.8).max()), "none")],
)
def test_the_default_run_repeats_no_point_and_is_settled(function, gradients):
    fun = Opaque(function)
    with pytest.warns(UserWarning, match="could not be traced") as caught:
        front = sfrcg.minimize(fun, CUBE, points=50)
    assert len(caught) == 1 and len(set(fun.points)) == len(fun.points) == front.summary["calls"] - 1 < 10_000
    assert (front.summary["gradients"], front.summary["coverage"], len(front)) == (gradients, "settled", 50)
    lengths = np.sqrt(front.f).sum(1) / np.sqrt(3) if function is bowls else front.f.sum(1) / 1.8
    np.testing.assert_allclose(lengths, 1, atol=1e-6 if function is bowls else 2e-2)
    assert front.f.min(0).max() < 2e-2 and front.summary.keys() == sfrcg.minimize(bowls, CUBE).summary.keys()


def test_supplied_gradients_find_the_best_of_many_basins():
    def fun(x):
        ripples = 10 * len(x[1:]) + np.sum(x[1:] ** 2 - 10 * np.cos(4 * np.pi * x[1:]))
        slopes = 2 * x[1:] + 40 * np.pi * np.sin(4 * np.pi * x[1:])
        return [x[0], 1 - x[0] ** 2 + ripples], [np.r_[1, 0 * slopes], np.r_[-2 * x[0], slopes]]

    front = sfrcg.minimize(fun, [(0, 1)] + [(-5, 5)] * 3, jac=True, points=20)
    np.testing.assert_allclose(front.f[:, 1], 1 - front.f[:, 0] ** 2, atol=1e-7)


@pytest.mark.parametrize("options", [{"starts": 10}, {"all": True}, {"points": None}])
def test_the_limit_also_holds_for_particular_descents(options):
    fun = Opaque(bowls)
    front = sfrcg.minimize(fun, CUBE, max_calls=300, **options)
    assert fun.calls == front.summary["calls"] <= 300 and len(front) > 3


def test_a_front_of_one_point_settles():
    front = sfrcg.minimize(Opaque(lambda x: (abs(x - 0.3).max(), abs(x - 0.3).sum())), CUBE)
    assert front.summary["coverage"] == "settled" and abs(front.x - 0.3).max() < 1e-4


def test_a_short_run_is_doubtful_and_names_the_limit():
    with pytest.warns(UserWarning, match="best of 100 calls.*raise max_calls"):
        assert sfrcg.minimize(Opaque(kinked), CUBE, max_calls=100).summary["coverage"] == "doubtful"


@pytest.mark.parametrize("beyond", [np.nan, np.inf, 1e6])
@pytest.mark.parametrize("hide", [Opaque, lambda function: function])
def test_the_front_follows_the_edge_of_a_cliff(beyond, hide):
    def fun(x):
        if x[0] + x[1] < 1 + x[2] ** 2:
            return beyond, beyond
        return x[0], x[1]

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        front = sfrcg.minimize(hide(fun), CUBE, points=30, max_calls=1500)
    assert any("as a constraint" in note for note in front.summary["notes"]) == np.isfinite(beyond)
    assert len(front) == 30 and front.f.min(0).max() < 0.01
    assert (front.f.sum(1) >= 1).all() and np.median(front.f.sum(1)) < 1.01


@pytest.mark.parametrize(
    "rule", [LinearConstraint([1, 1, 1], 1.5, 1.5), {"type": "eq", "fun": lambda x: x @ x - 0.9}], ids=["plane", "ball"]
)
def test_equalities_are_met_without_gradients(rule):
    front = sfrcg.minimize(Opaque(lambda x: (abs(x[0] - 0.2), abs(x[0] - 0.8) + x[1])), CUBE, rule, max_calls=1000)
    residuals = (front.x**2).sum(1) - 0.9 if isinstance(rule, dict) else front.x.sum(1) - 1.5
    assert len(front) > 30 and abs(residuals).max() < 1e-6 and front.f.min(0).max() < 0.02
    assert front.summary["constraints"] == {"constraints[0]": [[0, len(front) - 1]]}


def test_a_maximised_objective_and_given_starts():
    fun = Opaque(lambda x: (-kinked(x)[0], kinked(x)[1]))
    front = sfrcg.minimize(fun, CUBE, objectives=("a", "b"), maximize="a", starts_from=[[0.2] * 3], max_calls=400)
    assert (np.diff(front["a"]) > 0).all() and front["a"][-1] == 0
    np.testing.assert_allclose(np.median(front["b"] - front["a"]), 1.8)


def test_what_is_never_defined_or_never_feasible_is_named():
    with pytest.raises(RuntimeError, match="NaN or infinity at every point"):
        sfrcg.minimize(Opaque(lambda x: (np.nan, 1)), CUBE, max_calls=100)
    with pytest.raises(RuntimeError, match=r"nearest misses `constraints\[0\]` by 1"):
        sfrcg.minimize(Opaque(kinked), CUBE, {"type": "ineq", "fun": lambda x: x[0] - 2}, max_calls=300)


@pytest.mark.parametrize("patience", [9, 400])
def test_an_interruption_gives_the_best_points_seen(patience):
    def stopping(x):
        if len(fun.points) > patience:
            raise KeyboardInterrupt
        return kinked(x)

    fun = Opaque(stopping)
    with pytest.raises(KeyboardInterrupt) as caught:
        sfrcg.minimize(fun, CUBE, points=1000)
    partial = caught.value.partial
    np.testing.assert_array_equal(partial.f, best_of([kinked(np.array(x)) for x in fun.points[:-1]]))
    assert partial.summary["interrupted"] and partial.summary["calls"] == fun.calls


@pytest.mark.parametrize("layout", [tuple, np.array, list, np.column_stack])
@pytest.mark.parametrize("traces", [True, False])
def test_vectorized_functions_and_constraints_take_a_row_for_each_point(layout, traces):
    sizes = []

    def fun(x):
        sizes.append(len(x))
        x = x if traces else np.array(array.array("d", x.ravel())).reshape(x.shape)
        return layout([(x**2).sum(axis=1), ((x - 1) ** 2).sum(axis=1)])

    rule = {"type": "ineq", "fun": lambda x: 1.5 - x.sum(axis=1)}
    front = sfrcg.minimize(fun, CUBE, rule, vectorized=True, points=20)
    assert front.summary["gradients"] == ("traced" if traces else "finite differences")
    assert sum(sizes) == front.summary["calls"] > 5 * len(sizes)
    np.testing.assert_allclose(front.x, front.x[:, :1] * np.ones(3), atol=1e-4)
    assert front.x[-1].sum() == pytest.approx(1.5)


def test_a_vectorized_jacobian():
    def fun(x):
        return np.c_[(x**2).sum(1), ((x - 1) ** 2).sum(1)], np.stack([2 * x, 2 * x - 2], axis=1)

    front = sfrcg.minimize(fun, CUBE, jac=True, vectorized=True, points=20)
    np.testing.assert_allclose(np.sqrt(front.f).sum(1), np.sqrt(3), atol=1e-7)


def test_workers_are_processes_or_a_map():
    with ThreadPool(2) as pool:
        batches = []
        runs = [
            sfrcg.minimize(Opaque(kinked), CUBE, workers=workers, max_calls=300)
            for workers in (2, lambda function, points: batches.append(len(points)) or pool.map(function, points))
        ]
    assert sum(batches) > 290 and max(batches) > 5
    for front in runs:
        assert front.summary["calls"] == 300 and np.median(front.f.sum(1)) == pytest.approx(1.8)
    home = os.getpid()
    front = sfrcg.minimize(Opaque(lambda x: (x[0], -x[0] - (os.getpid() != home))), CUBE, workers=2, max_calls=60)
    np.testing.assert_allclose(front.f.sum(1)[1:], -1)


COSTS = np.array([3.0, 1.0, 4.0, 1.5, 5.0, 9.0])


def gears(x):
    return COSTS[int(x[0]) - 2] + round(x[1]) ** 2 / 9, 20 / (int(x[0]) * int(x[1])) + max(x[2], 1)


@pytest.mark.parametrize("hide", [Opaque, lambda function: function])
def test_whole_numbers_against_enumeration(hide):
    front = sfrcg.minimize(hide(gears), [(1.5, 7), (1, 9), (0, 2)], integrality=True)
    assert front.summary["exhaustive"] and front.summary["gradients"] == ("none" if hide is Opaque else "traced")
    designs = itertools.product(range(2, 8), range(1, 10), range(3))
    np.testing.assert_allclose(front.f, best_of([gears(x) for x in designs]))


@pytest.mark.parametrize("hide", [Opaque, lambda function: function])
def test_whole_and_continuous_variables_together(hide):
    def fun(x):
        return x[0] + (x[1] - 0.3) ** 2, 1 / (1 + int(x[0])) + (x[1] - 0.3) ** 2

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        front = sfrcg.minimize(hide(fun), [(0, 5), (0, 1)], integrality=[True, False], max_calls=600)
    np.testing.assert_array_equal(front.x[:, 0], range(6))
    assert abs(front.x[:, 1] - 0.3).max() < 0.01 and front.summary["calls"] <= 600


def test_a_forest_needs_no_warning_and_beats_a_far_larger_sample():
    generator = np.random.default_rng(0)
    x = generator.random((200, 3))
    model = RandomForestRegressor(10, random_state=0).fit(x, [bowls(point) for point in x])
    with warnings.catch_warnings():
        warnings.filterwarnings("error", "the function could not be traced")
        front = sfrcg.minimize(sfrcg.surrogate(model), CUBE, max_calls=1500, points=1000)
    np.testing.assert_allclose(front.f, model.predict(front.x))
    sampled = model.predict(generator.random((5000, 3)))
    corner = sampled.max(0)
    areas = [sfrcg.metrics(f, ref_point=corner)["hypervolume"] for f in (front.f, sampled[undominated(sampled)])]
    assert front.summary["gradients"] == "none" and areas[0] >= areas[1]


def test_limits_on_a_traced_function_on_pymoo_and_on_a_batched_function():
    calls = []
    front = sfrcg.minimize(lambda x: calls.append(0) or bowls(x), CUBE, max_calls=60)
    assert (front.summary["gradients"], len(front)) == ("traced", 200) and front.summary["calls"] == len(calls) <= 60

    class Kinked(ElementwiseProblem):
        def _evaluate(self, x, out, *args, **kwargs):
            out["F"] = fun(x)

    fun = Opaque(kinked)
    assert (
        sfrcg.solve(Kinked(n_var=3, n_obj=2, xl=0, xu=1), points=9, max_calls=300).summary["calls"] == fun.calls == 300
    )

    def batched(x):
        calls.extend(x)
        return np.c_[(x**2).sum(1), ((x - 1) ** 2).sum(1)], np.stack([2 * x, 2 * x - 2], axis=1)

    calls.clear()
    problem = sfrcg.Problem.from_function(batched, {"x": {"size": 3, "bounds": (0, 1)}})
    with pytest.warns(UserWarning, match="max_calls ran out|stopped early"):
        front = sfrcg.solve(problem, points=1000, max_calls=500)
    assert front.summary["calls"] == len(calls) <= 500 and len(front) > 10


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"max_calls": 0}, "max_calls must be a whole number"),
        ({"workers": 0}, "workers must be"),
        ({"workers": 2, "vectorized": True}, "neither vectorized"),
        ({"integrality": [1, 0]}, "each of the 3 variables"),
        ({"integrality": True, "bounds": [(0.2, 0.8)] * 3}, r"bounds\[0\].*no whole number"),
        ({"vectorized": True, "fun": lambda x: x[0, :2]}, r"a row for each point.*\(1, 3\) it returned \(2,\)"),
        ({"points": 0}, "points"),
        ({"backend": "abacus"}, "abacus"),
    ],
)
def test_mistakes_are_named(options, words):
    with pytest.raises(ValueError, match=words):
        sfrcg.minimize(**{"fun": Opaque(kinked), "bounds": CUBE, **options})
    with pytest.raises(ValueError, match="for formulas, give effort"):
        sfrcg.solve("SP1", max_calls=10)


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize(
    ("shape", "expected"),
    [(np.exp, True), (lambda t: np.maximum(t, 0) ** 2, True), (np.abs, False), (lambda t: t + (t > 0), False)],
)
def test_kinks_and_jumps_are_told_from_smooth_functions(shape, expected, seed):
    centre = np.random.default_rng(seed).uniform(0.2, 0.8, 3)
    box = Box(np.zeros(3), np.ones(3), np.zeros(3), np.ones(3), np.zeros(3, bool))

    def values(x):
        return np.c_[np.sin(3 * x).sum(1), shape(x[:, 0] - centre[0] - 0.004) + x[:, 1]]

    assert is_smooth(values, box, centre[None], np.ones(2, bool), seed) == expected


@pytest.mark.parametrize("seed", range(20))
def test_the_front_its_lead_and_its_thinning_against_all_pairs(seed):
    generator = np.random.default_rng(seed)
    f = generator.random((300, 2)).round(2)
    f = f[f.sum(1) > 1]
    front, others = f[undominated(f)], generator.uniform(-1, 2, (50, 2))
    np.testing.assert_array_equal(front, best_of(f))
    np.testing.assert_array_equal(lead(others, front), (front - others[:, None]).max(2).min(1))
    count = generator.integers(2, len(front))
    rows = evenly(front, count)
    assert len(rows) == count and (np.diff(rows) > 0).all() and (rows[0], rows[-1]) == (0, len(front) - 1)


def test_the_interpolant_meets_its_points_and_has_their_slopes():
    x = np.random.default_rng(0).random((40, 3))
    interpolant = Interpolant(x, np.c_[np.sin(x.sum(1)), x @ [1, 2, 3]])
    np.testing.assert_allclose(interpolant(x)[:, 0], np.sin(x.sum(1)), atol=1e-6)
    slopes = [(interpolant(x + step) - interpolant(x - step)) / 2e-5 for step in 1e-5 * np.eye(3)]
    np.testing.assert_allclose(interpolant.jacobians(x, [0, 1]), np.stack(slopes, axis=2), atol=1e-5)


def simplex(x):
    """Its front is the triangle on which the three values add up to 1."""
    return np.array([x[0] * x[1], x[0] * (1 - x[1]), 1 - x[0]]) * (1 + 3 * abs(x[2] - 0.4))


def test_three_objectives_with_a_kink():
    front = sfrcg.minimize(Opaque(simplex), CUBE, max_calls=1000, points=60)
    assert (len(front), front.summary["gradients"]) == (60, "none") and np.median(front.f.sum(1)) < 1.02
    triangle = np.random.default_rng(0).dirichlet([1, 1, 1], 500)
    assert np.linalg.norm(triangle[:, None] - front.f, axis=2).min(1).max() < 0.15


@pytest.mark.parametrize(("function", "options"), [(simplex, {}), (simplex, {"starts": 4}), (bowls, {"prices": True})])
@pytest.mark.parametrize("limit", [1, 20, 60])
def test_a_small_limit_also_gives_the_best_seen_for_a_surface_and_with_prices(function, options, limit):
    fun = Opaque(function)
    with pytest.warns(UserWarning, match="raise max_calls"):
        front = sfrcg.minimize(fun, CUBE, max_calls=limit, **options)
    assert fun.calls <= limit and len(front) > 0
    np.testing.assert_array_equal(front.f, [function(x) for x in front.x])


@pytest.mark.parametrize("seed", range(5))
def test_dominance_in_three_objectives_against_all_pairs(seed):
    f = np.random.default_rng(seed).random((400, 3)).round(1)
    f = f[f.sum(1) > 1.4]
    front = f[undominated(f)]
    np.testing.assert_array_equal(front, best_of(f))
    np.testing.assert_array_equal(lead(f, front), (front - f[:, None]).max(2).min(1))
    assert len(set(evenly(front, len(front) - 1))) == len(front) - 1


def test_the_edge_of_a_constraint_with_a_heavy_tail_is_followed():
    rule = {"type": "ineq", "fun": lambda x: 1 - (1 / (x[0] + x[1] + 1e-9)) ** 30}
    front = sfrcg.minimize(Opaque(lambda x: (x[0], x[1] + abs(x[2] - 0.5))), CUBE, rule, max_calls=400, points=30)
    assert len(front) == 30 and np.median(front.f.sum(1)) < 1.01
