"""Counts the calls of a user's functions, keeps them within a limit, and never makes one twice."""

import os
import pickle
import signal
import time
import traceback
from collections import Counter, OrderedDict
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from hashlib import blake2b
from multiprocessing import get_start_method
from types import FrameType
from typing import Any

import numpy as np

from ._arrays import Array
from ._box import Box
from ._undefined import Guarded

# One function's remembered values take at most this many bytes, and the oldest are forgotten first.
MOST_BYTES = 1 << 29
BYTES_PER_POINT = 200
# A batch is dealt to each worker in this many parts, so that none waits long for the slowest.
PARTS_PER_WORKER = 4
# So many points are tried for one at which a function is defined, which tells how many values it has.
FIRST_TRIES = 30

Map = Callable[[Callable[[Array], Array], Any], Iterable[Array]]


class Spent(Exception):
    """The calls or the time have run out."""


class Interruption:
    """Passes Ctrl-C to the thread that calls the function, whose batch of points could take minutes."""

    is_requested = False

    def request(self) -> None:
        self.is_requested = True

    def check(self) -> None:
        if self.is_requested:
            raise KeyboardInterrupt


class Calls:
    """Each function has its own count, which is of points. The limit holds for each."""

    def __init__(self, limit: float = np.inf) -> None:
        self.limit = limit
        self.deadline = np.inf
        self.interruption = Interruption()
        self.workers = 1
        self.memos: list[Memo] = []
        self._counts: Counter[str] = Counter()

    @property
    def count(self) -> int:
        return max(self._counts.values(), default=0)

    @property
    def left(self) -> float:
        return self.limit - self.count

    def spend(self, name: str, points: int) -> None:
        self.interruption.check()
        if self._counts[name] + points > self.limit or time.monotonic() > self.deadline:
            raise Spent
        self._counts[name] += points

    @contextmanager
    def at_most(self, count: float) -> Iterator[None]:
        """Allows only so many more calls for a while."""
        before, self.limit = self.limit, min(self.limit, self.count + count)
        try:
            yield
        finally:
            self.limit = before


class Memo:
    """A function of points that gives a row of numbers for each. `function` takes one point, or a batch."""

    def __init__(
        self, calls: Calls, name: str, function: Callable[[Array], Array], takes_batches: bool, is_quick: bool
    ) -> None:
        self.name, self.takes_batches = name, takes_batches
        self.function = function if takes_batches else Guarded(name, function)
        # The length of a row. It is known after the first point that is defined.
        self.width = 0
        # Whether one call of the user's own code serves a whole batch.
        self.is_quick = is_quick
        self.map: Map | None = None
        self._calls = calls
        self._known: OrderedDict[bytes, bytes] = OrderedDict()
        calls.memos.append(self)

    def __call__(self, x: Array) -> Array:
        keys = [_key(point) for point in x]
        rows = {key: self._known.get(key, b"") for key in keys}
        new = {key: i for i, key in enumerate(keys) if not rows[key]}
        if new:
            for key, row in zip(new, self.anew(x[list(new.values())]), strict=True):
                rows[key] = self._known[key] = row.tobytes()
                if len(self._known) * (BYTES_PER_POINT + row.nbytes) > MOST_BYTES:
                    self._known.popitem(last=False)
        return np.frombuffer(bytearray().join(rows[key] for key in keys)).reshape(len(x), -1)

    def begin(self, box: Box) -> None:
        """Calls the function until it is defined."""
        x = box.sample(int(min(FIRST_TRIES, self._calls.limit)))
        points = list({_key(point): point for point in x}.values())
        rows: list[Array] = []
        while not self.width and len(rows) < len(points):
            if isinstance(self.function, Guarded):
                self.function.is_last_try = len(rows) == len(points) - 1
            with np.errstate(all="ignore"):
                rows += self.anew(points[len(rows)][None])
            self.width = len(rows[-1])
        if isinstance(self.function, Guarded):
            self.function.is_last_try = False
        for point, row in zip(points, rows, strict=False):
            self._known[_key(point)] = self._full(row).tobytes()

    def _full(self, row: Array) -> Array:
        return row if len(row) else np.full(self.width, np.nan)

    def knows(self, point: Array) -> bool:
        return _key(point) in self._known

    def anew(self, x: Array) -> Iterator[Array]:
        """Calls the function, whatever is remembered."""
        if self.takes_batches or self.map is not None:
            self._calls.spend(self.name, len(x))
            yield from map(self._full, self.function(x) if self.map is None else self.map(self.function, list(x)))
            return
        for point in x:
            self._calls.spend(self.name, 1)
            yield self._full(self.function(point))

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "_known": OrderedDict(), "map": None}


def _key(point: Array) -> bytes:
    return blake2b(point.tobytes(), digest_size=16).digest()


def checked_limit(max_calls: Any) -> float:
    if max_calls is None:
        return np.inf
    if not (isinstance(max_calls, int | float | np.integer) and max_calls >= 1 and max_calls % 1 == 0):
        raise ValueError(f"max_calls must be a whole number of at least 1, not {max_calls!r}")
    return int(max_calls)


def checked_workers(workers: Any) -> int | Map:
    if callable(workers):
        return workers  # type: ignore[no-any-return]
    if not (isinstance(workers, int | np.integer) and (workers >= 1 or workers == -1)):
        raise ValueError(f"workers must be a number of processes, -1 for all cores, or a map, not {workers!r}")
    return (os.cpu_count() or 1) if workers == -1 else int(workers)


# In a worker process, the functions of the run that it serves.
_functions: list[Callable[[Array], Array]] = []
_interruption = Interruption()


def _receive(functions: list[Callable[[Array], Array]]) -> None:
    _functions[:] = functions
    signal.signal(signal.SIGINT, _interrupt_worker)


def _interrupt_worker(_: int, frame: FrameType | None) -> None:
    """Ctrl-C reaches every process. It ends a call and those that wait; an idle worker would die with a traceback."""
    _interruption.request()
    if any(one.f_code is _call_in_worker.__code__ for one, _ in traceback.walk_stack(frame)):
        raise KeyboardInterrupt


def _call_in_worker(index: int, point: Array) -> Array:
    _interruption.check()
    with np.errstate(all="ignore"):
        return _functions[index](point)


@contextmanager
def in_parallel(calls: Calls, workers: int | Map) -> Iterator[None]:
    """Sends the calls to other processes, or through a map."""
    if workers == 1:
        yield
        return
    calls.workers = (os.cpu_count() or 1) if callable(workers) else workers
    pool = None if callable(workers) else _pool([memo.function for memo in calls.memos], workers)

    def through_pool(pool: ProcessPoolExecutor, index: int) -> Map:
        def mapped(_: Any, x: Any) -> Iterable[Array]:
            part = max(1, len(x) // (PARTS_PER_WORKER * calls.workers))
            return pool.map(_call_in_worker, [index] * len(x), x, chunksize=part)

        return mapped

    try:
        for index, memo in enumerate(calls.memos):
            memo.map = workers if pool is None else through_pool(pool, index)  # type: ignore[assignment]
        yield
    finally:
        for memo in calls.memos:
            memo.map = None
        if pool is not None:
            pool.shutdown(cancel_futures=True)


def _pool(functions: list[Callable[[Array], Array]], workers: int) -> ProcessPoolExecutor:
    if get_start_method() != "fork":
        try:
            pickle.dumps(functions)
        except (pickle.PicklingError, AttributeError, TypeError) as cause:
            raise ValueError(
                f"workers need functions that can be pickled, so define them at the top of a module: {cause}"
            ) from None
    pool = ProcessPoolExecutor(workers, initializer=_receive, initargs=(functions,))
    # The processes begin now, before the solver has threads that a fork would lose.
    pool.submit(int).result()
    return pool
