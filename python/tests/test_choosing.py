"""Picks, prices, sweeps and overlays."""

import pickle

import numpy as np
import pytest

import sfrcg


@pytest.fixture
def bowls():
    """The front has `b = least` and `a` from 0 to 2."""
    return sfrcg.Problem(
        parameters={"least": 1},
        variables={"a": {"bounds": (-5, 5)}, "b": {"bounds": (-5, 5)}},
        objectives={"near $1": "a^2", "far $2": "(a - 2)^2 + b^2"},
        constraints={"floor": "b >= least"},
    )


def test_a_pick_is_solved_for_also_after_pickling(bowls):
    front = pickle.loads(pickle.dumps(sfrcg.solve(bowls, points=9)))
    assert front.pick("near $1 <= 0.3")["a"] == pytest.approx([0.3**0.5])
    assert front.pick(weights=(1, 4))["a"] == pytest.approx([1.6])
    assert front.pick(prices=True)["d(far $2)/d(floor)"] == pytest.approx([2], rel=1e-5)
    with pytest.raises(RuntimeError, match=r"best `far \$2` is 1"):
        front.pick("far $2 <= 0.5")
    with pytest.raises(ValueError, match="give 2 weights"):
        front.pick(weights=(1, 2, 3))


@pytest.mark.parametrize("jac", [None, lambda x: [[2 * x[0], 0], [2 * x[0] - 4, 2 * x[1]]]])
def test_a_function_has_picks_and_prices_in_its_own_signs(jac):
    floor = {"type": "ineq", "fun": lambda x: x[1] - 1, "jac": jac and (lambda x: [0, 1])}
    front = sfrcg.minimize(
        lambda x: (x[0] ** 2, (x[0] - 2) ** 2 + x[1] ** 2), [(-5, 5)] * 2, floor, jac=jac, points=9, prices=True
    )
    picked = front.pick("f1 <= 0.25")
    assert picked.x[0] == pytest.approx([0.5, 1]) and picked.y[0] == pytest.approx([-3, 2], rel=1e-4)


def test_a_front_without_its_problem_gives_its_best_row():
    front = sfrcg.minimize(lambda x: (x[0], 1 - x[0]), [(0, 1)], points=11)
    with pytest.warns(UserWarning, match="best of its rows"):
        assert pickle.loads(pickle.dumps(front)).pick("f1 <= 0.55").f[0, 0] == pytest.approx(0.5, abs=0.01)


def test_a_sweep_goes_on_past_an_infeasible_value_and_names_its_fronts(bowls, tmp_path):
    with pytest.warns(UserWarning, match="with least = 7"):
        fronts = sfrcg.sweep(bowls, "least", [0.5, 7, 2], points=30)
    assert [len(front) for front in fronts] == [30, 0, 30]
    assert fronts[2]["b"] == pytest.approx(np.full(30, 2))
    sfrcg.plot(fronts, tmp_path / "all.svg")
    assert "least = 0.5" in (tmp_path / "all.svg").read_text()
    with pytest.raises(ValueError, match="no parameter `most`"):
        sfrcg.sweep(bowls, "most", [1])


def test_matplotlib_gets_the_points_and_plain_names(bowls):
    from matplotlib.figure import Figure

    front, ax = sfrcg.solve(bowls, points=12), Figure().subplots()
    front.plot(ax=ax, log_y=True)
    assert np.array_equal(ax.collections[0].get_offsets(), front.f)
    assert (ax.get_xlabel(), ax.get_yscale()) == (r"near \$1", "log")
