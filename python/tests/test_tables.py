"""Returns in pandas, with their missing first row, against pandas' own values."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from test_trace import N, assert_traces

import sfrcg

DAYS = pd.date_range("2024-01-01", periods=40)
PRICES = pd.DataFrame(np.random.default_rng(0).lognormal(0, 0.1, (40, N)).cumprod(0), DAYS, list("abcdefghijkl"))
RETURNS = PRICES.pct_change()
FULL, MARKET = RETURNS.dropna(), RETURNS.mean(axis=1)
# The expressions use it.
USED = (stats,)

EXPRESSIONS = """
[(RETURNS * x).sum(axis=1).std(), (r := RETURNS @ x).std(), r.mean(), r.dropna().min(), r.fillna(0).var(), r.count()]
[np.std(r := RETURNS @ x), np.mean(r), np.cumsum(r).max(), np.sum(RETURNS * x, axis=1).std(), (RETURNS * x).mean()["b"]]
[np.nanmean(r := RETURNS.values @ x), np.nanstd(r), np.nansum(r), np.nanmax(r), np.nanpercentile(r, 10)]
[(r := RETURNS @ x)[r <= r.quantile(0.1)].mean(), r[r < 0].std(), r[r < 0].count(), r.nlargest(3).sum(), r.lt(0).mean()]
[(v := PRICES @ x).pct_change().std(), np.log(v).diff().mean(), np.log(v / v.shift(2)).min(), v.shift(-1).sum()]
[((v := (1 + RETURNS @ x).cumprod()) / v.cummax()).min(), (v / v.expanding().max()).mean(), v.expanding(3).mean().sum()]
[(r := RETURNS @ x).rolling(5).mean().min(), r.rolling(5, 2).std().mean(), r.rolling(9, min_periods=1).max().sum()]
[(r := RETURNS @ x).skew(), r.kurt(), r.corr(MARKET), r.cov(MARKET), r.sub(MARKET).pow(2).mean()]
[(r := FULL @ x).where(r < 0, 0).std(), r.mask(r > 0, 0).sum(), r.apply(np.tanh).std(), r.resample("W").sum().min()]
[(r := pd.Series(FULL.values @ x)).std(), r[r < 0].std(), r.cummax().mean(), r[r <= r.quantile(0.1)].mean()]
[FULL.dot(pd.Series(x, FULL.columns[::-1])).std(), FULL.assign(own=FULL @ x)["own"].std()]
[np.cov(r := FULL.values @ x, MARKET[1:])[0, 1], np.corrcoef(r, MARKET[1:])[0, 1], stats.skew(r), stats.kurtosis(r)]
[(r := FULL.values @ x)[np.where(r < 0)].std(), r[np.where(r > 0)[0]].sum(), len(np.where(r < 0)[0])]
[stats.norm.ppf(0.05, x[0], x[1]), stats.norm.logpdf(0.3, x[2], x[3]), np.linalg.multi_dot([x, FULL.cov().values, x])]
"""


@pytest.mark.parametrize("expression", EXPRESSIONS.strip().splitlines())
def test_expressions(expression):
    assert_traces(eval(f"lambda x: {expression}"))


def test_pandas_is_left_as_it_was():
    before = [dict(vars(kind)) for kind in (pd.Series, pd.DataFrame)]
    assert_traces(lambda x: pd.Series(x).std())
    assert before == [dict(vars(kind)) for kind in (pd.Series, pd.DataFrame)]


def test_a_missing_first_row_changes_nothing():
    def front_of(table):
        def fun(w):
            returns = table @ w
            return returns[returns <= returns.quantile(0.1)].mean() * -1, -returns.mean()

        return sfrcg.minimize(fun, [(0, 1)] * N, {"type": "eq", "fun": lambda w: w.sum() - 1}, points=8, starts=16)

    front = front_of(RETURNS)
    assert front.summary["gradients"] == "traced"
    np.testing.assert_allclose(front.f, front_of(FULL).f, atol=1e-7)
