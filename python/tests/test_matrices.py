"""Sparse data, matrix variables and `solve`, against NumPy and SciPy."""

import pickle
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import scipy.io
import scipy.linalg
import scipy.optimize
import scipy.sparse as sp
import scipy.sparse.linalg
import scipy.special
from scipy.sparse.linalg import spsolve
from test_trace import assert_traces

import sfrcg

generator = np.random.default_rng(3)


def thin(*shape, share=0.4):
    return generator.normal(size=shape) * (generator.random(shape) < share)


DENSE = {
    "A": generator.normal(size=(5, 3)),
    "C": generator.normal(size=(3, 4)),
    "BIG": generator.normal(size=(300, 4)),
    "M": thin(12, 12) + 4 * np.eye(12)[::-1],
    "v": generator.normal(size=12),
    "index": generator.integers(-12, 12, 30),
    "mask": generator.random(12) < 0.5,
    "other": generator.random(12) < 0.5,
    "short": np.array([False, True, True]),
    "keep": generator.random((3, 4)) < 0.5,
}
SPARSE = {"S": thin(20, 12), "T": thin(20, 12), "R": thin(4, 3, share=0.7), "L": thin(12, 12, share=0.1) + np.eye(12)}
NAMES = {**vars(np), **vars(np.linalg), **DENSE, **SPARSE, "np": np}
NAMES |= {"trace": np.trace, "softmax": scipy.special.softmax, "logsumexp": scipy.special.logsumexp}

FORMULAS = """
S @ x
tanh(S @ x) @ T
(S @ x)[::3] * (S @ x)[2] + (S @ x)[1:8] + (S @ x)[[0, 3, 4, 5, 9, 1, 1, 17, 19]][:7]
S.T @ (S @ x)^2 + (S.T @ T) @ x + dot(S.T @ BIG[:20], W[0])
(2 * S - T / 3 + abs(S) + S * T + S^2 + S * v + S / (2 + BIG[:20, :1]^2)) @ x
(S + 1) @ x + exp(S) @ x + (x[0] * S) @ x + (S * x).sum(axis=1)
S[3] * x + S[:12, 2] + S[4, 5] + S[2:14][:, ::-1] @ x + S[:12][mask].sum(axis=0) + S.mean(axis=0) + S.sum() + S.max()
vstack([S, T]) @ x + hstack([S, T]).T[:, :1].ravel()[0] + S.shape[0] + len(S) + trace(L) * diag(L)[0]
x[index] * exp(x)[index][::-1]
concatenate([x[mask], sqrt(x)[~mask], x[v > 0], x[(v > 0) & mask], x[mask | other], x[:3][short], x[:5][mask[:5]]])
concatenate([x[:3][[True, False, True]], x[:3][[1, 0, 1]], where(mask, x, 0), W[keep], W[C > 0], W[short].ravel()])
concatenate([W[0][keep[1]], W[:, 1][~keep[:, 2]], W[~keep], x[:4][keep[0]]])
x[index.reshape(5, 6)]
W * C + W^2 / (2 + C[0]^2) - x[:4] * x[:3, None] + x[np.newaxis, 4:8] + where(W > 0.5, W, C)
concatenate([W[1], W[:, 2], [W[2, -1]], W[1:, ::2].ravel(), W[[0, 2], [1, 3]], W[::-1][:, [3, 0]].ravel(), W.T[1]])
hstack([A @ W, A @ W @ R @ W, (W.T @ A.T).T])
concatenate([W @ v[:4], v[:3] @ W, W @ x[:4], x[:3] @ W, (R @ W).ravel(), (W @ W.T).ravel(), [W[:1] @ x[:4]][0]])
tanh(BIG @ W.T) @ W + (W @ BIG.T).T @ C
softmax(BIG @ W.T, axis=1) + logsumexp(BIG @ W.T, axis=1, keepdims=True) + softmax(W, axis=1)[0, 0] + softmax(W)[1, 1]
W.sum(axis=0) + W.mean(axis=1)[0] + W.max(axis=0) + W.min(axis=1, keepdims=True) + W.prod(axis=0) + W.sum() + W.max()
norm(W, axis=0) + norm(W, 1, axis=0) + W.std(axis=0) + W.var(axis=1, ddof=1)[:, None] + norm(W) + median(W, axis=0)
hstack([cumsum(W, axis=0), cumsum(W, axis=1), diff(W), sort(W), cumprod(W, axis=1), diff(W.T, axis=0).T])
vstack([x.reshape(-1, 4), reshape(W, (4, 3)).T, x[:4], [x[4:8], v[:4]], concatenate([W, C]), zeros_like(W) + W.size])
column_stack([x[:3], W, diag(W), outer(x[:3], x[3:5]), outer(v[:3], x[:2]), diag(x[:3]), full((3, 2), x[0])])
solve(M, x) + solve(L, x^2) + solve(M, v) + solve(M.T, column_stack([x, v]))[:, 0]
solve(M + diag(x), v) * solve(M + diag(x), x)
solve(L + x[0] * M + outer(x, x), column_stack([x, v]))
solve(S.T @ diag(x[index[:20]]) @ S + eye(12), v) + solve((T.T * exp(S @ x)) @ T + L.T @ L, x)
solve(W[:, :3] + eye(3)[::-1] * 3, W) + solve(W[:1, :1], x[:1])
""".strip().splitlines()


@pytest.mark.parametrize("formula", FORMULAS)
def test_formulas_mean_what_they_do_in_numpy(formula):
    def value(point):
        names = {**NAMES, "x": point[:12], "W": point[12:].reshape(3, 4)}
        return np.ravel(eval(formula.replace("^", "**"), names))

    points = np.random.default_rng(4).uniform(0.1, 0.9, (11, 24))
    weights = np.cos(np.arange(len(value(points[0]))))
    problem = sfrcg.Problem(
        parameters={**DENSE, **{name: sp.csr_array(own) for name, own in SPARSE.items()}, "weights": weights},
        variables={"x": {"size": 12, "bounds": (0, 1)}, "W": {"size": (3, 4), "bounds": (0, 1)}},
        objectives={"f": f"ravel({formula}) @ weights", "g": "x[0]"},
    )
    values, gradients = pickle.loads(pickle.dumps(problem)).evaluate(points)
    np.testing.assert_allclose(values[:, 0], [value(point) @ weights for point in points], rtol=1e-10, atol=1e-10)
    slopes = [(value(points[0] + step) - value(points[0] - step)) @ weights / 2e-6 for step in 1e-6 * np.eye(24)]
    scale = 1 + np.abs(slopes).max()
    np.testing.assert_allclose(gradients[0, 0], slopes, atol=1e-6 * scale)
    if "solve" not in formula or formula.startswith("solve(M, "):
        single = problem.evaluate(points, backend="gpu")
        np.testing.assert_allclose(single[0], values, rtol=1e-4, atol=1e-4 * scale)
        np.testing.assert_allclose(single[1], gradients, rtol=1e-3, atol=1e-4 * scale)


S, L, M, V = sp.csr_array(SPARSE["S"]), sp.csc_array(SPARSE["L"]), DENSE["M"], DENSE["v"]
OLD, POSITIONS = sp.csr_matrix(S), DENSE["index"] % 12
SYMMETRIC, LAYERS = M @ M.T, thin(12, 3, 2)
FIXED_LU, FIXED_CHOLESKY = scipy.linalg.lu_factor(M), scipy.linalg.cho_factor(SYMMETRIC)


def springs(x):
    stiffness = np.zeros((8, 8))
    for spring, rate in enumerate(x):
        ends = [spring % 8, (3 * spring + 1) % 8]
        stiffness[np.ix_(ends, ends)] += rate**2 * np.array([[1, -1], [-1, 1]])
    for node in range(8):
        stiffness[node, node] += 0.5
    free = [0, 1, 3, 4, 6, 7]
    moves = np.zeros(8)
    moves[free] = np.linalg.solve(stiffness[np.ix_(free, free)], V[free])
    return moves


def from_triplets(x):
    ends = np.column_stack([np.arange(12) % 8, (3 * np.arange(12) + 1) % 8])
    rows, columns = np.repeat(ends, 2, axis=1).ravel(), np.tile(ends, 2).ravel()
    rates = np.outer(x**2, [1, -1, -1, 1]).ravel()
    stiffness = sp.coo_matrix((rates, (rows, columns)), shape=(8, 8)).tocsc() + sp.eye(8) / 2
    free = [0, 1, 3, 4, 6, 7]
    moves = spsolve(stiffness[free, :][:, free], V[free])
    return moves * (stiffness[np.ix_(free, free)] @ moves) + stiffness[1, 1]


def scattered(x):
    totals, table = np.zeros(12), np.zeros((3, 4))
    np.add.at(totals, POSITIONS, x[POSITIONS] ** 2)
    np.subtract.at(table, ([0, 0, 2], [1, 1, 3]), x[:3])
    return totals + table.ravel() + np.bincount(POSITIONS[:12], x, 12)


TRACED = [
    springs,
    from_triplets,
    scattered,
    lambda x: np.block([[np.outer(x[:2], x[2:4]), -np.eye(2)], [x[4:7], x[7]]]) + np.kron([[1, -1]], x[:2]),
    lambda x: np.einsum("e,eij->ji", x, LAYERS).T + np.tensordot(x, LAYERS, 1) + np.einsum("i,i->", V, x),
    lambda x: np.einsum("eij,ei->je", LAYERS[:4], x.reshape(4, 3)) + np.einsum("i,j->ij", x[:2], x[:4]),
    lambda x: np.tensordot(LAYERS[:4], x.reshape(3, 4), ([1, 0], [0, 1])) + np.tensordot(x[:2], x[:3], 0).T,
    lambda x: spsolve(sp.csc_array(S.T @ sp.diags(S @ x + 20) @ S + L * x[0] - L.T / x[1]), V),
    lambda x: x @ sp.diags([x[1:], 2.0, x[2:]], [-1, 0, 2]) + sp.csr_array(np.outer(x, V)).toarray()[3] + S[[2]] @ x,
    lambda x: S @ x + S.dot(x**2) + OLD * x + x @ S.T + np.ones(12) @ S.T + S @ np.ones(12) + S.tocoo() @ list(x),
    lambda x: np.hstack([(S[:, :6] @ x.reshape(6, 2)).T, x.reshape(2, 6) @ OLD[:6]]).sum() + (x[0] * S) @ x,
    lambda x: np.linalg.solve(M + np.diag(x), np.column_stack([x, V])).T + np.linalg.inv(M + np.outer(x, x)) @ V,
    lambda x: np.linalg.solve(np.array([[x[0], 2], [x[1], x[2] - 1]]), [1, x[3]]) + np.linalg.solve([[x[4]]], [2.0]),
    lambda x: np.linalg.solve(x.reshape(3, 2, 2) + 2 * np.eye(2), V[:6].reshape(3, 2, 1)),
    lambda x: scipy.linalg.solve(SYMMETRIC + np.triu(np.outer(x, x)), V, assume_a="pos"),
    lambda x: scipy.linalg.cho_solve(scipy.linalg.cho_factor(SYMMETRIC + np.diag(x)), V),
    lambda x: scipy.linalg.lu_solve(scipy.linalg.lu_factor(M + np.diag(x)), x, trans=1),
    lambda x: scipy.linalg.lu_solve(FIXED_LU, x) + scipy.linalg.cho_solve(FIXED_CHOLESKY, x),
    lambda x: scipy.sparse.linalg.spsolve(L, x),
]


@pytest.mark.parametrize("function", TRACED)
def test_traces(function):
    assert_traces(function)


def of_data(data):
    return sfrcg.Problem(
        parameters={"D": data},
        variables={"x": {"like": "D", "bounds": (0, 1)}},
        objectives={"f": "sum(sin(D @ x + arange(len(D))))", "g": "x[0]"},
    )


def assert_holds(data, matrix):
    point = np.linspace(0.1, 0.9, matrix.shape[1])
    wanted = np.sin(matrix @ point + np.arange(len(matrix))).sum()
    assert of_data(data).evaluate(point)[0][0, 0] == pytest.approx(wanted, rel=1e-12)


@pytest.mark.parametrize("kind", ["csr", "csc", "coo", "bsr", "dia", "lil", "dok"])
@pytest.mark.parametrize("dtype", [float, np.float32, int, bool])
def test_every_format_as_a_parameter_and_as_a_file(kind, dtype, tmp_path):
    dense = (3 * SPARSE["S"]).astype(dtype)
    matrix = sp.bsr_array(dense, blocksize=(4, 3)) if kind == "bsr" else sp.csr_array(dense).asformat(kind)
    assert_holds(matrix, dense)
    if kind not in ("lil", "dok"):
        sp.save_npz(tmp_path / "D.npz", matrix, compressed=dtype is float)
        assert_holds({"file": str(tmp_path / "D.npz")}, dense)


@pytest.mark.parametrize("dense", [SPARSE["S"], M + M.T, M - M.T, (M != 0).astype(int)])
@pytest.mark.parametrize("stored", [np.asarray, sp.coo_array])
def test_matrix_market(dense, stored, tmp_path):
    scipy.io.mmwrite(tmp_path / "D.mtx", stored(dense), precision=17)
    assert_holds({"file": str(tmp_path / "D.mtx")}, dense)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"indices": S.indices + 1}, "outside its 20 rows and 12 columns"),
        ({"indices": S.indices - 1}, "`indices` holds -1"),
        ({"indptr": S.indptr[::-1]}, "`indptr` must rise"),
        ({"indptr": S.indptr[1:]}, "`indptr` has 20 elements, where 21"),
        ({"data": S.data[1:]}, "`indices` has"),
        ({"data": S.data * np.nan}, r"NaN at \[0, "),
        ({"data": S.data * 1j}, "`data`.*c16"),
        ({"shape": [20, 10**9]}, "passes the limit"),
        ({"format": "xyz"}, "format `xyz`"),
        ({"format": None}, "no sparse matrix"),
        ({"indptr": None}, "`indptr` is missing"),
    ],
)
def test_a_damaged_npz_file_is_named_with_its_fault(changes, words, tmp_path):
    arrays = {"format": "csr", "shape": S.shape, "data": S.data, "indices": S.indices, "indptr": S.indptr} | changes
    np.savez(tmp_path / "D.npz", **{name: array for name, array in arrays.items() if array is not None})
    with pytest.raises(ValueError, match=f"D.npz: .*{words}"):
        of_data({"file": str(tmp_path / "D.npz")})


def test_a_changed_byte_in_an_npz_file_is_refused_or_changes_nothing(tmp_path):
    path, random = tmp_path / "D.npz", np.random.default_rng(5)
    sp.save_npz(path, S)
    assert zipfile.is_zipfile(path)
    whole, refused = path.read_bytes(), 0
    for place in random.choice(len(whole), 200):
        path.write_bytes(whole[:place] + bytes([whole[place] ^ random.integers(1, 256)]) + whole[place + 1 :])
        try:
            assert_holds({"file": str(path)}, SPARSE["S"])
        except ValueError as error:
            assert "D.npz" in str(error)
            refused += 1
    assert refused > 100


def test_truths_from_a_file_a_list_and_a_series(tmp_path):
    truths = [True, False, True, True]
    np.save(tmp_path / "mask.npy", truths)
    for mask in ({"file": str(tmp_path / "mask.npy")}, truths, pd.Series(truths)):
        problem = sfrcg.Problem(
            {"x": {"size": 4, "bounds": (0, 9)}}, {"f": "sum(x[mask])", "g": "sum(x[~mask])"}, parameters={"mask": mask}
        )
        assert pickle.loads(pickle.dumps(problem)).evaluate([1, 2, 4, 8])[0].tolist() == [[13, 2]]


def test_a_matrix_of_flows_keeps_its_shape_and_matches_a_linear_program(tmp_path):
    cost, smoke = np.random.default_rng(6).uniform(1, 9, (2, 3, 4))
    supply, demand = np.array([6.0, 5, 7]), np.array([3.0, 4, 2, 5])
    problem = sfrcg.Problem(
        parameters={"price": cost, "smoke": smoke, "supply": supply, "demand": demand},
        variables={"X": {"size": "price.shape", "bounds": (0, "demand")}},
        objectives={"cost": "sum(price * X)", "emissions": "sum(smoke * X)"},
        constraints={"sent": "X.sum(axis=1) <= supply", "met": "X.sum(axis=0) == demand", "lane": "X <= 4"},
        outputs={"paid": "price * X"},
    )
    front = sfrcg.solve(problem, points=12)
    assert front["X"].shape == (12, 3, 4) and front.variables[1] == "X[0,1]" and problem.constraints[-1] == "lane[2,3]"
    np.testing.assert_allclose(front["paid"], cost * front["X"])
    rows = np.vstack([np.kron(np.eye(3), np.ones(4)), cost.ravel()])
    for most, emissions in front.f:
        limits = rows, [*supply, most + 1e-6], np.tile(np.eye(4), 3), demand
        assert scipy.optimize.linprog(smoke.ravel(), *limits, (0, 4)).fun == pytest.approx(emissions, rel=1e-4)
    front.save(tmp_path / "front.csv")
    np.testing.assert_array_equal(problem._compiled.read_points(tmp_path / "front.csv"), front.x)


def test_the_truss_of_ten_bars_begins_at_its_published_least_weight():
    front = sfrcg.solve(Path(__file__).parents[2] / "examples/ten_bars.toml", points=30)
    assert front["weight"][0] == pytest.approx(1593.2, abs=0.1)
    assert front["area"][-1] == pytest.approx(35, abs=1e-3)
