import _thread
import doctest
import pickle
import threading
import time
from pathlib import Path

import numpy as np
import pytest

import sfrcg

EXAMPLES = Path(__file__).parents[2] / "examples"
LINE = {"x": {"size": 2, "start": (-5, 5)}}


def two_bowls(x):
    return np.c_[(x**2).sum(1), -((x - 1) ** 2).sum(1)], np.stack([2 * x, 2 - 2 * x], axis=1)


def from_function(function=two_bowls):
    return sfrcg.Problem.from_function(function, LINE, ("near", "far"), maximize="far")


def from_formulas():
    objectives = {"near": "sum(x^2)", "far": {"maximize": "-sum(away^2)"}}
    parameters = {"A": np.asfortranarray([[0, 1], [1, 0]]), "c": [1, 1]}
    return sfrcg.Problem(LINE, objectives, parameters=parameters, definitions={"away": "A @ x - c"})


@pytest.mark.parametrize("backend", ["cpu", "gpu", "gpu-fused"])
def test_a_builtin_problem_gives_its_closed_form_front(backend):
    front = sfrcg.solve("FF1", points=500, backend=backend)
    assert front.f.shape == front.x.shape == (500, 2) and front.summary["backend"] == backend
    np.testing.assert_allclose(np.sqrt(-np.log1p(-front.f)).sum(1), np.sqrt(8), atol=1e-5)


@pytest.mark.parametrize("make", [from_formulas, from_function])
def test_own_problems_solve_and_pickle(make):
    problem = pickle.loads(pickle.dumps(make()))
    problem.check_gradients()
    front = pickle.loads(pickle.dumps(sfrcg.solve(problem, points=101, all=True, starts=1e2)))
    np.testing.assert_allclose(np.sqrt(np.abs(front.f)).sum(1), np.sqrt(2), atol=1e-6)
    np.testing.assert_allclose(front.x[front.knee], 0.5, atol=0.01)
    np.testing.assert_allclose(front.all.f, two_bowls(front.all.x)[0])
    assert front.maximize == ["far"] and set(front.all.status) == {"converged"}
    assert front.all.evaluations.sum() == front.summary["evaluations"]


def test_files_parameters_and_earlier_fronts(tmp_path):
    problem = pickle.loads(pickle.dumps(sfrcg.Problem.load(EXAMPLES / "portfolio.toml")))
    front = sfrcg.solve(problem, points=20, parameters={"mu": np.arange(10.0)}, backend="cpu")
    assert front.f[-1, 1] == pytest.approx(0.4 * 9 + 0.4 * 8 + 0.2 * 7) and front.summary["problem"] == "portfolio"
    front.save(tmp_path / "front.npy")
    front.plot(tmp_path / "front.png")
    np.testing.assert_array_equal(np.load(tmp_path / "front.npy"), np.c_[front.f, front.x])
    assert (tmp_path / "front.png").read_bytes()[1:4] == b"PNG" and "volatility" in front._repr_svg_()
    again = sfrcg.solve(problem, starts_from=[front, tmp_path / "front.npy"], max_iter=0, all=True, backend="cpu")
    np.testing.assert_array_equal(again.all.x, np.vstack([front.x, front.x]))


def test_metrics_know_the_sense():
    front = sfrcg.solve(from_formulas(), points=2000, backend="cpu")
    found = sfrcg.metrics(front, front.f, ref_point=(2, -2))
    # Under the curve sqrt(a) + sqrt(b) = sqrt(2) lies a sixth of the square.
    assert found["hypervolume"] == pytest.approx(4 * 5 / 6, abs=2e-3) and found["igd"] == 0 and found["purity"] == 1


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"method": "clasic"}, "did you mean `classic`"),
        ({"points": 0}, "points must be at least 1"),
        ({"starts": -1}, "starts must be a whole number"),
        ({"starts_from": np.zeros((4, 3))}, "need 2 columns"),
        ({"starts_from": [[1j, 0]]}, "real numbers"),
        ({"parameters": {"n": 3}}, "no parameter `n`"),
    ],
)
def test_bad_options_raise_the_commands_messages(options, words):
    with pytest.raises(ValueError, match=words):
        sfrcg.solve("FF1", **options)


def test_mistakes_in_problems_are_named():
    with pytest.raises(ValueError, match="did you mean `sqrt`"):
        sfrcg.Problem(LINE, {"f": "sqr(x[0])", "g": "x[1]"})
    with pytest.raises(ZeroDivisionError):
        sfrcg.solve(from_function(lambda x: 1 / 0))
    with pytest.raises(ValueError, match="must return the shapes"):
        sfrcg.solve(from_function(lambda x: (x, x)))
    with pytest.raises(ValueError, match="finite differences"):
        from_function(lambda x: (two_bowls(x)[0], 2 * two_bowls(x)[1])).check_gradients()
    with pytest.warns(UserWarning, match="single point"):
        sfrcg.solve(sfrcg.Problem(LINE, {"f": "sum(x^2)", "g": "sum(x^4)"}), points=5)


def test_other_threads_run_and_ctrl_c_stops_a_solve(tmp_path):
    checkpoint = tmp_path / "run.ckpt"

    # This thread gets to run only if the solver has released the GIL.
    def interrupt():
        while not (checkpoint.exists() and checkpoint.stat().st_size > 100_000):
            time.sleep(0.01)
        _thread.interrupt_main()

    threading.Thread(target=interrupt, daemon=True).start()
    with pytest.raises(KeyboardInterrupt) as caught:
        sfrcg.solve("Far1", starts=10**9, points=50, backend="cpu", checkpoint=checkpoint)
    assert len(caught.value.partial) == 50 and caught.value.partial.summary["interrupted"]


def test_the_docstrings_run():
    results = [doctest.testmod(module) for module in (sfrcg, sfrcg._problem, sfrcg._metrics, sfrcg._minimize)]
    assert all(result.attempted and not result.failed for result in results)


def test_parameters_that_derive_from_others_follow_them():
    problem = sfrcg.Problem(
        {"x": {"size": "m", "bounds": (0, 1)}}, {"f": "sum(x)", "g": "-x[0]"}, parameters={"n": 2, "m": "2 * n"}
    )
    assert sfrcg.solve(pickle.loads(pickle.dumps(problem)), parameters={"n": 3}).x.shape[1] == 6


def test_a_front_is_matched_to_the_variables_by_name():
    variables, objectives = {"a": {"bounds": (0, 1)}, "b": {"bounds": (2, 3)}}, {"f": "a + b", "g": "b - a"}
    front = sfrcg.solve(sfrcg.Problem(variables, objectives), points=5)
    again = sfrcg.solve(sfrcg.Problem(dict(reversed(variables.items())), objectives), starts_from=front)
    np.testing.assert_array_equal(again.x, front.x[:, ::-1])


def test_no_point_found_is_an_error_unless_the_ends_are_wanted():
    with pytest.raises(RuntimeError, match=r"no start converged \(5 .*all=True") as caught:
        sfrcg.solve(from_formulas(), starts=5, max_iter=0)
    assert len(caught.value.partial) == 0
    assert len(sfrcg.solve(from_formulas(), starts=5, max_iter=0, all=True).all.x) == 5


def test_metrics_warn_of_a_table_read_in_the_wrong_sense(recwarn):
    table = sfrcg.solve(from_formulas(), points=50, backend="cpu").to_pandas()
    sfrcg.metrics(table, maximize="far")
    assert not recwarn
    with pytest.warns(UserWarning, match="49 of 50 points are dominated or repeated; check `maximize`"):
        sfrcg.metrics(table)


def test_no_output_replaces_a_file_that_the_problem_reads(tmp_path, monkeypatch):
    data, file, link = tmp_path / "c.csv", tmp_path / "p.toml", tmp_path / "link.svg"
    data.write_text("1\n2\n")
    link.symlink_to(data)
    text = "[parameters]\nc = { file = 'c.csv' }\n[variables]\nx = { size = 2, bounds = [0, 3] }\n"
    file.write_text(text + "[objectives]\nf = 'x @ x'\ng = 'sum((x - c)^2)'")
    problems = [sfrcg.Problem.load(file), pickle.loads(pickle.dumps(sfrcg.Problem.load(file)))]
    with monkeypatch.context() as patch:
        patch.chdir(tmp_path)
        problems.append(sfrcg.Problem(LINE, {"f": "x @ x", "g": "c @ x"}, parameters={"c": {"file": "c.csv"}}))
    for problem in problems:
        front = sfrcg.solve(problem, starts=9)
        for write, path in [(front.save, data), (front.plot, link)]:
            with pytest.raises(ValueError, match=f"the problem reads .*{path.name}"):
                write(path)
    with pytest.raises(ValueError, match="the problem reads .*p.toml"):
        sfrcg.solve(file, checkpoint=file)
    assert data.read_text() == "1\n2\n"


@pytest.mark.parametrize("backend", ["cpu", "gpu"])
def test_an_optimum_on_the_kink_of_hypot_is_found(backend):
    variables = {"a": {"bounds": (0, 1)}, "v": {"size": 2, "bounds": (-2, 2)}}
    objectives = {"f": "a + hypot(v[0] - a, v[1] - 0.3) + v[0] / 9", "g": "(1 - a)^2"}
    front = sfrcg.solve(sfrcg.Problem(variables, objectives), points=20, backend=backend)
    assert front.summary["coverage"] == "settled"
    np.testing.assert_allclose(front["v"], np.c_[front["a"], np.full(20, 0.3)], atol=1e-7)
