"""What is to be solved."""

from __future__ import annotations

import json
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._arrays import Array, FilePath, floats, rows

Parameters: TypeAlias = Mapping[str, ArrayLike]
Variables: TypeAlias = Mapping[str, Mapping[str, Any]]
Function: TypeAlias = Callable[[Array], tuple[ArrayLike, ArrayLike]]
Range: TypeAlias = tuple[float, float] | None


class Problem:
    """Two objectives over the same variables. The arguments are the sections of a problem file.

    >>> problem = Problem(
    ...     variables={"x": {"size": 3, "bounds": (0, 1)}},
    ...     objectives={"risk": "sum(x^2)", "gain": {"maximize": "mu @ x"}},
    ...     parameters={"mu": np.array([1.0, 2.0, 3.0])},
    ... )
    >>> problem.variables
    ['x[0]', 'x[1]', 'x[2]']

    Attributes:
        name: The built-in name, or the file's name without its extension.
    """

    name: str
    _compiled: _native.Problem
    _function: tuple[Function, Variables, Sequence[str], Collection[str]] | None = None

    def __init__(
        self,
        variables: Variables,
        objectives: Mapping[str, str | Mapping[str, str]],
        *,
        parameters: Mapping[str, ArrayLike | Mapping[str, str]] | None = None,
        definitions: Mapping[str, str] | None = None,
    ) -> None:
        given = _mapping("parameters", parameters or {})
        arrays = {name: value for name, value in given.items() if not isinstance(value, str | Mapping)}
        # The arrays themselves replace these zeros, without passing through text.
        sections: dict[str, Mapping[str, Any]] = {
            "parameters": {**given, **dict.fromkeys(arrays, 0)},
            "variables": variables,
            "definitions": definitions or {},
            "objectives": objectives,
        }
        text = "".join(
            f"[{section}]\n"
            + "".join(f"{_toml(name)} = {_toml(value)}\n" for name, value in _mapping(section, entries).items())
            for section, entries in sections.items()
        )
        self._compiled = _native.Problem.parse(text, _arrays(arrays))
        self.name = self._compiled.name()

    @classmethod
    def _wrap(cls, native: _native.Problem) -> Problem:
        problem = cls.__new__(cls)
        problem._compiled, problem.name = native, native.name()
        return problem

    @classmethod
    def load(cls, name_or_path: FilePath, *, parameters: Parameters | None = None) -> Problem:
        """A built-in problem or a problem file, with some of its parameters replaced."""
        return cls._wrap(_native.Problem.load(name_or_path, _arrays(parameters)))

    @classmethod
    def parse(cls, text: str, *, parameters: Parameters | None = None) -> Problem:
        """The text of a problem file, with some of its parameters replaced."""
        return cls._wrap(_native.Problem.parse(text, _arrays(parameters)))

    @classmethod
    def from_function(
        cls,
        function: Function,
        variables: Variables,
        objectives: Sequence[str] = ("f1", "f2"),
        *,
        maximize: Collection[str] = (),
    ) -> Problem:
        """A problem computed by a batched function, on the CPU.

        `function` takes an array of points by variables. It returns the values (points by 2) and
        the gradients (points by 2 by variables), which must be accurate to f64. `maximize` names
        the objectives for which more is better.
        """
        maximize = [maximize] if isinstance(maximize, str) else list(maximize)
        if isinstance(objectives, str) or len(objectives) != 2 or not set(maximize) <= set(objectives):
            raise ValueError(f"objectives must be two names, and maximize some of them, not {objectives}, {maximize}")

        def checked(x: Array) -> tuple[Array, Array]:
            returned, wanted = function(x), ((len(x), 2), (len(x), 2, x.shape[1]))
            if not isinstance(returned, tuple | list) or len(returned) != 2:
                raise ValueError("the function must return a pair: the values and the gradients")
            f, g = floats("the function's values", returned[0]), floats("the function's gradients", returned[1])
            if (f.shape, g.shape) != wanted:
                raise ValueError(f"the function must return the shapes {wanted}, not {(f.shape, g.shape)}")
            return f, g

        elements = [
            element for name, fields in _mapping("variables", variables).items() for element in _elements(name, fields)
        ]
        senses = [(name, name in maximize) for name in objectives]
        problem = cls._wrap(_native.Problem.from_function(checked, elements, senses))
        problem._function = (function, variables, objectives, maximize)
        return problem

    @staticmethod
    def builtin_names() -> list[str]:
        """The names of the built-in problems."""
        return _native.builtin_names()

    @property
    def objectives(self) -> list[str]:
        """The names of the two objectives."""
        return [name for name, _ in self._compiled.objectives()]

    @property
    def variables(self) -> list[str]:
        """One name for each scalar variable, such as `a` or `x[0]`."""
        return self._compiled.variables()

    def evaluate(self, x: ArrayLike, *, backend: str = "cpu") -> tuple[Array, Array]:
        """The values (points by 2) and gradients (points by 2 by variables) at the rows of `x`."""
        return _native.evaluate(self._compiled, {"backend": backend}, rows("x", x))

    def check_gradients(self) -> None:
        """Raises ValueError, naming the worst derivative, if finite differences disagree."""
        passed, finding = _native.check_gradients(self._compiled)
        if not passed:
            raise ValueError(finding)

    def _with(self, parameters: Parameters) -> Problem:
        text = self._compiled.text()
        if text is None:
            raise ValueError("a problem made from a function has no parameters to set")
        problem = Problem.parse(text, parameters={**self._compiled.parameters(), **parameters})
        problem.name = self.name
        return problem

    def __getstate__(self) -> dict[str, Any]:
        # Data files are stored as arrays, so the problem opens on a machine that lacks them.
        text, parameters = self._compiled.text(), self._compiled.parameters()
        return {"name": self.name, "text": text, "parameters": parameters, "function": self._function}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if state["function"] is None:
            rebuilt = Problem.parse(state["text"], parameters=state["parameters"])
        else:
            function, variables, objectives, maximize = state["function"]
            rebuilt = Problem.from_function(function, variables, objectives, maximize=maximize)
        vars(self).update(vars(rebuilt), name=state["name"])

    def __repr__(self) -> str:
        return f"<Problem {self.name}: {' and '.join(self.objectives)} of {len(self.variables)} variables>"


def _mapping(what: str, value: object) -> Mapping[str, Any]:
    if not isinstance(value, Mapping):
        raise ValueError(f"{what} must be a dict, not {value!r}")
    return value


def _arrays(parameters: Parameters | None) -> dict[str, Array]:
    return {name: floats(f"the parameter `{name}`", value) for name, value in (parameters or {}).items()}


def _toml(value: object) -> str:
    if isinstance(value, str):
        return json.dumps(value, ensure_ascii=False)
    if isinstance(value, Mapping):
        return "{ " + ", ".join(f"{_toml(key)} = {_toml(item)}" for key, item in value.items()) + " }"
    if isinstance(value, np.ndarray | np.generic):
        return _toml(value.tolist())
    if isinstance(value, Sequence):
        return "[" + ", ".join(map(_toml, value)) + "]"
    if isinstance(value, int | float):
        return repr(value)
    raise ValueError(f"expected a formula, a number or a list of them, not {value!r}")


def _elements(name: str, fields: Mapping[str, Any]) -> list[tuple[str, Range, Range]]:
    """Each scalar of a variable, with its bounds and its start range."""
    size = _mapping(f"the variable `{name}`", fields).get("size", 1)
    if not set(fields) <= {"size", "bounds", "start"} or not isinstance(size, int | np.integer) or not 0 < size <= 1e5:
        raise ValueError(f"`{name}` takes `bounds`, `start` and a `size` from 1 to the limit of 100000, not {fields}")

    def ranges(key: str) -> Sequence[Range]:
        if key not in fields:
            return [None] * size
        try:
            low, high = (np.broadcast_to(floats(key, end), int(size)).tolist() for end in fields[key])
        except (TypeError, ValueError):
            raise ValueError(f"`{key}` of `{name}` needs two ends, each one number or {size}") from None
        return list(zip(low, high, strict=True))

    names = [f"{name}[{i}]" for i in range(size)] if "size" in fields else [name]
    return list(zip(names, ranges("bounds"), ranges("start"), strict=True))
