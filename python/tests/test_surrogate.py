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
from sklearn.metrics import mean_squared_error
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
        sfrcg.surrogate(steps.StandardScaler().get_params())
    with pytest.raises(ValueError, match="not fitted"):
        sfrcg.surrogate(RIDGE())
    with pytest.raises(ValueError, match=r"3 features.*\(2,\)"):
        sfrcg.surrogate(fitted(RIDGE()))([1, 2])


def named_trials():
    x = pd.DataFrame(np.random.default_rng(0).random((60, 3)), columns=list("abc"))
    return x, x @ [1.0, 2.0, 4.0]


def test_a_series_or_a_dictionary_is_matched_by_name():
    x, y = named_trials()
    predict, row = sfrcg.surrogate(linear_model.Ridge().fit(x, y)), x.iloc[0]
    assert predict(row[::-1]) == predict(dict(row[::-1])) == predict(row.values)


def test_trees_behind_a_step_that_needs_a_data_frame():
    x, y = named_trials()
    step = steps.FunctionTransformer(lambda table: table.assign(product=table.a * table.b))
    model = make_pipeline(step, ensemble.RandomForestRegressor(3, random_state=0)).fit(x, y)
    np.testing.assert_allclose(list(map(sfrcg.surrogate(model), x.values[:3])), model.predict(x[:3]))


def test_the_remedy_for_a_separate_scaler_works():
    x, y = named_trials()
    scaler = steps.StandardScaler().fit(x.values)
    model = linear_model.Ridge().fit(scaler.transform(x.values), y)
    predict, transform = sfrcg.surrogate(model), sfrcg.surrogate(scaler)
    with pytest.warns(UserWarning) as caught:
        sfrcg.minimize(lambda p: (predict(scaler.transform([p]))[0], -p[0]), [(0, 1)] * 3, max_calls=60)
    assert "sfrcg.surrogate(step)" in str(caught[0].message)
    front = sfrcg.minimize(lambda p: (predict(transform([p]))[0], -p[0]), [(0, 1)] * 3, points=5)
    assert front.summary["gradients"] == "traced"
    np.testing.assert_allclose(front["f1"], model.predict(scaler.transform(front.x)), atol=1e-12)


def test_surrogate_is_recommended_only_where_it_helps():
    x, y = named_trials()
    process = GaussianProcessRegressor(alpha=1e-3, optimizer=None).fit(x.values, y)
    classifier = linear_model.LogisticRegression().fit(x.values, y > 3)
    for call, words in [
        (lambda p: process.predict([p])[0], "sfrcg.surrogate(model)"),
        (lambda p: process.predict([p], return_std=True)[1][0], "`predict` needs plain numbers"),
        (lambda p: classifier.predict_proba([p])[0, 1], "`predict_proba` needs plain numbers"),
        (lambda p: mean_squared_error(y, x.values @ p), "`mean_squared_error` needs plain numbers"),
    ]:
        with pytest.warns(UserWarning) as caught:
            sfrcg.minimize(lambda p, call=call: (call(p), -p[0]), [(0, 1)] * 3, max_calls=60)
        assert words in str(caught[0].message)
