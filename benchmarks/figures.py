"""Remake the pictures of the manual, and print the tables that stand beside them.

`python benchmarks/figures.py MAKER...` runs only those makers. Pictures of reports need Chromium.
"""

import csv
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from contextlib import chdir
from itertools import pairwise
from pathlib import Path

import numpy as np
from matplotlib import rc_context
from matplotlib.figure import Figure

import workloads
from demand import header, row
from field import FIELD
from pdla_cli.experiments.trials import EXPERIMENTS, NAIVE
from pdla_cli.main import run
from pdla_datasets import random_tree
from pdla_learn import optimum, solve
from promises import SECONDS, oregon_by_degree
from workloads import DATA, shuffled

ROOT = Path(__file__).resolve().parents[1]
FIGURES, EXAMPLES = ROOT / "docs" / "figures", ROOT / "examples"
BLUE, ORANGE, GREY = "#0b3c6e", "#d55e00", "#777777"
MAKERS = {}  # each function, with the pictures that it makes


def makes(*names):
    def register(maker):
        MAKERS[maker] = names
        return maker

    return register


def pdla(*arguments):
    run([str(argument) for argument in arguments])


def photograph(arguments, name, height):
    """Run a command with a report, and keep a picture of the top of its page."""
    pdla(*arguments, "--report", "report.html")
    photograph_page(Path("report.html"), name, height)


def photograph_page(report, name, height):
    from playwright.sync_api import sync_playwright

    program = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if program is None:
        sys.exit(f"{name} needs Chromium on the PATH")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=program, args=["--disable-background-networking"]
        )
        page = browser.new_context(offline=True, viewport={"width": 1200, "height": height}).new_page()
        page.goto(report.resolve().as_uri())
        page.screenshot(path=name)
        browser.close()


def mean_and_worst(ratios):
    return f"{np.mean(ratios):.2f} ({max(ratios):.2f})"


def run_first_example(page):
    exec(re.search(r"^```python\n(.*?)^```", (ROOT / page).read_text(), re.M | re.S)[1], {})


@makes("step_0.png", "step_1.png", "step_2.png")
def steps():
    with rc_context({"savefig.dpi": 85}):
        run_first_example("docs/tracing.md")


@makes("tree.png")
def readme():
    run_first_example("README.md")

    rng = np.random.default_rng(0)
    trees = [random_tree(seed=seed) for seed in range(10)]
    weeks = [shuffled(week, rng) for week in oregon_by_degree(0.5)[1:]]
    sets = [case.instance for case in workloads.orlib()]
    header("Work", "Good advice", "No advice", "Bad advice", "Buying the cheapest")
    for title, instances in (("Group Steiner tree", trees), ("Vertex cover", weeks), ("Set cover", sets)):
        ratios = []
        for instance in instances:
            best = optimum(instance, time_limit=SECONDS)
            costs = [solve(instance, advice).cost for advice in (best, None, workloads.misguided(instance))]
            ratios.append(np.array([*costs, solve(instance, method="greedy").cost]) / best.cost)
        row(title, *map(mean_and_worst, np.transpose(ratios)))


@makes("monitors.png")
def monitors():
    rng, weeks = np.random.default_rng(0), oregon_by_degree(0.5)
    optima = [optimum(week, time_limit=SECONDS) for week in weeks]
    ratios = []
    for week, (last, best) in zip(weeks[1:], pairwise(optima), strict=True):
        week = shuffled(week, rng)
        results = solve(week, last), solve(week), solve(week, method="greedy")
        ratios.append([result.cost / best.cost for result in results])

    figure = Figure(figsize=(7.5, 3.6), layout="constrained")
    ax = figure.subplots()
    names = ("with last week's cover", "with no advice", "buying the cheapest")
    header("Oregon-1, over the optimum", "Mean", "Worst week")
    for name, line, colour in zip(names, np.transpose(ratios), (BLUE, ORANGE, GREY), strict=True):
        ax.plot(range(2, len(weeks) + 1), line, color=colour, marker="o")
        ax.annotate(
            name, (len(weeks), line[-1]), (8, 0), textcoords="offset points", color=colour, va="center"
        )
        row(name, line.mean(), line.max())
    ax.set(xlabel="week", ylabel="cost / optimum", ylim=(0.9, None), title="Monitors on Oregon-1")
    ax.spines[["top", "right"]].set_visible(False)
    figure.savefig("monitors.png", dpi=110)


@makes("trust.png")
def trust():
    """What λ trades, on the last week of Oregon-1."""
    rng, lams = np.random.default_rng(0), [0, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1]
    works = {
        "A router costs its degree": shuffled(oregon_by_degree(1)[-1], rng),
        "A router's cost is random": workloads.oregon_weeks()[-1],
    }
    figure = Figure(figsize=(9, 3.8), layout="constrained")
    header("Costs", "Advice", *(f"λ = {lam:g}" for lam in lams))
    for ax, (title, week) in zip(figure.subplots(1, 2, sharey=True), works.items(), strict=True):
        best = optimum(week, time_limit=SECONDS)
        advisers = {
            "the optimum": (best, BLUE),
            "misguided: made for other costs": (workloads.misguided(week), ORANGE),
            "junk: a random half of the routers": (workloads.random_part(week, 0.5, rng), GREY),
        }
        for name, (advice, colour) in advisers.items():
            ratios = [solve(week, advice, lam).cost / best.cost for lam in lams]
            ax.plot(lams, ratios, color=colour, marker="o", markersize=4, label=name)
            row(title, name, *(f"{ratio:.2f}" for ratio in ratios))
        ax.set(title=title, xlabel="λ")
        ax.grid(alpha=0.25)
    figure.axes[0].set_ylabel("cost / optimum")
    figure.legend(
        *figure.axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False
    )
    figure.savefig("trust.png", dpi=110)


@makes("report.png")
def report():
    town = [EXAMPLES / "streets.geojson", "--root", EXAMPLES / "depot.csv"]
    demand = [
        "--premises",
        EXAMPLES / "premises.csv",
        "--take-up",
        0.4,
        "--points",
        EXAMPLES / "addresses.csv",
    ]
    prices = ["--cost-per-metre", 100, "--revenue", 7000]
    photograph(["solve", *town, *demand, *prices], "report.png", 1152)


@makes("outlook.png", "status.png")
def roll_out():
    """Run the commands of the guide, and photograph the first outlook and the status."""
    Path("witten.osm.pbf").symlink_to(FIELD / "towns" / "witten" / "extract.osm.pbf")
    Path("examples").symlink_to(EXAMPLES)
    guide = (ROOT / "docs" / "roll-out.md").read_text().replace("\\\n", " ")
    pictures = {"board.html": ("outlook.png", 945), "status.html": ("status.png", 1180)}
    for command in re.findall(r"^\$ (.*)", guide, re.MULTILINE):
        ours = command.replace("pdla ", f"{shlex.quote(sys.executable)} -m pdla_cli ")
        subprocess.run(ours, shell=True, check=True, stdout=subprocess.DEVNULL)
        for page in [page for page in pictures if page in command]:
            photograph_page(Path(page), *pictures.pop(page))
        if not pictures:
            break


@makes("backtest.png")
def backtest():
    folder = FIELD / "demand" / "manhattan"
    town = [folder / "edges.csv", "--positions", folder / "nodes.csv", "--root", "-73.9857,40.7484"]
    days = ["--points", folder / "taxis_2016_01.csv.gz", "--every", "day", "--time-limit", 0.5]
    photograph(["backtest", *town, *days], "backtest.png", 1400)


CLAIMS = (  # each row of the table in docs/experiments.md: its name, figure, advice and x
    ("Accurate, but distrusted (λ = 1)", "lambda", "the optimum", 1),
    ("Accurate, and trusted (λ = 0)", "lambda", "the optimum", 0),
    ("Accurate", "lambda", "the optimum", 0.1),
    ("30% corrupted", "corruption", "corrupted optimum", 0.3),
    ("All corrupted", "corruption", "corrupted optimum", 1),
    ("The first matrix's, after 20 steps", "drift", "first optimum", 20),
    ("Oregon-1, none", "oregon_time", "no advice", 9),
    ("Oregon-1, the first week's", "oregon_time", "first optimum", 9),
    ("Oregon-1, last week's", "oregon_time", "previous optimum", 9),
)


@makes(*(f"{name}.png" for name in EXPERIMENTS))
def experiments():
    pdla("reproduce", "--data", DATA / "oregon1", "--output", ".")
    points = {}
    for figure in EXPERIMENTS:
        for point in csv.DictReader(Path(f"{figure}.csv").read_text().splitlines()):
            points[figure, point["advice"], float(point["x"]), point["method"]] = point

    methods = ("phased", "adaptive", "direct", "greedy")
    header("Advice", *methods)
    for title, *where in CLAIMS:
        row(title, *(f"{float(points[*where, method]['mean']):.2f}" for method in methods))
    header("Scaled advice, at a corruption of", "Mean", "Trials that failed")
    for rate in (0.1, 0.3, 0.5):
        point = points["corruption", "corrupted optimum", rate, NAIVE]
        row(str(rate), float(point["mean"]), point["infeasible"])


def main(wanted):
    if not (DATA.is_dir() and FIELD.is_dir()):
        sys.exit(f"the figures need the public data in {DATA.parent}; see CONTRIBUTING.md")
    for maker, names in MAKERS.items():
        if maker.__name__ in wanted or not wanted:
            with tempfile.TemporaryDirectory() as folder, chdir(folder):
                maker()
                for name in names:
                    shutil.copyfile(name, FIGURES / name)


if __name__ == "__main__":
    main(sys.argv[1:])
