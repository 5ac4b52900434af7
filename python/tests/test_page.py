"""What needs system packages: the page in headless Chromium, and fonts. Skipped without them, except in CI."""

import os
import pickle
import shutil
import subprocess
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import sfrcg

COMMAND = Path(__file__).parents[2] / os.getenv("CARGO_TARGET_DIR", "target") / "debug" / "sfrcg"
LAPTOP = {"viewport": {"width": 1280, "height": 800}}
PHONE = {"viewport": {"width": 375, "height": 667}, "has_touch": True, "is_mobile": True}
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
def show(browser, tmp_path, request):
    """Opens a front's page, or an overlay's. Any script error, or any request for another file, fails the test."""
    page, faults = browser.new_page(**getattr(request, "param", LAPTOP), offline=True), []
    page.on("pageerror", faults.append)
    page.on("request", lambda request: request.url.startswith(("file:", "blob:")) or faults.append(request.url))

    def opened(*fronts, **options):
        if len(fronts) == 1:
            fronts[0].plot(tmp_path / "page.html", **options)
        else:
            paths = [tmp_path / f"front{place}.csv" for place in range(len(fronts))]
            for front, path in zip(fronts, paths, strict=True):
                front.save(path)
            subprocess.run([COMMAND, "plot", *paths, "--out", tmp_path / "page.html"], check=True)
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


def line(count):
    t = np.linspace(0, 1, count)
    return replace(hyperbola(count), f=np.c_[t, 1 - t])


def centre_of(page, index):
    box = page.locator("#figure .subplot.xy .trace:has(.point)").first.locator(".point").nth(index).bounding_box()
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


def wait_for_row(page, heading):
    page.locator("#points thead th").nth(1).get_by_text(heading, exact=True).wait_for()


def click_point(page, index):
    page.mouse.move(*centre_of(page, index))
    wait_for_row(page, f"row {index}")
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
    assert page.locator("#figure .legendtext").all_text_contents() == ["doubtful"]
    assert show(replace(front, summary={"coverage": "settled", "notes": ["resumed"]})).inner_text("#verdict") == ""


@pytest.mark.parametrize(
    ("count", "columns", "words"), [(10**6, 2, "of 1,000,000 points"), (300, 5000, "5,000 columns")]
)
def test_a_large_front_gives_a_small_page_that_says_so(show, tmp_path, count, columns, words):
    page = show(hyperbola(count, columns))
    assert (tmp_path / "page.html").stat().st_size < 10**7
    assert "thinned" in page.inner_text("#notes") and words in page.inner_text("#notes")


def pin_next(page, count):
    for _ in range(count):
        page.click("#next")
        page.click("#pin")


def traces(page, plot, key):
    return page.evaluate(f"document.getElementById('{plot}').data.map((trace) => trace.{key})")


def test_a_pinned_design_has_its_vectors_drawn_by_index_or_label(show):
    front = hyperbola(9, columns=202)
    front = replace(front, variables=[*(f"torque[{j}]" for j in range(200)), "w[7203]", f"w[{MARKUP[1]}]"])
    page = show(front)
    pin_next(page, 1)
    page.click("#next")
    rows = [front.knee + 2, front.knee + 1]
    np.testing.assert_array_equal(traces(page, "profile", "y"), front["torque"][rows])
    assert "100" in page.locator("#profile .xtick").all_text_contents()
    page.select_option("#vector", "w")
    np.testing.assert_array_equal(traces(page, "profile", "y"), front["w"][rows])
    assert page.locator("#profile .xtick").all_text_contents() == ["7203", "<b>=1+…}</b>"]


@pytest.mark.parametrize(("show", "pins"), [(LAPTOP, 3), (PHONE, 1)], indirect=["show"])
def test_pins_and_long_names_fit_and_leave_the_plot_its_room(show, pins):
    long = "the_thickness_of_the_flange_at_the_root_of_the_cantilever"
    front = hyperbola(21, variables=[f"{long}_1", f"{long}_2"], marks=[sfrcg.Mark("binds", 0, 20, long)])
    page = show(replace(front, x=-1e-10 * abs(front.x)))
    width = page.viewport_size["width"]
    pin_next(page, pins)
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    assert page.eval_on_selector("#scroll", "(table) => table.scrollWidth - table.clientWidth") == 0
    plot, figure = (page.locator(name).bounding_box()["width"] for name in (".nsewdrag >> nth=0", "#figure"))
    assert plot > 0.6 * figure > 200

    pin_next(page, 4)
    name = page.locator("#points tbody th").first
    before = name.bounding_box()["x"]
    assert page.eval_on_selector("#scroll", "(table) => { table.scrollLeft = 1e4; return table.scrollLeft }") > 0
    assert name.bounding_box()["x"] == pytest.approx(before, abs=1)


def test_a_line_keeps_its_colour_and_stays_hidden_when_another_goes(show):
    page = show(hyperbola(40, columns=3))

    def lines():
        keys = ("name", "legend", "line?.color", "visible ?? true")
        drawn = zip(*(traces(page, "figure", key) for key in keys), strict=True)
        return {name: looks for name, legend, *looks in drawn if legend == "legend2"}

    page.locator(".legend2toggle").nth(1).click()
    page.wait_for_function("() => document.getElementById('figure').data.some((t) => t.visible === 'legendonly')")
    before = lines()
    page.get_by_label("x[0]").uncheck()
    assert lines() == {name: before[name] for name in ("x[1]", "x[2]")}


def test_a_double_click_resets_the_view_and_pins_nothing(show):
    page = show(line(21))
    click_point(page, 2)
    page.mouse.move(*centre_of(page, 10))
    page.mouse.wheel(0, -300)
    page.wait_for_function("() => document.getElementById('figure').layout.xaxis.autorange === false")
    page.mouse.move(*centre_of(page, 9))
    wait_for_row(page, "row 9")
    page.mouse.dblclick(*centre_of(page, 9))
    page.wait_for_function("() => document.getElementById('figure').layout.xaxis.autorange")
    page.wait_for_function("() => document.querySelectorAll('#points thead button').length === 1")
    assert "row 2" in page.locator("#points thead th").last.inner_text()


def test_the_row_that_was_pointed_at_stays_on_the_way_to_the_table(show):
    page = show(line(21))
    page.mouse.move(*centre_of(page, 3))
    wait_for_row(page, "row 3")
    # The page measures a rest by the events' own times, which are given here so that a busy machine changes nothing.
    session, now = page.context.new_cdp_session(page), page.evaluate("Date.now()") / 1000

    def move(x, y, seconds):
        session.send("Input.dispatchMouseEvent", {"type": "mouseMoved", "x": x, "y": y, "timestamp": now + seconds})

    move(*centre_of(page, 12), 1)
    wait_for_row(page, "row 12")
    move(1100, 300, 1.05)
    wait_for_row(page, "row 3")


def test_the_keys_reach_every_front_and_the_view_follows(show):
    page = show(line(21), replace(line(11), f=line(11).f + [0, 1]))
    page.mouse.move(*centre_of(page, 10))
    wait_for_row(page, "front0 row 10")
    page.evaluate("Plotly.relayout('figure', {'xaxis.range': [0.45, 0.55], 'yaxis.range': [0.45, 0.55]})")
    page.keyboard.press("ArrowDown")
    wait_for_row(page, "front1 row 5")
    for key in ("ArrowRight", "ArrowRight", "p"):
        page.keyboard.press(key)
    wait_for_row(page, "front1 row 7")
    for name, value in (("xaxis", 0.7), ("yaxis", 1.3)):
        low, high = axis(page, f"{name}.range")
        assert low < value < high and high - low == pytest.approx(0.1)


def test_pins_outlast_a_reload_but_not_another_front(show):
    page = show(line(21))
    pin_next(page, 2)
    headings = page.locator("#points thead th").all_inner_texts()[2:]
    page.reload()
    page.wait_for_selector("#figure .point")
    assert page.locator("#points thead th").all_inner_texts()[2:] == headings and len(headings) == 2
    assert show(line(22)).get_by_title("Unpin").count() == 0


@pytest.mark.parametrize("show", [PHONE], indirect=True)
def test_a_phone_shows_the_tapped_row_and_steps_by_buttons(show):
    page = show(line(11))
    page.touchscreen.tap(*centre_of(page, 2))
    wait_for_row(page, "row 2")
    page.tap("#next")
    wait_for_row(page, "row 3")
    page.tap("#previous")
    wait_for_row(page, "row 2")


def test_a_png_draws_chinese_and_japanese_from_a_system_font(tmp_path, recwarn):
    pictures = set()
    for title in ("重さ", "強度"):
        hyperbola(5).plot(tmp_path / "front.png", title=title)
        pictures.add((tmp_path / "front.png").read_bytes())
    if recwarn and not os.getenv("CI"):
        pytest.skip(str(recwarn.pop().message))
    # Boxes would make the two alike.
    assert len(pictures) == 2 and not recwarn


def cell(page, name):
    """What the table shows in a line, for the current point."""
    return page.locator("#points tbody tr", has=page.get_by_text(name, exact=True)).locator("td").first.inner_text()


def type_limit(page, axis, text):
    page.fill(f"#limit-{axis}", text)
    page.press(f"#limit-{axis}", "Enter")
    page.wait_for_function("document.getElementById('limit-note').textContent !== ''")


@pytest.mark.parametrize("show", [LAPTOP, PHONE], indirect=True)
def test_a_typed_limit_lands_on_the_best_row_within_it(show):
    page = show(line(11))
    type_limit(page, 1, "0.37")
    assert (cell(page, "a"), cell(page, "slope, estimated")) == ("0.7", "-1")
    type_limit(page, 1, "-1")
    assert "No row" in page.inner_text("#limit-note")
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")


@pytest.mark.parametrize("show", [LAPTOP, PHONE], indirect=True)
def test_the_table_has_labels_prices_and_the_assignment(show):
    problem = sfrcg.Problem(
        parameters={"rate": [1.0, 3.0], "fixed": [1.0, 0.0]},
        variables={"make": {"choices": MARKUP[:2]}, "x": {"bounds": (0, 1)}, "y": {"bounds": (0, 2)}},
        objectives={"a": "1 - x", "b": "fixed[make] + rate[make] * x + y"},
        constraints={"floor": "y >= 1"},
    )
    page = show(sfrcg.solve(problem, points=30, prices=True))
    type_limit(page, 0, "0.2")
    shown = [cell(page, name) for name in ("make", "d(b)/d(a)", "d(b)/d(floor)", "assignment")]
    assert shown == [MARKUP[0], "-1", "1", f"make = {MARKUP[0]}"]
    assert len(set(page.evaluate("[...document.querySelectorAll('.xy .point')].map((dot) => dot.style.fill)"))) > 1


@pytest.mark.parametrize("show", [LAPTOP, PHONE], indirect=True)
def test_a_surface_is_turned_filtered_and_pinned(show):
    f = np.array([(i, j, 10 - i - j) for i in range(11) for j in range(11 - i)], float)
    page = show(sfrcg.Front(f=f, x=f[:, :1], objectives=["a", "b", "c"], variables=["x"], maximize=[], summary={}))
    places = "figure.data.find((trace) => trace.uid === 'front0').x"
    before = page.evaluate(places)
    page.locator("#figure").scroll_into_view_if_needed()
    box = page.locator("#figure").bounding_box()
    page.mouse.move(box["x"] + 100, box["y"] + 200)
    page.mouse.down()
    page.mouse.move(box["x"] + 180, box["y"] + 220, steps=4)
    page.mouse.up()
    assert page.evaluate(places) != before and page.is_disabled("#export")
    type_limit(page, 0, "2.5")
    type_limit(page, 2, "3")
    page.wait_for_function("state.current.front.values[1][state.current.index] === 5")
    shown = page.evaluate("figure.data.find((trace) => trace.uid === 'front0').marker.opacity")
    assert shown.count(1) == 12
    page.click("#pin")
    assert page.locator("#points tbody tr").nth(2).locator("td").all_inner_texts() == ["3", "3"]


def test_a_long_vector_goes_below_the_slope(show):
    front = hyperbola(9, columns=21)
    page = show(replace(front, variables=[*(f"torque[{j}]" for j in range(20)), "mass"]))
    names = [name.strip() for name in page.locator("#points tbody th").all_text_contents()]
    assert names[2:5] == ["mass", "slope, estimated", "torque[0]"]
    assert float(cell(page, "torque[3]")) == pytest.approx(front.x[front.knee, 3], rel=1e-5)
