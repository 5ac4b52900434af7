"""NumPy's functions on symbols. Those not here are tried number by number."""

import math
from collections.abc import Callable
from functools import partial, reduce
from typing import Any, TypeVar

import numpy as np

from . import obstacles, operations
from .recording import Recording
from .selection import Positions
from .values import (
    HANDLERS,
    Tensor,
    cells_of,
    holds_symbols,
    is_real,
    is_truth,
    joined,
    lift,
    objects,
    plain,
    store,
    wrap,
)

_Handler = TypeVar("_Handler", bound=Callable[..., Any])

# These only move the elements of their first argument about, or put zeros among them.
_REARRANGE_ONE = (
    "reshape ravel transpose squeeze expand_dims swapaxes moveaxis flip fliplr flipud roll tile repeat take delete "
    "broadcast_to copy diag diagonal triu tril split array_split hsplit vsplit real"
)
_REARRANGE_LIST = "concatenate stack hstack vstack dstack column_stack"
_REARRANGE_EACH = "atleast_1d atleast_2d atleast_3d broadcast_arrays meshgrid"
# These write into their first argument.
_WRITE = "copyto put putmask place put_along_axis fill_diagonal"


def handles(*functions: Any) -> Callable[[_Handler], _Handler]:
    def register(handler: _Handler) -> _Handler:
        HANDLERS.update(dict.fromkeys(functions, handler))
        return handler

    return register


def _wrap_all(recording: Recording, cells: Any) -> Any:
    if isinstance(cells, list | tuple):
        return type(cells)(wrap(recording, part) for part in cells)
    return wrap(recording, cells)


def _rearrange_one(function: Any, recording: Recording, array: Any, *others: Any, **options: Any) -> Any:
    if holds_symbols([*others, *options.values()]):
        return NotImplemented
    cells = function(cells_of(recording, array), *others, **options)
    return _wrap_all(recording, operations.gathered(recording, cells) if function in (np.take, np.delete) else cells)


def _rearrange_list(function: Any, recording: Recording, arrays: Any, *others: Any, **options: Any) -> Any:
    if not is_real(dtype := options.pop("dtype", None)):
        return NotImplemented
    result = wrap(recording, function(joined(recording, arrays), *others, **options))
    return result if dtype is None else result.astype(dtype)


def _write(function: Any, recording: Recording, target: Any, *others: Any, **options: Any) -> None:
    array = objects(recording, cells_of(recording, target))
    function(array, *plain(others), **{key: plain(value) for key, value in options.items()})
    store(recording, target, lift(recording, array))


def _rearrange_each(function: Any, recording: Recording, *arrays: Any, **options: Any) -> Any:
    return _wrap_all(recording, function(*(cells_of(recording, array) for array in arrays), **options))


def _measure(function: Any, recording: Recording, array: Any, *others: Any, **options: Any) -> Any:
    return function(array.cells, *others, **options)


def _reduce(
    name: str,
    recording: Recording,
    array: Any,
    axis: Any = None,
    dtype: Any = None,
    keepdims: bool = False,
    **rest: Any,
) -> Any:
    cells = cells_of(recording, array)
    if rest or not is_real(dtype) or cells.size == 0 or recording.numbers(cells) is not None:
        return NotImplemented
    result = operations.reduce(recording, name, cells, axis, keepdims)
    if name in ("maximum", "minimum") and recording.are_truths(cells):
        result = operations.truths(recording, result)
    return wrap(recording, result)


def _accumulate(name: str, recording: Recording, array: Any, axis: int | None = None, dtype: Any = None) -> Any:
    cells = cells_of(recording, array)
    if not is_real(dtype) or recording.numbers(cells) is not None:
        return NotImplemented
    result = cells.flatten() if axis is None else cells.copy()
    lines = np.moveaxis(result, axis or 0, 0)
    if name == "add" and len(lines) ** 2 > lines.size:
        for index in np.ndindex(lines.shape[1:]):
            lines[(..., *index)] = operations.running_sum(recording, lines[(..., *index)])
    else:
        for i in range(1, len(lines)):
            lines[i] = operations.elementwise(recording, name, [lines[i - 1], lines[i]])
    return wrap(recording, result)


def _outer(ufunc: Any, recording: Recording, first: Any, second: Any) -> Any:
    first = cells_of(recording, first)
    return ufunc(wrap(recording, first.reshape(first.shape + (1,) * np.ndim(second))), second)


def _register_families() -> None:
    families: dict[str, Callable[..., Any]] = {
        _REARRANGE_ONE: _rearrange_one,
        _REARRANGE_LIST: _rearrange_list,
        _REARRANGE_EACH: _rearrange_each,
        _WRITE: _write,
        "shape ndim size": _measure,
    }
    for names, handler in families.items():
        HANDLERS.update({getattr(np, name): partial(handler, getattr(np, name)) for name in names.split()})
    reducers = {
        "sum": "add",
        "prod": "multiply",
        "max": "maximum",
        "amax": "maximum",
        "min": "minimum",
        "amin": "minimum",
    }
    for function, name in reducers.items():
        HANDLERS[getattr(np, function)] = partial(_reduce, name)
        # A ufunc's methods take the first axis by default.
        HANDLERS[name, "reduce"] = partial(_reduce, name, axis=0)
        HANDLERS[name, "accumulate"] = partial(_accumulate, name, axis=0)
    HANDLERS[np.cumsum] = partial(_accumulate, "add")
    HANDLERS[np.cumprod] = partial(_accumulate, "multiply")
    for name in ("add", "subtract", "multiply", "maximum", "minimum"):
        HANDLERS[name, "outer"] = partial(_outer, getattr(np, name))


_register_families()


@handles(np.append)
def _append(recording: Recording, array: Any, values: Any, axis: int | None = None) -> Any:
    first, second = joined(recording, (array, values))
    return wrap(recording, np.append(first, second, axis))


@handles(np.insert)
def _insert(recording: Recording, array: Any, place: Any, values: Any, axis: int | None = None) -> Any:
    # The values take the array's type.
    if is_truth(array) or (not holds_symbols(array) and np.asarray(array).dtype.kind != "f"):
        recording.refuse("`insert` traces only into an array of floats")
    first, second = joined(recording, (array, values))
    return wrap(recording, np.insert(first, place, second, axis))


@handles(np.full_like)
def _full_like(recording: Recording, array: Any, fill_value: Any, dtype: Any = None, shape: Any = None) -> Any:
    shape = np.shape(array) if shape is None else shape
    if not is_real(dtype):
        return np.full(shape, fill_value, dtype)
    cells = cells_of(
        recording, np.not_equal(fill_value, 0) if dtype is None and is_truth(array) else np.multiply(1.0, fill_value)
    )
    return wrap(recording, np.full(shape, cells))


@handles(np.zeros_like, np.empty_like)
def _zeros_like(recording: Recording, array: Any, *others: Any, **options: Any) -> Any:
    return _full_like(recording, array, 0, *others, **options)


@handles(np.ones_like)
def _ones_like(recording: Recording, array: Any, *others: Any, **options: Any) -> Any:
    return _full_like(recording, array, 1, *others, **options)


@handles(np.where)
def _where(recording: Recording, test: Any, *choices: Any) -> Any:
    if not choices and is_truth(test) and recording.numbers(test.cells) is None:
        return (Positions(test),) if test.ndim == 1 else NotImplemented
    if len(choices) != 2:
        return NotImplemented
    cells = [cells_of(recording, test), *joined(recording, choices)]
    if (known := recording.numbers(cells[0])) is not None:
        return wrap(recording, np.where(known, *cells[1:]))
    result = operations.elementwise(recording, "where", cells)
    return wrap(recording, operations.truths(recording, result) if is_truth(choices) else result)


@handles(np.nan_to_num)
def _nan_to_num(
    recording: Recording, x: Any, copy: bool = True, nan: Any = 0.0, posinf: Any = None, neginf: Any = None
) -> Any:
    if is_truth(x):
        return x.copy() if copy else x
    # The largest f64 with the sign of `x`, from factors that fit f32, since a GPU refuses a constant that does not.
    largest = np.sign(x) * (np.sign(x) * 2.0**127) ** 8 * np.nextafter(256, 0)
    high, low = (largest if given is None else given for given in (posinf, neginf))
    result = np.select([x != x, x == np.inf, x == -np.inf], [nan, high, low], x)
    return store(recording, x, result) if isinstance(x, Tensor) and not copy else result


@handles(np.round, np.around)
def _round(recording: Recording, array: Any, decimals: int = 0) -> Any:
    if decimals == 0:
        return np.rint(array)
    scale = 10.0 ** abs(decimals)
    return np.rint(array * scale) / scale if decimals >= 0 else np.rint(array / scale) * scale


@handles(np.fix)
def _fix(recording: Recording, array: Any) -> Any:
    return np.trunc(array)


@handles(np.count_nonzero)
def _count_nonzero(recording: Recording, array: Any, *others: Any, **options: Any) -> Any:
    return np.sum(array != 0, *others, **options)


@handles(np.isclose)
def _isclose(recording: Recording, a: Any, b: Any, rtol: float = 1e-5, atol: float = 1e-8) -> Any:
    return np.abs(np.subtract(a, b)) <= atol + rtol * np.abs(b)


@handles(np.allclose)
def _allclose(recording: Recording, *arguments: Any, **options: Any) -> Any:
    return np.all(_isclose(recording, *arguments, **options))


@handles(*(getattr(np, name) for name in ("trapezoid", "trapz") if hasattr(np, name)))
def _trapezoid(recording: Recording, y: Any, x: Any = None, dx: Any = 1.0, axis: int = -1) -> Any:
    if np.ndim(x) > 1:
        return NotImplemented
    heights = np.moveaxis(lift(recording, y), axis, -1)
    return np.sum((dx if x is None else np.diff(x)) * (heights[..., 1:] + heights[..., :-1]) / 2, -1)


@handles(np.select)
def _select(recording: Recording, condlist: Any, choicelist: Any, default: Any = 0) -> Any:
    for test, choice in reversed(list(zip(condlist, choicelist, strict=True))):
        default = _where(recording, test, choice, default)
    return default


@handles(np.clip)
def _clip(recording: Recording, array: Any, a_min: Any = None, a_max: Any = None, **options: Any) -> Any:
    low, high = options.pop("min", a_min), options.pop("max", a_max)
    raised = array if low is None else np.maximum(array, low)
    return np.minimum(raised, high, **options) if high is not None else np.positive(raised, **options)


@handles(np.mean)
def _mean(recording: Recording, array: Any, *others: Any, **options: Any) -> Any:
    total = np.sum(array, *others, **options)
    return total / (array.size / np.size(total))


@handles(np.average)
def _average(recording: Recording, array: Any, axis: Any = None, weights: Any = None, **rest: Any) -> Any:
    if rest or (weights is not None and np.shape(weights) != np.shape(array)):
        return NotImplemented
    return np.mean(array, axis) if weights is None else np.sum(array * weights, axis) / np.sum(weights, axis)


@handles(np.var)
def _var(recording: Recording, array: Any, axis: Any = None, *, ddof: int = 0, keepdims: bool = False) -> Any:
    total = np.sum(np.square(array - np.mean(array, axis, keepdims=True)), axis, keepdims=keepdims)
    return total / (array.size / np.size(total) - ddof)


@handles(np.std)
def _std(recording: Recording, *arguments: Any, **options: Any) -> Any:
    return np.sqrt(_var(recording, *arguments, **options))


@handles(np.ptp)
def _ptp(recording: Recording, *arguments: Any, **options: Any) -> Any:
    return np.max(*arguments, **options) - np.min(*arguments, **options)


@handles(np.any)
def _any(recording: Recording, array: Any, *others: Any, **options: Any) -> Any:
    return np.sum(array != 0, *others, **options) > 0


@handles(np.all)
def _all(recording: Recording, array: Any, *others: Any, **options: Any) -> Any:
    return np.sum(array == 0, *others, **options) == 0


@handles(np.linspace)
def _linspace(recording: Recording, start: Any, stop: Any, num: int = 50, endpoint: bool = True, **rest: Any) -> Any:
    if rest or np.ndim(start) or np.ndim(stop):
        return NotImplemented
    return start + (stop - start) * np.linspace(0, 1, num, endpoint)


@handles(np.linalg.norm)
def _norm(recording: Recording, array: Any, ord: Any = None, axis: Any = None, keepdims: bool = False) -> Any:
    is_of_matrix = np.size(axis) > 1 or (axis is None and array.ndim > 1)
    if ord in (None, "fro") or (ord == 2 and not is_of_matrix):
        return np.sqrt(np.sum(np.square(array), axis, keepdims=keepdims))
    if is_of_matrix or ord == 0:
        return NotImplemented
    if math.isinf(ord):
        return (np.max if ord > 0 else np.min)(abs(array), axis, keepdims=keepdims)
    return np.sum(abs(array) ** ord, axis, keepdims=keepdims) ** (1 / ord)


@handles(np.diff)
def _diff(recording: Recording, array: Any, n: int = 1, axis: int = -1, prepend: Any = None, append: Any = None) -> Any:
    cells = cells_of(recording, array)
    edge = list(cells.shape)
    edge[axis] = 1
    parts = [cells_of(recording, part) for part in (prepend, array, append) if part is not None]
    joined = np.concatenate([part if part.ndim else np.broadcast_to(part, edge) for part in parts], axis)
    result = wrap(recording, np.moveaxis(joined, axis, 0))
    for _ in range(n):
        result = result[1:] - result[:-1]
    return np.moveaxis(result, 0, axis)


@handles(("matmul", "__call__"))
def _matmul(recording: Recording, first: Any, second: Any) -> Any:
    left, right = cells_of(recording, first), cells_of(recording, second)
    if not (left.ndim and right.ndim and left.shape[-1] == right.shape[max(-2, -right.ndim)]):
        raise ValueError(f"cannot take the matrix product of the shapes {left.shape} and {right.shape}")
    if is_truth((first, second)):
        recording.refuse(obstacles.TRUTHS)
    if left.ndim == 2 and right.ndim <= 2 and (product := _data_product(recording, left, right)) is not None:
        return wrap(recording, product)
    if right.ndim == 2 and left.ndim <= 2 and (product := _data_product(recording, right.T, left.T)) is not None:
        return wrap(recording, product.T)
    if right.ndim == 1:
        return np.sum(wrap(recording, left) * wrap(recording, right), -1)
    columns = right if left.ndim == 1 else right[..., None, :, :]
    return np.sum(wrap(recording, left[..., None]) * wrap(recording, columns), -2)


def _data_product(recording: Recording, left: Any, right: Any) -> Any:
    """The cells of `left @ right`, if `left` is data and a product for each column makes the fewest formulas."""
    matrix = recording.numbers(left)
    if matrix is None or not (left.size and 0 < right.size <= len(right) ** 2):
        return None
    columns = [operations.matrix_product(recording, matrix, column) for column in right.reshape(len(right), -1).T]
    return np.stack(columns).T.reshape(len(matrix), *right.shape[1:])


@handles(np.dot)
def _dot(recording: Recording, first: Any, second: Any) -> Any:
    first, second = lift(recording, first), lift(recording, second)
    if first.ndim == 0 or second.ndim == 0:
        return first * second
    return first @ second if second.ndim <= 2 else NotImplemented


@handles(np.linalg.multi_dot)
def _multi_dot(recording: Recording, arrays: Any) -> Any:
    return reduce(partial(_dot, recording), arrays)


@handles(np.inner)
def _inner(recording: Recording, first: Any, second: Any) -> Any:
    return _dot(recording, first, lift(recording, second).T)


@handles(np.vdot)
def _vdot(recording: Recording, first: Any, second: Any) -> Any:
    return lift(recording, first).ravel() @ lift(recording, second).ravel()


@handles(np.outer)
def _outer_product(recording: Recording, first: Any, second: Any) -> Any:
    return _outer(np.multiply, recording, lift(recording, first).ravel(), lift(recording, second).ravel())


@handles(np.polyval)
def _polyval(recording: Recording, coefficients: Any, x: Any) -> Any:
    total = _zeros_like(recording, lift(recording, x))
    for coefficient in coefficients:
        total = total * x + coefficient
    return total


@handles(np.interp)
def _interp(recording: Recording, x: Any, xp: Any, fp: Any, **rest: Any) -> Any:
    knots = recording.numbers(cells_of(recording, xp))
    if rest or knots is None or (np.diff(knots) <= 0).any():
        recording.refuse("`interp` traces only with fixed, rising knots and no further options")
    heights = lift(recording, fp)
    # How far along each segment `x` has got, from 0 to 1.
    shares = np.clip((np.expand_dims(lift(recording, x), -1) - knots[:-1]) / np.diff(knots), 0, 1)
    return heights[0] + shares @ np.diff(heights)
