"""`Premises`, and the planners that decide whom to serve."""

import json
import zipfile
from copy import deepcopy
from datetime import date, datetime
from itertools import combinations
from math import exp, inf
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

import towns
from field import FIELD
from pdla_core import Forecast, InputError, Premises
from pdla_core.inputs.schedule import Schedule
from pdla_core.online.solver import BuyingSolver
from pdla_core.planning.pace import still_to_come
from pdla_datasets.instance import with_requests
from pdla_learn import solve
from planners import KINDS, plan
from setcover_pdla import OnlineSetCover, OnlineVertexCover, online_set_cover, online_vertex_cover
from steiner_pdla import OnlineGroupSteiner, OnlineMulticast, online_facility_location, online_group_steiner

PLANNED = [kind for kind in KINDS if kind != "multicast"]
every_kind = pytest.mark.parametrize("kind", PLANNED)


def premises_for(made, seed):
    """Some of its requests, and some of another instance's."""
    rng = np.random.default_rng(seed)
    listed = made.requests[: rng.integers(1, len(made.requests) + 1)] + made.requests[:2]
    penalty = [None, float(rng.uniform(1, 9)), rng.choice([0, 2, 9, inf], len(listed))][seed % 3]
    return Premises(listed, rng.choice([0, 0.3, 1], len(listed)) if seed % 2 else 0.5, penalty)


def story(result):
    return result.chosen, result.declined, result.cost, result.explanations


@pytest.mark.quick
@every_kind
@pytest.mark.filterwarnings("ignore:the premises have a penalty")
@pytest.mark.parametrize("seed", range(9))
def test_every_answer_is_sound_and_within_the_bound(kind, seed):
    made, at_risk = plan(kind, seed, 12 - 5 * (kind == "vertices")), 5.0 * (seed % 4 == 0)
    premises = premises_for(made, seed)
    made.audit(result := made.online(premises, at_risk=at_risk))
    references = [made.online(premises, method=method) for method in ("greedy", "follow", "direct")]
    least = np.min([reference.cost_history for reference in references], axis=0)
    assert (result.cost_history <= (7 * least + at_risk) * (1 + 1e-9)).all()
    assert result.lower_bound <= made.best() * (1 + 1e-9) <= result.cost * (1 + 1e-8)
    paid = np.diff(result.cost_history, prepend=0)
    for each in result.explanations:
        assert each.served == (each.request not in result.declined)
        assert paid[each.request] == pytest.approx(each.cost if each.served else each.penalty, abs=1e-9)
        if each.reason in ("pays", "does not pay"):
            assert (each.cost - each.later <= each.penalty + 1e-9) == each.served == (each.reason == "pays")


@every_kind
@pytest.mark.filterwarnings("ignore:the premises have a penalty")
@pytest.mark.parametrize("seed", range(4))
def test_a_run_is_the_same_in_turn_at_once_and_from_checkpoints(kind, seed, tmp_path):
    made = plan(kind, seed, 12)
    whole, solver = made.online(premises_for(made, seed)), made.solver(premises_for(made, seed))
    for i, request in enumerate(made.requests):
        solver.cover(request, **{name: values[i] for name, values in made.terms.items()})
        solver.save(tmp_path / "state")
        solver = BuyingSolver.load(tmp_path / "state")
    assert story(solver.result()) == story(whole)


@every_kind
@pytest.mark.filterwarnings("ignore:the premises have a penalty")
@pytest.mark.parametrize("seed", range(6))
def test_batches_and_new_advice_keep_a_run_sound(kind, seed):
    made = plan(kind, seed, 12)
    solver = made.solver([premises_for(made, seed), set(list(made.costs)[:2])])
    solver.explain()
    for part in (slice(0, 2), slice(2, 7), slice(7, None)):
        solver.cover_batch(made.requests[part], **made.terms_of(part))
        solver.set_advice(premises_for(made, seed + part.start))
    made.audit(result := solver.result())
    assert [each.request for each in result.explanations if not each.served] == result.declined
    assert [each.request for each in result.explanations] == list(range(result.requests))


@pytest.mark.quick
@every_kind
def test_stored_solvers_with_premises_carry_on(kind, tmp_path):
    """Each was saved in version 4, after five requests."""
    with zipfile.ZipFile(Path(__file__).parent / "stored/v4/premises.zip") as archive:
        solver, made = BuyingSolver.load(archive.extract(kind, tmp_path)), plan(kind, 1, 12)
        saved = json.loads(archive.read("expected.json"))[kind]
    assert json.loads(json.dumps(story(solver.result()))) == saved
    solver.cover_all(made.requests[5:], **made.terms_of(slice(5, None)))
    made.audit(solver.result())


def district(trunk, houses=40, cycle=False):
    """A trunk to a street of houses, and as long a lane to one farm."""
    graph = nx.Graph([("depot", "corner", {"weight": trunk}), ("depot", "farm", {"weight": trunk})])
    graph.add_weighted_edges_from(("corner", house, 1) for house in range(houses))
    graph.add_weighted_edges_from([("farm", "corner", 3 * trunk)] * cycle)
    return graph, [[house] for house in range(houses)]


@pytest.mark.parametrize("cycle", [False, True])
def test_it_tells_a_street_of_houses_from_a_lane_with_one(cycle):
    graph, houses = district(30, cycle=cycle)
    for advice in (Premises([*houses, ["farm"]], 0.5), Forecast([*houses, ["farm"]], 20)):
        result = online_group_steiner(graph, [["farm"], *houses[:20]], advice, root="depot", penalty=10)
        assert (result.declined, result.cost) == ([0], 10 + 30 + 20)


def test_later_demand_is_what_the_other_premises_are_expected_to_bring():
    graph, houses = district(1000, houses=5)
    result = online_group_steiner(graph, houses[:1], Premises(houses, 0.6), 0, root="depot", penalty=10)
    chance = (5 * 0.6 - 1) / 4
    # One order is hardly evidence that take-up is uneven, which adds about 1%.
    each = chance * 10 - (1 - exp(-chance)) * 1  # Its own edge is needed only if it comes.
    assert result.explanations == [(0, False, 1001, pytest.approx(4 * each, rel=0.02), 10, "does not pay")]


@pytest.mark.parametrize("cycle", [False, True])
def test_the_first_trunk_waits_unless_a_sum_is_put_at_risk(cycle):
    graph, houses = district(300, houses=100, cycle=cycle)

    def run(**options):
        return online_group_steiner(graph, houses, Premises(houses, 1), root="depot", penalty=10, **options)

    waiting, bold = run(), run(at_risk=300)
    assert {waiting.explanations[i].reason for i in waiting.declined} == {"at risk"}
    assert (waiting.cost_history <= 7 * 10 * np.arange(1, 101)).all() and len(waiting.declined) == 6
    assert (bold.declined, bold.cost) == ([], 400)


@pytest.mark.parametrize("at_risk", [0, 500])
def test_premises_that_lure_it_into_many_trunks_cannot_break_the_bound(at_risk):
    graph = nx.Graph([("depot", v, {"weight": 12.0 * (1 + v % 9)}) for v in range(200)])
    lure = Premises([[v] for v in range(200) for _ in range(60)], 1, 10)
    orders = [[v] for v in range(200)]
    result = online_group_steiner(graph, orders, lure, root="depot", penalty=10, at_risk=at_risk)
    bound = 7 * 10 * np.arange(1, 201) + at_risk
    assert (result.cost_history <= bound).all() and (result.cost_history / bound).max() > 4 / 7


def test_sites_and_vertices_open_for_the_demand_to_come():
    near = [["hub", f"own {i}"] for i in range(20)]
    costs = {"hub": 12, "lone": 12} | {own: 9 for _, own in near}
    orders = [["lone"], *near[:10]]
    assert online_set_cover(costs, orders, Premises([["lone"], *near], 0.5), penalty=4).cost == 4 + 12
    clients = [dict.fromkeys(sites, 1) for sites in (["lone"], *near)]
    assert (
        online_facility_location(costs, clients[:11], Premises(clients, 0.5), penalty=4).cost == 4 + 12 + 10
    )
    edges = [tuple(sites) for sites in near]
    result = online_vertex_cover(edges, Premises(edges, 0.5), weight=costs, order=edges[:10], penalty=4)
    assert (result.chosen, result.cost) == (["hub"], 12)


def test_a_plan_as_plain_advice_is_followed_though_it_pays_back_late():
    graph, houses = district(300, houses=100, cycle=True)
    planned = {("depot", "corner"), *(("corner", house) for house in range(100))}
    assert online_group_steiner(graph, houses, planned, root="depot", penalty=10).cost <= 460
    assert online_set_cover({"hub": 300}, [["hub"]] * 100, {"hub"}, penalty=10).cost <= 360


def test_advice_that_names_every_set_is_not_taken_for_a_plan():
    elements = [[i, i + 1, i + 2] for i in range(0, 300, 3)]
    assert online_set_cover([300] * 300, elements, set(range(300)), penalty=10).cost <= 1.5 * 1000


def test_it_learns_where_take_up_is_high():
    """Two towns look alike on the list. One orders, so its last street pays, and the other's does not."""
    graph = nx.Graph()
    for town in "ab":
        graph.add_weighted_edges_from([("depot", town, 200), (town, f"{town} end", 60)])
        graph.add_weighted_edges_from((town, (town, i), 0.1) for i in range(100))
        graph.add_weighted_edges_from((f"{town} end", (town, -i), 0.1) for i in range(1, 21))
    listed = [[v] for v in graph if isinstance(v, tuple)]
    built = [("depot", "a"), ("depot", "b")]
    solver = OnlineGroupSteiner(graph, Premises(listed, 0.5), root="depot", penalty=10, built=built)
    solver.cover_all([[("a", i)] for i in range(60)])
    assert solver.cover([("b", -1)]) == [] and ("a", "a end") in solver.cover([("a", -1)])


@pytest.mark.parametrize(("believed", "true", "is_built"), [(0.1, 0.8, True), (0.8, 0.1, False)])
def test_dates_show_that_the_take_up_was_misjudged(believed, true, is_built):
    graph, houses = district(50, houses=20)
    graph.add_weighted_edges_from(("depot", ("near", i), 0.1) for i in range(1000))
    listed = [*houses, *([("near", i)] for i in range(1000))]
    solver = OnlineGroupSteiner(graph, Premises(listed, believed, until=100), root="depot", penalty=10)
    for i, day in enumerate(np.linspace(0, 10, round(100 * true))):
        solver.set_date(day)
        solver.cover([("near", i)])
    assert bool(solver.cover(houses[0])) == is_built


def without_dates(count, seen):
    return still_to_come(count, seen, np.empty(0), 0.0, Schedule())


def with_dates(count, dates, until):
    return still_to_come(count, len(dates), dates, dates[-1], Schedule(until))


def test_the_pace():
    assert without_dates(100, 30) == 70 and without_dates(100, 100) > 0
    assert without_dates(100, 100) < without_dates(100, 300) == without_dates(100, 900) < 100
    for count in (500, 1000, 2000):
        dates = np.sort(np.random.default_rng(0).random(count))[: count // 2]
        assert with_dates(1000, dates, 1.0) == pytest.approx(count * (1 - dates[-1]), rel=0.15)
    assert with_dates(1000, np.zeros(200), 1.0) == 800  # One busy day shows no pace.
    quickening = np.sqrt(np.linspace(0, 1, 1000))
    assert with_dates(1000, quickening[:250], 1.0) > 650 and with_dates(500, quickening[:500], 1.0) > 300


def test_dates_come_in_any_usual_type():
    spellings = ["2027-12-31", date(2027, 12, 31), datetime(2027, 12, 31), np.datetime64("2027-12-31")]
    for one, other in combinations([*spellings, "2027-12-31T01:00+01:00"], 2):
        assert Premises([], 1, until=one)._deadline == Premises([], 1, until=other)._deadline


def test_a_request_on_no_list_is_served_and_wrong_premises_do_little_harm():
    graph, houses = district(30, cycle=True)
    wrong = Premises([["farm"]] * 50, 0.5)
    misled, alone = (online_group_steiner(graph, houses, a, root="depot", penalty=10) for a in (wrong, None))
    assert len(misled.declined) < 5 and misled.cost <= 1.1 * alone.cost


def test_at_a_lam_of_1_premises_are_ignored():
    graph, houses = district(30, cycle=True)
    runs = [
        online_group_steiner(graph, houses, a, 1, root="depot", penalty=3)
        for a in (Premises(houses, 1), None)
    ]
    assert runs[0].declined == runs[1].declined and runs[0].explanations == runs[1].explanations


def test_a_vertex_that_joins_later_is_priced_at_its_cost():
    solver = OnlineVertexCover({"hub": 6, 0: 9}, Premises([("hub", 0), ("hub", 1), ("hub", 2)], 1), penalty=3)
    assert solver.cover((0, "hub")) == ["hub"] and solver.cover((0, "new"), costs={"new": 1}) == ["new"]
    assert deepcopy(solver).cover((0, "dear"), costs={"dear": 4}) == []


def test_explaining_changes_nothing_and_gives_the_true_distance():
    graph, rng = nx.grid_2d_graph(7, 7), np.random.default_rng(0)
    nx.set_edge_attributes(graph, {edge: rng.uniform(1, 9) for edge in graph.edges}, "weight")
    plain, solver = (OnlineGroupSteiner(graph, root=(0, 0), penalty=6, method="greedy") for _ in range(2))
    solver.explain()
    joined, distances = {(0, 0)}, []
    for v in map(tuple, rng.integers(7, size=(60, 2)).tolist()):
        distances.append(nx.multi_source_dijkstra(graph, joined, v)[0])
        assert (bought := solver.cover([v])) == plain.cover([v])
        joined.update(*bought)
    assert [each.cost for each in solver.result().explanations] == pytest.approx(distances)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: Premises([[0]], 40), "take_up is 40; it must be from 0 to 1"),
        (lambda: Premises([[0], [1]], [0.5, -1]), "entry 1 of take_up"),
        (lambda: Premises([[0]], float("nan")), "take_up"),
        (lambda: Premises([[0]], [0.1, 0.2]), "take_up has 2 entries, but there are 1 premises"),
        (lambda: Premises([[0]], 0.5, [1, 2]), "penalty has 2 entries"),
        (lambda: Premises([[0]], 0.5, -1), "penalty"),
        (lambda: Premises([[0]], 0.5, until="soon"), "until is 'soon'; it must be a date"),
        (lambda: OnlineSetCover([1], at_risk=-1), "at_risk"),
        (lambda: OnlineSetCover([1]).set_date(None), "the date is None"),
        (lambda: OnlineSetCover([1], rounding=None).explain(), "only whole"),
        (lambda: OnlineMulticast([nx.path_graph(2)], Premises([{0: 1}], 1)), "take a Forecast"),
    ],
)
def test_bad_input_is_named(make, cause):
    with pytest.raises(InputError, match=cause):
        make()


def test_premises_with_a_penalty_do_not_make_requests_optional():
    with pytest.warns(UserWarning, match="pass penalty="):
        assert online_set_cover([9], [[0]], Premises([[0]], 0.5, penalty=1)).chosen == [0]


@pytest.mark.skipif(not FIELD.is_dir(), reason="the field data is not at ../shared/field")
def test_a_real_town_comes_near_to_hindsight():
    whole = towns.as_tree("witten")
    orders = with_requests(whole, whole.requests[::5] + whole.requests[2::5])
    orders.requests = [orders.requests[i] for i in np.random.default_rng(5).permutation(len(orders.requests))]
    orders.penalty = 30.0
    result = solve(orders, Premises(whole.requests, 0.4))
    assert result.cost <= 1.12 * result.lower_bound and result.cost < 0.95 * solve(orders).cost
