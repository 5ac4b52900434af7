"""Discrete variables, in formulas, in functions and in pymoo's problems."""

import itertools
import pickle

import numpy as np
import pandas as pd
import pytest
from pymoo.core.problem import ElementwiseProblem
from pymoo.core.problem import Problem as Batched
from pymoo.core.variable import Binary, Choice, Integer, Real

import sfrcg


def undominated(points):
    points = sorted(set(points))
    return [point for k, point in enumerate(points) if all(point[1] < other[1] for other in points[:k])]


def test_a_choice_is_matched_by_label_and_shown_by_it(tmp_path):
    problem = sfrcg.Problem(
        parameters={"price": pd.Series({"oak": 5.0, "pine": 2.0, "ash": 9.0}), "sag": [4.0, 1.0]},
        variables={"wood": {"choices": ["pine", "oak"]}, "boards": {"bounds": (1, 3), "integer": True}},
        objectives={"cost": "price[wood] * boards", "bend": "sag[wood] / boards"},
    )
    front = pickle.loads(pickle.dumps(sfrcg.solve(problem)))
    frame = front.to_pandas()
    assert list(frame["wood"]) == ["pine", "pine", "oak", "oak", "oak"] and list(front["wood"]) == [0, 0, 1, 1, 1]
    assert front.summary["exhaustive"] and np.array_equal(problem.evaluate(frame)[0], front.f)
    front.save(tmp_path / "front.csv")
    assert list(pd.read_csv(tmp_path / "front.csv")["wood"]) == list(frame["wood"])
    with pytest.raises(ValueError, match="not made of starts"):
        sfrcg.solve(problem, all=True)


def test_a_batched_function_takes_the_same_keys():
    def function(x):
        return np.c_[x[:, 0] + x[:, 1], 1 / x[:, 0] + 1 / x[:, 1]], np.zeros((len(x), 2, 2))

    variables = {"a": {"values": [1, 3, 7]}, "b": {"bounds": (0.5, 2), "step": 0.5}}
    front = sfrcg.solve(sfrcg.Problem.from_function(function, variables))
    designs = itertools.product([1, 3, 7], [0.5, 1, 1.5, 2])
    assert front.f == pytest.approx(np.array(undominated((a + b, 1 / a + 1 / b) for a, b in designs)))


def test_pymoo_with_integers():
    class Lattice(Batched):
        def __init__(self):
            super().__init__(n_var=2, n_obj=2, xl=-3, xu=5, vtype=int)

        def _evaluate(self, x, out):
            out["F"] = np.column_stack([(x**2).sum(axis=1), ((x - 3) ** 2).sum(axis=1)])

    designs = itertools.product(range(-3, 6), repeat=2)
    expected = undominated((a * a + b * b, (a - 3) ** 2 + (b - 3) ** 2) for a, b in designs)
    assert list(map(tuple, sfrcg.solve(Lattice(), points=50).f)) == expected


def test_pymoo_with_mixed_variables():
    class Mixed(ElementwiseProblem):
        def __init__(self):
            kinds = Binary(), Choice(options=["slow", "fast"]), Integer(bounds=(1, 3)), Real(bounds=(0, 1))
            super().__init__(vars=dict(zip("bcnx", kinds, strict=True)), n_obj=2)

        def _evaluate(self, x, out):
            assert isinstance(x["b"], bool) and isinstance(x["n"], int)
            extra = {"slow": 1, "fast": 0}[x["c"]] + (not x["b"]) + (x["n"] - 2) ** 2
            out["F"] = [x["x"] + extra, 1 - x["x"] + extra]

    front = sfrcg.solve(Mixed(), points=20, max_calls=2000)
    assert front.f.sum(axis=1) == pytest.approx(np.ones(20)) and set(front.to_pandas()["x[1]"]) == {"fast"}
