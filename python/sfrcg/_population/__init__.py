"""A search on values alone, for a function whose calls are the cost.

| module | job |
| --- | --- |
| `moves` | New points, made of good ones |
| `interpolant` | A guess at their values, from the points seen |
| `screen` | Ranks them by that guess |
| `search` | Spends calls on the most promising, a generation at a time |
"""

from .search import Population

__all__ = ["Population"]
