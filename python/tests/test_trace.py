"""Each traced function against NumPy's own values, and its gradients against central differences."""

import array
import functools
import math
import threading
import types
import warnings

import numpy as np
import pandas as pd  # noqa: F401 (the expressions use it)
import pytest
import scipy.special as special
from scipy import integrate, optimize
from sklearn.linear_model import LinearRegression

import sfrcg
from sfrcg._scipy import box_of, model_of
from sfrcg._traced import traced

N = 12
generator = np.random.default_rng(1)
A, WIDE, V = generator.normal(size=(N, N)), generator.normal(size=(2, N)), generator.normal(size=N)
ORDER = generator.permutation(N)


def trace(function, size=N):
    """As a problem whose first objective weighs every number that `function` returns differently."""

    def fun(x):
        flat = np.ravel(function(x))
        return flat @ np.cos(np.arange(len(flat))), x[0]

    box = box_of([(0.1, 0.9)] * size, None)
    return traced(model_of(fun, box, ("f", "g"), (), (), None, ()))[0], fun


def assert_traces(function):
    problem, fun = trace(function)
    x = np.random.default_rng(2).uniform(0.1, 0.9, (3, N))
    values, gradients = problem.evaluate(x)
    np.testing.assert_allclose(values, [fun(point.copy()) for point in x], rtol=1e-10, atol=1e-12)
    slopes = [[(fun(point + step)[0] - fun(point - step)[0]) / 2e-6 for step in 1e-6 * np.eye(N)] for point in x]
    np.testing.assert_allclose(gradients[:, 0], slopes, rtol=1e-5, atol=1e-6 * (1 + np.abs(slopes).max()))


UNARY = (
    "sqrt cbrt exp exp2 expm1 log log1p log2 log10 sin cos tan sinh cosh tanh arcsin arccos arctan arcsinh arctanh "
    "absolute fabs sign square reciprocal negative positive radians degrees"
)
BINARY = "add subtract multiply divide power float_power maximum minimum hypot arctan2 logaddexp copysign heaviside"
UFUNCS = [getattr(np, name) for name in f"{UNARY} {BINARY}".split()]
UFUNCS += [getattr(special, name) for name in "erf erfc ndtr expit log_expit logit xlogy".split()]


@pytest.mark.parametrize("ufunc", UFUNCS, ids=lambda ufunc: ufunc.__name__)
def test_ufuncs_on_vectors_and_numbers(ufunc):
    assert_traces(lambda x: np.append(ufunc(*[x, x[::-1]][: ufunc.nin]), ufunc(*[x[3], 0.4][: ufunc.nin])))


def filled_in_a_loop(x):
    levels = np.zeros(len(x) + 1)
    for i, inflow in enumerate(x):
        levels[i + 1] = 0.9 * levels[i] + inflow
    return levels**2


def changed_through_a_view(x):
    y = np.array(x, dtype=float)
    tail = y[2:]
    tail *= x[0]
    y[::3] += 1
    y[y > 1.2] = 0.5
    return y + x


def with_a_state(x):
    state, total = np.array([1.0, 0.0]), 0
    for push in x:
        state += 0.1 * np.array([state[1], push - np.sin(state[0])])
        state = A[:2, :2] @ state
        total += state @ state
    return total


def with_constants_made_inside(x):
    weights = np.ones(N)
    weights[3:] = np.linspace(1, 2, N - 3)
    matrix = np.eye(N) + 0.1 * np.outer(weights, weights)
    if weights.sum() > 3 and math.sqrt(weights[0]) == 1 and (weights > 0).all():
        return np.linalg.inv(matrix) @ x * weights[np.argmax(weights)] + np.sort(weights) + x[weights > 1.5].sum()


EXPRESSIONS = """
2 - x / 3 + (-1) ** 2 * 2**x - x**-2 + np.float64(2) * x[0] + abs(x - 0.5) + -x[1] ** 2
np.arccosh(1 + x) + np.arcsinh(-x)
[x.sum(), x.mean(), x.prod(), x.max(), np.min(x), x.std(), np.var(x, ddof=1), np.ptp(x), sum(x), np.add.reduce(x)]
[np.linalg.norm(x - 0.5, order) for order in (None, 1, 2, 3, np.inf)]
[np.average(x, weights=V**2), np.max([x[0], x[1], 0.5]), np.sum([x[0], x[1]]), np.mean([x[2], 1.0])]
np.concatenate([x[::-1], x[1:-1:2], x[-2::-2], x[ORDER], x[V > 0], [x[0], 1.0]]) ** 2
np.hstack([np.cumsum(x), np.cumsum(x[ORDER]), np.cumprod(x), np.cumsum(np.r_[1, x]), np.cumsum(np.full(7, x[0]))])
np.hstack([np.cumsum(x**2)[3:9], np.cumsum(x)[-1], np.diff(x, 2), np.diff(x, prepend=0), np.maximum.accumulate(x)])
np.hstack([A @ x, x @ A, WIDE @ x, x @ A @ x, A.dot(x), np.dot(x, V), x.dot(x), np.inner(x, V), np.vdot(x, x)])
A @ np.concatenate([x[:6], [x[7], 2.0], np.full(4, x[8])]) + np.linalg.solve(A, x) + (A @ x)[::-1]
np.hstack([A[:6, :6] @ x.reshape(6, 2), x.reshape(6, 2) @ WIDE, x.reshape(6, 2) @ x.reshape(2, 6)])
np.hstack([x.reshape(3, 4) @ x[:4], x[:3] @ x.reshape(3, 4), np.diag(x) @ V, np.trace(np.outer(x, x))])
np.hstack([np.sum((x[:, None] - x) ** 2, axis=1), (A * x).sum(0), (A * x).mean(axis=-1), np.subtract.outer(x, V)[2]])
np.linalg.norm(x.reshape(6, 2) - x.reshape(6, 2).mean(0, keepdims=True), axis=1)
np.hstack([x.reshape(2, 6).cumsum(1).ravel(), x.reshape(2, 6).cumsum(0).T.flatten(), x.reshape(2, 3, 2).max((0, 2))])
np.where(x > 0.5, x**2, -x) + np.where((x < 0.3) | ~(x <= 0.7), 1, x) + np.where(V > 0, x, 0) + (x >= 0.4) * x
np.where(x > 0.5, np.log(x - 0.5), 0) + np.where(x[0] < 2, x, np.nan) + np.select([x < 0.3, x < 0.6], [x, 2 * x], 3)
np.clip(x, 0.3, 0.7) + x.clip(min=0.5) + np.clip(x, None, V) + np.clip(V, x, 2 * x)
np.maximum(np.array([x[0], x[1] ** 2, 0.4]), 0.3) + np.exp(np.asarray([1.0, x[0], x[1]]))
np.array([[x[0], 1], [x[1], x[2]]]) @ np.array([x[3], 2]) + np.stack([x[0], x[1]])
np.column_stack([x, V, x**2]) + np.vstack([x, x, x]).T + np.stack([x, V, V], axis=1)
np.roll(x, 2) + np.flip(x) * np.tile(x[:2], 6) + np.repeat(x[:2], 6) + np.insert(np.delete(x, 2), 5, x[0])
np.linspace(x[0], 2 * x[1], N) + np.where(np.all(x > 0.12), x, 0) + np.any(x.reshape(2, 6) > 0.8, axis=1)[0]
np.polyval([1, -2, 3], x) + np.polyval(x[:3], V) + np.interp(x, [0.2, 0.5, 0.8], [1, 3, 2])
np.hstack([np.cross(x[:3], x[3:6]), np.convolve(x, V[:3]), np.einsum("ij,j->i", A, x), np.pad(x, 1), np.kron(x[:2], V)])
np.zeros_like(x) + np.ones_like(x) * np.full_like(x, x[0]) + np.atleast_2d(x)[0] + np.split(x, 2)[1].sum()
[pd.Series(V) @ x, x @ pd.Series(V), np.sum(pd.Series(V) * x), x @ pd.DataFrame(A) @ x, x @ (pd.DataFrame(A) @ x)]
[x[0].item(), len(x) * x.shape[0] * x.astype(float).tolist()[1], np.asarray(x[2]), np.squeeze(x[3:4]), *x[:2]]
"""


@pytest.mark.parametrize("expression", EXPRESSIONS.strip().splitlines())
@pytest.mark.filterwarnings("ignore:invalid value")
def test_expressions(expression):
    assert_traces(eval(f"lambda x: {expression}"))


@pytest.mark.parametrize(
    "function", [filled_in_a_loop, changed_through_a_view, with_a_state, with_constants_made_inside]
)
def test_statements(function):
    assert_traces(function)


@pytest.mark.parametrize("seed", range(40))
def test_any_chain_of_rearrangements(seed):
    steps = [
        lambda y, g: y[g.integers(3) :: g.integers(1, 3)],
        lambda y, g: y[::-1] * y,
        lambda y, g: np.concatenate([y, g.normal(size=g.integers(1, 7)), y[:6]]),
        lambda y, g: np.roll(y, g.integers(9)) - np.sin(y),
        lambda y, g: np.tanh(g.normal(size=(g.integers(3, 9), len(y))) @ y),
        lambda y, g: np.cumsum(y) / len(y),
        lambda y, g: np.cos(y[:, None] + y[:6]).mean(g.integers(2)),
        lambda y, g: np.repeat(y[:3], 5),
    ]

    def chain(x):
        g = np.random.default_rng(seed)
        for choice in g.integers(len(steps), size=6):
            x = steps[choice](np.tile(x, 1 + 5 // len(x)), g)
        return x

    assert_traces(chain)


def test_numpy_imported_in_an_enclosing_function():
    import numpy as local

    def fun(x):
        both = local.zeros(2)
        both[:] = x[0], 1 - x[0]
        return both

    assert sfrcg.minimize(fun, [(0, 1)], points=3).summary["gradients"] == "traced" and local is np


def test_vectors_stay_vectors():
    def function(x):
        padded = np.concatenate([[0], np.asarray(x, dtype=float)])
        return np.sum(np.diff(padded) ** 2) + np.linalg.norm(np.ones((7, len(x))) @ np.where(x > 0.5, x, 0))

    small, large = (trace(function, size)[0].__getstate__()["text"].count("\n") for size in (50, 5000))
    assert small == large < 40


def test_numpy_is_left_as_it_was_and_other_threads_never_see_symbols():
    before, made = np, []

    def function(x):
        thread = threading.Thread(target=lambda: made.append(type(np.zeros(3))))
        thread.start()
        thread.join()
        return np.zeros(N) + x

    trace(function)
    assert set(made) == {np.ndarray} and np is before


def branches(x):
    return x[0] + sum(0 if x[0] > limit else 0 * x[1] for limit in range(2, 12))


def compiled(x):
    return array.array("d", x)[0]


def swallows(x):
    try:
        return array.array("d", x)[0]
    except Exception:
        return x[0] + 0


def integrates(x):
    return x[0] + 0 * integrate.odeint(lambda y, t: -x[0] * y, 1, [0, 1])[0, 0]


def solves(x):
    return x[0] + 0 * optimize.fsolve(lambda t: t - x[0], 1)[0]


torch = types.ModuleType("torch")
torch.tensor = functools.partial(array.array, "d")


def differentiates(x):
    return torch.tensor(x)[0]


def predicts(x):
    return LINE.predict([x])[0]


LINE = LinearRegression().fit([[0, 0], [1, 0]], [0, 1])


@pytest.mark.parametrize(
    ("first", "words"),
    [
        (branches, r"line \d+ \(`return x\[0\] \+ sum.*too many paths"),
        (compiled, r"array.array.*a plain number"),
        (swallows, r"return array.array"),
        (integrates, r"test_trace.py, line.*odeint"),
        (solves, r"scipy's `fsolve`"),
        (differentiates, "with torch.*`jac=`"),
        (predicts, r"test_trace.py, line.*LINE.predict.*sfrcg.surrogate"),
        (lambda x: x[0] + 0 * int(x[1]), "`integrality`"),
        (lambda x: x[0] + 0 * special.gamma(1 + x[0]), "no `gamma`"),
        (lambda x: x[0] + (not isinstance(x, np.ndarray)), "hidden state"),
    ],
)
def test_an_obstacle_is_named_once_and_differences_take_over(first, words, capfd):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        front = sfrcg.minimize(lambda x: (first(x), (1 - x[0]) ** 2 + (x[1] - 0.3) ** 2), [(0, 1)] * 2, points=10)
    [warning] = caught
    with pytest.warns(UserWarning, match=words):
        warnings.warn(warning.message, stacklevel=1)
    assert warning.filename == __file__ and front.summary["gradients"] == "finite differences"
    np.testing.assert_allclose(front.f[:, 1], (1 - front.f[:, 0]) ** 2, atol=1e-9)
    assert capfd.readouterr().err == ""


def test_randomness_and_drifting_state_are_refused():
    noise, calls = np.random.default_rng(0), []
    for extra in (lambda: 1e-6 * noise.normal(), lambda: calls.append(0) or len(calls)):
        with pytest.raises(ValueError, match="random or has hidden state"):
            sfrcg.minimize(lambda x, extra=extra: (x[0] + extra(), 1 - x[0]), [(0, 1)])


def test_a_function_past_the_limit_is_stopped_there():
    steps = []

    def endless(x):
        level = x[0]
        for step in range(10 if isinstance(x, np.ndarray) else 10**9):
            steps.append(step)
            level = np.sin(level)
        return level, -level

    with pytest.raises(ValueError, match='too large to trace.*200000 operations.*jac="3-point"'):
        sfrcg.minimize(endless, [(0, 1)])
    assert len(steps) < 300_000
