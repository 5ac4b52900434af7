"""Puts stand-ins for `np`, `math`, `float` and the like into the user's modules, for the length of a trace.

These functions never ask a symbol what to do. A stand-in is the original in all else, and to every other thread.
The libraries themselves must stay as they are: compiled code trusts what `np.empty` returns.
"""

import builtins
import math
import sys
import threading
from collections.abc import Callable, Iterator, MutableMapping
from contextlib import ExitStack, contextmanager
from functools import partial
from types import MethodType, ModuleType
from typing import Any

import numpy as np

from . import creation, into_pandas, scalars, sparse, special
from .lent import Lent
from .packages import is_users
from .reach import Reach
from .recording import Recording
from .values import Number

# Takes the recording, the original function, and then its arguments.
_Handler = Callable[..., Any]
_Current = Callable[[], Recording | None]

_ONE_AT_A_TIME = threading.RLock()
_ABSENT = object()
_BUILTINS: dict[Any, _Handler] = {
    max: scalars.extreme,
    min: scalars.extreme,
    sorted: scalars.in_order,
    len: scalars.length,
}


class _Proxy:
    """A function, or a module or the like whose attributes may have stand-ins."""

    def __init__(self, stand_ins: "StandIns", original: Any, handler: _Handler | None, path: str = "") -> None:
        vars(self).update(_stand_ins=stand_ins, _original=original, _handler=handler, _path=path)

    def __call__(self, *arguments: Any, **options: Any) -> Any:
        recording = self._stand_ins.current()
        if recording is None or self._handler is None:
            return self._original(*arguments, **options)
        return self._handler(recording, self._original, *arguments, **options)

    def __getitem__(self, key: Any) -> Any:
        recording = self._stand_ins.current()
        return self._original[key] if recording is None else creation.concatenated(recording, self._original, key)

    def __getattr__(self, name: str) -> Any:
        value = getattr(self._original, name)
        if self._path.startswith("scipy") and (found := self._stand_ins.of_scipy(f"{self._path}.{name}", value)):
            return found
        if isinstance(self._original, np.ufunc) and callable(value):
            return _Proxy(self._stand_ins, value, creation.call)
        return self._stand_ins.of(value)

    def __eq__(self, other: object) -> bool:
        return other is self or other is self._original

    def __hash__(self) -> int:
        return hash(self._original)

    def __instancecheck__(self, value: Any) -> bool:
        return isinstance(value, self._original)

    def __reduce__(self) -> Any:
        return getattr, (partial(self._original), "func")


def _number_type(original: type, current: _Current) -> type:
    """A stand-in for `float`, `np.float64` or `int`, which is also used as a type and as a dtype."""

    class Meta(type):
        dtype = np.dtype(original)

        def __call__(cls, *arguments: Any, **options: Any) -> Any:
            if (recording := current()) is None or options:
                return original(*arguments, **options)
            return creation.as_number(recording, original, *arguments)

        def __instancecheck__(cls, value: Any) -> bool:
            return isinstance(value, original) or (original is not int and isinstance(value, Number))

        def __subclasscheck__(cls, kind: type) -> bool:
            return issubclass(kind, original)

        def __getattr__(cls, name: str) -> Any:
            return getattr(original, name)

        def __eq__(cls, other: object) -> bool:
            return other is cls or bool(original == other)

        def __hash__(cls) -> int:
            return hash(original)

    return Meta(original.__name__, (), {})


class StandIns:
    def __init__(self, recording: Recording) -> None:
        self._recording = recording
        self._thread = threading.get_ident()
        # By the identity of the original.
        self._known: dict[int, Any] = {id(kind): _number_type(kind, self.current) for kind in (float, np.float64, int)}
        for namespace in (np, np.linalg, math, np.r_, np.c_):
            self._add(namespace, None)
        for name in scalars.MATH_NAMES:
            self._add(getattr(math, name), scalars.of_math)
        for function, handler in _BUILTINS.items():
            self._add(function, handler)
        for function in (*vars(np).values(), *vars(np.linalg).values()):
            if callable(function) and not isinstance(function, type):
                self._add(function, creation.call)
        # pymoo's `anp` is NumPy unless its gradients are switched on.
        toolbox = sys.modules.get("pymoo.gradient.toolbox")
        if getattr(toolbox, "zeros", None) is np.zeros:
            self._known[id(toolbox)] = self._known[id(np)]
        self._add_scipy()

    def current(self) -> Recording | None:
        return self._recording if self._recording.is_open and threading.get_ident() == self._thread else None

    def _add(self, original: Any, handler: _Handler | None) -> None:
        self._known[id(original)] = _Proxy(self, original, handler)

    def _add_scipy(self) -> None:
        """Those parts that have been imported, under each name that they may have been given."""
        for path in special.FUNCTIONS:
            module, *names = f"scipy.{path}".rsplit(".", path.count("."))
            if module in sys.modules:
                original: Any = sys.modules[module]
                for depth in range(len(names) + 1):
                    # An older version may lack the name.
                    original = getattr(original, names[depth - 1], None) if depth else original
                    # A method is a new object each time, whose identity means nothing.
                    if original is not None and not isinstance(original, MethodType):
                        self._known[id(original)] = self.of_scipy(".".join([module, *names[:depth]]), original)
        if "scipy" in sys.modules:
            self._known[id(sys.modules["scipy"])] = _Proxy(self, sys.modules["scipy"], None, "scipy")

    def of_scipy(self, path: str, original: Any) -> _Proxy | None:
        within = path.removeprefix("scipy.")
        if within in special.FUNCTIONS:
            return _Proxy(self, original, partial(special.of_scipy, within))
        leads_on = any(known.startswith(f"{within}.") for known in special.FUNCTIONS)
        return _Proxy(self, original, None, path) if leads_on else None

    def of(self, value: Any) -> Any:
        """The stand-in for `value`, or else that itself."""
        return self._known.get(id(value), value)

    def _replacements(self, reach: Reach) -> Iterator[tuple[MutableMapping[str, Any], str, Any]]:
        modules = {key: namespace for key, (namespace, _) in reach.modules.items()}
        # A module that is imported within the function is out of its reach. Other classes may load when looked at.
        loaded = (vars(one) for one in list(sys.modules.values()) if type(one) is ModuleType)
        modules.update((id(one), one) for one in loaded if "__file__" in one and is_users(one))
        for namespace in (*modules.values(), *reach.namespaces):
            for name, value in list(namespace.items()):
                # An attribute such as `dtype = float` is data, and is compared by identity.
                if id(value) in self._known and value is not float and value is not np.float64:
                    yield namespace, name, self._known[id(value)]
        for namespace, names in reach.modules.values():
            for builtin in (float, int, *_BUILTINS):
                if builtin.__name__ in names and builtin.__name__ not in namespace:
                    yield namespace, builtin.__name__, self._known[id(builtin)]
        if self._recording.lifts_all:
            used = [(namespace, names & namespace.keys()) for namespace, names in reach.modules.values()]
            others = [one for one in (*reach.namespaces, *reach.containers) if not isinstance(one, list)]
            for namespace, names in (*used, *((one, set(one)) for one in others)):
                for name in names:
                    if (lent := self.lend(namespace[name])) is not namespace[name]:
                        yield namespace, name, lent

    def lend(self, value: Any) -> Any:
        return Lent.of(value, self.current) if self._recording.lifts_all else value

    @contextmanager
    def in_place(self, reach: Reach) -> Iterator[None]:
        with _ONE_AT_A_TIME, ExitStack() as undo:
            for namespace, name, stand_in in list(self._replacements(reach)):
                undo.callback(_put_back, namespace, name, stand_in, namespace.get(name, _ABSENT))
                namespace[name] = stand_in
            for kind, name, method in (*into_pandas.methods(), *sparse.methods()):
                # An inherited method is only covered.
                restore = partial(setattr, kind, name, vars(kind)[name]) if name in vars(kind) else None
                undo.callback(restore or partial(delattr, kind, name))
                setattr(kind, name, method)
            for owner, name, hook in self._hooks(reach):
                undo.callback(setattr, owner, name, getattr(owner, name))
                setattr(owner, name, partial(hook, getattr(owner, name)))
            yield

    def _hooks(self, reach: Reach) -> Iterator[tuple[ModuleType, str, Callable[..., Any]]]:
        """Functions of the interpreter, each with what takes the original and its arguments."""

        def quiet(original: Callable[..., None], *arguments: Any) -> None:
            if self.current() is None:
                original(*arguments)

        def importing(original: Any, name: str, globals: Any = None, *arguments: Any, **options: Any) -> Any:
            module = original(name, globals, *arguments, **options)
            return self.of(module) if id(globals) in reach.modules and self.current() else module

        # A compiled routine may print the obstacle that its callback raised.
        yield sys, "excepthook", quiet
        yield sys, "unraisablehook", quiet
        yield builtins, "__import__", importing


def _put_back(namespace: MutableMapping[str, Any], name: str, stand_in: Any, original: Any) -> None:
    if namespace.get(name) is stand_in:
        if original is _ABSENT:
            del namespace[name]
        else:
            namespace[name] = original
