"""A model as `Problem.from_function` takes it, with finite differences for the gradients that it lacks."""

from functools import cached_property
from typing import Any

import numpy as np

from . import _differences
from ._arrays import Array
from ._calls import Spent
from ._display import warn
from ._function import Differentiated
from ._model import Model

# The solver takes an evaluation to be nearly free. These suit differences with a call for each point, and each batch.
POINTWISE = {"starts": 32, "effort": 0.02}
VECTORISED = {"starts": 400, "effort": 0.5}
# Differences are good to the noise to the power 2/3. Past this they miss the 1e-8 that the tests in f64 need.
NOISY = 1e-12
# A descent that has not converged in this many steps is wandering in the noise.
FOR_NOISE = {"noisy_model": True, "max_iter": 300}


class ModelFunction(Differentiated):
    def __init__(self, model: Model) -> None:
        self.model = model
        self.relations = model.relations()
        self.is_supplied = model.sources[0].with_gradients is not None
        self._plain = [source for source in model.sources if source.with_gradients is None]
        self.gradients_left = np.inf
        self.calls_per_gradient = 1 + 2 * np.count_nonzero(model.box.width) * bool(self._plain)

    @cached_property
    def noise(self) -> float:
        with np.errstate(all="ignore"):
            return _differences.noise(self._plain_values, self.model.box) if self._plain else 0.0

    def _has_steps(self) -> bool:
        if self.is_supplied or self.model.box.is_whole.any():
            return False
        with np.errstate(all="ignore"):
            return _differences.has_steps(self._plain_values, self.model.box, len(self.model.senses))

    def for_noise(self) -> dict[str, Any]:
        return dict(FOR_NOISE) if self.noise > NOISY else {}

    def defaults(self) -> dict[str, Any]:
        """The options for a run that the solver makes alone."""
        if self._has_steps():
            warn(
                "the function is flat between steps, where descents find nothing and may take very long; leave out "
                "the options that ask for descents, such as `starts` and `prices`, and a population search is used"
            )
        elif self.noise > _differences.MOST_NOISE:
            warn(
                f"the function's values are noisy, by {self.noise:.0e} of their range, so the front may be rough or "
                "incomplete; tighten the tolerances of any solver within it, and do not round its results"
            )
        work = {} if self.is_supplied else VECTORISED if self.model.is_vectorised else POINTWISE
        return {**work, **self.for_noise()}

    def __call__(self, x: Array) -> list[Array]:
        self.gradients_left -= len(x)
        if self.gradients_left < 0:
            raise Spent
        # Differences of one batch go to the function together, unless each point is a call of its own anyway.
        with np.errstate(all="ignore"):
            parts = [self._with_gradients(part) for part in ([x] if self._plain else self.model.parts(x))]
        values, gradients = (np.vstack(arrays) for arrays in zip(*parts, strict=True))
        results = [values[:, : len(self.model.senses)], gradients[:, : len(self.model.senses)]]
        if self.relations:
            results.append(np.hstack([relation.excess(values) for relation in self.relations]))
            results.append(np.hstack([relation.sign * gradients[:, relation.columns] for relation in self.relations]))
        return results

    def values(self, x: Array) -> list[Array]:
        values = self.model.values(x)
        excesses = [relation.excess(values) for relation in self.relations]
        return [values[:, : len(self.model.senses)], *([np.hstack(excesses)] if excesses else [])]

    def _plain_values(self, x: Array) -> Array:
        parts = [x] if len(self._plain) == 1 else self.model.parts(x)
        return np.vstack([np.hstack([source.values(part) for source in self._plain]) for part in parts])

    def _with_gradients(self, x: Array) -> tuple[Array, Array]:
        values = self.model.values(x)
        if self._plain:
            box, is_constrained = self.model.box, bool(self.relations)
            _, gradients = _differences.with_gradients(self._plain_values, box, self.noise, x, is_constrained)
            differenced = iter(np.split(gradients, np.cumsum([one.size for one in self._plain]), axis=1))
        each = [one.with_gradients(x)[1] if one.with_gradients else next(differenced) for one in self.model.sources]
        return values, np.hstack(each)
