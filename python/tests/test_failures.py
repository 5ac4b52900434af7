"""Functions that fail in part of the box, that mix the rows of a batch, or that are interrupted."""

import array
import math
import os
import signal
import subprocess
import sys
import time

import numpy as np
import pytest
from pymoo.core.problem import ElementwiseProblem
from scipy import interpolate, stats
from test_black_boxes import CUBE, Opaque, kinked

import sfrcg

pytestmark = pytest.mark.filterwarnings("ignore:the function could not be traced", "ignore:these are the best of")


def rooted(x):
    """It raises at the first point that is tried. Its front is f2 = 1 - f1 ** 2."""
    return math.sqrt(x[0] - x[1] - 0.5), 1.5 - x[0] + x[1] + x[2]


@pytest.mark.parametrize("hide", [Opaque, lambda function: function])
def test_a_domain_error_is_an_undefined_point(hide):
    with pytest.warns(UserWarning, match=r"test_failures.py, line \d+: ValueError.*taken as undefined"):
        front = sfrcg.minimize(hide(rooted), [(0, 1.5), (0, 1), (0, 1)], max_calls=600, points=20)
    assert (front.summary["gradients"] == "traced") == (hide is not Opaque) and np.ptp(front["f1"]) > 0.9
    assert np.median(abs(front["f2"] - 1 + front["f1"] ** 2)) < 1e-3


def test_a_division_by_zero_on_a_bound_in_a_problem_of_pymoos():
    class Beam(ElementwiseProblem):
        def _evaluate(self, x, out, *args, **kwargs):
            area = array.array("d", x)[0]
            out["F"] = area, min(1 / area, 10) + x[1]

    with pytest.warns(UserWarning, match="ZeroDivisionError"):
        front = sfrcg.solve(Beam(n_var=2, n_obj=2, xl=0, xu=1), points=20, max_calls=300)
    assert len(front) == 20 and front.x[:, 0].min() > 0


@pytest.mark.parametrize("nothing", [np.nan, math.inf])
@pytest.mark.parametrize("hide", [Opaque, lambda function: function])
def test_one_nan_serves_for_both_objectives(nothing, hide):
    fun = hide(lambda x: nothing if x[0] > 0.5 else (x[0], 1 - x[0] + x[1]))
    with pytest.warns(UserWarning):
        front = sfrcg.minimize(fun, CUBE, max_calls=40)
    assert len(front) > 3 and front.x[:, 0].max() <= 0.5
    front = sfrcg.minimize(hide(lambda x: nothing if x[1] > 0.2 else (x[0], 1 - x[0] + x[1])), CUBE, max_calls=400)
    assert (front.summary["gradients"] == "traced") == (hide is not Opaque) and np.median(front.f.sum(1)) < 1.001


def test_other_exceptions_go_on_and_name_the_point():
    def fun(x):
        if x[0] < 0.05:
            raise ZeroDivisionError("too thin")
        return kinked(x)

    with pytest.raises(ZeroDivisionError, match="too thin") as caught:
        sfrcg.minimize(Opaque(fun), CUBE)
    assert "at x = [0" in caught.value.__notes__[0] and "return NaN" in caught.value.__notes__[0]
    with pytest.raises(ZeroDivisionError):
        sfrcg.minimize(lambda x: (1 / 0, 1), CUBE)
    with pytest.raises(ValueError, match="it is None; return NaN"):
        sfrcg.minimize(lambda x: None, CUBE)


@pytest.mark.parametrize("jac", [None, "3-point"])
def test_a_batch_whose_rows_are_mixed_is_refused(jac):
    with pytest.raises(ValueError, match="mixes the rows"):
        sfrcg.minimize(lambda x: (x[:, 0], np.linalg.norm(x[:, 1:]) - x[:, 0]), CUBE, vectorized=True, jac=jac)


def test_a_random_function_of_whole_numbers_is_refused():
    generator = np.random.default_rng(0)
    with pytest.raises(ValueError, match="is random"):
        sfrcg.minimize(Opaque(lambda x: (x[0], generator.exponential() / x[0])), [(1, 50)], integrality=True)


def test_the_warning_names_what_the_user_called():
    spline = interpolate.CubicSpline([0, 0.5, 1], [0, 2, 1])
    for fun, name in [(lambda x: (stats.entropy(x), x[0]), "entropy"), (lambda x: (spline(x[0]), x[1]), "CubicSpline")]:
        with pytest.warns(UserWarning, match=f"scipy's `{name}` needs"):
            sfrcg.minimize(fun, [(0.1, 1)] * 2, max_calls=60)


def test_a_front_that_runs_off_to_a_pole_is_not_settled():
    with pytest.warns(UserWarning) as caught:
        front = sfrcg.minimize(Opaque(lambda x: (x[0] + x[1] ** 2, 1 / x[0])), [(0, 1)] * 2, max_calls=500)
    [note] = [str(one.message) for one in caught if "no end" in str(one.message)]
    assert "towards the best `f1`" in note and front.summary["coverage"] == "doubtful"


def test_descents_on_steps_are_warned_of():
    with pytest.warns(UserWarning, match="flat between steps"):
        sfrcg.minimize(Opaque(lambda x: kinked(np.floor(9 * x) / 9)), CUBE, starts=4, max_calls=150)


def test_a_stepped_problem_of_pymoos_needs_no_points():
    class Steps(ElementwiseProblem):
        def _evaluate(self, x, out, *args, **kwargs):
            out["F"] = Opaque(kinked)(np.floor(10 * x) / 10)

    front = sfrcg.solve(Steps(n_var=3, n_obj=2, xl=0, xu=1), max_calls=600)
    np.testing.assert_allclose(np.unique(front.f.round(9), axis=0), [(k / 10, 1.8 - k / 10) for k in range(19)])


SLOW = """
import os, time, sfrcg

def fun(x):
    if os.getpid() != home and 0.97 < x[0]:
        print("waiting", flush=True)
        time.sleep(60)
    return x[0], 1 - x[0]

home = os.getpid()
try:
    sfrcg.minimize(fun, [(0, 1)], jac="3-point", workers=3)
except KeyboardInterrupt as error:
    print(len(error.partial))
"""


@pytest.mark.skipif(sys.platform != "linux", reason="it forks, and signals a process group")
def test_ctrl_c_among_idle_workers_prints_no_traceback():
    script = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)" + SLOW
    script = "import multiprocessing; multiprocessing.set_start_method('fork'); " + script
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", script], start_new_session=True, **pipes) as process:
        process.stdout.readline()
        time.sleep(0.5)
        os.killpg(process.pid, signal.SIGINT)
        out, errors = process.communicate(timeout=20)
    # The checks before the search see four points, and the rest are from the batch that was cut short.
    assert "Traceback" not in errors and int(out.split()[-1]) > 4
