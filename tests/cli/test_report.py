"""The report, in headless Chromium."""

import csv
import json
import re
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
    contexts, path, asked, errors = [], tmp_path / "report.html", set(), []

    def report(*arguments, width=1200, has_touch=False):
        run = pdla(*arguments, "--report", path, "--json")
        assert run.status == 0, run.err
        contexts.append(browser.new_context(offline=True, has_touch=has_touch))
        page = contexts[-1].new_page()
        page.set_viewport_size({"width": width, "height": 900})
        page.on("request", lambda request: asked.add(request.url))
        page.on("pageerror", errors.append)
        page.on("console", lambda message: errors.append(message.text))
        page.goto(path.as_uri())
        return page, run.json

    yield report
    for context in contexts:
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


def tip_at_the_middle(page):
    """Point at the middle of the map, to which a search has brought its target."""
    box = page.locator("#map").bounding_box()
    page.mouse.move(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)
    assert page.locator("#tip").bounding_box()["y"] > box["y"] + 30  # It has left the corner for the pointer.
    return page.inner_text("#tip")


def find(page, text):
    page.fill("#search", text)
    page.press("#search", "Enter")


@pytest.fixture
def named_orders(write):
    header, *rows = (EXAMPLES / "addresses.csv").read_text().splitlines()
    return write(
        "orders.csv", "\n".join([f"id,{header}", *(f"Müller {i},{row}" for i, row in enumerate(rows))])
    )


def test_a_customer_and_a_street_are_found_and_named(report, named_orders):
    page, figures = report("solve", TOWN[0], "--points", named_orders, *ROLL_OUT)
    whole, declined = picture(page), figures["explanations"][figures["declined"][0]]
    find(page, f"muller {declined['request']}")
    tip = tip_at_the_middle(page)
    assert tip.startswith(f"Order {declined['request'] + 1}\nid: Müller {declined['request']} ")
    assert "declined" in tip and f"{declined['join_cost']:,.0f}" in tip and picture(page) != whole

    page.click("#zoom-all")
    assert picture(page) == whole and page.is_hidden("#tip")
    page.get_by_label("List all purchases").check()
    rows = [row.split("\t") for row in page.locator("#latest tbody tr").all_inner_texts()]
    assert sum(float(re.sub(r"[^\d.]", "", row[2].split()[0])) for row in rows) == pytest.approx(
        figures["spent"], abs=len(rows)
    )
    assert rows[-1][3] == str(1 + next(each["request"] for each in figures["explanations"] if each["served"]))
    page.locator("#latest tbody tr").last.click()
    assert page.inner_text("#tip").startswith(f"{rows[-1][0]}\n") and "built so far" in page.inner_text(
        "#tip"
    )
    assert picture(page) != whole
    find(page, "nowhere")
    assert "Nothing on the map" in page.inner_text("#found")


def test_a_router_and_a_link_are_named(report, write):
    links = write("links.csv", "u,v,cost\nhub,north,4\nhub,east,6\nnorth,east,1\n")
    places = ["--positions", write("places.csv", "node,x,y\nhub,0,0\nnorth,0,900\neast,900,0\n")]
    page, _ = report(
        "solve", links, *places, "--costs", write("costs.csv", "node,cost\nhub,2\nnorth,7\neast,9\n")
    )
    find(page, "hub")
    assert tip_at_the_middle(page) == "hub\nCosts 2, 2 links\nBought for request 1."

    page, _ = report(
        "solve", links, *places, "--root", "hub", "--groups", write("groups.json", '[["north", "east"]]')
    )
    assert "one member of it is enough" in page.inner_text("#summary")
    find(page, "hub – north")
    assert page.inner_text("#tip") == "hub – north\n4 to build\nBought for request 1."


def sums_in(text):
    return [float(each.replace(",", "")) for each in re.findall(r"(?:spent|earned) ([\d,.]+)", text)]


def test_the_replay_has_the_money_and_the_waiting_list_of_a_stream(report, stream):
    """With no order past its deadline, step k is what the stream knew after k answers."""
    flags = [*ROLL_OUT[:-2], "--wait", "1 year", "--connection-cost", 400, "--fixed-cost", 900]
    rows = [row.split(",") for row in (EXAMPLES / "addresses.csv").read_text().splitlines()]
    lines = [dict(zip(rows[0], row, strict=True)) for row in rows[1:]]
    answers = stream(
        TOWN[0], [line | {k: float(line[k]) for k in ("lon", "lat")} for line in lines], *flags
    ).answers
    page, _ = report("solve", *TOWN, *flags)
    for step in (1, 40, 100, 149):
        page.fill("#slider", str(step))
        text = page.inner_text("#status")
        waiting = sum(answer["waiting"] - len(answer["decided"]) for answer in answers[:step])
        assert sums_in(text) == pytest.approx(
            [answers[step - 1][name] for name in ("spent", "revenue")], abs=1
        )
        assert f"{lines[step - 1]['time']}:" in text and text.endswith(f" {waiting} waiting")


def test_the_button_visits_each_declined_order_and_tells_why(report, pdla):
    page, figures = report("solve", *TOWN, *ROLL_OUT[:-2])
    for number in [*figures["declined"], figures["declined"][0]]:
        page.evaluate("document.getElementById('next-declined').click()")
        reason = page.inner_text("#reason")
        assert reason.startswith(f"Order {number + 1} ") and "was declined" in reason
    without = pdla("solve", *TOWN, *ROOT, *ROLL_OUT[6:-2], "--json").json["profit"]
    assert f"premises saved {figures['profit'] - without:,.0f}" in page.inner_text("#summary")


@pytest.mark.parametrize("fixed", [0, 2026])
def test_a_hopeless_roll_out_has_no_dust_and_no_negative_profit(report, fixed):
    page, _ = report("solve", *TOWN, *ROOT, "--revenue", 0.1, "--currency", "EUR", "--fixed-cost", fixed)
    summary = page.inner_text("#summary")
    assert ("loss of 2,026" if fixed else "hindsight, makes a profit.") in summary
    assert not re.search(r"of -|0\.0000|penalt", page.inner_text("main"))
    assert sums_in(page.inner_text("#status")) == [fixed, 0]


@pytest.mark.parametrize("scale", [1, 15_000])
def test_a_plan_that_builds_nothing_makes_exactly_nothing_in_any_currency(report, scale):
    """The page works out its profit as the difference of two sums of a million or more."""
    prices = ["--revenue", 10_500.001234567 * scale, "--cost-per-metre", 250 * scale]
    page, _ = report("solve", *TOWN, *ROOT, *prices)
    summary = page.inner_text("#summary")
    assert "own way makes a profit of 0. No plan, even with hindsight, makes a profit." in summary


BACKTEST = ["backtest", *TOWN, *ROOT, "--spacing", 200, "--jobs", 1, "--time-limit", 0.1]


def test_with_batches_the_cost_and_the_purchases_agree_at_every_step(report):
    page, _ = report(*BACKTEST, "--batch", "hour")
    costs = set()
    for step in range(int(page.get_attribute("#slider", "max")) + 1):
        page.fill("#slider", str(step))
        costs.add(cost := float(page.get_attribute("#status", "data-cost")))
        assert f"({cost:,.0f} m in all)" in page.inner_text("#latest")
    assert 3 < len(costs) < step and "leave it out" in page.inner_text("#first-period")
    assert "(left out)" in page.text_content("#periods tbody tr")


def test_the_outlook_lists_its_streets_in_turn_and_states_its_prices(report, tmp_path):
    flags = [*ROLL_OUT[:-2], "--runs", 3, "--jobs", 1, "--output", tmp_path / "plan.geojson"]
    page, _ = report("simulate", TOWN[0], *flags)
    chances = {}
    for each in (f["properties"] for f in json.loads((tmp_path / "plan.geojson").read_text())["features"]):
        chances[each["name"]] = max(chances.get(each["name"], 0), each["chance"])
    rows = [row.split("\t") for row in page.locator("#likely tbody tr").all_inner_texts()]
    assert {row[0]: row[1] for row in rows} == {name: f"{own:.0%}" for name, own in chances.items() if own}
    assert rows[0][0] in ("Avenue 2", "Street 1")  # The depot is at their corner.
    assert page.inner_text("#prices") == "Revenue: 7,000 from each customer\nStreets: 100 a metre"
    page.locator("#likely tbody tr").first.click()
    assert "The chance that it is built" in page.inner_text("#tip")


def test_a_status_shows_who_waits_and_who_would_now_pay(report, stream, tmp_path):
    rows = list(csv.DictReader((EXAMPLES / "addresses.csv").read_text().splitlines()))
    lines = [
        {"id": f"A{i}", "point": [float(r["lon"]), float(r["lat"])], "date": r["time"]}
        for i, r in enumerate(rows)
    ]
    stream(TOWN[0], [*lines, {"cancel": "A140"}], *ROOT, *ROLL_OUT[6:-2], "--wait", "3 hours")
    page, figures = report("status", tmp_path / "state")
    assert sums_in(page.inner_text("#status")) == pytest.approx([figures["spent"], figures["revenue"]], abs=1)
    for name in ("could_be_joined", "waiting"):
        assert page.locator(f"#{name} tbody tr").count() == len(figures[name]) > 0
        page.locator(f"#{name} tbody tr").first.click()
        assert f"id: {figures[name][0]['id']} " in page.inner_text("#tip")


@pytest.mark.parametrize("kind", ["backtest", "simulate"])
def test_a4_paper_has_every_table_and_cuts_nothing_off(report, kind):
    outlook = ["simulate", TOWN[0], *ROLL_OUT[:-2], "--years", 2, "--runs", 1, "--jobs", 1]
    page, _ = report(*(BACKTEST if kind == "backtest" else outlook), width=1600)
    last_row = page.locator("#periods tr" if kind == "backtest" else "#likely tr").last
    page.evaluate(
        "addEventListener('beforeprint', () => (folded = document.querySelector('details:not([open])')))"
    )
    assert page.pdf(format="A4").startswith(b"%PDF") and page.evaluate("folded") is None

    # Printing lays the page out anew at the paper's width, and runs no script for that.
    page.emulate_media(media="print")
    page.evaluate("document.body.style.width = '182mm'")
    cut_off = """[...document.querySelectorAll('svg, canvas, table')].filter((each) => {
        const box = each.getBoundingClientRect(), holder = each.parentElement;
        return box.right > document.body.clientWidth + 1 || holder.scrollHeight > holder.clientHeight + 1;
    }).map((each) => each.id || each.parentElement.id)"""
    assert page.evaluate(cut_off) == [] and last_row.is_visible() and page.is_hidden("#slider")


def test_after_back_the_controls_and_the_map_agree(report):
    page, _ = report("solve", *TOWN, *ROOT)

    def view():
        return page.input_value("#slider"), page.get_by_label("customers").is_checked(), picture(page)

    views = [view()]
    page.fill("#slider", "20")
    views.append(view())
    page.get_by_label("customers").uncheck()
    views.append(view())
    page.goto("about:blank")
    page.go_back()
    assert view() in views and page.get_attribute("#status", "data-served") == page.input_value("#slider")


def test_on_a_phone_a_finger_on_the_map_scrolls_the_page(report):
    page, _ = report("solve", *TOWN, *ROLL_OUT[:-2], width=360, has_touch=True)
    page.locator("#map").scroll_into_view_if_needed()
    box, start = page.locator("#map").bounding_box(), page.evaluate("scrollY")
    x, y = box["x"] + 100, box["y"] + box["height"] - 40
    session = page.context.new_cdp_session(page)

    def swipe(*paths):
        for step, kind in enumerate(["touchStart", *["touchMove"] * 10]):
            points = [{"x": x + dx(step), "y": y - 15 * step, "id": i} for i, dx in enumerate(paths)]
            session.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})
        session.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})

    before = picture(page)
    swipe(lambda _: 0, lambda step: 40 + 8 * step)
    assert picture(page) != before and page.evaluate("scrollY") == start
    swipe(lambda _: 0)
    page.wait_for_timeout(100)
    assert (
        page.evaluate("scrollY") > start + 50 and page.evaluate("document.documentElement.scrollWidth") <= 360
    )
