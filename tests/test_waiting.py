"""Orders that wait, the limit on the loss, and the orders so far as a forecast."""

from copy import deepcopy
from datetime import UTC, date, datetime, timedelta
from itertools import combinations
from math import inf

import networkx as nx
import numpy as np
import pytest

import orders as real
from field import FIELD
from pdla_core import InfeasibleError, InputError, Premises
from pdla_core.inputs.schedule import Schedule, read_sales_curve, read_wait
from pdla_core.online.solver import BuyingSolver, loop_of
from pdla_core.planning.pace import still_to_come
from pdla_core.planning.plan import Ways
from pdla_core.planning.planner import NO_DEMAND
from pdla_learn import solve
from planners import KINDS, plan
from setcover_pdla import OnlineSetCover, online_set_cover, online_vertex_cover
from steiner_pdla import (
    OnlineFacilityLocation,
    OnlineGroupSteiner,
    OnlineSteinerForest,
    online_facility_location,
    online_group_steiner,
)
from test_premises import district, premises_for

every_kind = pytest.mark.parametrize("kind", [kind for kind in KINDS if kind != "multicast"])
pytestmark = pytest.mark.filterwarnings("ignore:the premises have a penalty")


def orders_of(kind, seed, must_all_pay=False):
    """A small instance, the dates of its orders, and some advice or none."""
    made = plan(kind, seed, 12)
    rng = np.random.default_rng(seed)
    if must_all_pay:
        made.penalty = [4.0 if penalty == inf else penalty for penalty in made.penalty]
    dates = np.cumsum(rng.integers(0, 3, len(made.requests))).astype(float)
    advice = [None, premises_for(made, seed), set(list(made.costs)[: 1 + seed % 5])][seed % 3]
    return made, dates, advice


def each_step(made, dates, solver):
    """Yield the result after each date and after each order, and at the end."""
    for i, request in enumerate(made.requests):
        solver.set_date(dates[i])
        yield solver.result()
        solver.cover(request, **{name: values[i] for name, values in made.terms.items()})
        yield solver.result()
    solver.finish()
    yield solver.result()


def profit_by_audit(made, result):
    """Work the profit out from what is chosen, with none of the solver's sums."""
    undecided = {*result.declined, *result.waiting}
    served = [i for i in range(result.requests) if i not in undecided]
    assert all(made.service(result.chosen)[i] < inf for i in served)
    links = sum(made.requests[i][result.assignments[i]] for i in served) if made.kind == "facilities" else 0
    return sum(made.penalty[i] for i in served if made.penalty[i] < inf) - made.price(result.chosen) - links


def story(result):
    told = [(*each, each.date, each.step) for each in result.explanations]
    return (
        result.chosen,
        result.declined,
        result.cost,
        result.lowest_profit,
        told,
        result.cost_history.tolist(),
    )


@pytest.mark.quick
@every_kind
@pytest.mark.parametrize("seed", range(12))
def test_waiting_is_sound_and_within_seven_times_answering_at_once(kind, seed):
    made, dates, advice = orders_of(kind, seed)
    references = [made.online(advice, method=method) for method in ("greedy", "follow", "direct")]
    least = np.append(0, np.min([reference.cost_history for reference in references], axis=0))
    for result in each_step(made, dates, made.solver(advice, wait=4, until=20, trace=True)):
        assert result.cost <= 7 * least[result.requests] * (1 + 1e-9)
        assert (result.profit or 0) == pytest.approx(
            profit_by_audit(made, result), abs=1e-9
        ) or result.profit is None
        assert result.waiting == [each.request for each in result.explanations if each.reason == "waiting"]
        for i in result.waiting:  # Nobody waits whom the purchases serve at a profit.
            assert made.service(result.chosen)[i] > made.penalty[i]
    made.audit(result)
    assert not result.waiting and result.lower_bound <= made.best() * (1 + 1e-9)
    assert [thing for step in result.trace for thing in step.bought] == result.chosen
    assert [i for i, step in enumerate(result.trace) if step.declined] == result.declined
    for each in result.explanations:
        assert dates[each.request] <= each.date <= dates[each.request] + 4
        has_nothing_to_wait_for = each.penalty == 0 and each.cost == np.inf
        assert each.served or has_nothing_to_wait_for or each.date == dates[each.request] + 4


@every_kind
@pytest.mark.parametrize("seed", range(6))
def test_a_run_with_waiting_is_the_same_at_once_in_turn_and_from_checkpoints(kind, seed, tmp_path):
    made, dates, advice = orders_of(kind, seed, must_all_pay=True)
    options = {"wait": 5, "until": 20, "max_loss": [None, 3.0][seed % 2]}
    whole = made.solver(advice, dates=dates, **options)
    whole.cover_all(made.requests, **made.terms)
    whole.finish()

    solver = made.solver(advice, **options)
    for i, request in enumerate(made.requests):
        for moment in (max(dates[i] - 0.5, dates[max(i - 1, 0)]), dates[i]):  # More ticks change nothing.
            solver.set_date(moment)
        solver.cover(request, **{name: values[i] for name, values in made.terms.items()})
        solver.save(tmp_path / "state")
        solver = BuyingSolver.load(tmp_path / "state")
    solver.finish()
    assert story(solver.result()) == story(whole.result())


@every_kind
@pytest.mark.parametrize("seed", range(6))
def test_batches_and_new_advice_keep_waiting_sound(kind, seed):
    made, _, advice = orders_of(kind, seed, must_all_pay=bool(seed % 2))
    solver = made.solver(advice, wait=3, max_loss=2.0 if seed % 2 else None)
    greedy = made.online(method="greedy").cost
    for day, part in enumerate((slice(0, 2), slice(2, 7), slice(7, None))):
        solver.set_date(2 * day)
        solver.cover_batch(made.requests[part], **made.terms_of(part))
        solver.set_advice([premises_for(made, seed + day), set(list(made.costs)[:2]), None][(seed + day) % 3])
    solver.finish()
    made.audit(result := solver.result())
    assert result.lowest_profit >= -2.0 if seed % 2 else result.cost <= 7 * greedy * (1 + 1e-9)


@pytest.mark.quick
@every_kind
@pytest.mark.parametrize("seed", range(12))
def test_the_profit_never_falls_below_the_limit(kind, seed):
    made, dates, advice = orders_of(kind, seed, must_all_pay=True)
    limit = [0.0, 1.0, 5.0, 0.0][seed % 4]
    lure = Premises(made.requests * 40, 1, 50) if seed % 2 else advice
    profits = [0.0]
    for result in each_step(made, dates, made.solver(lure, max_loss=limit, wait=[None, 3][seed // 6])):
        profits.append(profit_by_audit(made, result))
    made.audit(result)
    assert -limit <= result.lowest_profit <= min(profits) + 1e-9


@pytest.mark.parametrize("limit", [0, 30, 200])
@pytest.mark.parametrize("wait", [None, 3])
def test_an_adversary_who_watches_cannot_pass_the_limit(limit, wait):
    """Premises promise riches everywhere. Each order comes from where the solver would lose most."""
    grid = nx.convert_node_labels_to_integers(nx.grid_2d_graph(6, 6))
    costs = np.random.default_rng(limit).uniform(5, 25, len(grid.edges))
    lure = Premises([[v] for v in grid for _ in range(30)], 1, 10)
    solver = OnlineGroupSteiner(grid, lure, root=0, weight=costs, penalty=10, max_loss=limit, wait=wait)
    cost_of = dict(zip(map(frozenset, grid.edges), costs, strict=True))

    def after(v, day):
        tried = deepcopy(solver)
        tried.set_date(day)
        tried.cover([v])
        return tried

    def profit(each):
        result = each.result()
        served = result.requests - len(result.declined) - len(result.waiting)
        return 10 * served - sum(cost_of[frozenset(edge)] for edge in result.chosen)

    def worst_profit(each):
        (ended := deepcopy(each)).finish()
        return profit(ended)

    profits = []
    for day in range(10):
        solver = min((after(v, day) for v in range(day % 3, len(grid), 3)), key=worst_profit)
        profits += [profit(solver), worst_profit(solver)]
    assert -limit - 1e-9 <= min(profits) <= -limit / 2


def test_with_a_limit_the_first_trunk_need_not_wait_and_the_waiting_orders_count():
    graph, houses = district(300, houses=100)

    def run(**options):
        return online_group_steiner(graph, houses, Premises(houses, 1), root="depot", penalty=10, **options)

    enough, too_little = run(max_loss=291), run(max_loss=290)
    assert (enough.declined, enough.lowest_profit, enough.profit) == ([], -291, 600)
    assert too_little.chosen == [] and {each.reason for each in too_little.explanations[:50]} == {"max loss"}

    # By the first deadline ten orders wait, and each brings 9 towards the trunk.
    waiting = run(max_loss=210, wait=10, dates=range(100))
    assert (waiting.declined, waiting.lowest_profit) == ([], -210)
    assert run(max_loss=209, wait=10, dates=range(100)).chosen == []
    assert OnlineSetCover([1], max_loss=1).guarantee()[:2] == (inf, inf)


def test_orders_are_joined_as_soon_as_they_pay_together_or_are_reached():
    street = nx.path_graph(40)
    solver = OnlineGroupSteiner(street, root=0, penalty=11, wait="6 months")
    bought = []
    for day, house in (("2027-01-31", 39), ("2027-02-10", 30), ("2027-02-11", 12), ("2027-03-01", 29)):
        solver.set_date(day)
        bought.append(len(solver.cover([house])))
    assert bought == [0, 0, 0, 39] and solver.result().profit == 5
    assert {each.date for each in solver.result().explanations} == {
        datetime(2027, 3, 1, tzinfo=UTC).timestamp()
    }


def test_an_order_is_declined_only_when_its_time_is_up():
    solver = OnlineSetCover({"far": 99}, penalty=1, wait="6 months")
    solver.set_date("2027-08-31")
    solver.cover(["far"])
    solver.cover(["far"], deadline="2027-09-02")
    assert solver.set_date("2027-09-01") == [] and solver.result().waiting == [0, 1]
    solver.set_date("2028-02-28")
    assert (solver.result().declined, solver.result().waiting) == ([1], [0])
    assert "still waiting" in solver.result().explanations[0].text
    solver.set_date("2028-02-29")
    assert (solver.result().declined, solver.result().cost) == ([0, 1], 2)


def test_sites_vertices_and_facilities_open_once_the_waiting_orders_pay():
    options = {"penalty": 4, "wait": 9, "dates": range(4), "max_loss": 0}
    sets = online_set_cover({"hub": 11}, [["hub"]] * 4, **options)
    edges = [("hub", i) for i in range(4)]
    vertices = online_vertex_cover(edges, weight={"hub": 11} | dict.fromkeys(range(4), 9), **options)
    clients = online_facility_location({"hub": 11}, [{"hub": 1}] * 4, **options)
    assert (
        [each.date for each in sets.explanations]
        == [each.date for each in vertices.explanations]
        == [2, 2, 2, 3]
    )
    assert [each.date for each in clients.explanations] == [3] * 4 and clients.assignments == ["hub"] * 4
    assert (sets.profit, vertices.profit, clients.profit) == (5, 5, 1)


@pytest.mark.quick
@pytest.mark.parametrize("seed", range(40))
def test_the_search_for_orders_that_pay_together_against_brute_force(seed):
    """It never proposes a loss. It finds the best on a tree, and elsewhere the best at twice the costs."""
    rng = np.random.default_rng(seed)
    graph = nx.Graph([(int(rng.integers(v)), v) for v in range(1, 9)])
    graph.add_edges_from(rng.choice(9, 2, replace=False).tolist() for _ in range(seed % 2 * 3))
    nx.set_edge_attributes(graph, {edge: rng.uniform(1, 9) for edge in graph.edges}, "weight")
    prizes = {int(v): rng.uniform(1, 11) for v in rng.choice(np.arange(1, 9), 5, replace=False)}

    backend = loop_of(OnlineGroupSteiner(graph, root=0)).backend
    waiting = [Ways(backend.labels.members([v], ""), np.zeros(1), prize) for v, prize in prizes.items()]
    routes = backend.forecasting().new_plan(NO_DEMAND).paying(waiting)
    built = nx.Graph([edge for _, route in routes for edge in backend.labels.names(route.variables)])
    assert all(nx.has_path(built, 0, list(prizes)[place]) for place, _ in routes)
    profit = sum(waiting[place].penalty for place, _ in routes) - sum(
        graph.edges[e]["weight"] for e in built.edges
    )
    assert profit == pytest.approx(sum(waiting[place].penalty - route.cost for place, route in routes))

    def best_at(factor):
        parts = (graph.subgraph([0, *nodes]) for k in range(9) for nodes in combinations(range(1, 9), k))
        trees = [nx.minimum_spanning_tree(part) for part in parts if nx.is_connected(part)]
        return max(sum(prizes.get(v, 0) for v in tree) - factor * tree.size("weight") for tree in trees)

    assert 0 <= profit <= best_at(1) + 1e-9
    assert profit == pytest.approx(best_at(1)) if nx.is_tree(graph) else profit >= best_at(2) - 1e-9


def test_the_way_that_is_bought_is_the_way_that_was_judged():
    costs = {(0, 1): 17, (0, 3): 19, (1, 2): 18, (2, 3): 18}
    for orders in ([[3], [2]], [[2], [3]]):
        for at_risk in (0, 100):
            options = {"root": 0, "weight": costs, "penalty": 24, "at_risk": at_risk}
            last = online_group_steiner(list(costs), orders, Premises([[3], [2]], 1), **options).explanations[
                1
            ]
            assert last.later == 0 and last.served == (last.cost <= 24)

    # Once 3 has been declined, nothing is left to come that could pay for the way to 2.
    solver = OnlineGroupSteiner(list(costs), Premises([[3], [2]], 1, 24), root=0, weight=costs)
    solver.cover([3], penalty=0)
    assert solver.cover([2], penalty=24) == [] and solver.result().explanations[1].later == 0


@pytest.mark.parametrize("seed", range(10))
def test_later_demand_is_never_more_than_the_other_premises_could_bring(seed):
    rng = np.random.default_rng(seed)
    graph = nx.convert_node_labels_to_integers(nx.grid_2d_graph(4, 4))
    houses = rng.permutation(np.arange(1, 16))[:4, None].tolist()
    options = {"root": 0, "weight": rng.uniform(10, 20, 24), "penalty": 24, "at_risk": 1e3}
    for each in online_group_steiner(graph, houses, Premises(houses, 1), **options).explanations:
        assert each.later <= 24 * (3 - each.request) + 1e-9


def two_lanes():
    """Each leads to a street of houses."""
    graph = nx.Graph()
    for lane in "ab":
        graph.add_edge("depot", (lane, 0), weight=150)
        nx.add_path(graph, [(lane, i) for i in range(60)], weight=1)
    return graph


def test_with_no_premises_it_builds_where_the_orders_have_been():
    houses = [[("a", i)] for i in np.random.default_rng(0).permutation(60).tolist()]
    orders = [*houses[:30], [("b", 5)], *houses[30:]]
    result = online_group_steiner(two_lanes(), orders, root="depot", penalty=10, until=60, dates=range(61))
    assert 30 in result.declined and len(result.declined) <= 8 and result.profit > 300

    # The same orders, if they are known to be the last, are not worth a lane.
    assert (
        online_group_steiner(
            two_lanes(), orders[:12], root="depot", penalty=10, until=11, dates=range(12)
        ).chosen
        == []
    )


@pytest.mark.parametrize("make", [OnlineSetCover, OnlineFacilityLocation])
def test_with_no_premises_a_site_opens_where_the_orders_have_been(make):
    solver = make({"busy": 100, "quiet": 100}, penalty=10, until=40)
    for day in range(40):
        solver.set_date(day)
        site = "quiet" if day == 20 else "busy"
        solver.cover({site: 1} if make is OnlineFacilityLocation else [site])
    assert solver.result().chosen == ["busy"] and len(solver.result().declined) <= 5


def test_repeated_orders_at_one_building_are_learnt_from():
    graph, houses = district(100)
    result = online_group_steiner(
        graph, [["farm"]] * 60, Premises([*houses, ["farm"]], 0.2), root="depot", penalty=10
    )
    assert result.chosen == [("depot", "farm")] and len(result.declined) < 20


def test_a_forecast_that_has_run_out_does_not_start_a_late_trunk():
    graph, houses = district(300, houses=200)
    result = online_group_steiner(graph, houses[:80], Premises(houses, 0.1), root="depot", penalty=10)
    assert result.profit == 0


def test_a_rush_that_the_sales_curve_foresaw_is_no_sign_of_more_demand():
    dates = np.linspace(0, 10, 300)  # 60% of 500, in a tenth of the time
    curve = Schedule(100, read_sales_curve({10: 0.6}))
    assert still_to_come(500, 300, dates, 10, curve) == pytest.approx(200, rel=0.05)
    assert still_to_come(None, 300, dates, 10, curve) == pytest.approx(200, rel=0.05)
    assert still_to_come(500, 300, dates, 10, Schedule(100)) > 1000

    graph, houses = district(110, houses=20)
    graph.add_weighted_edges_from(("depot", ("near", i), 0.1) for i in range(1000))
    listed = Premises([*houses, *([("near", i)] for i in range(1000))], 0.5, until=100)
    orders = [*([("near", i)] for i in range(300)), houses[0]]
    options = {"root": "depot", "penalty": 10, "dates": [*dates, 10]}
    assert online_group_steiner(graph, orders, listed, **options).declined == []
    assert online_group_steiner(graph, orders, listed, sales_curve={10: 0.6}, **options).declined == [300]


@pytest.mark.quick
def test_a_wait_is_read_in_any_usual_form():
    start = datetime(2027, 8, 31, tzinfo=UTC).timestamp()
    ends = {
        date(2028, 2, 29): [
            "6 months",
            "6 Months",
            "0.5 years",
            "2 quarters",
            "6month",
            np.timedelta64(6, "M"),
        ],
        date(2027, 9, 14): ["2 weeks", "14 days", timedelta(14), np.timedelta64(14, "D"), 14 * 86_400],
        date(2028, 8, 31): ["a year", "1 year", "12 months"],
    }
    for end, spellings in ends.items():
        assert {datetime.fromtimestamp(read_wait(each).after(start), UTC).date() for each in spellings} == {
            end
        }


@pytest.mark.quick
@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: OnlineSetCover([1], wait="6m"), "wait is '6m'; it must be a number of"),
        (lambda: OnlineSetCover([1], wait=-1), "wait"),
        (lambda: OnlineSetCover([1], max_loss=-1), "max_loss"),
        (lambda: OnlineSetCover([1], max_loss=1, at_risk=1), "give only one"),
        (lambda: OnlineSetCover([1], wait=1, method="greedy"), "wait needs the default method"),
        (lambda: OnlineSetCover([1], max_loss=1, rounding=None), "max_loss needs the default method"),
        (lambda: OnlineSetCover([1], max_loss=1).cover([0]), "request 0: max_loss can hold only if"),
        (lambda: OnlineSetCover([1], max_loss=1).cover_all([[0]]), "request 0: max_loss can hold only if"),
        (lambda: OnlineSetCover([1], wait=1).cover([0], penalty=1), "can wait only if it has a date"),
        (lambda: OnlineSetCover([1]).cover([0], penalty=1, deadline="soon"), "deadline is 'soon'"),
        (lambda: OnlineSetCover([1], dates=[1]).cover_all([[0], [0]]), "request 1 has no entry in dates"),
        (lambda: OnlineSteinerForest([(0, 1)]).cover((0, 1), penalty=1, deadline=5), "deadline is for"),
        (lambda: OnlineSetCover([1], sales_curve={1: 0.5, 2: 0.4}), "falls to 0.4 at 2"),
        (lambda: OnlineSetCover([1], sales_curve={1: 60}), "from 0 to 1"),
        (lambda: OnlineSetCover([1], sales_curve={9: 0.5}, until=5), "goes on after until"),
        (lambda: OnlineSetCover([1], sales_curve={1: 0.5}).cover([0], penalty=1), "end it at 1"),
    ],
)
def test_bad_input_is_named(make, cause):
    with pytest.raises(InputError, match=cause):
        make()


def test_a_bad_order_does_not_move_the_clock():
    solver = OnlineSetCover([9], wait=1, dates=[0, 5])
    solver.cover([0], penalty=1)
    with pytest.raises(InfeasibleError):
        solver.cover([])
    assert solver.result().waiting == [0]


@pytest.mark.slow
@pytest.mark.skipif(not FIELD.is_dir(), reason="the field data is not at ../shared/field")
def test_real_orders_earn_most_of_what_hindsight_does():
    ((orders, _, best),) = real.cases("ololulunga", [1.3], seconds=1)
    until = orders.dates[-1]
    assert solve(orders, until=until).profit >= 0.6 * best
    limited = solve(orders, until=until, wait="6 months", max_loss=best / 10)
    assert limited.profit >= 0.65 * best and limited.lowest_profit >= -best / 10
    assert real.by_signing_up(orders) >= 0.6 * best
