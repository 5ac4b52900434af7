"""Whose code a module is."""

import sys
import sysconfig
from collections.abc import Mapping
from pathlib import PurePath
from typing import Any

# Symbols pass through these by their own protocols.
LIBRARIES = ("sfrcg", "numpy", "scipy", "pandas")
# Their models take only numbers.
LEARNERS = ("sklearn", "xgboost", "lightgbm", "catboost")
# They have gradients of their own.
DIFFERENTIATORS = ("jax", "jaxlib", "torch", "tensorflow", "keras", "autograd")
# No stand-in is ever put into these.
_LEFT_ALONE = frozenset(
    (*LIBRARIES, *LEARNERS, *DIFFERENTIATORS, "numba", "matplotlib", "dask", "distributed", "IPython", "ipykernel")
)
_STANDARD_LIBRARY = sysconfig.get_path("stdlib")


def package_of(namespace: Mapping[str, Any]) -> str:
    return str(namespace.get("__name__")).partition(".")[0]


def is_left_alone(namespace: Mapping[str, Any]) -> bool:
    package, file = package_of(namespace), str(namespace.get("__file__", _STANDARD_LIBRARY))
    return package in _LEFT_ALONE or (package in sys.stdlib_module_names and file.startswith(_STANDARD_LIBRARY))


def is_users(namespace: Mapping[str, Any]) -> bool:
    """Whether it is a script, a notebook or a module of plain Python that no installer put there."""
    file = str(namespace.get("__file__") or ".py")
    is_installed = "-packages" in file and not {"site-packages", "dist-packages"}.isdisjoint(PurePath(file).parts)
    return file.endswith(".py") and not is_installed and not is_left_alone(namespace)
