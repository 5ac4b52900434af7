"""Fronts of functions whose traces are false, or nearly so, against the functions themselves."""

import logging
import warnings

import numpy as np
import pytest
from scipy import special

import sfrcg
from sfrcg._scipy import box_of, model_of
from sfrcg._traced import traced

SQUARE = [(0, 1)] * 2


def bowls(x):
    return x @ x, (x - 1) @ (x - 1)


def unseen(function):
    """It gives zero for symbols, and no tracer can tell."""
    return lambda x: function(x) if isinstance(x, np.ndarray) else 0.0


def untraced(words, *arguments, **options):
    with pytest.warns(UserWarning, match=f"could not be traced.*{words}"):
        front = sfrcg.minimize(*arguments, **{"points": 40, **options})
    assert front.summary["gradients"] in ("finite differences", "none")
    return front


@pytest.mark.parametrize(
    "fault",
    [
        lambda x: max(x.min() - 0.97, 0) ** 2,
        lambda x: max(0.03 - x.max(), 0) ** 2,
        lambda x: max(1e-3 - (x - 0.4) @ (x - 0.4), 0) ** 2,
    ],
    ids=["one end", "the other", "between"],
)
def test_an_objective_that_is_false_on_a_short_stretch(fault, tmp_path):
    def fun(x):
        return x @ x, (x - 1) @ (x - 1) + unseen(fault)(x)

    front = untraced("`f2` is", fun, SQUARE, checkpoint=tmp_path / "run.ckpt")
    np.testing.assert_allclose(front.f, [fun(x) for x in front.x], atol=1e-14)


def test_a_trace_that_is_false_only_past_the_end_of_its_front():
    def fun(x):
        root = np.sqrt(0.96 - x[0])
        return x[0] + x[1] ** 2, 1 - x[0] + (0 if isinstance(x, np.ndarray) and np.isnan(root) else root**3)

    assert untraced("its trace gives nan", fun, SQUARE).x[-1, 0] == pytest.approx(1)


@pytest.mark.parametrize("constant", [True, False])
def test_a_constraint_that_is_false_in_a_corner(constant):
    hidden = unseen(lambda x: 100 * max(x.min() - 0.9, 0) ** 2)
    rule = {"type": "ineq", "fun": lambda x: (0.25 if constant else 0.25 + 0 * x[0]) - hidden(x)}
    front = untraced(r"constraints\[0\]", bowls, SQUARE, rule)
    assert min(map(rule["fun"], front.x)) > -1e-6 and front.x.min(1).max() > 0.94


def test_a_constraint_whose_false_trace_is_never_met():
    front = untraced("constraints", bowls, SQUARE, {"type": "ineq", "fun": lambda x: unseen(np.sum)(x) - 1})
    assert front.x.sum(1).min() == pytest.approx(1, abs=1e-6)


def test_a_constraint_written_into_a_buffer():
    room = np.zeros(1)

    def rule(x):
        np.matmul(np.ones((1, 2)), x, out=room)
        return 1.5 - room

    front = untraced("np.matmul.*writes into an array", bowls, SQUARE, {"type": "ineq", "fun": rule})
    assert front.x.sum(1).max() == pytest.approx(1.5, abs=1e-6)


@pytest.mark.parametrize("guard", [np.nan_to_num, lambda v: np.fmax(v, 0), lambda v: -np.fmin(0, -v)])
@pytest.mark.parametrize("backend", ["cpu", "gpu"])
def test_the_front_goes_on_past_a_guard_against_nan(guard, backend):
    def fun(x):
        return x[0] + x[1] ** 2, 1 - x[0] + guard(np.sqrt(0.8 - x[0]))

    front = sfrcg.minimize(fun, SQUARE, points=40, backend=backend)
    assert front.summary["gradients"] == "traced"
    np.testing.assert_allclose(front.f[-1], [1, 0], atol=1e-6)


def test_a_front_in_the_tail_of_the_normal_distribution():
    front = sfrcg.minimize(lambda x: (x[0], np.log(special.ndtr(-x[0]))), [(1, 30)], points=20)
    assert front.summary["gradients"] == "traced" and front.x.max() == 30
    np.testing.assert_allclose(front.f[:, 1], special.log_ndtr(-front.x[:, 0]), rtol=1e-12)


def test_printing_does_not_stop_a_trace(capsys, caplog):
    def fun(x):
        print(f"at {x[0]:.3f}", x)
        return logged(x)

    def logged(x):
        logging.getLogger().error("at %s", x)
        return bowls(x)

    assert sfrcg.minimize(fun, SQUARE, points=5).summary["gradients"] == "traced"
    assert "traced by sfrcg" in capsys.readouterr().out and "traced by sfrcg" in caplog.text


@pytest.mark.parametrize(
    ("fun", "bounds", "rule"),
    [
        (lambda x: (1 - np.cos(x).prod(), np.sum(x**4)), [(-1, 1)] * 7, None),
        (lambda x: (np.sum(x**2), np.sum((x - 1) ** 2)), [(-1e7, 1e7)] * 9, lambda x: 4.3 - x.sum()),
        (lambda x: (-x.sum(), np.cbrt(1 - x @ x / 0.7) + x.sum() ** 2), [(0, 1)] * 7, lambda x: 0.7 - x @ x),
        (lambda x: (1e-9 * x[0], 1e9 / (1e-3 + x[0]) + x[1]), SQUARE, lambda x: 1e12 * (x[1] - 0.1 * x[0] - 0.3)),
    ],
)
def test_rounding_is_not_taken_for_a_false_trace(fun, bounds, rule):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        front = sfrcg.minimize(fun, bounds, {"type": "ineq", "fun": rule} if rule else (), points=50)
    assert front.summary["gradients"] == "traced"


def test_a_row_that_rounding_puts_past_a_jump_is_moved():
    def fun(x):
        is_high = x[0] >= 0.5 if isinstance(x, np.ndarray) else x[0] > 0.5
        return x[0], 1 - x[0] - is_high

    problem, comparison = traced(model_of(fun, box_of([(0, 1)], None), ("f", "g"), (), (), None, ()))
    front = sfrcg.solve(problem, starts_from=[0, 1], points=3)
    front.x[1] = 0.5
    comparison.on_front(problem, front)
    assert front.x[1, 0] == pytest.approx(0.5, abs=1e-14) and fun(front.x[1])[1] == pytest.approx(0.5)


def test_rounding_near_a_pole_is_not_taken_for_a_false_trace():
    def ratio(x):
        return 1 / (3 * (x[0] + 0.1) - 1)

    rule = {"type": "ineq", "fun": ratio}
    model = model_of(lambda x: (x[0], 1 - x[0]), box_of([(0, 1)], None), ("f", "g"), (), (), None, rule)
    problem, comparison = traced(model)
    front = sfrcg.solve(sfrcg.Problem({"x": {"bounds": (0.5, 1)}}, {"f": "x", "g": "1 - x"}), points=20)
    front.x[:10, 0] = 1 / 3 - 0.1 + np.geomspace(1e-14, 1e-11, 10)
    comparison.on_front(problem, front)
    assert min(map(ratio, front.x)) > 0


def test_an_exception_while_verifying_keeps_the_front_and_says_so():
    def fun(x):
        if isinstance(x, np.ndarray) and x.max() < 1e-3:
            raise KeyboardInterrupt
        return bowls(x)

    with pytest.raises(KeyboardInterrupt) as caught:
        sfrcg.minimize(fun, SQUARE, points=9)
    assert len(caught.value.partial) == 9 and "not confirmed" in caught.value.partial.summary["notes"][-1]
