"""Shows warnings, progress and pages where the user is: in a notebook, a terminal or a browser."""

import html
import os
import sys
import tempfile
import time
import warnings
import webbrowser
from pathlib import Path

# In seconds. A shorter run is over before anyone wonders.
QUIET = 1.0
BETWEEN_UPDATES = 0.2
BAR_WIDTH = 24


def warn(message: str) -> None:
    """Blames the line that called the package, however deep within it we are."""
    level = 1
    while sys._getframe(level - 1).f_back and sys._getframe(level - 1).f_globals.get("__package__") == __package__:
        level += 1
    warnings.warn(message, stacklevel=level)


def in_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")


class ProgressBar:
    """One line on standard error, which is wiped at the end. With `wanted=None`, only where a person watches."""

    def __init__(self, wanted: bool | None) -> None:
        is_terminal = sys.stderr is not None and sys.stderr.isatty()
        self._is_wanted = (is_terminal or in_notebook()) if wanted is None else wanted
        self._began = time.monotonic()
        self._due = self._began + (0 if wanted else QUIET)
        self._width = 0

    def __call__(self, phase: str, done: int, total: int | None) -> None:
        now = time.monotonic()
        if not self._is_wanted or now < self._due:
            return
        self._due = now + BETWEEN_UPDATES
        count = f"{done:,}"
        if total:
            count = f"[{'#' * (BAR_WIDTH * done // total):<{BAR_WIDTH}}] {done:,} of {total:,}"
        self._write(f"{phase} {count}, {now - self._began:.0f} s")

    def _write(self, line: str, end: str = "") -> None:
        print(f"\r{line:<{self._width}}", end=end, file=sys.stderr, flush=True)
        self._width = len(line)

    def __enter__(self) -> "ProgressBar":
        return self

    def __exit__(self, *exception: object) -> None:
        if self._width:
            self._write("", end="\r")


def show_page(page: str, picture: str) -> Path | None:
    """Returns the page's temporary file, outside a notebook. `picture` is for viewers that run no scripts."""
    if in_notebook():
        frame = f'<iframe srcdoc="{html.escape(page)}" style="width: 100%; height: 760px; border: 0"></iframe>'
        sys.modules["IPython.display"].display({"text/html": frame, "image/svg+xml": picture}, raw=True)
        return None
    with tempfile.NamedTemporaryFile("w", encoding="utf-8", prefix="sfrcg-", suffix=".html", delete=False) as file:
        file.write(page)
    path = Path(file.name)
    # Without a desktop, `webbrowser` would start a text browser and wait for it.
    has_desktop = sys.platform in ("win32", "darwin") or any(map(os.getenv, ("DISPLAY", "WAYLAND_DISPLAY", "BROWSER")))
    if not (has_desktop and webbrowser.open(path.as_uri())):
        print(f"There is no browser here. The page is in {path}", file=sys.stderr)
    return path
