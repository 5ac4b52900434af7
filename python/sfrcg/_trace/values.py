"""The symbols that a traced function sees in place of numbers and arrays."""

from __future__ import annotations

import inspect
import sys
from collections.abc import Callable, Iterator
from functools import cache
from typing import Any, NoReturn

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from .._sparse import is_sparse
from . import caller, obstacles
from .operations import BITWISE, COUNT_TRUTHS, FORMULAS, KEEP_TRUTHS, MOST_PIECES, TESTS, elementwise, gathered, truths
from .recording import Cells, Recording, literal

# What carries out each of NumPy's functions, and each method of a ufunc. `functions` fills it. A handler
# takes the recording first, and gives NotImplemented for arguments that it does not cover.
HANDLERS: dict[Any, Callable[..., Any]] = {}

# The keys of the handlers for a mask that depends on the variables, and for giving a result pandas' labels.
MASK, LABELS = "mask", "labels"

# An array's methods that are NumPy's functions of the same name.
_METHODS = frozenset(
    "sum prod mean var std max min cumsum cumprod dot ravel squeeze copy take repeat swapaxes diagonal trace "
    "any all argmax argmin argsort argpartition round nonzero".split()
)


def _arithmetic(name: str, reflected: bool = False) -> Callable[[Symbol, Any], Any]:
    ufunc = getattr(np, name)

    def operator(self: Symbol, other: Any) -> Any:
        return _call(self.recording, ufunc, (other, self) if reflected else (self, other))

    return operator


class Pending:
    """What depends on the variables but has no cells, such as the positions that `argsort` gives."""

    def take_from(self, array: Tensor) -> Any:
        """`array[self]`"""
        array.recording.refuse(obstacles.INDEX)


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
        references = caller.references_to_out(options)
        if any(isinstance(one, Pending) for one in inputs):
            return NotImplemented
        [out] = options.pop("out", [None])
        if method == "at" and (ufunc.__name__, method) in HANDLERS:
            return HANDLERS[ufunc.__name__, method](self.recording, *inputs)
        if method == "at":
            self.recording.refuse(f"formulas have no `{ufunc.__name__}.at`")
        if options.get("dtype") is not None:
            inputs = tuple(one.astype(options["dtype"]) if isinstance(one, Symbol) else one for one in inputs)
        if method == "__call__" and not ufunc.signature and is_real(options.get("dtype")):
            result = _call(self.recording, ufunc, inputs)
        elif (known := _known(inputs)) is not None:
            result = assignable(self.recording, getattr(ufunc, method)(*known, **options))
        else:
            handler = HANDLERS.get((ufunc.__name__, method))
            result = NotImplemented if handler is None else handler(self.recording, *inputs, **options)
            result = _labelled(result, inputs) if ufunc.signature else result
        if result is NotImplemented:
            self.recording.refuse(f"formulas have no `{ufunc.__name__}.{method}`")
        if method == "__call__" and "where" in options:
            result = np.where(options["where"], result, 0.0 if out is None else out)
        # A plain array cannot hold symbols. After `+=` its name refers to the result all the same.
        if type(out) is np.ndarray and out.dtype == (bool if is_truth(result) else float):
            if caller.only_rebinds(sys._getframe(1), out, references):
                return result
        return result if out is None else store(self.recording, out, result)

    def __array_function__(self, function: Any, types: Any, arguments: Any, options: Any) -> Any:
        place = _place_of_out(function)
        if place is not None and len(arguments) == place + 1:
            arguments, options = arguments[:place], {**options, "out": arguments[place]}
        elif place is not None and len(arguments) > place and arguments[place] is not None:
            self.recording.refuse(f"`{function.__name__}` would trace with `out=` as a keyword")
        out = options.get("out")
        result = self._apply(function, arguments, {key: value for key, value in options.items() if key != "out"})
        return result if out is None else store(self.recording, out, result)

    def _apply(self, function: Any, arguments: Any, options: Any) -> Any:
        handler = HANDLERS.get(function)
        result = NotImplemented if handler is None else handler(self.recording, *arguments, **options)
        if result is not NotImplemented:
            return result
        # NumPy's own code often works on arrays of objects, number by number.
        result = function(*plain(arguments), **{key: plain(value) for key, value in options.items()})
        if not (isinstance(result, np.ndarray) and result.dtype == object):
            return result
        cells = cells_of(self.recording, result)
        # A view of an argument has become a copy, so a write to it would be lost.
        cells.flags.writeable = result.flags.writeable
        return wrap(self.recording, cells)

    def __matmul__(self, other: Any) -> Any:
        return NotImplemented if is_sparse(other) or isinstance(other, Pending) else np.matmul(self, other)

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
        return objects(self.recording, self.cells).tolist()

    def astype(self, dtype: Any, **options: Any) -> Any:
        if is_real(dtype):
            numbers = wrap(self.recording, as_numbers(self.recording, self.cells))
            return numbers.copy() if options.get("copy", True) else numbers
        if self.recording.numbers(self.cells) is None:
            if np.dtype(dtype) == bool:
                return self != 0
            if np.dtype(dtype) == np.int64 and (is_truth(self) or is_whole(self)):
                return self.astype(float)
        reason = obstacles.WHOLE if np.dtype(dtype).kind in "iu" else f"it converts to {np.dtype(dtype)}"
        return self._concrete(reason).astype(dtype, **options)

    def __copy__(self, memo: Any = None) -> Any:
        return wrap(self.recording, self.cells.copy())

    __deepcopy__ = __copy__

    def _concrete(self, reason: str) -> Any:
        numbers = self.recording.numbers(self.cells)
        return self.recording.refuse(reason) if numbers is None else numbers

    def __bool__(self) -> bool:
        numbers = self.recording.numbers(self.cells)
        if numbers is not None or self.size != 1:
            return bool(self.cells if numbers is None else numbers)
        return self.recording.decide((self if is_truth(self) else self != 0).cells.item())

    def __float__(self) -> float:
        if self.recording.numbers(self.cells) is None and caller.is_formatting():
            return np.nan
        return float(self._concrete(obstacles.WRITE if caller.is_assigning() else obstacles.NUMBER))

    def __int__(self) -> int:
        return int(self._concrete(obstacles.WHOLE))

    def __round__(self, digits: int | None = None) -> Any:
        return np.round(self, digits or 0)

    def __floor__(self) -> Any:
        return np.floor(self)

    def __ceil__(self) -> Any:
        return np.ceil(self)

    def __trunc__(self) -> Any:
        return np.trunc(self)

    def __divmod__(self, other: Any) -> Any:
        return self // other, self % other

    def __hash__(self) -> NoReturn:
        self.recording.refuse("it looks a value up, as a cache does; without the cache it may trace")

    def __format__(self, specification: str) -> str:
        return repr(self)

    def __repr__(self) -> str:
        if self.recording.is_open and not caller.is_printing():
            self.recording.refuse(obstacles.TEXT)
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

    def __index__(self) -> int:
        """A path for each value that a whole number can have."""
        low, high = self.recording.whole.get(self.cell, (0, np.inf))
        if high - low > self.recording.most_decisions:
            self.recording.refuse(obstacles.VALUES if self.cell in self.recording.whole else obstacles.INDEX)
        return next((value for value in range(int(low), int(high)) if self == value), int(high))

    def __int__(self) -> int:
        return self.__index__() if self.cell in self.recording.whole else super().__int__()

    # A number never changes, so `+=` makes a new one.
    __add__ = __iadd__ = _arithmetic("add")
    __sub__ = __isub__ = _arithmetic("subtract")
    __mul__ = __imul__ = _arithmetic("multiply")
    __truediv__ = __itruediv__ = _arithmetic("true_divide")
    __pow__ = __ipow__ = _arithmetic("power")
    __ifloordiv__ = _arithmetic("floor_divide")
    __imod__ = _arithmetic("remainder")
    __iand__ = _arithmetic("bitwise_and")
    __ior__ = _arithmetic("bitwise_or")
    __ixor__ = _arithmetic("bitwise_xor")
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
        if type(index) is tuple and len(index) == 1:
            [index] = index
        if isinstance(index, Pending):
            return index.take_from(self)
        if self._is_mask(index):
            return HANDLERS[MASK](self, index)
        cells = self._cells[self._fixed(index)]
        is_copy = isinstance(cells, np.ndarray) and not np.may_share_memory(cells, self._cells)
        return wrap(self.recording, gathered(self.recording, cells) if is_copy else cells)

    def __setitem__(self, index: Any, value: Any) -> None:
        if self._is_mask(index):
            index, value = ..., HANDLERS[MASK](self, index).replaced_by(value)
        cells = cells_of(self.recording, value)
        if not is_truth(self):
            cells = as_numbers(self.recording, cells)
        elif not self.recording.are_truths(cells):
            cells = cells_of(self.recording, np.not_equal(wrap(self.recording, cells), 0))
        index = self._fixed(index)
        self._cells[index] = cells
        if isinstance(index, np.ndarray | list) and np.size(self._cells[index]) > MOST_PIECES:
            self._cells[...] = gathered(self.recording, self._cells)

    def _is_mask(self, index: Any) -> bool:
        """Whether it is one that depends on the variables."""
        is_alike = isinstance(index, Tensor) and index.shape == self.shape
        return is_alike and is_truth(index) and self.recording.numbers(index.cells) is None

    def _fixed(self, index: Any) -> Any:
        if isinstance(index, Tensor) and is_truth(index):
            return index._concrete(obstacles.INDEX).astype(bool)
        if isinstance(index, Number):
            return index.__index__()
        if holds_symbols(index):
            self.recording.refuse(obstacles.INDEX)
        return index

    def sort(self, axis: int = -1, **options: Any) -> None:
        self[...] = np.sort(self, axis)

    def fill(self, value: Any) -> None:
        self[...] = value

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Any:
        if caller.is_indexing() and is_truth(self):
            array = self._concrete(obstacles.MASKED).astype(bool)
        elif dtype is not None and np.dtype(dtype) != object:
            array = self._concrete(obstacles.WRITE if caller.is_assigning() else obstacles.NUMBER).astype(dtype)
        else:
            numbers = self.recording.numbers(self._cells)
            array = objects(self.recording, self._cells) if numbers is None else numbers
        # It is always a copy. Whoever asked for a view must not write to it, or the write would be lost.
        array.flags.writeable = bool(copy) or (dtype is not None and np.dtype(dtype) != self.dtype)
        return array


def is_real(dtype: Any) -> bool:
    """Whether an array of this type would hold a symbol's value as it is."""
    return dtype is None or np.dtype(dtype) in (np.float64, object)


def is_truth(value: Any) -> bool:
    """Whether NumPy may hold it as booleans."""
    if isinstance(value, Symbol):
        return (
            value.recording.is_truth(value.cell) if type(value) is Number else value.recording.are_truths(value.cells)
        )
    if isinstance(value, list | tuple):
        return all(map(is_truth, value))
    return isinstance(value, bool) or getattr(getattr(value, "dtype", None), "kind", None) == "b"


def is_whole(value: Any) -> bool:
    """Whether it is made of variables that are whole numbers."""
    return isinstance(value, Symbol) and all(cell in value.recording.whole for cell in value.cells.ravel().tolist())


def as_numbers(recording: Recording, cells: Cells) -> Cells:
    """Booleans as 1 and 0, in new cells. Other cells stay as they are."""
    if not recording.are_truths(cells):
        return cells
    known = recording.numbers(cells)
    return elementwise(recording, "positive", [cells]) if known is None else recording.constants(known)


def joined(recording: Recording, values: Any) -> list[Cells]:
    """The cells of the parts of one array, which holds booleans only if all of them do."""
    parts = [cells_of(recording, value) for value in values]
    return parts if all(map(recording.are_truths, parts)) else [as_numbers(recording, part) for part in parts]


def store(recording: Recording, out: Any, result: Any) -> Any:
    """Writes `result` into the array `out`, and returns that."""
    if isinstance(out, np.ndarray) and out.dtype != object and isinstance(result, Symbol):
        result = result._concrete(obstacles.WRITE)
    out[...] = result
    return out


@cache
def _place_of_out(function: Any) -> int | None:
    """Where a function of NumPy's takes `out` by position."""
    try:
        parameters = inspect.signature(function).parameters.values()
    except ValueError:  # Older versions describe no compiled function.
        return 2 if function in (np.dot, np.concatenate) else None
    places = (i for i, one in enumerate(parameters) if one.name == "out" and one.kind != one.KEYWORD_ONLY)
    return next(places, None)


def wrap(recording: Recording, cells: Any) -> Any:
    if isinstance(cells, np.ndarray) and cells.ndim:
        return Tensor(recording, cells)
    number = recording.number(int(cells))
    return Number(recording, int(cells)) if number is None else np.float64(number)


def holds_symbols(value: Any) -> bool:
    if isinstance(value, list | tuple):
        return any(map(holds_symbols, value))
    if isinstance(value, Symbol | Pending):
        return True
    # An array or a Series of objects.
    return getattr(getattr(value, "dtype", None), "kind", None) == "O" and any(map(holds_symbols, np.ravel(value)))


def symbols_in(value: Any) -> Any:
    """An array, a list or a data frame as symbols, or None if it holds none."""
    items = value if isinstance(value, Symbol | list | tuple) else np.asarray(value)
    first = items
    while holds_symbols(first) and not isinstance(first, Symbol):
        first = next(filter(holds_symbols, first))
    return lift(first.recording, items) if isinstance(first, Symbol) else None


def cells_of(recording: Recording, value: Any) -> Cells:
    """The cells of anything that NumPy would make an array of."""
    if isinstance(value, Symbol):
        _require_own(recording, value)
        return value.cells
    if isinstance(value, float):
        return recording.constants(np.array(value, np.float64))
    if isinstance(value, Pending):
        recording.refuse(obstacles.INDEX)
    if not holds_symbols(value):
        if np.iscomplexobj(value):
            recording.refuse("formulas have no complex numbers")
        if np.ma.is_masked(value):
            recording.refuse("formulas have no masked arrays; `.filled(...)` would trace")
        cells = recording.constants(np.asarray(value, np.float64))
        return recording.as_truths(cells) if is_truth(value) else cells
    if isinstance(value, list | tuple):
        return np.array(joined(recording, value))
    return cells_of(recording, np.asarray(value).tolist())


def lift(recording: Recording, value: Any) -> Any:
    return wrap(recording, cells_of(recording, value))


def assignable(recording: Recording, value: Any) -> Any:
    """An array of floats as one that symbols can be assigned to later; anything else as it is."""
    is_floats = type(value) is np.ndarray and value.dtype == np.float64 and value.ndim > 0
    return lift(recording, value) if is_floats else value


def _require_own(recording: Recording, symbol: Symbol) -> None:
    if symbol.recording is not recording:
        recording.refuse("it uses a value that it kept from an earlier call")


def objects(recording: Recording, cells: Cells) -> Any:
    array = np.empty(cells.size, object)
    for i, cell in enumerate(cells.ravel().tolist()):
        array[i] = wrap(recording, cell)
    return array.reshape(cells.shape)


def plain(value: Any) -> Any:
    """With arrays that NumPy dispatches no further in place of symbols."""
    if isinstance(value, list | tuple):
        return (list if isinstance(value, list) else tuple)(map(plain, value))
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
    if isinstance(inputs[-1], Pending) or is_sparse(inputs[-1]):
        return NotImplemented
    of_truths = all(map(is_truth, inputs))
    if of_truths and name not in KEEP_TRUTHS and name not in COUNT_TRUTHS:
        recording.refuse(obstacles.TRUTHS)
    if name in BITWISE and not of_truths:
        recording.refuse(obstacles.BITS)
    result = _compute(recording, ufunc, inputs)
    if isinstance(result, Symbol) and name in TESTS:
        recording.as_truths(result.cells)
    elif isinstance(result, Symbol) and of_truths and name in KEEP_TRUTHS:
        result = wrap(recording, truths(recording, result.cells))
    return _labelled(result, inputs)


def _labelled(result: Any, inputs: tuple[Any, ...]) -> Any:
    has_labels = type(result) is Tensor and any(hasattr(one, "axes") for one in inputs)
    return HANDLERS[LABELS](result, inputs) if has_labels else result


def _compute(recording: Recording, ufunc: np.ufunc, inputs: tuple[Any, ...]) -> Any:
    name = ufunc.__name__
    if name in ("rint", "floor", "ceil", "trunc") and is_whole(inputs[0]):
        return wrap(recording, inputs[0].cells.copy())
    texts = [_as_operand(recording, value) for value in inputs]
    if name in FORMULAS and None not in texts:
        cell = recording.define(FORMULAS[name].format(*texts))
        if recording.whole and name in ("add", "subtract", "multiply"):
            _note_if_whole(recording, cell, ufunc, inputs)
        return Number(recording, cell)
    if (known := _known(inputs)) is not None:
        return assignable(recording, ufunc(*known))
    if name not in FORMULAS:
        recording.refuse(f"formulas have no `{name}`")
    return wrap(recording, elementwise(recording, name, [cells_of(recording, value) for value in inputs]))


def _note_if_whole(recording: Recording, cell: int, ufunc: np.ufunc, inputs: tuple[Any, ...]) -> None:
    ends = [recording.whole.get(one.cell, (0.5,)) if type(one) is Number else (one,) for one in inputs]
    if all(end % 1 == 0 or np.isinf(end) for pair in ends for end in pair):
        corners = np.nan_to_num(ufunc.outer(*ends), posinf=np.inf, neginf=-np.inf)
        recording.whole[cell] = corners.min(), corners.max()


def _as_operand(recording: Recording, value: Any) -> str | None:
    """The text for a single number, or None for anything else."""
    if type(value) is Number:
        _require_own(recording, value)
        return recording.element(value.cell)
    return literal(float(value)) if isinstance(value, float | int) else None
