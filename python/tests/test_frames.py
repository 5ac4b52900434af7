"""Labels going in, and columns, marks and pictures coming out."""

import pickle
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import sfrcg

UNIT = {"bounds": (0, 1)}


@pytest.fixture(scope="module")
def plane():
    return sfrcg.Problem({"r": UNIT, "h": UNIT}, {"a": "r + 2*h", "b": {"maximize": "r"}})


def portfolio(mu, cov):
    return sfrcg.Problem(
        parameters={"mu": mu, "C": cov},
        variables={"w": {"like": "mu", "bounds": (0, 1)}},
        objectives={"risk": "w @ C @ w", "gain": {"maximize": "mu @ w"}},
        constraints={"budget": "sum(w) == 1", "cap": "w <= 0.9", "idle": "-1 <= w[0] <= 2"},
        outputs={"largest": "max(w)", "percent": "100 * w"},
    )


MU = pd.Series({"Oak": 0.1, "Elm": 0.2})
COV = pd.DataFrame(np.diag([1.0, 3.0]), index=MU.index, columns=MU.index)


def test_evaluate_and_starts_match_columns_by_name(plane):
    frame = pd.DataFrame({"note": ["first"], "H": [0.25], "r": [1.0]})
    for x in (frame, frame.iloc[0], [frame.iloc[0]], pd.DataFrame([[1.0, 0.25]])):
        assert plane.evaluate(x)[0].tolist() == [[1.5, 1.0]]
    assert sfrcg.solve(plane, starts_from=frame, max_iter=0, all=True).all.x.tolist() == [[1.0, 0.25]]
    with pytest.raises(ValueError, match="x has no column `h`"):
        plane.evaluate(frame.drop(columns="H"))
    with pytest.raises(ValueError, match="2 columns named `r`"):
        plane.evaluate(pd.concat([frame, frame["r"]], axis=1))


def test_metrics_match_columns_by_name(plane):
    front = sfrcg.solve(plane, points=11)
    table, expected = front.to_pandas(), sfrcg.metrics(front, front, ref_point=(2, -1))
    swapped = replace(front, f=front.f[:, ::-1], objectives=["b", "a"])
    for other in (table, table[["h", "b", "a"]], swapped):
        assert sfrcg.metrics(front, other, ref_point=pd.Series({"b": -1, "a": 2})) == expected
        assert sfrcg.metrics(table, other, ref_point=(2, -1), maximize="b") == expected
    with pytest.raises(ValueError, match="the reference has no column `b`"):
        sfrcg.metrics(front, table[["a", "r"]])


def test_labels_constraints_and_outputs_reach_the_front_its_file_and_its_pickle(tmp_path):
    problem = pickle.loads(pickle.dumps(portfolio(MU, COV)))
    front = pickle.loads(pickle.dumps(sfrcg.solve(problem, points=30, effort=2)))
    assert front.variables == ["w[Oak]", "w[Elm]"] and front.summary["coverage"] == "settled"
    np.testing.assert_allclose(front["w"][[0, -1]], [[0.75, 0.25], [0.1, 0.9]], atol=1e-6)
    np.testing.assert_allclose(front["largest"], front.x.max(1))
    np.testing.assert_allclose(front["percent"], 100 * front.x)
    assert front.summary["constraints"] == {"budget": [[0, 29]], "cap": [[29, 29]], "idle:1": [], "idle:2": []}
    assert sfrcg.Mark("binds", 29, 29, "cap") in front.marks
    np.testing.assert_allclose(problem.evaluate_constraints([1, 1]), [[1, 0.1, 0.1, -2, -1]])
    front.save(tmp_path / "front.csv")
    pd.testing.assert_frame_equal(front.to_pandas(), pd.read_csv(tmp_path / "front.csv"))
    with pytest.raises(KeyError, match="no column 'v'; it has risk, gain"):
        front["v"]


def test_labels_in_another_order_are_lined_up():
    with pytest.warns(UserWarning, match="labels of `C` are those of `mu` in another order"):
        front = sfrcg.solve(portfolio(MU, COV), points=5, parameters={"mu": MU[::-1]})
    assert front.variables == ["w[Elm]", "w[Oak]"] and front["w[Oak]"][0] == pytest.approx(0.75, abs=1e-5)


def test_a_first_column_of_dates_labels_the_rows():
    prices = pd.DataFrame({"day": pd.date_range("2024-01-01", periods=3), "Oak": [1, 2, 3], "Elm": [4, 5, 6]})
    variables, parameters = {"w": {"like": "mu", **UNIT}}, {"P": prices, "mu": "mean(P, axis=0)"}
    problem = sfrcg.Problem(variables, {"f": "mu @ w", "g": "w[0]"}, parameters=parameters)
    assert problem.variables == ["w[Oak]", "w[Elm]"] and problem.evaluate([1, 1])[0][0, 0] == 7


DAYS = np.array(["2024-01-01", "2024-01-02"], "datetime64[ns]")


@pytest.mark.parametrize(
    ("value", "words"),
    [
        (np.ma.masked_invalid([1, np.nan]), "masked array"),
        ([np.ma.array([1.0, 2.0], mask=[0, 1])], "masked array"),
        (DAYS, "datetimes"),
        (list(DAYS - DAYS[0]), "timedeltas"),
        (pd.Series(DAYS).dt.tz_localize("UTC"), "datetimes"),
        (pd.DataFrame({"r": [1, 2], "h": DAYS}), "column `h`, it holds datetimes"),
    ],
)
def test_lookalikes_of_numbers_are_refused_by_name(plane, value, words):
    with pytest.raises(ValueError, match=f"the parameter `p`.*{words}"):
        sfrcg.Problem({"r": UNIT}, {"a": "r", "b": "-r"}, parameters={"p": value})
    with pytest.raises(ValueError, match=words):
        plane.evaluate(value)


@pytest.mark.parametrize(
    ("change", "beginning"),
    [
        ({"objectives": {"f": "r + sqr(r)", "g": "r"}}, "objectives['f']: unknown function `sqr`"),
        ({"variables": {"r": {"bounds": (1, 0)}}}, "variables['r']: the bounds of `r`"),
        ({"variables": {"r": {"bound": (0, 1)}}}, "variables['r']: unknown key `bound`"),
        ({"variables": {"r": {"bounds": (0, None)}}}, "variables['r']: expected a formula"),
        ({"parameters": {"p": [np.nan]}}, "parameters['p']:"),
        ({"constraints": {'a "b"': "r"}}, "constraints['a \"b\"']:"),
        ({"outputs": {"o": "r +\n q"}}, "outputs['o']: unknown name `q`"),
    ],
)
def test_errors_point_at_the_argument(change, beginning):
    with pytest.raises(ValueError) as caught:
        sfrcg.Problem(**{"variables": {"r": UNIT}, "objectives": {"f": "r", "g": "-r"}, **change})
    message = str(caught.value)
    assert message.startswith(beginning) and "-->" not in message and '" = ' not in message
    assert "sqr" not in message or message.endswith("\n    r + sqr(r)\n        ^^^")


def test_constraints_of_a_batched_function():
    def function(x, slip=1):
        gradients = np.broadcast_to(np.eye(2), (len(x), 2, 2))
        return x, gradients, np.c_[1 - x.prod(1), x - 2], np.hstack([-slip * x[:, None, ::-1], gradients])

    variables, constraints = (
        {"x": {"size": 2, "bounds": (0.1, 4)}},
        {"area": "==", "cap": {"relation": "<=", "size": 2}},
    )
    problem = sfrcg.Problem.from_function(function, variables, constraints=constraints)
    problem.check_gradients()
    front = sfrcg.solve(problem, points=20, starts=50)
    np.testing.assert_allclose(front.f.prod(1), 1, atol=1e-7)
    assert front.summary["constraints"] == {"area": [[0, 19]], "cap": [[0, 0], [19, 19]]}
    wrong = sfrcg.Problem.from_function(lambda x: function(x, 2), variables, constraints=constraints)
    for check in (wrong.check_gradients, lambda: sfrcg.solve(wrong)):
        with pytest.raises(ValueError, match="derivative of `area`"):
            check()


def test_the_first_releases_pickled_states_load(plane):
    problem = sfrcg.Problem.__new__(sfrcg.Problem)
    problem.__setstate__({key: plane.__getstate__()[key] for key in ("name", "text", "parameters", "function")})
    front, old = sfrcg.solve(problem, points=5), sfrcg.Front.__new__(sfrcg.Front)
    old.__setstate__({key: vars(front)[key] for key in "f x objectives maximize variables summary all".split()})
    pd.testing.assert_frame_equal(old.to_pandas(), front.to_pandas())
    assert old.knee == front.knee and "<svg" in old._repr_svg_()


@pytest.mark.filterwarnings("ignore")
def test_an_endless_front_is_marked_in_its_picture():
    front = sfrcg.solve(sfrcg.Problem({"a": {"start": (-1, 1)}}, {"f": "a^2", "g": "-a"}), points=30)
    assert front.summary["coverage"] == "cut" and front.marks == [("cut", 29, 29, None)]
    assert "cut here" in front._repr_svg_() and "doubtful" not in front._repr_svg_()
    assert "doubtful" in replace(front, marks=[sfrcg.Mark("doubtful", 3, 6)])._repr_svg_()


def test_log_spacing_and_log_axes(plane, tmp_path):
    problem = sfrcg.Problem({"a": {"bounds": (1e-3, 1e3)}}, {"f": "a", "g": "1 / a"})
    np.testing.assert_allclose(np.log10(sfrcg.solve(problem, points=7, log_spacing="xy")["f"]), range(-3, 4), atol=0.1)
    with pytest.warns(UserWarning, match="leaves out 1 of 5 points"):
        sfrcg.solve(plane, points=5).plot(tmp_path / "front.svg", log_x=True, title="Cost & gain")
    assert "Cost &amp; gain" in (tmp_path / "front.svg").read_text()


def test_plot_without_a_path_or_a_desktop_says_where_the_page_is(plane, monkeypatch, capsys, tmp_path):
    monkeypatch.setattr("webbrowser.open", lambda address: False)
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    path = sfrcg.solve(plane, points=5).plot()
    assert path.read_text(encoding="utf-8").startswith("<!DOCTYPE html>") and str(path) in capsys.readouterr().err


def test_progress_goes_to_standard_error_only_when_wanted(plane, capsys):
    sfrcg.solve(plane, starts=500)
    assert capsys.readouterr().err == ""
    sfrcg.solve(plane, starts=500, progress=True)
    shown = capsys.readouterr().err
    assert "descending [" in shown and "of 500" in shown and shown.endswith(" \r")


def test_the_other_packages_stay_optional():
    script = (
        "import sys; sys.modules.update(dict.fromkeys(['pandas', 'scipy', 'pymoo', 'distributed']));"
        "import sfrcg; assert len(sfrcg.minimize(lambda x: (x[0], 1 - x[0]), [(0, 1)], points=5)) == 5"
    )
    subprocess.run([sys.executable, "-c", script], check=True)
