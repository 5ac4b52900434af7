"""Kernels between a batch of points and a model's own points, as a table with a row for each of the first."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from .._arrays import Array

# Takes a table with a row for each point, of numbers or of symbols.
Formula: TypeAlias = Callable[[Any], Any]


class NoFormula(Exception):
    """Its message names the part of the model."""


def class_name(part: Any) -> str:
    """Empty unless the class is scikit-learn's own, since a subclass may compute anything."""
    return type(part).__name__ if type(part).__module__.startswith("sklearn.") else ""


def _summed(term: Callable[[Any], Any], x: Any, centres: Array, scale: Any = 1.0) -> Any:
    """Feature by feature, which is one vector operation for each."""
    x, centres = x / scale, centres / scale
    return sum(term(x[:, j, None] - centres[:, j]) for j in range(centres.shape[1]))


def _root(squares: Any) -> Any:
    """The kernels are smooth at a distance of zero, where a plain root would be taken for a kink."""
    return np.sqrt(squares + np.finfo(np.float32).tiny)


def by_name(name: Any, centres: Array, gamma: float, degree: float, constant: float) -> Formula:
    """Those of support vector machines and of kernel ridge regression."""
    kernels: dict[str, Formula] = {
        "linear": lambda x: x @ centres.T,
        "poly": lambda x: (gamma * (x @ centres.T) + constant) ** degree,
        "polynomial": lambda x: (gamma * (x @ centres.T) + constant) ** degree,
        "sigmoid": lambda x: np.tanh(gamma * (x @ centres.T) + constant),
        "rbf": lambda x: np.exp(-gamma * _summed(np.square, x, centres)),
        "laplacian": lambda x: np.exp(-gamma * _summed(np.abs, x, centres)),
    }
    if not isinstance(name, str):
        return of_process(name, centres)
    if name not in kernels:
        raise NoFormula(f"the kernel {name!r}")
    return kernels[name]


def of_process(kernel: Any, centres: Array) -> Formula:
    """Those of Gaussian processes."""

    def squares(x: Any) -> Any:
        return _summed(np.square, x, centres, np.asarray(kernel.length_scale))

    match class_name(kernel), getattr(kernel, "nu", np.inf):
        case "Sum" | "Product" as name, _:
            first, second = of_process(kernel.k1, centres), of_process(kernel.k2, centres)
            join = np.add if name == "Sum" else np.multiply
            return lambda x: join(first(x), second(x))
        case "Exponentiation", _:
            base = of_process(kernel.kernel, centres)
            return lambda x: base(x) ** kernel.exponent
        case "ConstantKernel" | "WhiteKernel", _:
            return lambda x: np.full((len(x), len(centres)), float(getattr(kernel, "constant_value", 0)))
        case "DotProduct", _:
            return lambda x: x @ centres.T + kernel.sigma_0**2
        case "RBF" | "Matern", np.inf:
            return lambda x: np.exp(-squares(x) / 2)
        case "Matern", 0.5:
            return lambda x: np.exp(-np.sqrt(squares(x)))
        case "Matern", 1.5:
            return lambda x: (1 + (r := _root(3 * squares(x)))) * np.exp(-r)
        case "Matern", 2.5:
            return lambda x: (1 + (r := _root(5 * squares(x))) + r**2 / 3) * np.exp(-r)
        case "RationalQuadratic", _:
            return lambda x: (1 + squares(x) / (2 * kernel.alpha)) ** -kernel.alpha
        case "ExpSineSquared", _:
            frequency, scale = np.pi / kernel.periodicity, kernel.length_scale
            return lambda x: np.exp(-2 * (np.sin(frequency * _root(_summed(np.square, x, centres))) / scale) ** 2)
    raise NoFormula(f"the kernel {kernel!r}")
