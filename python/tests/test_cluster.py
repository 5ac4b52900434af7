import os
import pickle
import signal
import time
import traceback

import numpy as np
import pytest
from distributed import Client, Future, LocalCluster

import sfrcg


@pytest.fixture(scope="module")
def client():
    with LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as cluster:
        with Client(cluster) as client:
            yield client


def test_the_cluster_gives_exactly_the_local_ends_and_front(client):
    shared, local = (sfrcg.solve("Far1", starts=3001, backend="cpu", all=True, client=c) for c in (client, None))
    np.testing.assert_array_equal(shared.all.x, local.all.x)
    np.testing.assert_array_equal(shared.f, local.f)
    assert all(shared.summary[key] == local.summary[key] for key in ("statuses", "evaluations", "front_points"))


def test_a_worker_killed_mid_run_loses_nothing(client, tmp_path):
    marker, calls = tmp_path / "killed", []

    def two_bowls(x):
        calls.append(len(x))
        if len(calls) == 2 and not marker.exists():
            marker.touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return np.c_[(x**2).sum(1), ((x - 1) ** 2).sum(1)], np.stack([2 * x, 2 * x - 2], axis=1)

    problem = sfrcg.Problem.from_function(two_bowls, {"x": {"size": 4, "start": (-5, 5)}})
    front = sfrcg.solve(problem, starts=2000, points=300, client=client)
    assert marker.exists() and front.summary["converged"] == 2000 and len(front) == 300
    np.testing.assert_allclose(np.sqrt(front.f).sum(1), 2, atol=1e-6)
    gaps = np.linalg.norm(np.diff(front.f, axis=0), axis=1)
    assert gaps.max() < 1.25 * gaps.min()


def test_errors_come_back_from_the_workers(client):
    with pytest.raises(ValueError, match="did you mean `cpu`"):
        sfrcg.solve("FF1", backend="cpuu", client=client)
    with pytest.raises(RuntimeError, match="no start has finite objectives"):
        sfrcg.solve(sfrcg.Problem({"a": {"start": (0, 1)}}, {"f": "a", "g": "log(-a)"}), client=client)


def test_constraints_outputs_and_marks_match_a_local_run(client):
    problem = sfrcg.Problem(
        {"a": {"bounds": (0.1, 4)}, "b": {"bounds": (0.1, 4)}},
        {"f": "a", "g": "b"},
        constraints={"area": "a * b >= 1", "idle": "a <= 9"},
        outputs={"both": "a + b"},
    )
    shared, local = (sfrcg.solve(problem, starts=200, backend="cpu", client=c) for c in (client, None))
    np.testing.assert_array_equal(np.c_[shared.f, shared.y], np.c_[local.f, local.y])
    assert shared.marks == local.marks and shared.summary["constraints"] == local.summary["constraints"]
    filled = sfrcg.solve(problem, starts=200, points=30, client=client)
    np.testing.assert_allclose(filled["both"], filled["f"] + 1 / filled["f"], atol=1e-7)
    assert filled.summary["coverage"] == "settled" and filled.summary["constraints"] == {"area": [[0, 29]], "idle": []}


@pytest.mark.parametrize("jac", [None, "3-point"])
def test_functions_go_to_the_workers(client, jac):
    circle = {"type": "eq", "fun": lambda x: x @ x - 1}
    front = sfrcg.minimize(lambda x: -x, [(0, 2)] * 2, circle, jac=jac, points=10, starts=8, client=client)
    np.testing.assert_allclose(np.hypot(*front.f.T), 1, atol=1e-7)
    assert len(front) == 10 and front.summary["gradients"] == ("finite differences" if jac else "traced")


@pytest.mark.filterwarnings("ignore")
def test_a_shard_without_a_feasible_start_is_no_failure(client):
    # Starts on the left settle in a dip of the constraint that is short of meeting it.
    problem = sfrcg.Problem({"a": {"bounds": (-2, 3)}}, {"f": "a", "g": "-a"}, constraints={"c": "a^3 - 3*a >= 3"})
    front = sfrcg.solve(problem, starts_from=[-1, -1, 2.5], client=client)
    assert front.x.tolist() == [[2.5]] and front.summary["statuses"]["infeasible"] == 2
    with pytest.raises(RuntimeError, match="no start met the constraints"):
        sfrcg.solve(problem, starts_from=[-1, -1], client=client)


def test_data_and_starts_are_not_sent_with_each_task(client, monkeypatch):
    sizes, submit = [], client.submit

    def measured(function, *arguments, **options):
        sizes.append(len(pickle.dumps([one for one in arguments if not isinstance(one, Future)])))
        return submit(function, *arguments, **options)

    monkeypatch.setattr(client, "submit", measured)
    problem = sfrcg.Problem({"a": {"start": (0, 1)}}, {"f": "a", "g": "mean(d) - a"}, parameters={"d": np.ones(50_000)})
    assert len(sfrcg.solve(problem, starts_from=np.linspace(0, 1, 5000), client=client)) == 5000
    assert len(sizes) == 8 and max(sizes) < 2000


def test_an_exception_on_a_worker_keeps_its_traceback(client):
    def failing(x):
        raise LookupError("no licence")

    for check in (True, False):
        with pytest.raises(LookupError) as caught:
            problem = sfrcg.Problem.from_function(failing, {"a": {"start": (0, 1)}})
            sfrcg.solve(problem, client=client, check_gradients=check)
        assert traceback.extract_tb(caught.value.__traceback__)[-1].name == "failing" and len(caught.value.partial) == 0


def test_lost_data_is_sent_again(client, tmp_path):
    def fatal_once_on_each_worker(x):
        if len(list(tmp_path.iterdir())) < 2:
            (tmp_path / str(os.getpid())).touch()
            while len(list(tmp_path.iterdir())) < 2:
                time.sleep(0.01)
            os.kill(os.getpid(), signal.SIGKILL)
        return np.c_[x, -x], np.stack([np.ones_like(x), -np.ones_like(x)], axis=1)

    client.wait_for_workers(2)
    problem = sfrcg.Problem.from_function(fatal_once_on_each_worker, {"a": {"bounds": (0, 1)}})
    assert len(sfrcg.solve(problem, starts=100, client=client, check_gradients=False)) == 100
