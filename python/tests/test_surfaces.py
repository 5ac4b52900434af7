"""Three objectives."""

import pickle

import numpy as np
import pytest
from pymoo.indicators.hv import HV
from pymoo.problems import get_problem

import sfrcg

CENTRES = np.array([[0.0, 0], [1, 0], [0, 1]])


def distances(x):
    return ((x - CENTRES) ** 2).sum(axis=1)


def test_a_problem_of_pymoo_gives_its_sphere_and_its_hypervolume():
    front = pickle.loads(pickle.dumps(sfrcg.solve(get_problem("dtlz2", n_var=6), points=60)))
    assert front.summary["gradients"] == "traced" and front.objectives == ["f1", "f2", "f3"]
    assert np.linalg.norm(front.f, axis=1) == pytest.approx(np.ones(60))
    assert front.f[front.knee] == pytest.approx([3**-0.5] * 3, abs=0.15)
    measured = sfrcg.metrics(front, front.f[::2], ref_point=(1.1, 1.1, 1.1))
    assert measured["hypervolume"] == pytest.approx(HV(ref_point=np.full(3, 1.1))(front.f)) and measured["igd"] == 0


@pytest.mark.parametrize("jac", [None, lambda x: 2 * (x - CENTRES), "3-point"])
def test_a_function_fills_the_triangle_between_its_three_minima(jac):
    front = sfrcg.minimize(distances, [(-1, 2)] * 2, jac=jac, points=20, effort=0.02, objectives=["a", "b", "c"])
    assert front.f == pytest.approx(np.array([distances(x) for x in front.x])) and len(front) == 20
    assert (front.x > -1e-4).all() and (front.x.sum(axis=1) < 1 + 1e-4).all() and (front.f.min(axis=0) < 1e-4).all()
    assert front.pick(weights=(5, 2, 3)).x[0] == pytest.approx([0.2, 0.3], abs=1e-4)


def test_four_objectives_and_miscounted_names_are_refused():
    with pytest.raises(ValueError, match="two numbers or three, .* not 4; make the others constraints"):
        sfrcg.minimize(lambda x: [x[0]] * 4, [(0, 1)])
    with pytest.raises(ValueError, match="returns 3 numbers, but objectives has 2"):
        sfrcg.minimize(distances, [(0, 1)] * 2, objectives=["a", "b"])
