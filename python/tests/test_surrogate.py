"""`surrogate` against scikit-learn's own `predict`."""

import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from sklearn import (
    compose,
    cross_decomposition,
    decomposition,
    ensemble,
    kernel_ridge,
    linear_model,
    model_selection,
    multioutput,
    neighbors,
    neural_network,
    svm,
    tree,
)
from sklearn import preprocessing as steps
from sklearn.gaussian_process import GaussianProcessRegressor, kernels
from sklearn.pipeline import make_pipeline
from test_trace import trace

import sfrcg

generator = np.random.default_rng(0)
X, POINTS = generator.random((60, 3)), generator.uniform(0.1, 0.9, (9, 3))
Y = np.c_[np.exp(-2 * X[:, 0]) + (X[:, 1] - 0.8) ** 2, 1 + X[:, 0] + X[:, 2] ** 2]


def fitted(model, x=X, y=Y[:, 0]):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return model.fit(x, y)


def process(kernel):
    return GaussianProcessRegressor(kernel, alpha=1e-4, optimizer=None, normalize_y=True)


def network(activation):
    return neural_network.MLPRegressor(hidden_layer_sizes=(7, 6), activation=activation, max_iter=20, random_state=0)


RIDGE = linear_model.Ridge
SCALERS = [steps.StandardScaler(), steps.StandardScaler(with_mean=False), steps.MaxAbsScaler(), steps.RobustScaler()]
MANY_OUTPUTS = [
    *(make_pipeline(scaler, RIDGE()) for scaler in [*SCALERS, steps.MinMaxScaler((-1, 2), clip=True)]),
    make_pipeline(steps.PolynomialFeatures(3), steps.StandardScaler(), linear_model.Lasso(1e-3)),
    make_pipeline(decomposition.PCA(2, whiten=True), steps.FunctionTransformer(np.tanh), "passthrough", RIDGE()),
    make_pipeline(
        compose.make_column_transformer((steps.PolynomialFeatures(), [0, 2]), remainder="passthrough"), RIDGE()
    ),
    *map(network, ("relu", "tanh", "logistic")),
    *(kernel_ridge.KernelRidge(kernel=name) for name in ("linear", "rbf", "poly", "laplacian", "sigmoid")),
    *(process(2 * kernels.Matern([1, 2, 0.5], nu=nu) + kernels.WhiteKernel(0.01)) for nu in (0.5, 1.5, 2.5, np.inf)),
    process(kernels.RationalQuadratic(0.7, 2) * kernels.ExpSineSquared(3, 9) + kernels.DotProduct() ** 2),
    cross_decomposition.PLSRegression(2),
    compose.TransformedTargetRegressor(RIDGE(), transformer=steps.StandardScaler()),
    compose.TransformedTargetRegressor(RIDGE(), func=np.log, inverse_func=np.exp),
    model_selection.GridSearchCV(RIDGE(), {"alpha": [0.1, 1]}),
]
ONE_OUTPUT = [
    *(svm.SVR(kernel=name, epsilon=0.01) for name in ("rbf", "poly", "linear")),
    svm.LinearSVR(),
    linear_model.BayesianRidge(),
    linear_model.PoissonRegressor(),
    ensemble.VotingRegressor([("a", RIDGE()), ("b", svm.SVR())], weights=[1, 3]),
]
CASES = [(model, Y[:, 0]) for model in ONE_OUTPUT + MANY_OUTPUTS] + [(model, Y) for model in MANY_OUTPUTS]
CASES.append((multioutput.MultiOutputRegressor(svm.SVR(epsilon=0.01)), Y))


@pytest.mark.parametrize(("model", "y"), CASES)
def test_the_trace_equals_predict(model, y):
    predict = pickle.loads(pickle.dumps(sfrcg.surrogate(fitted(model, X, y))))
    np.testing.assert_array_equal(predict(POINTS), model.predict(POINTS))
    assert np.shape(predict(POINTS[0])) == model.predict(POINTS).shape[1:]
    problem, fun = trace(lambda x: np.append(predict(x), predict([[x[1], 0.5, x[0]]] * 2)), 3)
    np.testing.assert_allclose(problem.evaluate(POINTS)[0], [fun(x) for x in POINTS], atol=1e-8)


@pytest.mark.parametrize(
    "model",
    [
        tree.DecisionTreeRegressor(),
        make_pipeline(steps.StandardScaler(), ensemble.RandomForestRegressor(9, random_state=0)),
        ensemble.GradientBoostingRegressor(n_estimators=9),
        neighbors.KNeighborsRegressor(),
    ],
)
def test_models_without_gradients_equal_predict_at_single_points(model):
    predict = sfrcg.surrogate(fitted(model))
    np.testing.assert_allclose([predict(x) for x in [*POINTS, *X]], model.predict([*POINTS, *X]), rtol=1e-13)


def test_columns_are_matched_by_name():
    names = ["speed", "feed", "depth"]
    predict = sfrcg.surrogate(fitted(make_pipeline(steps.StandardScaler(), svm.SVR()), pd.DataFrame(X, columns=names)))
    problem, _ = trace(lambda x: predict(pd.DataFrame([x[::-1]], columns=names[::-1])), 3)
    np.testing.assert_allclose(problem.evaluate(POINTS)[0][:, 0], predict(POINTS))


def test_a_process_that_interpolates_traces_although_its_terms_cancel():
    model = fitted(GaussianProcessRegressor(kernels.RBF(1.5), optimizer=None), X, Y)
    front = sfrcg.minimize(sfrcg.surrogate(model), [(0, 1)] * 3, points=20)
    assert (front.summary["gradients"], len(front)) == ("traced", 20)
    np.testing.assert_allclose(front.f, model.predict(front.x), atol=1e-6)


def test_mistakes_are_named():
    with pytest.raises(TypeError, match="has `predict`"):
        sfrcg.surrogate(steps.StandardScaler())
    with pytest.raises(ValueError, match="not fitted"):
        sfrcg.surrogate(RIDGE())
    with pytest.raises(ValueError, match=r"3 features.*\(2,\)"):
        sfrcg.surrogate(fitted(RIDGE()))([1, 2])
