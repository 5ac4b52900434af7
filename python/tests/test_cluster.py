import os
import signal

import numpy as np
import pytest
from distributed import Client, LocalCluster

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
