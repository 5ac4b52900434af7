"""Fitted scikit-learn models as plain functions. scikit-learn is never imported: its classes are known by name.

| module | job |
| --- | --- |
| `estimators` | The arithmetic of each transformer and regressor |
| `kernels` | That of the kernels |
| `trees` | All the trees of a model at once |
"""

import sys
from typing import Any

import numpy as np

from .._arrays import Array, floats
from .._trace import Obstacle, symbols_in
from .estimators import formula_of
from .kernels import NoFormula
from .trees import Forest


def surrogate(model: Any) -> "Surrogate":
    """A function that equals a fitted model's `predict`, for use within the function of `minimize`.

    It takes one point and gives its prediction, or takes a batch with a row for each point. Scalers,
    polynomial features, linear models, networks, kernel models and Gaussian processes trace, also
    in pipelines. Trees and any other model give values without gradients.
    """
    return Surrogate(model)


class Surrogate:
    def __init__(self, model: Any) -> None:
        if not callable(getattr(model, "predict", None)):
            raise TypeError(f"surrogate takes a fitted model that has `predict`, not {model!r}")
        if type(model).__module__.startswith("sklearn."):
            sys.modules["sklearn.utils.validation"].check_is_fitted(model)
        self._model = model
        self._columns = list(getattr(model, "feature_names_in_", ()))
        self._obstacle = ""
        self._has_trees = False
        forests: list[Forest] = []
        try:
            self._formula = formula_of(model, forests)
            self._has_trees = bool(forests)
        except NoFormula as lacking:
            self._obstacle = f"`surrogate` has no formula for {lacking}"

    def __call__(self, x: Any) -> Any:
        if self._columns and hasattr(x, "columns"):
            x = x[self._columns]
        symbols = symbols_in(x)
        points = floats("the model's input", x) if symbols is None else symbols
        features = getattr(self._model, "n_features_in_", None)
        if points.ndim not in (1, 2) or features not in (None, points.shape[-1]):
            raise ValueError(f"the model takes points of {features} features, one or a row each, not {points.shape}")
        rows = np.atleast_2d(points)
        predictions = self._predict(rows) if symbols is None else self._trace(rows)
        return predictions[0] if points.ndim == 1 else predictions

    def _predict(self, rows: Array) -> Array:
        # For one point, scikit-learn spends milliseconds on its checks and on visiting the trees one by one.
        if self._has_trees and len(rows) == 1 and np.isfinite(rows).all():
            return np.asarray(self._formula(rows))
        if self._columns and "pandas" in sys.modules:
            rows = sys.modules["pandas"].DataFrame(rows, columns=self._columns)
        return np.asarray(self._model.predict(rows))

    def _trace(self, rows: Any) -> Any:
        if self._has_trees:
            rows.recording.obstacle = Obstacle("trees have no gradients")
            rows.recording.obstacle.is_expected = True
        if self._has_trees or self._obstacle:
            rows.recording.refuse(self._obstacle)
        return self._formula(rows)

    def __reduce__(self) -> Any:
        return Surrogate, (self._model,)
