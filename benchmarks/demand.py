"""Cost on real dated demand and on hard families, against the textbook's online algorithms.

`python benchmarks/demand.py TABLE...` prints only those tables.
"""

import sys
import time

import numpy as np

import families
import field
import textbook
from pdla_core import Forecast
from pdla_datasets import load
from pdla_learn import learn_advice, optimum, solve
from pdla_learn.problems import solver_for
from timing import best_times, peak_megabytes
from workloads import costs_of

PAST, TRIALS, SECONDS = 8, 12, 2
STREAMS = ("Taxi days", "Chicago's weeks", "Uber hours")
KILOMETRES = (1, 5, 15, 40)
OPTIMA = {"cap131": 793439.562, "capa": 17156454.478, "Kcapmo1": 1156.909, "Kcapmp1": 2460.101}


def header(*names):
    print(f"\n| {' | '.join(names)} |\n|{'---|' * len(names)}")


def row(*cells):
    print(f"| {' | '.join(c if isinstance(c, str) else f'{c:.3f}' for c in cells)} |", flush=True)


def windows(stream, trials=TRIALS):
    """For each trial, the nodes of PAST periods and of the one after. They are spread over the stream."""
    periods = field.periods(stream)[1:-1]  # The first and the last may be cut short.
    starts = np.linspace(0, len(periods) - PAST - 1, trials).astype(int)
    return [periods[start : start + PAST + 1] for start in starts]


def posed(pose, stream, *settings, trials=TRIALS):
    """Each trial has its own sites, costs or root."""
    return [
        [pose(stream, nodes, *settings, seed) for nodes in window]
        for seed, window in enumerate(windows(stream, trials))
    ]


def in_batches(instance, advice=None, batches=7):
    solver, requests = solver_for(instance, advice), instance.requests
    for part in np.array_split(np.arange(len(requests)), batches):
        solver.cover_batch([requests[i] for i in part])
    return solver.result().cost


def cover_rivals(instance, seed):
    costs = costs_of(instance)
    return [
        textbook.cheapest_set(costs, instance.requests),
        textbook.local_ratio(costs, instance.requests),
        textbook.weighted_coin(costs, instance.requests, seed),
        solve(instance, rounding="randomized", seed=seed).cost,
    ]


def family_costs(make, seeds=range(TRIALS)):
    """The mean cost of the default, and then of each rival."""
    return np.mean([[solve(make(s), seed=s).cost, *cover_rivals(make(s), s)] for s in seeds], axis=0)


def hard_covers():
    header("Work", "Default", "Cheapest", "Local ratio", "Weighted coin", "`randomized`", "Over the best")
    for name, make in families.COVERS.items():
        costs = family_costs(make)
        row(name, *(f"{cost:,.0f}" for cost in costs), costs[0] / costs[1:].min())


def facility_costs(instances):
    """For each, the cost of the default, of the savings rule and of Meyerson's."""
    return np.array(
        [
            [
                solve(each, seed=seed).cost,
                textbook.savings_rule(each.costs, each.requests),
                textbook.meyerson(each.costs, each.requests, seed),
            ]
            for seed, each in enumerate(instances)
        ]
    )


def facilities():
    header("Work", "Opening", "Default", "Savings", "Meyerson", "Learnt", "Learnt, in batches")
    for stream, kilometres in ((s, k) for s in STREAMS for k in KILOMETRES):
        trials = posed(field.as_facilities, stream, kilometres)
        learnt = [(days[-1], learn_advice(days[:-1], time_limit=SECONDS)) for days in trials]
        advised = [[solve(*pair).cost, in_batches(*pair)] for pair in learnt]
        costs = np.hstack([facility_costs([days[-1] for days in trials]), advised])
        row(stream, f"{kilometres} km", *(costs.T / [optimum(days[-1]).cost for days in trials]).mean(axis=1))
    for opening in (0.1, 0.5, 2, 10):
        squares = [families.square(seed, opening) for seed in range(TRIALS)]
        ratios = facility_costs(squares).T / [optimum(square).cost for square in squares]
        row("A unit square", f"{opening:g}", *ratios.mean(axis=1), "", "")


def large_facilities():
    header("Work", "Online / savings", "Time", "Online / bound", "Offline / search", "/ bound", "Memory")
    for name, stream, nodes in (
        ("An Uber day", "Uber days", field.periods("Uber days")[0]),
        ("Chicago's year", "Chicago's weeks", sum(field.periods("Chicago's weeks"), [])),
    ):
        day = field.as_facilities(stream, nodes, 100, sites=1000)
        rule, online = (lambda d=day: textbook.savings_rule(d.costs, d.requests)), solve(day)
        ours, theirs = best_times(lambda d=day: solve(d), rule, repeats=2)
        best, memory = optimum(day, time_limit=10), peak_megabytes(lambda d=day: optimum(d, time_limit=10))
        searched = textbook.local_search(day.costs, day.requests)
        figures = (online.cost / rule(), ours / theirs, online.cost / online.lower_bound)
        row(name, *figures, best.cost / searched, best.cost / best.lower_bound, f"{memory:.0f} MB")
    header("File", "Offline / published optimum", "/ bound")
    for name, published in OPTIMA.items():
        best = optimum(load(next((field.FIELD / "facility").glob(f"{name}.*"))), time_limit=10)
        row(name, f"{best.cost / published:.5f}", best.cost / best.lower_bound)


def learnt_ratios(trials, greedy):
    """For each trial: no advice, learnt advice, both in batches and hindsight, all over greedy."""
    table = []
    for *past, today in trials:
        advice = learn_advice(past, time_limit=SECONDS)
        costs = [solve(today).cost, solve(today, advice).cost, in_batches(today), in_batches(today, advice)]
        table.append(np.array([*costs, optimum(today, time_limit=SECONDS).cost]) / greedy(today))
    return np.array(table)


def cheapest_set(instance):
    return textbook.cheapest_set(costs_of(instance), instance.requests)


def nearest_path(instance):
    return textbook.nearest_path(instance.graph, instance.root, instance.requests)


def message_trials(trials=21):
    starts = np.linspace(0, 20, trials).astype(int)  # After that, the term ends and few messages are sent.
    return [field.messages(seed, slice(start, start + PAST + 1)) for seed, start in enumerate(starts)]


def learnt():
    header("Work", "No advice", "Learnt", "In batches", "Learnt, in batches", "Hindsight", "Learnt, at worst")
    work = [
        (f"Sites, {stream}, {radius:,} m", posed(field.as_sites, stream, radius), cheapest_set)
        for stream in STREAMS
        for radius in field.RADII[field.city_of(stream)]
    ]
    work += [(f"Trees, {stream}", posed(field.as_tree, stream), nearest_path) for stream in STREAMS]
    for name, trials, greedy in (*work, ("Vertex cover, CollegeMsg", message_trials(), cheapest_set)):
        table = learnt_ratios(trials, greedy)
        row(name, *table.mean(axis=0), table[:, 1].max())
    days = [trial[-1] for trial in message_trials()]
    ratio = np.mean([textbook.local_ratio(costs_of(day), day.requests) / cheapest_set(day) for day in days])
    print(f"\nLocal ratio on CollegeMsg, over greedy: {ratio:.3f}")


def forecast_ratios(pose, stream, *settings, trials=TRIALS):
    """A right forecast, one ten times too large and one for the other half of the city, over no advice."""
    table = []
    for seed, (*past, today) in enumerate(windows(stream, trials)):
        earlier = sum(past, [])
        north, south = field.far_side(stream, earlier)[0], field.far_side(stream, today)[1]
        ratios = []
        for told, times, nodes in ((earlier, 1, today), (earlier, 10, today), (north, 1, south)):
            requests, instance = (
                pose(stream, told, *settings, seed).requests,
                pose(stream, nodes, *settings, seed),
            )
            forecast = Forecast(requests, times * len(requests) / PAST)
            ratios.append(solve(instance, forecast).cost / solve(instance).cost)
        table.append(ratios)
    return np.mean(table, axis=0)


def forecasts():
    header("Work", "Right", "Ten times too large", "For the other half of the city")
    for stream in STREAMS[:2]:
        for radius in field.RADII[field.city_of(stream)]:
            row(f"Sites, {stream}, {radius:,} m", *forecast_ratios(field.as_sites, stream, radius))
        row(f"Trees, {stream}", *forecast_ratios(field.as_tree, stream))
        for kilometres in KILOMETRES:
            row(
                f"Facilities, {stream}, {kilometres} km",
                *forecast_ratios(field.as_facilities, stream, kilometres),
            )


def learning_time():
    header("Learning from eight periods", "Seconds", f"Over 8 × {SECONDS} s")
    large = [field.as_facilities("Uber days", nodes, 100, sites=1000) for nodes in field.periods("Uber days")]
    for name, past in (
        ("Trees, taxi days", posed(field.as_tree, STREAMS[0], trials=1)[0]),
        ("Trees, Uber days", [field.as_tree("Uber days", nodes) for nodes in field.periods("Uber days")]),
        ("Sites, taxi days", posed(field.as_sites, STREAMS[0], 900, trials=1)[0]),
        ("Facilities, taxi days", posed(field.as_facilities, STREAMS[0], 5, trials=1)[0]),
        ("Facilities, Uber days", large),
    ):
        start = time.perf_counter()
        learn_advice(past[:PAST], time_limit=SECONDS)
        row(name, f"{(seconds := time.perf_counter() - start):.1f}", seconds / PAST / SECONDS)


TABLES = (hard_covers, facilities, large_facilities, learnt, forecasts, learning_time)

if __name__ == "__main__":
    for table in TABLES if field.FIELD.is_dir() else TABLES[:1]:
        if table.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            table()
