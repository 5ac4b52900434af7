"""Replacements, for the length of a trace, for those of pandas' methods that would turn symbols into numbers."""

import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from . import series
from .frames import OPERATORS, Labelled
from .values import Symbol, Tensor, holds_symbols, lift, symbols_in

# A table that holds symbols as objects leaves these to `Labelled`. pandas would make floats of them, or take a path
# for each comparison.
_OF_TABLES = (
    *series.REDUCTIONS,
    *series.RUNNING,
    *"quantile clip where mask rolling expanding pct_change cov corr sort_values nsmallest nlargest".split(),
    *"__lt__ __le__ __gt__ __ge__".split(),
)


def _labelled(table: Any) -> Labelled | None:
    """None unless it holds symbols."""
    if not any(kind.kind == "O" for kind in (table.dtypes if table.ndim == 2 else [table.dtype])):
        return None
    symbols = symbols_in(table)
    return None if symbols is None else Labelled(symbols.recording, symbols.cells, table.axes)


def _with_operand(name: str, original: Callable[..., Any]) -> Callable[..., Any]:
    def method(table: Any, other: Any, *others: Any, **options: Any) -> Any:
        if not isinstance(other, Symbol):
            return original(table, other, *others, **options)
        own = Labelled(other.recording, lift(other.recording, table).cells, table.axes)
        return getattr(own, name)(other, *others, **options)

    return method


def _of_table(name: str, original: Callable[..., Any]) -> Callable[..., Any]:
    def method(table: Any, *arguments: Any, **options: Any) -> Any:
        # With a column of text, or an option that `Labelled` lacks, pandas may still manage.
        with suppress(TypeError, ValueError):
            if (own := _labelled(table)) is not None:
                return getattr(own, name)(*arguments, **options)
        return original(table, *arguments, **options)

    return method


def _indexing(original: Callable[..., Any]) -> Callable[..., Any]:
    def method(table: Any, index: Any) -> Any:
        if not isinstance(index, Tensor):
            return original(table, index)
        return Labelled(index.recording, lift(index.recording, table).cells, table.axes)[index]

    return method


def _as_objects(data: Any) -> Any:
    if isinstance(data, Labelled):
        return data.as_objects()
    is_tensor = isinstance(data, Tensor) or (isinstance(data, list) and any(isinstance(one, Tensor) for one in data))
    return np.array(symbols_in(data)) if is_tensor else data


def _constructor(original: Callable[..., None]) -> Callable[..., None]:
    def method(table: Any, data: Any = None, *others: Any, **options: Any) -> None:
        # pandas would believe a symbol's dtype. It takes them as objects.
        if isinstance(data, dict) and holds_symbols(list(data.values())):
            data = {key: _as_objects(column) for key, column in data.items()}
        original(table, _as_objects(data), *others, **options)

    return method


def methods() -> Iterator[tuple[type, str, Callable[..., Any]]]:
    if (pandas := sys.modules.get("pandas")) is None:
        return
    yield pandas.Series, "__getitem__", _indexing(pandas.Series.__getitem__)
    for kind in (pandas.Series, pandas.DataFrame):
        yield kind, "__init__", _constructor(kind.__init__)
        for name in ("dot", *OPERATORS):
            yield kind, name, _with_operand(name, getattr(kind, name))
        for name in _OF_TABLES:
            yield kind, name, _of_table(name, getattr(kind, name))
