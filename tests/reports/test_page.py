"""The HTML report in a real browser, with the network off."""

import os
import re
import shutil
from dataclasses import replace

import pytest
from playwright.sync_api import sync_playwright

import nowait
from nowait.data.stored.schedule_tables import printable
from nowait.problem.running.search import Progress

BROWSERS = ("chromium", "chromium-browser", "google-chrome", "google-chrome-stable", "chrome")
FITS = "document.documentElement.scrollWidth <= innerWidth"


@pytest.fixture(scope="module")
def browser():
    executable = next(filter(None, map(shutil.which, BROWSERS)), None)
    if executable is None:
        (pytest.fail if "CI" in os.environ else pytest.skip)("Chromium is not on the PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=executable)


@pytest.fixture
def show(browser, tmp_path):
    """Opens a result's report. The page may neither fetch anything nor log an error."""
    page = browser.new_page(offline=True, viewport={"width": 1280, "height": 900})
    path, requests, errors = tmp_path / "report.html", [], []
    page.on("request", lambda request: requests.append(request.url))
    page.on("console", lambda message: errors.append(message.text))
    page.on("pageerror", errors.append)

    def open_report(result):
        nowait.write(result, path)
        page.goto(path.as_uri())
        return page

    yield open_report
    page.close()
    assert {url for url in requests if not url.startswith("data:")} == {path.as_uri()}
    assert not errors


def test_summary_table_and_convergence(show, plan):
    trace = [Progress(0.1, 12, None), Progress(0.2, 12, 8), Progress(0.4, 9.5, 9.5)]
    page = show(replace(plan, status="optimal", bound=9.5, trace=trace))
    assert page.title() == "bakery: 3 jobs on 2 machines"
    assert page.inner_text(".verdict") == "Proven optimal: makespan = 9.5"
    assert "2026-03-02 15:30" in page.inner_text(".cards")
    assert page.locator("#jobs td.job").all_inner_texts() == ["A", "B", "C"]
    assert page.locator("#jobs .is-late td.late").all_inner_texts() == ["1"]
    assert page.evaluate("document.querySelector('img').naturalWidth") > 0


def test_bars_and_marks_line_up_with_the_axis(show, plan):
    page = show(plan)

    def edges(selector):
        box = page.locator(selector).first.bounding_box()
        return box["x"], box["x"] + box["width"]

    six, eight = (sum(edges(f".axis span:has-text('{t}')")) / 2 for t in ("06:00", "08:00"))
    for selector, hours in {".lanes .bar[data-job='2']": (3, 5), ".overdue[style]": (5, 6)}.items():
        assert edges(selector) == pytest.approx([six + h * (eight - six) / 2 for h in hours], abs=1)
    assert sum(edges(".rows .release")) / 2 == pytest.approx(six + 3.5 * (eight - six), abs=1)


def test_hovering_gives_the_details(show, plan):
    page = show(plan)
    assert page.is_hidden("#tip")
    for _ in range(2):
        page.hover(".lanes .bar[data-job='2']")
        assert page.inner_text("#tip").splitlines() == [
            "2. B on Mix",
            "2026-03-02 09:00 to 2026-03-02 11:00",
            "Family: wheat",
            "Setup before it: 1.5 hours",
            "Due: 2026-03-02 11:00",
            "Late by: 1 hour",
        ]
        assert page.locator(".bar.lit").count() == 4
        page.hover("h1")
        assert page.is_hidden("#tip")


def test_names_stay_text(show, awkward):
    page, names = show(awkward), list(map(printable, awkward.sequence))
    assert page.title().startswith("</title>$^$")
    assert page.locator("#jobs td.job").all_text_contents() == names
    assert (page.locator("script").count(), page.locator("img").count()) == (1, 0)
    page.hover(".lanes .bar[data-job='12']")
    assert page.inner_text("#tip").startswith('12. "><img src=x> on +M1')
    assert page.locator("#tip *").count() == 0


def test_the_least_late_order_is_labelled(show, invalid):
    page = show(invalid["infeasible"])
    assert invalid["infeasible"].diagnosis.message in page.inner_text(".verdict.alarm")
    for table in (".gantt", "#jobs"):  # in the head, which is printed on every page
        assert "not a valid plan" in page.inner_text(f"{table} thead")
    assert page.locator(".rows .deadline.broken").count() == 1
    assert show(invalid["unknown"]).locator(".gantt, #jobs").count() == 0


def test_200_jobs_fit_the_screen_and_the_paper(show, large):
    page = show(large)
    assert page.locator(".chart").count() == 5
    assert (
        page.locator(".rows .bar").count() == page.locator(".lanes .bar:not(.other)").count() == 800
    )
    assert page.locator("#jobs .is-late").count() == len(large.schedule.late) > 0
    assert page.evaluate(FITS)
    assert len(re.findall(rb"/Type\s*/Page\b", page.pdf(format="A4"))) in range(8, 12)
    page.emulate_media(media="print")
    page.set_viewport_size({"width": 700, "height": 1000})  # A4 within its margins
    assert page.evaluate(FITS)


def test_breaks_kept_jobs_and_what_moved(show, replanned):
    page = show(replanned)
    mix, bake = (page.locator(".lanes tr").nth(k) for k in range(2))
    assert (mix.locator(".break").count(), bake.locator(".break").count()) == (0, 1)
    pause, after = (bake.locator(s).bounding_box() for s in (".break", ".bar[data-job='2']"))
    assert pause["x"] + pause["width"] == pytest.approx(after["x"], abs=1)
    assert pause["width"] == pytest.approx(2 * after["width"], abs=1)
    bake.locator(".break").hover()
    assert "from 2026-03-02 11:00 until 2026-03-02 13:00" in page.inner_text("#tip")
    assert page.locator(".bar.kept").count() == page.locator(".kept[data-job='1']").count() == 4
    assert page.locator("#moved td.job").all_inner_texts() == ["B", "C", "<i>D"]
    assert page.locator("#moved td.change").all_inner_texts() == ["later", "new", "dropped"]


def test_each_station_has_a_lane(show, line):
    page = show(line)
    lanes = ["Mix", "Rest (unlimited)", "Oven: a/b 1", "Oven: a/b 2"]
    assert page.locator(".lanes th").all_inner_texts() == lanes
    bars = [page.locator(".lanes tr").nth(k).locator(".bar") for k in range(4)]
    assert [found.count() for found in bars] == [3, 2, 2, 1]
    upper, lower = (bar.bounding_box() for bar in bars[1].all())
    assert upper["y"] + upper["height"] <= lower["y"] + 0.5
    page.hover(".rows .wait")
    assert page.inner_text("#tip").splitlines() == ["A waits", "1 after Mix"]


def test_people_have_their_own_lanes_breaks_and_lists(show, staffed):
    page = show(staffed)
    lanes = ["Mixer", "Oven", "Staff =Änn<b>", "Staff Ben"]
    assert page.locator(".lanes th").all_inner_texts() == lanes
    assert page.locator("#stations h3").all_inner_texts() == lanes
    assert page.locator("#stations td.job").all_inner_texts() == [
        "Rye",
        "Buns",
        "Rye",
        "Buns",
        "Rye",
    ]
    rows = page.locator(".lanes tr").all()
    assert [row.locator(".break").count() for row in rows] == [0, 0, 1, 0]
    assert [row.locator(".blocked").count() for row in rows] == [1, 0, 0, 0]
    _, oven, tending = (
        bar.bounding_box() for bar in page.locator(".rows tr").first.locator(".bar").all()
    )
    assert oven["y"] + oven["height"] <= tending["y"] + 0.5
    assert page.evaluate(FITS)
