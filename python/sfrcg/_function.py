"""The arguments of `Problem.from_function`."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._arrays import Array, floats
from ._box import Box
from ._sections import mapping

Variables: TypeAlias = Mapping[str, Mapping[str, Any]]
Constraints: TypeAlias = Mapping[str, str | Mapping[str, Any]]
Batched: TypeAlias = Callable[[Array], Sequence[ArrayLike]]
Range: TypeAlias = tuple[float, float] | None
Discrete: TypeAlias = bool | float | list[str] | list[float] | None

_DISCRETE_KEYS = ("integer", "step", "values", "choices")
MOST_VARIABLES = 100_000
_RESULTS = ("values", "gradients", "constraints", "constraints' gradients")


class Differentiated(ABC):
    """A batched function whose gradients cost more than its values, and can be left out."""

    @abstractmethod
    def __call__(self, x: Array) -> Sequence[Array]: ...

    @abstractmethod
    def values(self, x: Array) -> Sequence[Array]: ...


class Function:
    """A user's batched function. Calling this checks what it returns."""

    def __init__(
        self,
        batched: Batched,
        variables: Variables,
        objectives: Sequence[str],
        maximize: Collection[str],
        constraints: Constraints | None = None,
    ) -> None:
        self.batched = batched
        self.senses = senses(objectives, maximize)
        self.elements = [one for item in mapping("variables", variables).items() for one in _elements(*item)]
        self.constraints = [_constraint(*item) for item in mapping("constraints", constraints or {}).items()]
        self.arguments = (batched, variables, objectives, maximize, constraints)

    def __call__(self, x: Array) -> tuple[Array, ...]:
        return self._for_solver(self._checked(x), 2)

    def _for_solver(self, arrays: Sequence[Array], kinds: int) -> tuple[Array, ...]:
        """The solver takes a third objective after the constraints. Each has so many kinds of array."""
        if len(self.senses) == 2:
            return tuple(arrays)
        rest = (np.hstack([*arrays[kinds + k :: kinds], arrays[k][:, 2:]]) for k in range(kinds))
        return (*(array[:, :2] for array in arrays[:kinds]), *rest)

    def _checked(self, x: Array) -> tuple[Array, ...]:
        counts = [len(self.senses), sum(size or 1 for _, _, size in self.constraints)][: 2 if self.constraints else 1]
        wanted = tuple(shape for count in counts for shape in ((len(x), count), (len(x), count, x.shape[1])))
        returned = self.batched(x)
        if not isinstance(returned, tuple | list) or len(returned) != len(wanted):
            parts = "four arrays" if self.constraints else "a pair"
            raise ValueError(f"the function must return {parts}: the {' and the '.join(_RESULTS[: len(wanted)])}")
        arrays = tuple(floats(f"the function's {what}", part) for what, part in zip(_RESULTS, returned, strict=False))
        if (shapes := tuple(array.shape for array in arrays)) != wanted:
            raise ValueError(f"the function must return the shapes {wanted}, not {shapes}")
        return arrays

    def values(self, x: Array) -> tuple[Array, ...]:
        """The objectives and any constraints, without their gradients."""
        arrays = self.batched.values(x) if isinstance(self.batched, Differentiated) else self._checked(x)[::2]
        return self._for_solver(arrays, 1)

    def stacked(self, x: Array) -> tuple[Array, Array]:
        """The values of the objectives and then of the constraints, and their gradients."""
        arrays = self._checked(x)
        return np.hstack(arrays[::2]), np.hstack(arrays[1::2])

    def compile(self) -> _native.Problem:
        return _native.Problem.from_function(self, self.elements, self.senses, self.constraints)

    @property
    def box(self) -> Box:
        lower, upper = np.array([bounds or (-np.inf, np.inf) for _, bounds, *_ in self.elements]).T
        low, high = np.array([start or bounds for _, bounds, start, _ in self.elements]).T
        is_whole = np.array([kind is True for *_, kind in self.elements])
        return Box(lower, upper, np.maximum(low, lower), np.minimum(high, upper), is_whole)


def senses(objectives: Sequence[str], maximize: Collection[str]) -> list[tuple[str, bool]]:
    """Each objective's name, and whether it is maximised."""
    maximize = [maximize] if isinstance(maximize, str) else list(maximize)
    if (
        isinstance(objectives, str)
        or not 2 <= len(set(objectives)) == len(objectives) <= 3
        or set(maximize) - set(objectives)
    ):
        raise ValueError(
            f"objectives must be two names or three, and maximize some of them, not {objectives}, {maximize}"
        )
    return [(name, name in maximize) for name in objectives]


def _constraint(name: str, given: str | Mapping[str, Any]) -> tuple[str, bool, int | None]:
    """The name, whether it is an equality, and the size of a vector."""
    fields: Mapping[str, Any] = given if isinstance(given, Mapping) else {"relation": given}
    size = fields.get("size")
    is_size = size is None or (isinstance(size, int | np.integer) and size > 0)
    if set(fields) - {"relation", "size"} or fields.get("relation") not in ("<=", "==") or not is_size:
        raise ValueError(
            f'constraints[{name!r}] relates its values to zero: "<=", "==", '
            f'or for a vector {{"relation": "<=", "size": 3}}; not {given!r}'
        )
    return name, fields["relation"] == "==", size


def _elements(name: str, fields: Mapping[str, Any]) -> list[tuple[str, Range, Range, Discrete]]:
    """Each scalar of a variable, with its bounds, its start range, and what makes it discrete."""
    size = mapping(f"the variable `{name}`", fields).get("size", 1)
    is_size = isinstance(size, int | np.integer) and 0 < size <= MOST_VARIABLES
    if not set(fields) <= {"size", "bounds", "start", *_DISCRETE_KEYS} or not is_size:
        raise ValueError(
            f"`{name}` takes `bounds`, `start`, one of `integer`, `step`, `values` and `choices`, "
            f"and a `size` from 1 to the limit of {MOST_VARIABLES}, not {fields}"
        )

    def ranges(key: str) -> Sequence[Range]:
        if key not in fields:
            return [None] * size
        try:
            low, high = (np.broadcast_to(floats(key, end), int(size)).tolist() for end in fields[key])
        except (TypeError, ValueError) as cause:
            raise ValueError(f"`{key}` of `{name}` needs two ends, each one number or {size}: {cause}") from None
        return list(zip(low, high, strict=True))

    names = [f"{name}[{i}]" for i in range(size)] if "size" in fields else [name]
    return list(zip(names, ranges("bounds"), ranges("start"), _discrete(name, fields, size), strict=True))


def _discrete(name: str, fields: Mapping[str, Any], size: int) -> list[Discrete]:
    keys = [key for key in _DISCRETE_KEYS if fields.get(key, False) is not False]
    if not keys:
        return [None] * size
    if len(keys) > 1:
        raise ValueError(f"give `{name}` only one of `integer`, `step`, `values` and `choices`")
    key, given = keys[0], fields[keys[0]]
    try:
        if key == "integer":
            return [bool(mark) for mark in np.broadcast_to(floats(key, given), size)]
        if key == "step":
            return [float(given)] * size
        if key == "values":
            return [[float(value) for value in floats(key, given)]] * size
        if isinstance(given, str) or not all(isinstance(label, str) for label in given):
            raise ValueError("it must be a list of strings; for numbers, use `values`")
        return [list(given)] * size
    except (TypeError, ValueError) as cause:
        raise ValueError(f"`{key}` of `{name}` cannot be {given!r}: {cause}") from None
