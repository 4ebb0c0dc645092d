"""The report, in headless Chromium."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import networks
from pdla_cli.output.outlook import rounded
from pdla_datasets import load
from pdla_learn import solve
from workloads import DATA

EXAMPLES = Path(__file__).parents[2] / "examples"
TOWN = [EXAMPLES / "streets.geojson", "--points", EXAMPLES / "addresses.csv"]
ROOT, SITES = ["--root", EXAMPLES / "depot.csv"], ["--sites", EXAMPLES / "sites.csv"]
MARKUP = [
    "</script><script>window.ran=1</script>",
    "<img src=x onerror=window.ran=1>",
    "{{script}}<!--",
    "&amp;",
]


@pytest.fixture(scope="module")
def browser():
    path = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if path is None:
        pytest.skip("there is no Chromium on the PATH")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=["--disable-background-networking"])
        yield browser
        browser.close()


@pytest.fixture
def report(browser, pdla, tmp_path):
    """Run a command and open its report. The page must ask for nothing but itself, and log no error."""
    context, path, asked, errors = browser.new_context(offline=True), tmp_path / "report.html", set(), []

    def report(*arguments, width=1200):
        run = pdla(*arguments, "--report", path, "--json")
        assert run.status == 0, run.err
        page = context.new_page()
        page.set_viewport_size({"width": width, "height": 900})
        page.on("request", lambda request: asked.add(request.url))
        page.on("pageerror", errors.append)
        page.on("console", lambda message: errors.append(message.text))
        page.goto(path.as_uri())
        return page, run.json

    yield report
    context.close()
    assert asked == {path.as_uri()} and errors == []


def shown(page, name):
    text = page.inner_text(f"[data-figure={name}]")
    return float(text.split()[0].replace(",", "").removesuffix("%"))


def picture(page):
    page.evaluate("new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))")
    return page.evaluate("document.getElementById('map').toDataURL()")


@pytest.mark.parametrize("flags", [ROOT, SITES, [*SITES, "--radius", 300, "--penalty", 400]])
def test_the_figures_are_those_of_the_command(report, pdla, flags):
    page, figures = report("solve", *TOWN, *flags, "--optimum", "--time-limit", 1)
    figures["greedy"] = pdla("solve", *TOWN, *flags, "--method", "greedy", "--json").json["cost"]
    for name in ("cost", "greedy", "optimum", "lower_bound", "requests"):
        assert shown(page, name) == pytest.approx(figures[name], rel=1e-3)
    assert shown(page, "moved") == pytest.approx(figures["moved"]["max"], rel=1e-3)
    built = f"{figures['cost']:,.0f} m" if flags == ROOT else len(figures["chosen"])
    assert f"({built} in all)" in page.inner_text("#latest")
    assert not figures["declined"] or shown(page, "declined") == len(figures["declined"])


def test_the_slider_replays_the_run_and_the_keyboard_works(report):
    page, _ = report("solve", *TOWN, *ROOT)
    result, whole = solve(load(TOWN[0], points=TOWN[2], root=ROOT[1])), picture(page)
    page.keyboard.press("Tab")
    page.keyboard.press("Tab")
    page.keyboard.press("Home")
    pictures = {whole, picture(page)}
    for served in (1, 2, 3):
        page.keyboard.press("ArrowRight")
        assert float(page.get_attribute("#status", "data-cost")) == pytest.approx(
            result.cost_history[served - 1]
        )
        assert f"({result.cost_history[served - 1]:,.0f} m in all)" in page.inner_text("#latest")
        pictures.add(picture(page))
    page.keyboard.press("End")
    assert len(pictures) == 5 and picture(page) == whole
    page.keyboard.press("Tab")
    for key in ("+", "ArrowLeft", "-"):
        page.keyboard.press(key)
        pictures.add(picture(page))
    page.keyboard.press("0")
    assert len(pictures) == 8 and picture(page) == whole
    page.hover("#map")
    page.mouse.down()
    page.mouse.move(300, 500)
    page.mouse.up()
    assert picture(page) not in pictures
    page.evaluate("window.setInterval = (tick) => ((window.tick = tick), 1), 0")  # The test is the clock.
    page.click("#play")
    page.evaluate("tick(), tick(), tick()")
    assert page.get_attribute("#status", "data-served") == "3" and page.inner_text("#play") == "Pause"


def test_advice_against_what_was_bought(report, write):
    advised = {"A1", "A3", "B3", "D1"}
    page, figures = report(
        "solve", *TOWN, *SITES, "--advice", write("advice.json", json.dumps(sorted(advised)))
    )
    counts, chosen = page.locator("#advice-table td:nth-child(2)").all_inner_texts(), set(figures["chosen"])
    assert list(map(int, counts)) == [len(chosen & advised), len(chosen - advised), len(advised - chosen)]
    before = picture(page)
    page.get_by_role("checkbox", name="advice").uncheck()
    assert picture(page) != before


@pytest.mark.parametrize("rounding", ["guarded", "none"])
def test_markup_stays_text_and_a_problem_with_no_map_gets_the_rest(report, write, rounding):
    rows = "".join(f'"{label}",{i},\n' for i, label in enumerate(MARKUP))
    path = write("<b>&.csv", f"set,element,<i onclick=1>\n{rows}")
    page, _ = report("solve", path, "--rounding", rounding)
    assert sorted(page.locator("#latest td:first-child").all_inner_texts()) == sorted(MARKUP)
    assert page.title() == page.inner_text(
        "h1"
    ) == "Plan for <b>&.csv" and "<i onclick=1>" in page.inner_text("#notes")
    assert page.evaluate("window.ran") is None and page.locator("img, b, i").count() == 0
    assert page.is_hidden("#map") and page.locator("#cost-chart polyline").count() == 3


def test_a_backtest_at_a_phones_width(report):
    page, figures = report(
        "backtest", *TOWN, *ROOT, "--spacing", 200, "--jobs", 1, "--time-limit", 0.1, width=340
    )
    page.click("summary")
    assert page.inner_text("#summary") == figures["summary"]
    assert shown(page, "saving") == pytest.approx(100 * figures["saving"], abs=0.051)
    learnt = [
        float(text.replace(",", "")) for text in page.locator("#periods td:nth-child(5)").all_inner_texts()
    ]
    assert learnt == pytest.approx([period["learnt"] for period in figures["periods"]], rel=1e-3)
    assert float(page.get_attribute("#status", "data-cost")) == pytest.approx(
        figures["periods"][-1]["learnt"]
    )
    assert page.evaluate("document.documentElement.scrollWidth") <= 340


def test_sydney_is_small(data, report, write, tmp_path):
    nodes = np.random.default_rng(0).choice(list(networks.roads("Sydney")), 2001, replace=False)
    command = ["solve", next(DATA.rglob("Sydney_net*")), "--root", nodes[0], "--groups"]
    command.append(write("groups", "\n".join(map(str, nodes[1:]))))
    page, figures = report(
        *command,
        "--advice",
        write(
            "advice.json", json.dumps({"forecast": {"requests": nodes[:900, None].tolist(), "count": 900}})
        ),
    )
    assert (tmp_path / "report.html").stat().st_size < 5e6 and page.is_visible("#map")
    assert shown(page, "cost") == pytest.approx(figures["cost"], rel=1e-3)


ROLL_OUT = [*ROOT, "--premises", EXAMPLES / "premises.csv", "--take-up", 0.4, "--cost-per-metre", 100]
ROLL_OUT += ["--revenue", 7000, "--currency", MARKUP[1]]


def test_a_roll_out_is_told_in_money_and_streets(report):
    page, figures = report("solve", *TOWN, *ROLL_OUT)
    for name in ("profit", "revenue", "spent"):
        assert shown(page, name) == pytest.approx(figures[name], abs=1)
    assert shown(page, "joined") + shown(page, "declined") == 150
    text = page.inner_text("main")
    assert "Street" in page.inner_text("#latest")
    page.fill("#slider", "1")
    assert "later demand" in page.inner_text("#reason")
    assert MARKUP[1] in text and not any(word in text for word in ("variables", "group_steiner", " – "))


def test_a_simulation_shows_its_scenarios_and_its_map(report):
    page, figures = report("simulate", TOWN[0], *ROLL_OUT, "--runs", 2, "--jobs", 1)
    planned = figures["scenarios"][4]
    assert shown(page, "profit") == pytest.approx(rounded(planned["profit"], planned["margin"]), abs=1)
    assert page.locator("#scenarios tbody tr").count() == 7 and page.locator("polyline").count() == 5
    before = picture(page)
    page.get_by_label("90% or more").uncheck()
    assert picture(page) != before and "Street" in page.inner_text("#likely")
