"""Records a NumPy function as formulas, by calling it with symbols.

| module | job |
| --- | --- |
| `packages` | Whose code a module is |
| `obstacles` | Why a trace stopped, on which line, and what would help |
| `recording` | The formulas so far. Every number in them has a *cell*, an integer that names it |
| `operations` | Arithmetic on arrays of cells, as few vector formulas as will do |
| `caller` | What the user's code is doing with a symbol, where no protocol says |
| `values` | What the function sees in place of numbers and arrays |
| `functions`, `ordering`, `statistics`, `linear` | NumPy's functions on those |
| `selection`, `frames`, `sparse` | What it sees in place of `a[a < 0]`, of pandas' objects, and of sparse matrices |
| `series`, `into_pandas` | The methods of pandas' objects, and the way to them from pandas' own |
| `creation`, `scalars`, `special` | The functions of NumPy, Python and SciPy that do not dispatch on their arguments |
| `lent` | Arrays from outside the function |
| `reach` | The code and the data that the function names |
| `stand_ins`, `state` | What is put there for a trace, and taken out after it |
| `merging`, `call` | One call for each path, and one formula for all |

Indexing, stacking and broadcasting only move cells about, so NumPy itself does them.
"""

from .call import record
from .obstacles import Obstacle, TooLarge
from .operations import pieces
from .reach import Reach
from .recording import Cells, Recording
from .values import symbols_in

__all__ = ["Cells", "Obstacle", "Reach", "Recording", "TooLarge", "pieces", "record", "symbols_in"]
