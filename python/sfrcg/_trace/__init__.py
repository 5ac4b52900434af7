"""Records a NumPy function as formulas, by calling it with symbols.

| module | job |
| --- | --- |
| `obstacles` | Why a trace stopped, and on which line |
| `recording` | The formulas so far. Every number in them has a *cell*, an integer that names it |
| `operations` | Arithmetic on arrays of cells, as few vector formulas as will do |
| `caller` | What the user's code is doing with a symbol, where no protocol says |
| `values` | What the function sees in place of numbers and arrays |
| `functions` | NumPy's functions on those |
| `creation` | `np.array`, `np.zeros` and their kin, which NumPy does not dispatch |
| `call` | The one call |

Indexing, stacking and broadcasting only move cells about, so NumPy itself does them.
"""

from .call import record
from .obstacles import Obstacle, TooLarge
from .operations import pieces
from .recording import Cells, Recording

__all__ = ["Cells", "Obstacle", "Recording", "TooLarge", "pieces", "record"]
