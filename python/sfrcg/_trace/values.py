"""The symbols that a traced function sees in place of numbers and arrays."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any, NoReturn

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from . import obstacles
from .operations import FORMULAS, elementwise
from .recording import Cells, Recording, literal

# What carries out each of NumPy's functions, and each method of a ufunc. `functions` fills it. A handler
# takes the recording first, and gives NotImplemented for arguments that it does not cover.
HANDLERS: dict[Any, Callable[..., Any]] = {}

# An array's methods that are NumPy's functions of the same name.
_METHODS = frozenset(
    "sum prod mean var std max min cumsum cumprod dot ravel squeeze copy take repeat swapaxes diagonal trace "
    "any all argmax argmin argsort round nonzero".split()
)


def _arithmetic(name: str, reflected: bool = False) -> Callable[[Symbol, Any], Any]:
    ufunc = getattr(np, name)

    def operator(self: Symbol, other: Any) -> Any:
        return _call(self.recording, ufunc, (other, self) if reflected else (self, other))

    return operator


class Symbol(NDArrayOperatorsMixin):
    """What a number and an array have in common."""

    __slots__ = ("recording",)
    # A Series or a data frame on the left of an operator then leaves it to us.
    __pandas_priority__ = 5000
    recording: Recording

    @property
    def cells(self) -> Cells:
        raise NotImplementedError

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        [out] = options.pop("out", [None])
        if method == "__call__" and not ufunc.signature:
            result = _call(self.recording, ufunc, inputs)
        elif (known := _known(inputs)) is not None:
            result = assignable(self.recording, getattr(ufunc, method)(*known, **options))
        else:
            handler = HANDLERS.get((ufunc.__name__, method))
            result = NotImplemented if handler is None else handler(self.recording, *inputs, **options)
        if result is NotImplemented:
            self.recording.refuse(f"formulas have no `{ufunc.__name__}.{method}`")
        if "where" in options:
            result = np.where(options["where"], result, 0.0 if out is None else out)
        # A plain array cannot hold symbols. After `+=` its name refers to the result all the same.
        if out is None or (isinstance(out, np.ndarray) and out.dtype != object and holds_symbols(result)):
            return result
        out[...] = result
        return out

    def __array_function__(self, function: Any, types: Any, arguments: Any, options: Any) -> Any:
        handler = HANDLERS.get(function)
        result = NotImplemented if handler is None else handler(self.recording, *arguments, **options)
        if result is not NotImplemented:
            return result
        # NumPy's own code often works on arrays of objects, number by number.
        result = function(*_plain(arguments), **{key: _plain(value) for key, value in options.items()})
        return lift(self.recording, result) if isinstance(result, np.ndarray) and result.dtype == object else result

    def __getattr__(self, name: str) -> Any:
        if name in _METHODS:
            return lambda *arguments, **options: getattr(np, name)(self, *arguments, **options)
        if name in FORMULAS and isinstance(getattr(np, name, None), np.ufunc):
            # This is how a ufunc reaches the elements of an array of objects.
            return lambda *others: getattr(np, name)(self, *others)
        raise AttributeError(f"a traced value has no `{name}`")

    shape = property(lambda self: self.cells.shape)
    ndim = property(lambda self: self.cells.ndim)
    size = property(lambda self: self.cells.size)
    T = property(lambda self: wrap(self.recording, self.cells.T))
    real = property(lambda self: self)

    def reshape(self, *shape: Any, **options: Any) -> Any:
        return wrap(self.recording, self.cells.reshape(*shape, **options))

    def transpose(self, *axes: Any) -> Any:
        return wrap(self.recording, self.cells.transpose(*axes))

    def flatten(self, order: Any = "C") -> Any:
        return wrap(self.recording, self.cells.flatten(order))

    def clip(self, min: Any = None, max: Any = None) -> Any:
        return np.clip(self, min, max)

    def item(self, *index: Any) -> Any:
        return wrap(self.recording, self.cells.item(*index))

    def tolist(self) -> Any:
        return _objects(self.recording, self.cells).tolist()

    def astype(self, dtype: Any, **options: Any) -> Any:
        if is_real(dtype):
            return self.__copy__()
        return self._concrete(f"it converts to {np.dtype(dtype)}; only float64 would trace").astype(dtype, **options)

    def __copy__(self, memo: Any = None) -> Any:
        return wrap(self.recording, self.cells.copy())

    __deepcopy__ = __copy__

    def _concrete(self, reason: str) -> Any:
        numbers = self.recording.numbers(self.cells)
        return self.recording.refuse(reason) if numbers is None else numbers

    def __bool__(self) -> bool:
        return bool(self._concrete(obstacles.BRANCH))

    def __float__(self) -> float:
        return float(self._concrete(obstacles.NUMBER))

    def __int__(self) -> int:
        return int(self._concrete(obstacles.INDEX))

    def __round__(self, digits: int | None = None) -> NoReturn:
        self.recording.refuse("it rounds a value, which leaves no gradient")

    def __hash__(self) -> NoReturn:
        self.recording.refuse("it looks a value up, as a cache does; without the cache it may trace")

    def __format__(self, specification: str) -> str:
        return repr(self)

    def __repr__(self) -> str:
        return "<traced by sfrcg>"


class Number(Symbol):
    """One number that depends on the variables. Loops spend their time here, so it avoids NumPy."""

    __slots__ = ("cell",)

    def __init__(self, recording: Recording, cell: int) -> None:
        self.recording = recording
        self.cell = cell

    @property
    def cells(self) -> Cells:
        return np.array(self.cell, np.int64)

    # A number never changes, so `+=` makes a new one.
    __add__ = __iadd__ = _arithmetic("add")
    __sub__ = __isub__ = _arithmetic("subtract")
    __mul__ = __imul__ = _arithmetic("multiply")
    __truediv__ = __itruediv__ = _arithmetic("true_divide")
    __pow__ = __ipow__ = _arithmetic("power")
    __iand__ = _arithmetic("logical_and")
    __ior__ = _arithmetic("logical_or")
    __radd__ = _arithmetic("add", reflected=True)
    __rsub__ = _arithmetic("subtract", reflected=True)
    __rmul__ = _arithmetic("multiply", reflected=True)
    __rtruediv__ = _arithmetic("true_divide", reflected=True)


class Tensor(Symbol):
    """An array. Its views share their cells, so assignment behaves as it does in NumPy."""

    __slots__ = ("_cells",)
    # A number has none, or NumPy would convert the mean of an array of objects to it.
    dtype = np.dtype(np.float64)

    def __init__(self, recording: Recording, cells: Cells) -> None:
        self.recording = recording
        self._cells = cells

    @property
    def cells(self) -> Cells:
        return self._cells

    def __len__(self) -> int:
        return len(self._cells)

    def __iter__(self) -> Iterator[Any]:
        return (wrap(self.recording, part) for part in self._cells)

    def __getitem__(self, index: Any) -> Any:
        return wrap(self.recording, self._cells[self._fixed(index)])

    def __setitem__(self, index: Any, value: Any) -> None:
        if isinstance(index, Tensor) and index.shape == self.shape and np.ndim(value) == 0:
            index, value = ..., np.where(index, value, self)
        self._cells[self._fixed(index)] = cells_of(self.recording, value)

    def _fixed(self, index: Any) -> Any:
        if holds_symbols(index):
            self.recording.refuse(obstacles.INDEX)
        return index

    def fill(self, value: Any) -> None:
        self[...] = value

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Any:
        if dtype is not None and np.dtype(dtype) != object:
            return self._concrete(obstacles.NUMBER).astype(dtype)
        numbers = self.recording.numbers(self._cells)
        return _objects(self.recording, self._cells) if numbers is None else numbers


def is_real(dtype: Any) -> bool:
    """Whether an array of this type would hold a symbol's value as it is."""
    return dtype is None or np.dtype(dtype) in (np.float64, object)


def wrap(recording: Recording, cells: Any) -> Any:
    if isinstance(cells, np.ndarray) and cells.ndim:
        return Tensor(recording, cells)
    number = recording.number(int(cells))
    return Number(recording, int(cells)) if number is None else np.float64(number)


def holds_symbols(value: Any) -> bool:
    if isinstance(value, list | tuple):
        return any(map(holds_symbols, value))
    if isinstance(value, Symbol):
        return True
    # An array or a Series of objects.
    return getattr(getattr(value, "dtype", None), "kind", None) == "O" and any(map(holds_symbols, np.ravel(value)))


def cells_of(recording: Recording, value: Any) -> Cells:
    """The cells of anything that NumPy would make an array of."""
    if isinstance(value, Symbol):
        _require_own(recording, value)
        return value.cells
    if isinstance(value, float | int):
        return recording.constants(np.array(value, np.float64))
    if not holds_symbols(value):
        if np.iscomplexobj(value):
            recording.refuse("formulas have no complex numbers")
        return recording.constants(np.asarray(value, np.float64))
    if isinstance(value, list | tuple):
        return np.array([cells_of(recording, item) for item in value])
    return cells_of(recording, np.asarray(value).tolist())


def lift(recording: Recording, value: Any) -> Any:
    return wrap(recording, cells_of(recording, value))


def assignable(recording: Recording, value: Any) -> Any:
    """An array of floats as one that symbols can be assigned to later; anything else as it is."""
    return lift(recording, value) if type(value) is np.ndarray and value.dtype == np.float64 else value


def _require_own(recording: Recording, symbol: Symbol) -> None:
    if symbol.recording is not recording:
        recording.refuse("it uses a value that it kept from an earlier call")


def _objects(recording: Recording, cells: Cells) -> Any:
    objects = np.empty(cells.size, object)
    for i, cell in enumerate(cells.ravel().tolist()):
        objects[i] = wrap(recording, cell)
    return objects.reshape(cells.shape)


def _plain(value: Any) -> Any:
    """With arrays that NumPy dispatches no further in place of symbols."""
    if isinstance(value, list | tuple):
        return (list if isinstance(value, list) else tuple)(map(_plain, value))
    return np.asarray(value) if isinstance(value, Symbol) else value


def _known(inputs: tuple[Any, ...]) -> list[Any] | None:
    """The inputs as plain values, if none depends on the variables."""
    known = []
    for value in inputs:
        if isinstance(value, Tensor):
            value = value.recording.numbers(value.cells)
        if value is None or holds_symbols(value):
            return None
        known.append(value)
    return known


def _call(recording: Recording, ufunc: np.ufunc, inputs: tuple[Any, ...]) -> Any:
    name = ufunc.__name__
    texts = [_as_operand(recording, value) for value in inputs]
    if name in FORMULAS and None not in texts:
        return Number(recording, recording.define(FORMULAS[name].format(*texts)))
    if (known := _known(inputs)) is not None:
        return assignable(recording, ufunc(*known))
    if name not in FORMULAS:
        recording.refuse(f"formulas have no `{name}`")
    return wrap(recording, elementwise(recording, name, [cells_of(recording, value) for value in inputs]))


def _as_operand(recording: Recording, value: Any) -> str | None:
    """The text for a single number, or None for anything else."""
    if type(value) is Number:
        _require_own(recording, value)
        return recording.element(value.cell)
    return literal(float(value)) if isinstance(value, float | int) else None
