"""Problems whose fronts have closed forms.

They are ZDT (Zitzler, Deb and Thiele), the first seven UF problems (CEC 2009), rotated and shifted versions of
some, and the files in `fronts/problems/deceptive`.
"""

from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

# This many steps put a sample on each lone point.
T = np.linspace(0, 1, 4001)
CONVEX, CONCAVE = np.c_[T**2, 1 - T], np.c_[T, 1 - T**2]
DECEPTIVE = Path(__file__).parent / "fronts/problems/deceptive"


class Known(NamedTuple):
    name: str
    text: str
    # Points that can be reached. The front is those that none dominates.
    points: Array


def text(size: int, bounds: str, definitions: str, objectives: tuple[str, str]) -> str:
    """`Q` is an orthogonal matrix that mixes all the variables: that of a discrete cosine transform."""
    lines = [
        f"[parameters]\nn = {size}\nj = 'arange(n) + 2'",
        "Q = 'sqrt(2/n) * cos(pi/n * outer(arange(n) + 0.5, arange(n) + 0.5))'",
        f"[variables]\nt = {{ bounds = [0, 1] }}\nx = {{ size = 'n', bounds = {bounds} }}",
        "[definitions]\n" + definitions.replace(";", "\n"),
        "[objectives]\nf1 = '{}'\nf2 = '{}'".format(*objectives),
    ]
    return "\n".join(lines)


def raised(bump: Array | float) -> Array:
    """A straight front with `bump` added to both objectives."""
    return np.asarray(np.c_[T + bump, 1 - T + bump])


def zdt() -> list[Known]:
    plain, root = "g = '1 + 9 * mean(x)'", ("t", "g * (1 - sqrt(t / g))")
    turned = "z = 'Q @ (x - cos(j^2))';"
    rippled = "g = '1 + sum(z^2 - 10 * cos(4 * pi * z) + 10)'"
    skewed = "u = '1 - exp(-4 * t) * sin(6 * pi * t)^6'; g = '1 + 9 * mean(x)^0.25'"
    pieces = ("t", "g * (1 - sqrt(t / g) - t / g * sin(10 * pi * t))")
    wavy = np.c_[T**2, 1 - T - T**2 * np.sin(10 * np.pi * T**2)]
    u = 1 - np.exp(-4 * T / 6) * np.sin(np.pi * T) ** 6
    return [
        Known("ZDT1", text(29, "[0, 1]", plain, root), CONVEX),
        Known("ZDT2", text(29, "[0, 1]", plain, ("t", "g * (1 - (t / g)^2)")), CONCAVE),
        Known("ZDT3", text(29, "[0, 1]", plain, pieces), wavy),
        Known("ZDT4", text(29, "[-5, 5]", f"z = 'x'; {rippled}", root), CONVEX),
        Known("ZDT6", text(9, "[0, 1]", skewed, ("u", "g * (1 - (u / g)^2)")), np.c_[u, 1 - u**2]),
        Known("ZDT3, rotated", text(29, "[-5, 5]", f"{turned} g = '1 + 9 * mean(z^2)'", pieces), wavy),
        Known("ZDT4, rotated, 10", text(9, "[-5, 5]", turned + rippled, root), CONVEX),
        Known("ZDT4, rotated, 30", text(29, "[-5, 5]", turned + rippled, root), CONVEX),
    ]


def uf() -> list[Known]:
    def means(h: str) -> str:
        """What the odd and the even variables add to the first and the second objective."""
        return f"h = '{h}'; a = '2 * mean(h[1::2])'; b = '2 * mean(h[::2])'"

    def product(part: str) -> str:
        return f"2 * (4 * sum(y[{part}]^2) - 2 * prod(c[{part}]) + 2) / len(y[{part}])"

    products = f"c = 'cos(20 * y * pi / sqrt(j))'; a = '{product('1::2')}'; b = '{product('::2')}'"
    wave, power = "x - sin(6 * pi * t + j * pi / 30)", "x - t^(0.5 + 1.5 * (j - 2) / 28)"
    spiral = (
        "r = '0.3 * t^2 * cos(24 * pi * t + 4 * j * pi / 30) + 0.6 * t'; p = '6 * pi * t + j * pi / 30';"
        "a = '2 * mean((x - r * cos(p))[1::2]^2)'; b = '2 * mean((x - r * sin(p))[::2]^2)'"
    )
    root, bumped = ("t + a", "1 - sqrt(t) + b"), ("t + bump + a", "1 - t + bump + b")
    flattening = means("abs(y) / (1 + exp(2 * abs(y)))")
    lone = f"bump = '0.15 * abs(sin(20 * pi * t))'; {means('2 * y^2 - cos(4 * pi * y) + 1')}"
    pieces = f"bump = 'max(0, 0.7 * sin(4 * pi * t))'; {products}"
    in_pieces = raised(np.maximum(0, 0.7 * np.sin(4 * np.pi * T)))
    rows = [
        ("UF1", "[-1, 1]", wave, means("y^2"), root, CONVEX),
        ("UF2", "[-1, 1]", "x", spiral, root, CONVEX),
        ("UF3", "[0, 1]", power, products, root, CONVEX),
        ("UF4", "[-2, 2]", wave, flattening, ("t + a", "1 - t^2 + b"), CONCAVE),
        ("UF5", "[-1, 1]", wave, lone, bumped, raised(0.15 * abs(np.sin(20 * np.pi * T)))),
        ("UF6", "[-1, 1]", wave, pieces, bumped, in_pieces),
        ("UF7", "[-1, 1]", wave, means("y^2"), ("t^0.2 + a", "1 - t^0.2 + b"), raised(0)),
        ("UF3, rotated", "[0, 1]", f"Q @ ({power})", products, root, CONVEX),
        ("UF6, rotated", "[-1, 1]", f"Q @ ({wave})", pieces, bumped, in_pieces),
    ]
    return [Known(name, text(29, box, f"y = '{y}'; {rest}", f), points) for name, box, y, rest, f, points in rows]


def deceptive() -> list[Known]:
    fronts = {
        "biased_end": 1.5 * raised(0),
        "decoy_pieces": np.c_[T, np.sqrt(1 - T**2)][0.4 * np.cos(5 * np.pi * T) ** 8 >= 0.1],
        "lost_islands": 0.4 + CONCAVE[np.sin(10 * np.pi * T) >= 0.8],
        "mixed_ripples": CONCAVE,
        "plateau_cap": CONCAVE,
        "ripple_band": 0.25 + CONCAVE,
        "ripple_cap": CONVEX,
        "root_of_max": CONCAVE,
        "turned_valleys": CONVEX,
    }
    return [Known(name, (DECEPTIVE / f"{name}.toml").read_text(), points) for name, points in fronts.items()]
