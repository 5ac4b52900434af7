"""Makes a problem of a model, with the best gradients to be had, and options that suit their cost."""

from functools import partial

import numpy as np

from . import _differences, _gradient_check
from ._arrays import Array
from ._display import warn
from ._front import Front
from ._function import Differentiated
from ._model import Model, Source
from ._problem import Problem
from ._trace import Obstacle
from ._traced import traced
from ._verification import Comparison, differs, rounding

# The solver takes an evaluation to be nearly free. These suit a call to Python for each point, and for each batch.
POINTWISE = {"starts": 32, "effort": 0.02}
VECTORISED = {"starts": 400, "effort": 0.5}
# Differences are good to the noise to the power 2/3. Past this they miss the 1e-8 that the tests in f64 need.
NOISY = 1e-12
# A descent that has not converged in this many steps is wandering in the noise.
FOR_NOISE = {"noisy_model": True, "max_iter": 300}
REPEATED_POINTS = 4


def prepare(model: Model, *, may_trace: bool, check_gradients: bool, backend: str) -> Problem:
    obstacle = None
    if may_trace:
        try:
            problem, comparison = traced(model)
            problem.name = model.name
            problem._replacement = partial(_replacement, comparison, check_gradients, backend)
            return problem
        except Obstacle as found:
            obstacle = str(found)
    return _untraced(model, obstacle, check_gradients, backend)


def _replacement(
    comparison: Comparison, check_gradients: bool, backend: str, problem: Problem, front: Front
) -> Problem | None:
    try:
        comparison.on_front(problem, front)
        return None
    except Obstacle as found:
        obstacle = str(found)
    return _untraced(comparison.model, obstacle, check_gradients, backend)


def _untraced(model: Model, obstacle: str | None, check_gradients: bool, backend: str) -> Problem:
    _require_repeatable(model)
    if backend.lower().startswith("gpu"):
        why = f"this one could not be traced. {obstacle}" if obstacle else "`jac` turns tracing off"
        raise ValueError(f"backend={backend!r} needs a traced function, but {why}")
    if check_gradients:
        _check(model)
    if obstacle:
        warn(f"the function could not be traced, so it runs slowly, with finite differences. {obstacle}")
    return _in_python(model)


def _require_repeatable(model: Model) -> None:
    x = model.box.sample(REPEATED_POINTS)
    first, again = model.values(x), model.values(x[::-1])[::-1]
    if (is_off := differs(first, again, rounding(first))).any():
        difference = float(first[is_off][0]), float(again[is_off][0])
        raise ValueError(
            f"the function gives {difference[0]!r} and then {difference[1]!r} at the same point, so it is random or "
            "has hidden state, and has no front. Draw random numbers once, outside it, or seed them anew in each call"
        )


def _check(model: Model) -> None:
    variables = [f"x[{j}]" for j in range(len(model.box))]
    for source in model.sources:
        if source.with_gradients is not None:
            names = [f"{source.name}[{i}]" if source.size > 1 else source.name for i in range(source.size)]
            if source is model.sources[0]:
                names[:2] = [name for name, _ in model.senses]
            _gradient_check.check(source.with_gradients, model.box, names, variables)


def _in_python(model: Model) -> Problem:
    box, function = model.box, ModelFunction(model)
    constraints = {
        one.name: {
            "relation": "==" if one.is_equality else "<=",
            **({"size": size} if (size := len(one.bound)) > 1 else {}),
        }
        for one in function.relations
    }
    problem = Problem.from_function(
        function,
        {"x": {"size": len(box), "bounds": (box.lower, box.upper), "start": (box.low, box.high)}},
        [name for name, _ in model.senses],
        maximize=[name for name, is_maximized in model.senses if is_maximized],
        constraints=constraints,
    )
    problem.name = model.name
    problem._gradients = "supplied" if model.sources[0].with_gradients else "finite differences"
    work = VECTORISED if all(source.is_vectorised for source in model.sources) else POINTWISE
    noise = max(function.noises)
    problem._defaults = {**work, **(FOR_NOISE if noise > NOISY else {})}
    if noise > _differences.MOST_NOISE:
        warn(
            f"the function's values are noisy, by {noise:.0e} of their range, so the front may be rough or "
            "incomplete; tighten the tolerances of any solver within it, and do not round its results"
        )
    problem._interruption = model.interruption
    return problem


class ModelFunction(Differentiated):
    """A model as `Problem.from_function` takes it."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self.relations = model.relations()
        with np.errstate(all="ignore"):
            self.noises = [
                0.0 if one.with_gradients else _differences.noise(one.values, model.box) for one in model.sources
            ]

    def __call__(self, x: Array) -> list[Array]:
        with np.errstate(all="ignore"):
            parts = [
                self._evaluate(source, noise, x) for source, noise in zip(self.model.sources, self.noises, strict=True)
            ]
        values, gradients = (np.hstack(arrays) for arrays in zip(*parts, strict=True))
        results = [values[:, :2], gradients[:, :2]]
        if self.relations:
            results.append(np.hstack([relation.excess(values) for relation in self.relations]))
            results.append(np.hstack([relation.sign * gradients[:, relation.columns] for relation in self.relations]))
        return results

    def values(self, x: Array) -> list[Array]:
        values = self.model.values(x)
        excesses = [relation.excess(values) for relation in self.relations]
        return [values[:, :2], *([np.hstack(excesses)] if excesses else [])]

    def _evaluate(self, source: Source, noise: float, x: Array) -> tuple[Array, Array]:
        if source.with_gradients is not None:
            return source.with_gradients(x.copy())
        return _differences.with_gradients(source.values, self.model.box, noise, x)
