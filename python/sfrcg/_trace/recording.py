"""The formulas of a trace, as the definitions and parameters of a problem file."""

import math
import sys
import traceback
from typing import Any, NoReturn, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._arrays import Array
from .obstacles import BRANCH, Obstacle, TooLarge, placed

# A cell is the index of a node in its high bits, and a position within that node in the low ones.
Cells: TypeAlias = NDArray[np.int64]
POSITION_BITS = 32
_POSITION = (1 << POSITION_BITS) - 1
# Constants are numbered from here. They are made anew on each path, and so always sort after the definitions.
_FIRST_CONSTANT = 1 << 29

# The graph's limit, which counts the gradients too, so a longer trace could never be compiled.
MOST_OPERATIONS = 200_000
_OPPOSITES = {"<": ">=", ">=": "<", ">": "<=", "<=": ">"}


def literal(value: float) -> str:
    if math.isnan(value):
        # Only within `where` may a formula give a constant that is not a number.
        return "where(0 < 1, 0 / 0, 0)"
    return f"({value!r})" if math.copysign(1, value) < 0 else repr(value)


class Recording:
    """A node is the variable `x`, a definition, or constants. Cell 0 is the number zero, as NumPy pads with it."""

    def __init__(self, variables: int) -> None:
        self.definitions: dict[str, str] = {}
        self.parameters: dict[str, Any] = {}
        self.obstacle: Obstacle | None = None
        self.is_open = True
        # The side taken at each condition on the path that is being followed, and how many there may be.
        self.path: dict[int, bool] = {}
        self.most_decisions = 0
        # Whether every array of floats that the function makes can hold symbols, and not just the blank ones.
        self.lifts_all = False
        # The cells that are whole numbers, each with its least and greatest value.
        self.whole: dict[int, tuple[float, float]] = {}
        # For the cell of a quantile, the cells that it is of, and its place among them once they are sorted.
        self.quantiles: dict[int, tuple[Cells, float]] = {}
        self._nodes: dict[int, tuple[str, int] | Array] = {0: np.zeros(1), 1: ("x", variables)}
        # A formula that comes again keeps its cell, so that paths share what they have in common.
        self._cells: dict[str, int] = {}
        # The nodes that NumPy may hold as booleans, whose arithmetic is not that of 1 and 0.
        self._truths: set[int] = set()
        # Whether any constant is NaN, as the first row of `pct_change` is.
        self.has_missing = False
        self._parameter_names: dict[tuple[tuple[int, ...], bytes], str] = {}
        self.x = (1 << POSITION_BITS) + np.arange(variables, dtype=np.int64)

    def define(self, formula: str, length: int = 0) -> int:
        """The first cell of a new vector, or with no length the cell of a single number."""
        if not self.is_open:
            # The function kept a symbol, as in a running total. That is harmless unless a result uses it.
            return int(self.x[0])
        if formula in self._cells:
            return self._cells[formula]
        if len(self.definitions) >= MOST_OPERATIONS:
            raise TooLarge(f"it passes the limit of {MOST_OPERATIONS} operations")
        node = len(self.definitions) + 2
        self.definitions[f"t{node}"] = formula
        self._nodes[node] = f"t{node}", length
        return self._cells.setdefault(formula, node << POSITION_BITS)

    def formula(self, cell: int) -> str:
        """That of the cell's node; empty for the variables and for constants."""
        return self.definitions.get(f"t{cell >> POSITION_BITS}", "")

    def length(self, cell: int) -> int:
        """That of the cell's node; zero for a single number."""
        node = self._nodes[cell >> POSITION_BITS]
        return node[1] if isinstance(node, tuple) else len(node)

    def decide(self, cell: int) -> bool:
        """The side to take at a condition. One that is new on this path is taken to hold."""
        if cell not in self.path and (opposite := self._opposite(cell)) in self.path:
            return not self.path[opposite]
        if not self.is_open or (cell not in self.path and len(self.path) >= self.most_decisions):
            self.refuse(BRANCH)
        return self.path.setdefault(cell, True)

    def _opposite(self, cell: int) -> int:
        """The cell of `a >= b` for that of `a < b`, and so on; or zero if there is none."""
        words = self.formula(cell).split(" ")
        if len(words) < 2 or words[1] not in _OPPOSITES:
            return 0
        first = self._cells.get(" ".join([words[0], _OPPOSITES[words[1]], *words[2:]]))
        return 0 if first is None else first + (cell & _POSITION)

    def constants(self, values: Array) -> Cells:
        """Cells in the shape of `values`, which are copied since the function may change them."""
        node = _FIRST_CONSTANT + len(self._nodes)
        self._nodes[node] = values.flatten()
        self.has_missing = self.has_missing or bool(np.isnan(values).any())
        first = node << POSITION_BITS
        return np.arange(first, first + values.size, dtype=np.int64).reshape(values.shape)

    def as_truths(self, cells: Cells) -> Cells:
        """Marks the whole nodes of `cells`."""
        if self.is_open:
            self._truths.update(np.unique(cells >> POSITION_BITS).tolist())
        return cells

    def is_truth(self, cell: int) -> bool:
        return cell >> POSITION_BITS in self._truths

    def are_truths(self, cells: Cells) -> bool:
        # The first cell usually settles it.
        is_possible = cells.size > 0 and self.is_truth(int(cells.flat[0]))
        return is_possible and self._truths.issuperset(np.unique(cells >> POSITION_BITS).tolist())

    def parameter(self, values: Array) -> str:
        """The name of a vector or a matrix of data. A loop that uses it again gets the same one."""
        name = self._parameter_names.setdefault((values.shape, values.tobytes()), f"p{len(self.parameters)}")
        self.parameters.setdefault(name, values)
        return name

    def number(self, cell: int) -> float | None:
        """The value of a cell, if it does not depend on the variables."""
        node = self._nodes[cell >> POSITION_BITS]
        return None if isinstance(node, tuple) else float(node[cell & _POSITION])

    def numbers(self, cells: Cells) -> Array | None:
        """The values of cells, if none depends on the variables."""
        flat = cells.ravel()
        if flat.size == 0:
            return np.empty(cells.shape)
        if self.number(int(flat[-1])) is None:
            return None
        values, nodes = np.empty(flat.size), flat >> POSITION_BITS
        changes = ((nodes[1:] != nodes[:-1]).nonzero()[0] + 1).tolist()
        for start, stop in zip([0, *changes], [*changes, flat.size], strict=True):
            node = self._nodes[int(nodes[start])]
            if isinstance(node, tuple):
                return None
            values[start:stop] = node[flat[start:stop] & _POSITION]
        return values.reshape(cells.shape)

    def missing(self, cells: Cells) -> NDArray[np.bool_]:
        """Which are NaN whatever the variables are."""
        is_missing, nodes = np.zeros(cells.shape, bool), cells >> POSITION_BITS
        for node in np.unique(nodes[nodes >= _FIRST_CONSTANT]).tolist() if self.has_missing else ():
            values = np.asarray(self._nodes[node])
            is_missing |= (nodes == node) & np.isnan(values.take(cells & _POSITION, mode="clip"))
        return is_missing

    def element(self, cell: int) -> str:
        """One cell, as an operand in a formula."""
        node, position = self._nodes[cell >> POSITION_BITS], cell & _POSITION
        if not isinstance(node, tuple):
            return literal(float(node[position]))
        name, length = node
        return f"{name}[{position}]" if length else name

    def operand(self, run: Cells) -> tuple[str, bool]:
        """Evenly spaced cells of one node as an operand, and whether that is a vector or one number for all."""
        first, last = int(run[0]), int(run[-1])
        if first == last:
            return self.element(first), False
        node = self._nodes[first >> POSITION_BITS]
        if not isinstance(node, tuple):
            values = node[run & _POSITION]
            is_uniform = (values == values[0]).all() or np.isnan(values).all()
            return (self.element(first), False) if is_uniform else (self.parameter(values), True)
        name, length = node
        step = int(run[1]) - first
        if step == 1 and len(run) == length:
            return name, True
        stop = (last & _POSITION) + (1 if step > 0 else -1)
        return f"{name}[{first & _POSITION}:{stop if stop >= 0 else ''}:{step}]", True

    def refuse(self, reason: str) -> NoReturn:
        """Stops the trace. The obstacle is kept, since NumPy or the function may swallow the exception."""
        if not self.is_open:
            raise ValueError(
                "the function uses a value that it kept from the call that traced it; "
                'compute its results from `x` alone, or pass jac="3-point" so that it is not traced'
            )
        self.obstacle = self.obstacle or placed(reason, traceback.walk_stack(sys._getframe()))
        raise self.obstacle
