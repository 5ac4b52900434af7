"""NumPy's operations composed at random. A trace equals its function over the whole box, or is refused."""

import math  # noqa: F401 (the steps use it)

import numpy as np
import pytest
from scipy import special  # noqa: F401 (the steps use it)

from sfrcg import _verification
from sfrcg._scipy import box_of, model_of
from sfrcg._trace import Obstacle
from sfrcg._traced import traced

N = 6
generator = np.random.default_rng(0)
A, V, ORDER = generator.normal(size=(N, N)) / 2, generator.normal(size=N), generator.permutation(N)
# The inside of the box, and its faces and corners.
POINTS = np.clip(generator.uniform(-1.3, 1.3, (150, N)), -1, 1)

# Each makes a new vector `y` of the earlier vectors `a` and `b`, and may change those. `c` is a number.
FOLLOWED = """
y = a + c * b
y = a * b - c
y = a / (1.5 + np.sin(b))
y = np.tanh(a) ** 3 + abs(b) ** 1.5
y = np.exp(-a * a) + np.log1p(b * b)
y = np.hypot(a, b) + np.arcsinh(a) + np.logaddexp(a, c)
y = np.log(special.erfc(4 + 4 * np.sin(a))) / 30 + np.log(special.ndtr(-9 - np.sin(b))) / 30
y = special.expit(a) + special.xlogy(np.maximum(a, 0), 1 + b * b)
y = np.fmax(np.sqrt(a - c), b)
y = np.fmin(b, np.log(a - c))
y = np.nan_to_num(np.sqrt(c - a), nan=c)
y = np.maximum(a, 0) * np.nan_to_num(np.log(np.maximum(a, 0)))
y = np.nan_to_num(1 / np.maximum(a - c, 0), posinf=2).clip(max=9)
y = np.sqrt(a - c); np.nan_to_num(y, copy=False)
y = np.where(np.isnan(np.sign(np.sqrt(a - c))), b, np.heaviside(a - c, 0.5))
y = np.where(np.isfinite(np.heaviside(np.log(a - c), 0)), a, b)
y = np.where((a > c) ^ ~(b > c), a, b)
y = 1.0 * (a > c) + (b > c)
y = (a > c).astype(float) + (b > c).astype(float)
y = a * np.sum([a[0] > c, b[1] > c]) + np.mean(a > c)
y = np.zeros(N); y[:] = a > c; y += b > c
y = np.array([a > c, b > c], dtype=float); y = y[0] + y[1]
m = a > c; m[:2] = np.maximum(b[:2] - c, 0); y = m * a
m = V > 0; m &= a > c; y = m * b
y = np.clip(a, -0.5, 0.5) + np.maximum(a, b) - b.min()
y = A @ a + np.cumsum(b) / N
y = a[ORDER] + np.roll(b, 2) * a.mean()
y = np.concatenate([a[:2], [c * a[3]], np.diff(b)[:3]])
y = np.outer(a, b).sum(0) / N + np.linalg.norm(a)
y = np.interp(a, [-0.5, 0, 1], [1, 0, 2]) + np.polyval([c, 1, 0], np.sin(b))
y = np.einsum("ij,j->i", A, a) + np.convolve(b, V[:3], "same")
y = V.copy(); y += a; y *= np.sin(b)
y = np.linspace(0, 1, N); y -= a
y = np.ones(N); view = y[2:]; view *= a[2:]; y += b
y = a; y[1::2] = b[::2]
y = a.astype(float, copy=False); y += c
y = b.copy(); np.copyto(y, a, where=V > 0)
y = a.copy(); np.put(y, [0, 3], b[:2])
m = np.outer(a, V); np.fill_diagonal(m, b); y = m.mean(1)
y = a.copy(); np.multiply(a, b, out=y, where=b > c)
y = a.copy(); np.clip(b, c, 1, out=y)
y = np.empty(N); np.dot(A, a, y)
y = np.empty(N); np.max(np.stack([a, b]), 0, y)
y = np.empty(N); np.cumsum(a, out=y)
y = V.copy(); other = y; other += np.maximum(a - 0.9, 0)
y = V.copy(); view = y[1:]; view += np.maximum(a[1:] - 0.9, 0); y += b
y = V.copy(); view = y[::-1]; y += np.maximum(a - 0.9, 0); y = view
y = V.copy(); np.add(y, np.maximum(a - 0.9, 0), out=y)
y = V.copy(); np.minimum(V, 9 - 9 * a, out=y)
y = V.copy(); np.copyto(y, np.minimum(V, 9 - 9 * a))
y = V.copy(); np.sum(np.stack([a, b]), 0, out=y)
y = V.copy(); np.concatenate([a[:3], b[3:]], 0, y)
y = V.copy(); np.matmul(A, a, out=y)
y = np.array([1.0, 2.0] * 3); y[0] += a[1]; y[2:4] = b[:2]; y += a
y = 2 * V; y[1] = a[0]; y += b
y = np.floor(3.1 * np.tanh(a) + c) / 3 + np.round(b + c, 1) + (a + c) % 0.7 + np.ceil(b + c) // 2
y = np.sort(a) + np.median(b) + np.quantile(a, 0.3)
y = a * np.partition(b, 2)[:2].sum() + b[np.argsort(b)[-2:]].mean() + a[np.argmin(a)]
y = a.copy(); y[a > c] *= np.sin(b[a > c])
y = a + b[b < c].sum() + V[a > c].sum()
y = np.array([max(v, w, c) - min(v, 0.2) for v, w in zip(a, b)])
y = np.array([math.exp(-float(v) ** 2) + math.hypot(v, c) for v in a])
y = np.sin(a) if a[0] > c else b * b
y = a + (b[0] if c < a[1] < 0.9 else 0.0)
y = np.r_[c, a[1:3], b[3:]] + np.c_[a, b].sum(1) + np.cos([a[0], b[1], c] * 2)
y = special.softmax(a) + special.logsumexp(b)
""".strip().splitlines()

# Formulas cannot follow these. Most differ from a careless trace only in a corner.
REFUSED = """
y = np.zeros(N, np.float32); y += a
y = np.array([1, 2] * 3); y[0] = a[0]
y = a[np.argsort(b * b)]
y = a * int(b[0])
y = np.zeros(N); np.maximum.at(y, [0, 0], 1.0); y += a
y = a.copy(); y.__array__()[0] = c
m = np.outer(a, b); np.einsum("ii->i", m)[:] = c; y = m.sum(0)
y = 1.0 * ((a > 0.9) + (b > 0.9))
y = a * ((a[0] > 0.9) + (b[1] > 0.9))
y = 1.0 * ((a > 0.9) * (b > 0) + (V > 0))
y = 1.0 * (np.where(a > 0, b > 0.9, False) + (a > 0.9).max())
y = a * ((a > 0.9) @ (b > 0.9))
y = 1.0 * np.diff(np.append(a, c) > 0.9)
y = 1.0 * np.exp(a > 0.9)
y = 1.0 * ~np.where(a > 0.9, 1, 0)
y = np.add(a, b, dtype=np.float32)
y = b + (a * np.ma.masked_less(V, 0)).sum()
y = a + f"{a[0]:.3f}".startswith("1")
y = a + ("-" in str(b))
""".strip().splitlines()


def compose(steps, generator):
    lines = ["def fun(x):", "vectors = [x, x[::-1] * 1]"]
    for i, step in enumerate(steps):
        first, second = i + 1, generator.integers(i + 2)
        lines += [f"a, b, c = vectors[{first}], vectors[{second}], {generator.uniform(-0.8, 0.8)}", step]
        lines.append("vectors.append(y)")
    lines.append("return vectors[-1] @ V, np.sin(sum(vectors)) @ V")
    source, made = "\n    ".join(lines), {}
    exec(source, globals(), made)
    return made["fun"], source


@pytest.fixture
def trace(monkeypatch):
    """Without the comparison that would catch most false traces, so that the tracer itself is tested."""
    monkeypatch.setattr(_verification.Comparison, "in_box", lambda *_: None)
    box = box_of([(-1, 1)] * N, None)
    return lambda fun: traced(model_of(fun, box, None, (), (), None, ()))[0]


@pytest.mark.parametrize("seed", range(4 * len(FOLLOWED)))
def test_a_trace_equals_its_function_over_the_whole_box(trace, seed):
    generator = np.random.default_rng(seed)
    steps = generator.permutation([FOLLOWED[seed % len(FOLLOWED)], *generator.choice(FOLLOWED, 4)])
    fun, source = compose(steps, generator)
    with np.errstate(all="ignore"):
        true = [fun(point.copy()) for point in POINTS]
    np.testing.assert_allclose(trace(fun).evaluate(POINTS)[0], true, rtol=1e-9, atol=1e-9, err_msg=source)


@pytest.mark.parametrize("step", REFUSED)
def test_what_cannot_be_followed_is_refused(trace, step):
    fun, _ = compose([step], np.random.default_rng(0))
    with pytest.raises(Obstacle, match="line 4"):
        trace(fun)
