"""The code and the data that a function can reach, as far as its names show."""

from collections import deque
from collections.abc import Iterable, Iterator, MutableMapping
from functools import partial
from types import CellType, CodeType, FunctionType, MethodType, ModuleType
from typing import Any

from .packages import is_left_alone

# The walk ends after this many objects, and does not enter a longer container. Those hold data, not code.
MOST_OBJECTS = 20_000
LONGEST_ENTERED = 200


class _Cell(MutableMapping[str, Any]):
    """A variable of an enclosing function, as a namespace of one name."""

    def __init__(self, name: str, cell: CellType) -> None:
        self._name, self._cell = name, cell

    def __getitem__(self, name: str) -> Any:
        try:
            return self._cell.cell_contents
        except ValueError:  # It is not assigned yet.
            raise KeyError(name) from None

    def __setitem__(self, name: str, value: Any) -> None:
        self._cell.cell_contents = value

    def __delitem__(self, name: str) -> None:
        del self._cell.cell_contents

    def __iter__(self) -> Iterator[str]:
        return iter([self._name] if self._name in self else [])

    def __len__(self) -> int:
        return int(self._name in self)


class Reach:
    def __init__(self, roots: Iterable[Any]) -> None:
        # The globals of the functions, each with the names that those use.
        self.modules: dict[int, tuple[dict[str, Any], set[str]]] = {}
        # Enclosed variables, and the attributes of objects.
        self.namespaces: list[MutableMapping[str, Any]] = []
        self.containers: list[dict[Any, Any] | list[Any]] = []
        seen: dict[int, Any] = {}
        pending = deque(roots)
        while pending and len(seen) < MOST_OBJECTS:
            one = pending.popleft()
            if id(one) not in seen:
                seen[id(one)] = one
                pending.extend(self._enter(one))

    def _enter(self, one: Any) -> Iterable[Any]:
        # By its type, since `isinstance` would wake a lazy proxy.
        kind = type(one)
        if kind is FunctionType:
            return self._enter_function(one)
        if kind is MethodType:
            return one.__func__, one.__self__
        if kind is partial:
            return one.func, one.args, one.keywords
        if kind in (staticmethod, classmethod, property):
            return [one.fget if kind is property else one.__func__]
        if issubclass(kind, dict | list | tuple):
            if not issubclass(kind, tuple):
                self.containers.append(one)
            return () if len(one) > LONGEST_ENTERED else list(one.values() if issubclass(kind, dict) else one)
        if issubclass(kind, type):
            return [*one.__bases__, *vars(one).values()] if _is_entered(one) else ()
        if issubclass(kind, ModuleType) or not _is_entered(kind) or not kind.__dictoffset__:
            return ()
        self.namespaces.append(vars(one))
        return [kind, *vars(one).values()]

    def _enter_function(self, function: FunctionType) -> Iterable[Any]:
        cells = [_Cell(*pair) for pair in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True)]
        found = [value for cell in cells for value in cell.values()]
        if is_left_alone(function.__globals__):
            return [vars(function).get("__wrapped__")]
        names = _names(function.__code__)
        self.modules.setdefault(id(function.__globals__), (function.__globals__, set()))[1].update(names)
        self.namespaces += cells
        found += [function.__globals__.get(name) for name in names]
        # `module.helper(...)`, also through packages. The list grows as it is read.
        entered = set()
        for one in found:
            if type(one) is ModuleType and one not in entered and not is_left_alone(vars(one)):
                entered.add(one)
                found += [vars(one).get(name) for name in names]
        return [*found, function.__defaults__]


def _is_entered(kind: type) -> bool:
    module = str(kind.__module__)
    return module == "types" or not is_left_alone({"__name__": module})


def _names(code: CodeType) -> list[str]:
    """Those of globals and of attributes, also in nested functions."""
    return [*code.co_names, *(name for one in code.co_consts if isinstance(one, CodeType) for name in _names(one))]
