"""Keeps outputs from replacing the files that a problem was read from."""

import json
import os
import re
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from ._arrays import FilePath

# The key `file` of a problem file, with a literal string or one that may have escapes.
_DATA_FILE = re.compile(r"""\bfile["']?\s*=\s*(?:'([^'\n]*)'|("(?:[^"\\\n]|\\.)*"))""")


def files_read(text: str, path: FilePath | None = None) -> list[str]:
    """The problem file, if there is one, and the data files that its text names. They stay right after a `chdir`."""
    folder = Path() if path is None else Path(path).parent
    files = [] if path is None else [Path(path)]
    for literal, quoted in _DATA_FILE.findall(text):
        # What is no string in JSON is taken for part of a comment.
        with suppress(ValueError):
            files.append(folder / (json.loads(quoted) if quoted else literal))
    return [os.path.abspath(file) for file in files if os.path.isfile(file)]


def refuse_to_replace(output: FilePath, inputs: Iterable[str]) -> None:
    for file in inputs:
        if os.path.exists(output) and os.path.exists(file) and os.path.samefile(output, file):
            raise ValueError(f"the problem reads {os.fspath(output)}, so no output may replace it; choose another name")
