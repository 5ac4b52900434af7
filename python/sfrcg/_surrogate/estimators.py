"""What each of scikit-learn's transformers and regressors computes, in arithmetic that traces."""

from functools import reduce
from typing import Any

import numpy as np

from . import kernels
from .kernels import Formula, NoFormula, class_name
from .trees import Forest

_ACTIVATIONS: dict[str, Formula] = {
    "identity": lambda z: z,
    "relu": lambda z: np.maximum(z, 0),
    "tanh": np.tanh,
    "logistic": lambda z: (1 + np.tanh(z / 2)) / 2,
    "exp": np.exp,
}
_SCALERS = ("StandardScaler", "MinMaxScaler", "MaxAbsScaler", "RobustScaler")


def formula_of(model: Any, forests: list[Forest]) -> Formula:
    """The model's `predict`. Any trees in it are added to `forests`."""
    name = class_name(model)
    match name:
        case "Pipeline":
            steps = [step for _, step in model.steps]
            return _chain([*map(transformer_of, steps[:-1]), formula_of(steps[-1], forests)])
        case "GridSearchCV" | "RandomizedSearchCV" | "HalvingGridSearchCV" | "HalvingRandomSearchCV":
            return formula_of(model.best_estimator_, forests)
        case "RANSACRegressor":
            return formula_of(model.estimator_, forests)
        case "MultiOutputRegressor":
            columns = [formula_of(one, forests) for one in model.estimators_]
            return lambda x: np.column_stack([column(x) for column in columns])
        case "VotingRegressor" if len(model.estimators_) == len(model.estimators):
            votes = [formula_of(one, forests) for one in model.estimators_]
            weights = np.ones(len(votes)) if model.weights is None else np.asarray(model.weights, float)
            return lambda x: np.column_stack([vote(x) for vote in votes]) @ (weights / weights.sum())
        case "TransformedTargetRegressor":
            return _shaped(model, _chain([formula_of(model.regressor_, forests), _inverse(model.transformer_)]))
        case "MLPRegressor":
            return _shaped(model, _network(model))
        case "GaussianProcessRegressor" if hasattr(model, "X_train_"):
            kernel = kernels.of_process(model.kernel_, np.asarray(model.X_train_, float))
            return _shaped(model, lambda x: model._y_train_std * (kernel(x) @ model.alpha_) + model._y_train_mean)
        case "SVR" | "NuSVR":
            centres, weights = _dense(model.support_vectors_), _dense(model.dual_coef_)[0]
            kernel = kernels.by_name(model.kernel, centres, model._gamma, model.degree, model.coef0)
            return lambda x: kernel(x) @ weights + model.intercept_[0]
        case "KernelRidge":
            gamma = 1 / model.n_features_in_ if model.gamma is None else model.gamma
            kernel = kernels.by_name(model.kernel, _dense(model.X_fit_), gamma, model.degree, model.coef0)
            return lambda x: kernel(x) @ model.dual_coef_
        case "PLSRegression":
            return _shaped(model, lambda x: (x - model._x_mean) @ model.coef_.T + model.intercept_)
        case "DecisionTreeRegressor" | "ExtraTreeRegressor" | "RandomForestRegressor" | "ExtraTreesRegressor":
            trees = getattr(model, "estimators_", [model])
            forests.append(forest := Forest(trees))
            return lambda x: forest.total(x) / len(trees)
        case "GradientBoostingRegressor" if class_name(model.init_) == "DummyRegressor":
            forests.append(forest := Forest(model.estimators_.ravel()))
            return lambda x: model.init_.constant_.item() + model.learning_rate * forest.total(x)
    is_linear = name == "LinearSVR" or type(model).__module__.startswith("sklearn.linear_model.")
    if is_linear and not hasattr(model, "classes_"):
        return _linear(model)
    raise NoFormula(type(model).__name__)


def _dense(matrix: Any) -> Any:
    return np.asarray(matrix.toarray() if hasattr(matrix, "toarray") else matrix, float)


def _chain(steps: list[Formula]) -> Formula:
    return lambda x: reduce(lambda values, step: step(values), steps, x)


def _shaped(model: Any, formula: Formula) -> Formula:
    """Whether one output is a column differs between models and versions, so the model is asked."""
    row: Any = np.zeros((1, model.n_features_in_))
    if hasattr(model, "feature_names_in_"):
        import pandas

        row = pandas.DataFrame(row, columns=model.feature_names_in_)
    try:
        with np.errstate(all="ignore"):
            shape = np.shape(model.predict(row))[1:]
    except ValueError:  # A step of it is undefined at zero.
        return formula
    return lambda x: formula(x).reshape(len(x), *shape)


def _linear(model: Any) -> Formula:
    has_log_link = type(getattr(getattr(model, "_base_loss", None), "link", None)).__name__ == "LogLink"
    link, weights = _ACTIVATIONS["exp" if has_log_link else "identity"], _dense(model.coef_).T
    return lambda x: link(x @ weights + model.intercept_)


def _network(model: Any) -> Formula:
    names = [model.activation] * (len(model.coefs_) - 1) + [model.out_activation_]

    def predict(x: Any) -> Any:
        for name, weights, biases in zip(names, model.coefs_, model.intercepts_, strict=True):
            x = _ACTIVATIONS[name](x @ weights + biases)
        return x

    return predict


def _shift_and_scale(scaler: Any) -> tuple[Any, Any]:
    """It gives `(x - shift) / scale`."""
    name = class_name(scaler)
    if name == "MinMaxScaler":
        return -scaler.min_ / scaler.scale_, 1 / scaler.scale_
    shift = scaler.mean_ if getattr(scaler, "with_mean", False) else getattr(scaler, "center_", None)
    return 0.0 if shift is None else shift, 1.0 if scaler.scale_ is None else scaler.scale_


def transformer_of(step: Any) -> Formula:
    name = "passthrough" if step is None or isinstance(step, str) else class_name(step)
    match name:
        case "passthrough":
            return _ACTIVATIONS["identity"]
        # The points of a search have no missing values.
        case "SimpleImputer" if np.isnan(step.missing_values) and not step.add_indicator:
            return lambda x: x[:, ~np.isnan(step.statistics_)]
        case "Pipeline":
            return _chain([transformer_of(one) for _, one in step.steps])
        case "MinMaxScaler":
            low, high = step.feature_range
            scaled: Formula = lambda x: x * step.scale_ + step.min_  # noqa: E731
            return _chain([scaled, lambda x: np.clip(x, low, high)]) if step.clip else scaled
        case _ if name in _SCALERS and not getattr(step, "clip", False):
            shift, scale = _shift_and_scale(step)
            return lambda x: (x - shift) / scale
        case "PolynomialFeatures":
            return _monomials(step.powers_)
        case "PCA":
            spreads = np.sqrt(step.explained_variance_) if step.whiten else 1.0
            return lambda x: (x - step.mean_) @ step.components_.T / spreads
        case "FunctionTransformer":
            return _ACTIVATIONS["identity"] if step.func is None else lambda x: step.func(x, **(step.kw_args or {}))
        case "ColumnTransformer" if not step.transformer_weights:
            kept = [
                (step._transformer_to_input_indices[key], one) for key, one, _ in step.transformers_ if one != "drop"
            ]
            parts = [(columns, transformer_of(one)) for columns, one in kept if len(columns)]
            return lambda x: np.hstack([part(x[:, columns]) for columns, part in parts])
        case _ if name and hasattr(step, "get_support"):
            return lambda x: x[:, step.get_support()]
    raise NoFormula(type(step).__name__)


def _monomials(powers: Any) -> Formula:
    """Each is a product of as many factors as the degree, of which some are 1."""
    features, degree = powers.shape[1], max(1, powers.sum(axis=1).max())
    factors = np.array([np.repeat(np.arange(features + 1), [*row, degree - row.sum()]) for row in powers])

    def expand(x: Any) -> Any:
        padded = np.hstack([x, np.ones((len(x), 1))])
        return reduce(np.multiply, (padded[:, columns] for columns in factors.T))

    return expand


def _inverse(step: Any) -> Formula:
    if class_name(step) in _SCALERS:
        shift, scale = _shift_and_scale(step)
        return lambda y: y * scale + shift
    if class_name(step) == "FunctionTransformer":
        inverse = step.inverse_func or _ACTIVATIONS["identity"]
        return lambda y: inverse(y, **(step.inv_kw_args or {}))
    raise NoFormula(f"the inverse of {type(step).__name__}")
