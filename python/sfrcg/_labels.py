"""The labels of pandas' Series and data frames, which count as a file's header does. pandas is never imported."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ._arrays import Array, floats, rows
from ._sparse import Entries, are_entries, entries_of, is_sparse

# What the native module takes for a parameter.
Data: TypeAlias = Array | NDArray[np.bool_] | Entries


def is_frame(value: Any) -> bool:
    return hasattr(value, "columns")


def is_series(value: Any) -> bool:
    return hasattr(value, "iloc") and not is_frame(value)


def names_of(value: Any) -> list[str] | None:
    """The columns of a frame or the index of a Series, unless they are only numbered."""
    names = list(value.columns) if is_frame(value) else list(value.index) if is_series(value) else []
    return [str(name) for name in names] if any(isinstance(name, str) for name in names) else None


def places(what: str, names: Sequence[str], wanted: Iterable[str]) -> list[int]:
    """Where each of `wanted` is among `names`, in another letter case if need be."""
    alike: dict[str, list[int]] = {}
    for place, name in enumerate(names):
        alike.setdefault(fold(name), []).append(place)
    found: dict[int, str] = {}
    for name in wanted:
        candidates = alike.get(fold(name), [])
        candidates = [place for place in candidates if names[place] == name] or candidates
        if len(candidates) > 1:
            raise ValueError(f"{what} has {len(candidates)} columns named `{name}`")
        if not candidates or candidates[0] in found:
            raise ValueError(f"{what} has no column `{name}`")
        found[candidates[0]] = name
    return list(found)


def fold(name: str) -> str:
    return name.strip().lower()


def by_name(what: str, value: Any, wanted: Sequence[str]) -> Array:
    """Points, one per row. A frame's columns, or the entries of a Series, are matched to `wanted`."""
    names = names_of(value)
    if names is None:
        is_list_of_series = isinstance(value, list | tuple) and any(map(is_series, value))
        return np.vstack([by_name(what, one, wanted) for one in value]) if is_list_of_series else rows(what, value)
    chosen = places(what, names, wanted)
    return rows(what, value.iloc[chosen] if is_series(value) else value[[value.columns[place] for place in chosen]])


def without_labels(what: str, value: Any, choices: Mapping[str, Sequence[str]]) -> Any:
    """A frame or a Series with positions in place of the labels of `choices`; anything else as it is."""
    names = [name for name in names_of(value) or () if name in choices]
    if not names:
        return value

    def position(name: str, cell: Any) -> Any:
        if isinstance(cell, str) and cell not in choices[name]:
            raise ValueError(f"{what}: `{name}` is {cell!r}, which is none of {', '.join(map(repr, choices[name]))}")
        return choices[name].index(cell) if isinstance(cell, str) else cell

    value = value.copy()
    for name in names:
        value[name] = [position(name, cell) for cell in value[name]] if is_frame(value) else position(name, value[name])
    return value


def labelled(what: str, value: Any) -> tuple[Data, dict[int, list[str]]]:
    """The numbers, and the labels of each axis that has any."""
    if are_entries(value):
        return value, {}
    if is_sparse(value) and value.ndim != 1:
        return entries_of(what, value), {}
    if not hasattr(value, "iloc"):
        return _numbers(what, value.toarray() if is_sparse(value) else value), {}
    if is_frame(value) and value.shape[1] > 1 and _holds_labels(value.iloc[:, 0]):
        value = value.set_index(value.columns[0])
    labels = {axis: index for axis, index in enumerate(value.axes) if list(index) != list(range(len(index)))}
    return _numbers(what, value), {axis: list(index.to_flat_index().astype(str)) for axis, index in labels.items()}


def is_data(value: Any) -> bool:
    """Whether a parameter is given as numbers, and not as a formula or the entry of a file."""
    return is_sparse(value) or are_entries(value) or not isinstance(value, str | Mapping)


def _numbers(what: str, value: Any) -> Array | NDArray[np.bool_]:
    """Truths stay what they are, since they mean something else as an index."""
    numbers = floats(what, value)
    return numbers.astype(bool) if np.asarray(value).dtype == bool else numbers


def _holds_labels(column: Any) -> bool:
    """As in a file, a first column of dates or text labels the rows."""
    if column.dtype.kind != "O":
        return bool(column.dtype.kind == "M")
    try:
        floats("it", column)
    except ValueError:
        # One stray word among numbers is a mistake, and is reported as one.
        return not any(isinstance(item, float | int) or str(item).replace(".", "").isdigit() for item in column)
    return False


def in_shape(names: Sequence[str], columns: Array) -> Array:
    """The columns of a matrix, whose `names` are `W[0,0]` and so on, with its two axes; others as they are."""
    last = re.search(r"\[(\d+),(\d+)\]$", names[-1])
    if last is None or (int(last[1]) + 1) * (int(last[2]) + 1) != len(names):
        return columns
    shape = int(last[1]) + 1, int(last[2]) + 1
    is_matrix = all(name.endswith(f"[{i},{j}]") for name, (i, j) in zip(names, np.ndindex(shape), strict=True))
    return columns.reshape(len(columns), *shape) if is_matrix else columns
