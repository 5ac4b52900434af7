"""Takes symbols back out of what a function keeps between calls, such as its best value or its history."""

from collections.abc import Iterator, MutableMapping
from contextlib import contextmanager
from typing import Any

from .reach import Reach
from .values import holds_symbols

# Copying a longer container for each path would cost more than the trace.
LONGEST_WATCHED = 100_000


def _holds(value: Any) -> bool:
    if isinstance(value, dict):
        value = list(value.values())
    return any(map(_holds, value)) if isinstance(value, list | tuple) else holds_symbols(value)


@contextmanager
def without_kept_symbols(reach: Reach) -> Iterator[None]:
    """Other changes stay, so that a count of calls is true."""
    everything = [*(module for module, _ in reach.modules.values()), *reach.namespaces, *reach.containers]
    watched = [one for one in everything if len(one) <= LONGEST_WATCHED]
    copies = [list(one) if isinstance(one, list) else dict(one) for one in watched]
    try:
        yield
    finally:
        for one, before in zip(watched, copies, strict=True):
            if isinstance(one, list):
                _restore_list(one, list(before))
            else:
                _restore_mapping(one, dict(before))


def _restore_list(now: list[Any], before: list[Any]) -> None:
    if any(_holds(item) for i, item in enumerate(now) if i >= len(before) or item is not before[i]):
        now[:] = before


def _restore_mapping(now: MutableMapping[Any, Any], before: dict[Any, Any]) -> None:
    for key, value in list(now.items()):
        if value is not before.get(key) and _holds(value):
            if key in before:
                now[key] = before[key]
            else:
                del now[key]
