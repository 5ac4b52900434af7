"""A model from a problem of pymoo's, which is never imported."""

import sys
from typing import Any

import numpy as np

from ._arrays import Array, floats
from ._calls import Calls, Memo
from ._model import Limit, Model, Source
from ._scipy import box_of


def is_pymoo(problem: Any) -> bool:
    module = sys.modules.get("pymoo.core.problem")
    return module is not None and isinstance(problem, module.Problem)


def model_of(problem: Any) -> Model:
    name = type(problem).__name__
    count = problem.n_obj
    if count not in (2, 3):
        remedy = "; make the others constraints" if count > 3 else ""
        raise ValueError(f"sfrcg takes two or three objectives, but {name} has {count}{remedy}")
    functions = _Functions(problem)
    inequalities, equalities = problem.n_ieq_constr, problem.n_eq_constr
    limits = [
        Limit("G", count, np.full(inequalities, -np.inf), np.zeros(inequalities)),
        Limit("H", count + inequalities, np.zeros(equalities), np.zeros(equalities)),
    ]
    size = count + inequalities + equalities
    # An elementwise problem has its own runner, which may be a pool of processes. A loop is better run here,
    # where an exception costs only its own point.
    is_looped = problem.elementwise and type(problem.elementwise_runner).__name__ == "LoopedElementwiseEvaluation"
    calls = Calls()
    memo = Memo(calls, name, functions.at if is_looped else functions.values, not is_looped, not problem.elementwise)
    memo.width = size
    source = Source(name, size, functions.trace, memo, function=problem._evaluate, memo=memo)
    box = box_of(_bounds(name, problem), None, integrality=functions.is_whole)
    model = Model(name, box, [(f"f{i + 1}", False) for i in range(count)], [source], limits, calls)
    # As for any function, numbers go first, so that what it caches holds no symbols.
    model.values(box.sample(1))
    return model


def _variables(problem: Any) -> dict[str, Any]:
    return dict(getattr(problem, "vars", None) or {})


def _count(variable: Any) -> int:
    """The values of a `Choice` or a `Binary`."""
    return len(variable.options) if hasattr(variable, "options") else 2


def choices_of(problem: Any) -> dict[str, list[str]]:
    """The labels of each `Choice`, by the name of its column."""
    variables = enumerate(_variables(problem).values())
    return {f"x[{j}]": list(map(str, one.options)) for j, one in variables if hasattr(one, "options")}


def _bounds(name: str, problem: Any) -> Array:
    ends = [problem.xl, problem.xu]
    if problem.vtype in (bool, np.bool_) and not _variables(problem):
        return np.tile([0.0, 1.0], (problem.n_var, 1))
    if counts := {key: _count(one) for key, one in _variables(problem).items() if one.vtype not in (float, int)}:
        own = [{key: one.bounds[i] for key, one in _variables(problem).items() if key not in counts} for i in (0, 1)]
        given = [end if isinstance(end, dict) else {} for end in ends]
        ends = [own[0] | given[0] | dict.fromkeys(counts, 0), own[1] | given[1] | {k: n - 1 for k, n in counts.items()}]
    names = list(getattr(problem, "vars", None) or (problem.xl if isinstance(problem.xl, dict) else ()))
    for i, end in enumerate(ends):
        if isinstance(end, dict):
            if missing := [key for key in names if key not in end]:
                raise ValueError(f"`{('xl', 'xu')[i]}` of {name} has no entry for `{missing[0]}`")
            ends[i] = [end[key] for key in names or end]
    if problem.n_var < 1 or any(end is None or np.size(end) != problem.n_var for end in ends):
        raise ValueError(f"{name} needs `n_var`, and `xl` and `xu` of that length, to draw starts from")
    bounds = np.column_stack([floats(f"the bounds of {name}", end) for end in ends])
    if not np.isfinite(bounds).all():
        raise ValueError(f"{name} needs finite `xl` and `xu`, to draw starts from")
    return bounds


class _Functions:
    """The objectives, the inequalities and the equalities, side by side."""

    def __init__(self, problem: Any) -> None:
        self.problem = problem
        counts = {"F": problem.n_obj, "G": problem.n_ieq_constr, "H": problem.n_eq_constr}
        self.keys = [key for key, count in counts.items() if count]
        self.variables = _variables(problem)
        self.vtype = np.dtype(problem.vtype or float)
        self.is_whole = [one.vtype is not float for one in self.variables.values()] or self.vtype.kind in "iub"

    def _points(self, x: Any) -> Any:
        return [dict(zip(self.variables, point, strict=True)) for point in x] if self.variables else x

    def _typed_points(self, x: Array) -> Any:
        """With the integers, truths and options that pymoo's own algorithms would pass."""
        if not self.variables:
            return x.astype(self.vtype) if self.is_whole else x

        def typed(one: Any, value: float) -> Any:
            if hasattr(one, "options"):
                return one.options[int(value)]
            return value if one.vtype is float else one.vtype(value)

        return self._points([list(map(typed, self.variables.values(), point)) for point in x])

    def _evaluate(self, points: Any) -> Any:
        return self.problem.evaluate(points, return_values_of=self.keys, return_as_dictionary=True)

    def trace(self, x: Any) -> Any:
        problem, base = self.problem, sys.modules["pymoo.core.problem"]
        # The runner may be a pool of processes, where symbols cannot go, and the callback may keep what it sees.
        own = problem.elementwise_runner, problem.callback
        problem.elementwise_runner, problem.callback = base.LoopedElementwiseEvaluation(), None
        try:
            # pymoo's own `evaluate` takes symbols for a single point, so its one other step follows below.
            is_overridden = getattr(problem.evaluate, "__func__", None) is not base.Problem.evaluate
            points = self._points(x[None])
            out = self._evaluate(points) if is_overridden else problem.do(points, self.keys)
        finally:
            problem.elementwise_runner, problem.callback = own
        values = [out[key] for key in self.keys]
        if is_overridden or problem.replace_nan_values_by is None:
            return values
        return [np.where(part != part, problem.replace_nan_values_by, part) for part in values]

    def at(self, point: Array) -> Array:
        return self.values(point[None]).ravel()

    def values(self, x: Array) -> Array:
        out = self._evaluate(self._typed_points(x))
        return np.hstack([floats(f'out["{key}"]', out[key]).reshape(len(x), -1) for key in self.keys])
