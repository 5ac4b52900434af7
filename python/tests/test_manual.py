"""Runs every command and snippet of the pages that a new user follows, in a copy of what a clone has."""

import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

ROOT = Path(__file__).parents[2]
COMMANDS = ROOT / os.getenv("CARGO_TARGET_DIR", "target") / "debug"


def follow(page, folder):
    """Returns what the page's Python printed."""
    assert shutil.which("sfrcg", path=COMMANDS), "build the command first: cargo build"
    shutil.copytree(ROOT / "examples", folder / "examples")
    text, python = (ROOT / page).read_text(encoding="utf-8"), []
    for block in re.finditer(r"^```(\w*)\n(.*?)^```", text, re.DOTALL | re.MULTILINE):
        language, code = block.groups()
        if language == "python":
            python.append(code)
        elif language == "toml":
            place_problem(folder / re.findall(r"`([\w/]+\.toml)`", text[: block.start()])[-1], code)
        else:
            assert language == "sh", f"{page} has a block that this test cannot run"
            run_commands(code, folder)
    (folder / "snippets.py").write_text("\n".join(python), encoding="utf-8")
    return subprocess.run(
        [sys.executable, "snippets.py"], cwd=folder, check=True, stdout=subprocess.PIPE, text=True
    ).stdout


def place_problem(path, code):
    """The text quotes an example, or tells the reader to save a file."""
    if path.exists():
        assert code in path.read_text(encoding="utf-8")
    else:
        path.write_text(code, encoding="utf-8")


def run_commands(code, folder):
    # `tests/installs` covers building and installing.
    script = re.sub(r"^pip install .*", "", code.replace("cargo run --release --", "sfrcg"), flags=re.MULTILINE)
    path = f"PATH={shlex.quote(str(COMMANDS))}:$PATH\n"
    subprocess.run(["bash", "-ec", path + script], cwd=folder, check=True)


def test_the_readme(tmp_path):
    metal, volume, r, h = map(float, re.findall(r"[\d.e-]+", follow("README.md", tmp_path)))
    assert (h, volume, metal) == pytest.approx((3 * r, 3 * np.pi * r**3, 8 * np.pi * r**2), rel=1e-4)
    assert {"front.csv", "front.svg", "can.html"} <= {path.name for path in tmp_path.iterdir()}


def test_the_guide_and_the_answers_that_it_gives(tmp_path):
    printed = follow("docs/guide.md", tmp_path)
    assert "traced settled" in printed and "[ 0  1  2  3  8 10]" in printed
    beam = pd.read_csv(tmp_path / "design.csv").iloc[0]
    assert list(beam[["cost", "height", "width"]]) == pytest.approx([8.83, 10, 1.1], rel=0.003)
    mix = pd.read_csv(tmp_path / "mix.csv").iloc[0]
    assert mix["return"] == pytest.approx(0.08, abs=0.003) and mix["w[Elm]"] == pytest.approx(0.4)
    gear = pd.read_csv(tmp_path / "gear.csv").iloc[0]
    assert list(gear[["material", "teeth", "module"]]) == ["steel", 18, 5] and round(gear["cost"], 1) == 65.5
    tank = pd.read_csv(tmp_path / "tank.csv").iloc[0]
    assert round(tank["cost"]) == 913 and tank["height"] == pytest.approx(2 * tank["radius"], rel=1e-4)


def test_the_page_on_choosing(tmp_path):
    assert follow("docs/choosing.md", tmp_path).strip() == "[8.83]"
    assert set(pd.read_csv(tmp_path / "fronts.csv")["most"]) == {2, 3, 5}


@pytest.mark.parametrize("page, table, rows", [("surfaces", "tanks", 300), ("convex", "plans", 50)])
def test_the_pages_on_kinds_of_problem(tmp_path, page, table, rows):
    follow(f"docs/{page}.md", tmp_path)
    assert len(pd.read_csv(tmp_path / f"{table}.csv")) == rows


def test_the_page_on_python(tmp_path):
    follow("docs/python.md", tmp_path)
    assert len(pd.read_csv(tmp_path / "front.csv")) == 500


def test_the_page_on_functions(tmp_path):
    assert follow("docs/functions.md", tmp_path).split() == ["traced", "none", "1500", "traced", "True"]


def test_the_page_on_plots(tmp_path):
    follow("docs/plots.md", tmp_path)
    assert (tmp_path / "truss.png").read_bytes()[1:4] == b"PNG"
