"""Pictures of one front or of several."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from . import _native
from ._arrays import FilePath
from ._display import show_page, warn
from ._files import refuse_to_replace
from ._front import Front


def plot(
    fronts: Front | Iterable[Front] | Mapping[Any, Front],
    path: FilePath | None = None,
    *,
    title: str | None = None,
    log_x: bool = False,
    log_y: bool = False,
    ax: Any = None,
) -> Path | None:
    """Draws fronts one over another, as `Front.plot` draws one. Empty fronts are left out.

    The legend has the keys of a dict, the values of a sweep, or else the fronts' places from 1.
    """
    named = _named(fronts)
    if ax is not None:
        if path is not None:
            raise ValueError("give a path or an ax, not both; save the axes with ax.figure.savefig")
        _on_axes(named, ax, title, (log_x, log_y))
        return None
    native = _native.Plot([(name, front._native()) for name, front in named], title, (bool(log_x), bool(log_y)))
    if path is None:
        return show_page(native.html(), native.svg())
    for _, front in named:
        refuse_to_replace(path, front._files)
    for note in native.save(path):
        warn(note)
    return None


def _named(fronts: Any) -> list[tuple[str, Front]]:
    if isinstance(fronts, Front):
        return [("", fronts)]
    pairs = list(fronts.items() if isinstance(fronts, Mapping) else ((None, front) for front in fronts))
    named = []
    for place, (key, front) in enumerate(pairs, 1):
        if not isinstance(front, Front):
            raise TypeError(f"plot takes fronts, not {front!r}")
        swept = "parameter" in front.summary and f"{front.summary['parameter']} = {front.summary['value']:g}"
        named.append((str(key) if key is not None else swept or f"front {place}", front))
        if front.objectives != named[0][1].objectives:
            warn(f"{' and '.join(front.objectives)} are drawn on the axes of {' and '.join(named[0][1].objectives)}")
    return [pair for pair in named if len(pair[1])] or named


def _on_axes(named: list[tuple[str, Front]], ax: Any, title: str | None, logarithmic: tuple[bool, bool]) -> None:
    """Matplotlib is never imported. Axes in three dimensions get a third objective as their height."""
    is_3d = hasattr(ax, "set_zlabel")
    for name, front in named:
        is_coloured = front.f.shape[1] == 3 and len(named) == 1 and not is_3d
        columns = front.f.T if is_3d else front.f.T[:2]
        dots = ax.scatter(*columns, s=10, label=_literal(name), **({"c": front.f[:, 2]} if is_coloured else {}))
        if is_coloured:
            ax.figure.colorbar(dots, ax=ax, label=_literal(front.objectives[2]))
    axes = "xyz" if is_3d else "xy"
    for _, front in named[:1]:
        ax.set(**{f"{axis}label": _literal(name) for axis, name in zip(axes, front.objectives, strict=False)})
    ax.set(**{f"{axis}scale": "log" for axis, is_log in zip("xy", logarithmic, strict=True) if is_log})
    if title is not None:
        ax.set_title(_literal(title))
    if any(name for name, _ in named):
        ax.legend()


def _literal(text: str) -> str:
    """Matplotlib would read what stands between two dollar signs as mathematics."""
    return text.replace("$", r"\$")
