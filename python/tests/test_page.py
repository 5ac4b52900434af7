"""What needs system packages: the page in headless Chromium, and fonts. Skipped without them, except in CI."""

import os
import pickle
import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import sfrcg

MARKUP = ["</script><script>document.title='x'</script>", "<b>=1+1 & $x^2$ %{y}</b>", '=<img src=x onerror="a()">']


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not os.getenv("CI"):
        pytest.importorskip("playwright")
        if chromium is None:
            pytest.skip("Chromium is not on the PATH")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium)


@pytest.fixture
def show(browser, tmp_path):
    """Opens a front's page. Any script error, or any request for another file, fails the test."""
    page, faults = browser.new_page(viewport={"width": 1300, "height": 800}, offline=True), []
    page.on("pageerror", faults.append)
    page.on("request", lambda request: request.url.startswith(("file:", "blob:")) or faults.append(request.url))

    def opened(front, **options):
        front.plot(tmp_path / "page.html", **options)
        page.goto((tmp_path / "page.html").as_uri())
        page.wait_for_selector("#figure .point")
        return page

    yield opened
    page.close()
    assert not faults


def hyperbola(count, columns=2, **more):
    t = np.geomspace(0.01, 100, count)
    x = np.sin(np.log(t)[:, None] + np.arange(columns))
    names = dict(objectives=["a", "b"], variables=[f"x[{j}]" for j in range(columns)])
    return sfrcg.Front(f=np.c_[t, 1 / t], x=x, maximize=[], summary={}, **{**names, **more})


def click_point(page, index):
    box = page.locator("#figure .subplot.xy .trace:has(.point)").first.locator(".point").nth(index).bounding_box()
    page.mouse.move(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)
    page.locator("#points thead th").nth(1).get_by_text(f"row {index}", exact=True).wait_for()
    page.mouse.down()
    page.mouse.up()
    page.get_by_title("Unpin").wait_for()


def axis(page, name):
    return page.evaluate(f"document.getElementById('figure').layout.{name}")


def test_names_with_markup_stay_text_and_pinned_points_export_exactly(show, tmp_path):
    front = hyperbola(21, objectives=MARKUP[:2], variables=[MARKUP[2], "重さ"])
    front = replace(front, outputs=["sum"], y=front.x.sum(1, keepdims=True))
    page = show(front, title=MARKUP[0], log_x=True, log_y=True)
    assert page.title() == page.inner_text("h1") == MARKUP[0]
    assert page.text_content(".xtitle") == f"{MARKUP[0]} (minimised)"
    assert page.text_content(".ytitle") == f"{MARKUP[1]} (minimised)"
    assert page.locator(".legend2text").all_text_contents() == [MARKUP[2], "重さ", "sum"]
    assert page.locator("img, b").count() == 0

    click_point(page, 3)
    for key in ("ArrowRight", "ArrowRight", "p"):
        page.keyboard.press(key)
    shown = page.locator("#points tbody tr").first.locator("td").all_text_contents()
    np.testing.assert_allclose(np.array(shown, float), front.f[[5, 3, 5], 0], rtol=1e-5)
    with page.expect_download() as download:
        page.click("#export")
    front.save(tmp_path / "front.csv")
    pinned, saved = (
        pd.read_csv(p, float_precision="round_trip") for p in (download.value.path(), tmp_path / "front.csv")
    )
    pd.testing.assert_frame_equal(pinned, saved.iloc[[3, 5]].reset_index(drop=True), check_exact=True)


def test_zoom_pan_and_log_axes(show):
    page = show(hyperbola(50))
    whole = axis(page, "xaxis.range")
    page.mouse.move(400, 250)
    page.mouse.wheel(0, -300)
    page.wait_for_function(f"() => document.getElementById('figure').layout.xaxis.range[1] < {whole[1]}")
    zoomed = axis(page, "xaxis.range")
    page.mouse.down()
    page.mouse.move(300, 250, steps=4)
    page.mouse.up()
    page.wait_for_function(f"() => document.getElementById('figure').layout.xaxis.range[0] > {zoomed[0]}")
    assert np.ptp(axis(page, "xaxis.range")) == pytest.approx(np.ptp(zoomed))
    page.check("#log-x")
    assert axis(page, "xaxis.type") == "log" and axis(page, "yaxis.type") == "linear"
    np.testing.assert_allclose(axis(page, "xaxis.range"), [-2, 2], atol=0.5)


def test_marks_and_chosen_variables_are_drawn(show):
    marks = [sfrcg.Mark("cut", 39, 39), sfrcg.Mark("doubtful", 5, 9), sfrcg.Mark("binds", 0, 30, MARKUP[1])]
    page = show(hyperbola(40, columns=12, marks=marks))
    assert {"cut here", "doubtful", MARKUP[1]} <= set(page.locator("#figure text").all_text_contents())
    assert page.locator("#points tbody tr").last.locator("th, td").all_text_contents() == ["binds", MARKUP[1]]
    assert page.locator(".legend2text").count() == 7
    page.locator("#points input:not(:checked)").first.click()
    assert page.locator(".legend2text").count() == 8


def test_a_doubt_without_a_stretch_is_shown_with_its_reasons(show):
    front = replace(hyperbola(9), summary={"coverage": "doubtful", "notes": [f"{MARKUP[1]}; raise effort"]})
    front = pickle.loads(pickle.dumps(front))
    assert "doubtful" in front._repr_svg_()
    page = show(front, title="Mine")
    warning, reason = page.locator("#verdict p").all_inner_texts()
    assert "doubtful" in warning and reason == front.summary["notes"][0]
    assert page.locator(".legendtext").all_text_contents() == ["doubtful"]
    assert show(replace(front, summary={"coverage": "settled", "notes": ["resumed"]})).inner_text("#verdict") == ""


@pytest.mark.parametrize(
    ("count", "columns", "words"), [(10**6, 2, "of 1,000,000 points"), (300, 5000, "5,000 columns")]
)
def test_a_large_front_gives_a_small_page_that_says_so(show, tmp_path, count, columns, words):
    page = show(hyperbola(count, columns))
    assert (tmp_path / "page.html").stat().st_size < 10**7
    assert "thinned" in page.inner_text("#notes") and words in page.inner_text("#notes")


def test_a_png_draws_chinese_and_japanese_from_a_system_font(tmp_path, recwarn):
    pictures = set()
    for title in ("重さ", "強度"):
        hyperbola(5).plot(tmp_path / "front.png", title=title)
        pictures.add((tmp_path / "front.png").read_bytes())
    if recwarn and not os.getenv("CI"):
        pytest.skip(str(recwarn.pop().message))
    # Boxes would make the two alike.
    assert len(pictures) == 2 and not recwarn
