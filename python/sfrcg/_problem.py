"""What is to be solved."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import nullcontext
from typing import Any, TypeAlias

from numpy.typing import ArrayLike

from . import _gradient_check, _native
from ._arrays import Array, FilePath
from ._calls import Calls
from ._files import files_read
from ._front import Front
from ._function import Batched, Constraints, Function, Variables
from ._labels import Data, by_name, is_data, labelled, without_labels
from ._sections import blaming_arguments, mapping, text_of

Parameters: TypeAlias = Mapping[str, ArrayLike]
Labels: TypeAlias = dict[tuple[str, int], list[str]]


class Problem:
    """Two or three objectives over the same variables. The arguments are the sections of a problem file.

    >>> problem = Problem(
    ...     variables={"x": {"size": 3, "bounds": (0, 1)}},
    ...     objectives={"risk": "sum(x^2)", "gain": {"maximize": "mu @ x"}},
    ...     parameters={"mu": [1.0, 2.0, 3.0]},
    ...     constraints={"budget": "sum(x) == 1"},
    ... )
    >>> problem.variables
    ['x[0]', 'x[1]', 'x[2]']

    A parameter may be a pandas Series or data frame, whose labels count as those of a file do, or one
    of SciPy's sparse arrays.

    Attributes:
        name: The built-in name, or the file's name without its extension.
    """

    name: str
    _compiled: _native.Problem
    _function: Function | None = None
    # For a Python function: the count of its calls, and what takes the place of `run`.
    _calls: Calls | None = None
    _run: Callable[..., tuple[Front, BaseException | None]] | None = None
    # Whether we wrote its text, which errors then must not quote.
    _is_generated = False
    # For the summary's key of that name.
    _gradients = "formulas"
    # Options that suit the cost of its function, where the user gives none.
    _defaults: Mapping[str, Any] = {}
    # The labels of the choices of a problem of pymoo's, whose function is given their options.
    _choices: Mapping[str, list[str]] = {}
    # The files that it was read from.
    _files: Sequence[str] = ()
    # For a trace: compares its front with the function, and gives the untraced problem if they differ.
    _replacement: Callable[[Problem, Front], Problem | None] | None = None

    def __init__(
        self,
        variables: Variables,
        objectives: Mapping[str, str | Mapping[str, str]],
        *,
        parameters: Mapping[str, ArrayLike | Mapping[str, Any]] | None = None,
        definitions: Mapping[str, str | Mapping[str, Any]] | None = None,
        constraints: Mapping[str, str] | None = None,
        outputs: Mapping[str, str] | None = None,
    ) -> None:
        given = mapping("parameters", {} if parameters is None else parameters)
        arrays = {name: value for name, value in given.items() if is_data(value)}
        # The arrays themselves replace these zeros, without passing through text.
        sections = {
            "parameters": {**given, **dict.fromkeys(arrays, 0)},
            "variables": variables,
            "definitions": definitions or {},
            "objectives": objectives,
        }
        # Checkpoints are tied to the text, so sections that are not used stay out of it.
        further = {"constraints": constraints, "outputs": outputs}
        text = text_of({**sections, **{name: entries for name, entries in further.items() if entries}})
        self._is_generated = True
        self._compile(text, *_data(arrays))
        self._files = files_read(text)
        self.name = self._compiled.name()

    def _compile(self, text: str, arrays: dict[str, Data], labels: Labels) -> None:
        with blaming_arguments(text) if self._is_generated else nullcontext():
            self._compiled = _native.Problem.parse(text, arrays, labels)

    @classmethod
    def _wrap(cls, native: _native.Problem, path: FilePath | None = None) -> Problem:
        problem = cls.__new__(cls)
        problem._compiled = native
        problem.name = native.name()
        problem._files = files_read(native.text() or "", path)
        return problem

    @classmethod
    def load(cls, name_or_path: FilePath, *, parameters: Parameters | None = None) -> Problem:
        """A built-in problem or a problem file, with some of its parameters replaced."""
        return cls._wrap(_native.Problem.load(name_or_path, *_data(parameters)), name_or_path)

    @classmethod
    def parse(cls, text: str, *, parameters: Parameters | None = None) -> Problem:
        """The text of a problem file, with some of its parameters replaced."""
        return cls._wrap(_native.Problem.parse(text, *_data(parameters)))

    @classmethod
    def from_function(
        cls,
        function: Batched,
        variables: Variables,
        objectives: Sequence[str] = ("f1", "f2"),
        *,
        maximize: Collection[str] = (),
        constraints: Constraints | None = None,
    ) -> Problem:
        """A problem computed by a batched function, on the CPU. `sfrcg.minimize` needs no gradients.

        `function` takes an array of points by variables. It returns the values (points by objectives) and
        the gradients (points by objectives by variables), which must be accurate to f64. `maximize` names
        the objectives for which more is better.

        `constraints` maps names to `"<="` or `"=="`, the relation of a value to zero, or for a vector
        to `{"relation": "<=", "size": 3}`. The function then returns two more arrays: those values
        (points by values), and their gradients (points by values by variables).
        """
        checked = Function(function, variables, objectives, maximize, constraints)
        problem = cls._wrap(checked.compile())
        problem._function = checked
        problem._gradients = "supplied"
        return problem

    @staticmethod
    def builtin_names() -> list[str]:
        """The names of the built-in problems."""
        return _native.builtin_names()

    @property
    def objectives(self) -> list[str]:
        """The names of the objectives."""
        return [name for name, _ in self._compiled.objectives()]

    @property
    def variables(self) -> list[str]:
        """One name for each scalar variable, such as `a` or `x[0]`."""
        return self._compiled.variables()

    @property
    def constraints(self) -> list[str]:
        """One name for each value of each constraint, such as `budget`, `cap[0]`, or `range:2` in a chain."""
        return self._compiled.constraints()

    @property
    def outputs(self) -> list[str]:
        """One name for each element of each output."""
        return self._compiled.outputs()

    def evaluate(self, x: ArrayLike, *, backend: str = "cpu") -> tuple[Array, Array]:
        """The values (points by objectives) and gradients (points by objectives by variables) at the rows of `x`.

        The columns of a data frame, or the entries of a Series, are matched to the variables by name.
        """
        return _native.evaluate(self._compiled, {"backend": backend}, self._points("x", x))

    def evaluate_constraints(self, x: ArrayLike) -> Array:
        """Points by `constraints`. Each is met where its value is at most zero, or for an equality zero."""
        return _native.evaluate_constraints(self._compiled, self._points("x", x))

    def _points(self, what: str, x: Any) -> Array:
        return by_name(what, without_labels(what, x, self._compiled.choices()), self.variables)

    def check_gradients(self) -> None:
        """Raises ValueError, naming the worst derivative, if finite differences disagree."""
        passed, finding = _native.check_gradients(self._compiled)
        if not passed:
            raise ValueError(finding)
        if self.constraints:
            self._check_gradients_quickly()

    def _check_gradients_quickly(self) -> None:
        # The gradients in a model were checked before it became a problem, or are our own.
        # Differences across all variables at once would leave the values that discrete ones may have.
        if self._function is not None and not self._defaults and not self._compiled.is_discrete():
            names = self.objectives + self.constraints
            _gradient_check.check(self._function.stacked, self._function.box, names, self.variables)

    def _interrupt(self) -> None:
        if self._calls is not None:
            self._calls.interruption.request()

    def _with(self, parameters: Parameters) -> Problem:
        if self._gradients != "formulas":
            raise ValueError("a problem made from a function has no parameters to set")
        state = self.__getstate__()
        arrays, labels = _data(parameters)
        kept = {(name, axis): old for (name, axis), old in state["labels"].items() if name not in arrays}
        problem = Problem.__new__(Problem)
        problem.__setstate__({**state, "parameters": {**state["parameters"], **arrays}, "labels": {**kept, **labels}})
        return problem

    def __getstate__(self) -> dict[str, Any]:
        # Data files are stored as arrays, so the problem opens on a machine that lacks them.
        return {
            "name": self.name,
            "text": self._compiled.text(),
            "parameters": self._compiled.parameters(),
            "labels": self._compiled.labels(),
            "function": self._function and self._function.arguments,
            "is_generated": self._is_generated,
            "gradients": self._gradients,
            "defaults": self._defaults,
            "files": self._files,
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Older pickles have only the name, the text, the parameters and the function."""
        self.name = state["name"]
        self._is_generated = state.get("is_generated", False)
        self._gradients = state.get("gradients", "supplied" if state["function"] else "formulas")
        self._defaults = state.get("defaults", {})
        self._files = state.get("files", ())
        if state["function"] is None:
            self._compile(state["text"], _data(state["parameters"])[0], state.get("labels", {}))
        else:
            self._function = Function(*state["function"])
            self._compiled = self._function.compile()

    def __repr__(self) -> str:
        return f"<Problem {self.name}: {' and '.join(self.objectives)} of {len(self.variables)} variables>"


def _data(parameters: Parameters | None) -> tuple[dict[str, Data], Labels]:
    arrays, labels = {}, {}
    for name, value in mapping("parameters", {} if parameters is None else parameters).items():
        arrays[name], axes = labelled(f"the parameter `{name}`", value)
        labels.update({(name, axis): along for axis, along in axes.items()})
    return arrays, labels
