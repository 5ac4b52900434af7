"""Fitted scikit-learn models as plain functions. scikit-learn is never imported: its classes are known by name.

| module | job |
| --- | --- |
| `estimators` | The arithmetic of each transformer and regressor |
| `kernels` | That of the kernels |
| `trees` | All the trees of a model at once |
"""

import sys
from collections.abc import Mapping
from typing import Any

import numpy as np

from .._arrays import Array, floats
from .._trace import Obstacle, symbols_in
from .estimators import formula_of, transformer_of
from .kernels import NoFormula
from .trees import Forest

# Trees that are summed in another order differ by less than this share.
ROUNDING = 1e-9


def surrogate(model: Any) -> "Surrogate":
    """A function that equals a fitted model's `predict`, for use within the function of `minimize`.

    It takes one point and gives its prediction, or takes a batch with a row for each point. Scalers,
    polynomial features, linear models, networks, kernel models and Gaussian processes trace, also
    in pipelines. Trees and any other model give values without gradients. For a scaler or another
    transformer, the function equals its `transform`.
    """
    return Surrogate(model)


class Surrogate:
    def __init__(self, model: Any) -> None:
        self._method = next((name for name in ("predict", "transform") if callable(getattr(model, name, None))), "")
        if not self._method:
            raise TypeError(f"surrogate takes a fitted model that has `predict` or `transform`, not {model!r}")
        if type(model).__module__.startswith("sklearn."):
            sys.modules["sklearn.utils.validation"].check_is_fitted(model)
        self._model = model
        self._columns = list(getattr(model, "feature_names_in_", ()))
        self._obstacle = ""
        self._has_trees = False
        # Whether the formula for the trees gives what the model does. The first single point tells.
        self._is_faithful: bool | None = None
        forests: list[Forest] = []
        try:
            self._formula = formula_of(model, forests) if self._method == "predict" else transformer_of(model)
            self._has_trees = bool(forests)
        except NoFormula as lacking:
            self._obstacle = f"`surrogate` has no formula for {lacking}"

    def __call__(self, x: Any) -> Any:
        x = self._in_order(x)
        symbols = symbols_in(x)
        points = floats("the model's input", x) if symbols is None else symbols
        features = getattr(self._model, "n_features_in_", None)
        if points.ndim not in (1, 2) or features not in (None, points.shape[-1]):
            raise ValueError(f"the model takes points of {features} features, one or a row each, not {points.shape}")
        rows = np.atleast_2d(points)
        predictions = self._predict(rows) if symbols is None else self._trace(rows)
        return predictions[0] if points.ndim == 1 else predictions

    def _in_order(self, x: Any) -> Any:
        """Features that have names are matched by them."""
        if not self._columns:
            return x
        if hasattr(x, "columns"):
            return x[self._columns]
        names = x.keys() if isinstance(x, Mapping) else x.axes[0] if hasattr(x, "axes") else ()
        return [x[name] for name in self._columns] if set(self._columns) <= set(names) else x

    def _predict(self, rows: Array) -> Array:
        # For one point, scikit-learn spends milliseconds on its checks and on visiting the trees one by one.
        if self._has_trees and len(rows) == 1 and np.isfinite(rows).all():
            if self._is_faithful is None:
                values = self._of_model(rows)
                self._is_faithful = self._gives(rows, values)
                return values
            if self._is_faithful:
                return np.asarray(self._formula(rows))
        return self._of_model(rows)

    def _gives(self, rows: Array, values: Array) -> bool:
        """A user's own step may need a data frame, where the formula has an array."""
        try:
            return bool(np.allclose(self._formula(rows), values, rtol=ROUNDING, atol=0))
        except Exception:
            return False

    def _of_model(self, rows: Array) -> Array:
        if self._columns and "pandas" in sys.modules:
            rows = sys.modules["pandas"].DataFrame(rows, columns=self._columns)
        return np.asarray(getattr(self._model, self._method)(rows))

    def _trace(self, rows: Any) -> Any:
        if self._has_trees:
            rows.recording.obstacle = Obstacle("trees have no gradients")
            rows.recording.obstacle.is_expected = True
        if self._has_trees or self._obstacle:
            rows.recording.refuse(self._obstacle)
        return self._formula(rows)

    def __reduce__(self) -> Any:
        return Surrogate, (self._model,)
