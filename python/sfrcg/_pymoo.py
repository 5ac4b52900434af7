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
    if problem.n_obj != 2:
        remedy = "; make the others constraints" if problem.n_obj > 2 else ""
        raise ValueError(f"sfrcg takes exactly two objectives, but {name} has {problem.n_obj}{remedy}")
    _require_continuous(name, problem)
    functions = _Functions(problem)
    inequalities, equalities = problem.n_ieq_constr, problem.n_eq_constr
    limits = [
        Limit("G", 2, np.full(inequalities, -np.inf), np.zeros(inequalities)),
        Limit("H", 2 + inequalities, np.zeros(equalities), np.zeros(equalities)),
    ]
    size = 2 + inequalities + equalities
    # An elementwise problem has its own runner, which may be a pool of processes.
    calls = Calls()
    memo = Memo(calls, name, functions.values, takes_batches=True, is_quick=not problem.elementwise)
    source = Source(name, size, functions.trace, memo, function=problem._evaluate, memo=memo)
    box = box_of(_bounds(name, problem), None)
    model = Model(name, box, [("f1", False), ("f2", False)], [source], limits, calls)
    # As for any function, numbers go first, so that what it caches holds no symbols.
    model.values(box.sample(1))
    return model


def _require_continuous(name: str, problem: Any) -> None:
    named = getattr(problem, "vars", None) or {}
    discrete = [f"`{key}` is {type(one).__name__}" for key, one in named.items() if one.vtype is not float]
    if problem.vtype is not None and not np.issubdtype(problem.vtype, np.floating):
        discrete.append(f"the vtype is {getattr(problem.vtype, '__name__', problem.vtype)}")
    if discrete:
        raise ValueError(
            f"sfrcg takes only continuous variables, but {name} has discrete ones: {discrete[0]}. "
            "Solve once for each choice, or keep to pymoo's own algorithms"
        )


def _bounds(name: str, problem: Any) -> Array:
    ends = [problem.xl, problem.xu]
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
        counts = {"F": 2, "G": problem.n_ieq_constr, "H": problem.n_eq_constr}
        self.keys = [key for key, count in counts.items() if count]
        self.names = list(getattr(problem, "vars", None) or ())

    def _points(self, x: Any) -> Any:
        return [dict(zip(self.names, point, strict=True)) for point in x] if self.names else x

    def _evaluate(self, x: Any) -> Any:
        return self.problem.evaluate(self._points(x), return_values_of=self.keys, return_as_dictionary=True)

    def trace(self, x: Any) -> Any:
        problem, base = self.problem, sys.modules["pymoo.core.problem"]
        # The runner may be a pool of processes, where symbols cannot go, and the callback may keep what it sees.
        own = problem.elementwise_runner, problem.callback
        problem.elementwise_runner, problem.callback = base.LoopedElementwiseEvaluation(), None
        try:
            # pymoo's own `evaluate` takes symbols for a single point, so its one other step follows below.
            is_overridden = getattr(problem.evaluate, "__func__", None) is not base.Problem.evaluate
            out = self._evaluate(x[None]) if is_overridden else problem.do(self._points(x[None]), self.keys)
        finally:
            problem.elementwise_runner, problem.callback = own
        values = [out[key] for key in self.keys]
        if is_overridden or problem.replace_nan_values_by is None:
            return values
        return [np.where(part != part, problem.replace_nan_values_by, part) for part in values]

    def values(self, x: Array) -> Array:
        out = self._evaluate(x)
        return np.hstack([floats(f'out["{key}"]', out[key]).reshape(len(x), -1) for key in self.keys])
