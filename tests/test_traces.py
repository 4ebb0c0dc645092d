"""A trace changes no answer, and what it says agrees with the result and with independent checks."""

import zipfile
from collections import Counter
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

import planners
from pdla_core import Forecast, OnlineCoveringLP, OnlineSwitching
from pdla_core.inputs.options import METHODS
from pdla_core.online.solver import loop_of
from pdla_core.traces import DECLINE, Step
from pdla_learn import solve
from pdla_learn.problems import solver_for
from samples import FRACTIONAL, KINDS, ON_THE_DRIVER, by_function, junk, sample, skewed, values
from setcover_pdla import OnlineSetCover, online_set_cover, online_vertex_cover
from steiner_pdla import OnlineGroupSteiner, online_group_steiner

ALL = (*KINDS, *ON_THE_DRIVER)
STORED = Path(__file__).parent / "stored" / "v5"


def answer(result):
    return result.cost, result.cost_history.tolist(), values(result), getattr(result, "chosen", None)


def rises(trace):
    total = Counter()
    for step in trace:
        total.update(step.raised)
    return total


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("kind", ALL)
def test_a_trace_changes_no_answer_and_adds_up_to_it(kind, method):
    for seed in range(4):
        instance = sample(kind, seed)
        advice = junk(instance, seed) if seed < 3 else None
        plain = by_function(instance, instance.requests, advice, method=method)
        result = by_function(instance, instance.requests, advice, method=method, trace=True)
        assert plain.trace is None and answer(result) == answer(plain)
        assert [step.cost for step in result.trace] == result.cost_history.tolist()
        assert [thing for step in result.trace for thing in step.bought] == getattr(result, "chosen", [])
        risen = rises(result.trace)
        assert {label: risen[label] for label in values(result)} == pytest.approx(dict(values(result)))


@pytest.mark.parametrize("kind", planners.KINDS)
@pytest.mark.parametrize("seed", range(6))
def test_with_penalties_forecasts_batches_and_a_checkpoint(kind, seed, tmp_path):
    made = planners.plan(kind, seed)
    advice = (
        Forecast(made.requests[:4], 7) if seed % 2 and kind != "multicast" else set(list(made.costs)[::2])
    )
    results = []
    for trace in (False, True):
        solver = made.solver(advice, trace=trace)
        solver.cover_batch(made.requests[:3], **made.terms_of(slice(3)))
        solver.save(tmp_path / "state")
        solver = type(solver).load(tmp_path / "state")
        solver.cover_all(made.requests[3:], **made.terms_of(slice(3, None)))
        results.append(solver.result())
    plain, result = results
    assert answer(result) == answer(plain)
    assert [i for i, step in enumerate(result.trace) if step.declined] == result.declined
    assert [thing for step in result.trace for thing in step.bought] == result.chosen
    assert [step.cost for step in result.trace] == result.cost_history.tolist()


@pytest.mark.parametrize("method", ["adaptive", "direct", "phased"])
@pytest.mark.parametrize("kind", ["tree", "graph", "forest"])
def test_each_row_is_a_cut_that_the_earlier_fractions_violate(kind, method):
    seen = 0
    for seed in range(6):
        instance = sample(kind, 2 * seed)
        trace = solve(instance, junk(instance, seed), method=method, trace=True).trace
        for number, (step, request) in enumerate(zip(trace, instance.requests, strict=True)):
            assert set(step.request) == set(request)
            source, targets = (request[0], request[1:]) if kind == "forest" else (instance.root, request)
            before = rises(trace[:number])
            for row in step.rows:
                rest = nx.restricted_view(instance.graph, [], row)
                assert not nx.node_connected_component(rest, source) & set(targets)
                assert method == "phased" or sum(before[edge] for edge in row) < 1
                seen += 1
    assert seen > 20


def test_a_row_names_the_variable_that_declines():
    step = online_set_cover({"a": 9, "b": 8}, [["a", "b"]], penalty=1, trace=True).trace[0]
    assert step.rows == [["a", "b", DECLINE]] and step.declined and step.cost == 1


def test_a_request_that_is_served_already_has_no_row_and_no_leader():
    first, second = online_vertex_cover(nx.path_graph(2), order=[(0, 1), (1, 0)], trace=True).trace
    assert first.rows and first.leader and (second.rows, second.leader, second.bought) == ([], None, [])


def test_phases_count_from_1_and_rise_as_the_optimum_doubles():
    costs = [4.0**i for i in range(5)]
    trace = online_set_cover(costs, [[i] for i in range(5)], method="phased", trace=True).trace
    phases = [step.phase for step in trace]
    assert phases[0] >= 1 and (np.diff(phases) > 0).all()
    assert online_set_cover(costs, [[0]], trace=True).trace[0].phase is None


def test_the_guard_is_seen_when_it_overrules_the_leader():
    verdicts = set()
    for seed in range(40):
        instance = skewed("sets", seed)
        solver = solver_for(instance, junk(instance, seed), 0.01, trace=True)
        solver.cover_all(instance.requests)
        guarded = sum(step.guarded for step in solver.result().trace)
        assert guarded == loop_of(solver).solutions.portfolio.arrays.tally["refusals"].item()
        verdicts.add(guarded > 0)
    assert verdicts == {False, True}


@pytest.mark.parametrize("kind", ["sets", "tree"])
def test_rounded_marks_the_purchases_of_the_papers_rounding(kind):
    instance = sample(kind, 0)
    randomized = solve(instance, rounding="randomized", trace=True).trace
    assert [step.rounded for step in randomized] == [bool(step.bought) for step in randomized]
    assert not any(step.rounded for step in solve(instance, method="greedy", trace=True).trace)


def test_the_leader_is_named_with_its_adviser():
    costs = {"hub": 3} | dict.fromkeys(range(9), 1)
    trace = online_set_cover(costs, [["hub", i] for i in range(9)], {"hub"}, 0, trace=True).trace
    assert (trace[0].leader, trace[0].bought) == ("follow", ["hub"])


def test_a_dataframe_has_a_row_for_each_request():
    tree = nx.balanced_tree(2, 2)
    frame = online_group_steiner(tree, [[3, 4], [6]], root=0, trace=True).trace.to_dataframe()
    assert list(frame.columns) == list(Step._fields) and frame["request"].tolist() == [[3, 4], [6]]


def test_a_request_that_fails_leaves_no_step():
    solver = OnlineSetCover({"a": 1}, trace=True)
    with pytest.raises(ValueError, match="zzz"):
        solver.cover_batch([["a"], ["zzz"]])
    assert solver.result().trace == []


@pytest.mark.parametrize("kind", FRACTIONAL)
def test_a_trace_of_fractions_survives_a_checkpoint(kind, tmp_path):
    instance = sample(kind, 0)
    solver = solver_for(instance, trace=True)
    solver.cover_all(instance.requests)
    solver.save(tmp_path / "state")
    loaded = type(solver).load(tmp_path / "state").result().trace
    assert [step[1:] for step in loaded] == [step[1:] for step in solver.result().trace]


def test_an_oracle_is_traced_by_the_rows_that_it_gave(tmp_path):
    solver = OnlineCoveringLP([1, 2, 3], trace=True)
    solver.cover(lambda x: None if x[1] + x[2] >= 1 - 1e-9 else {1: 1, 2: 1})
    solver.save(tmp_path / "state")
    (step,) = OnlineCoveringLP.load(tmp_path / "state").result().trace
    assert step.request is None and {tuple(row) for row in step.rows} == {(1, 2)}


def test_switching_over_a_users_algorithm_is_traced():
    class Own:
        x = np.zeros(3)

        def cover(self, leaf):
            self.x = np.maximum(self.x, np.eye(3)[leaf])
            return self.x

        def cost(self, x):
            return x @ [1.5, 1, 1]

        def satisfies(self, x, leaf):
            return x[0] + x[leaf] >= 1

    solver = OnlineSwitching(Own(), [1, 0, 0], trace=True)
    solver.cover_all([1, 2])
    assert [(step.raised, step.cost) for step in solver.result().trace] == [({1: 1.0}, 1), ({0: 1.0}, 2.5)]


def test_a_stored_trace_opens_whole_and_carries_on(write):
    """It was saved after the first two groups. Never write it again."""
    with zipfile.ZipFile(STORED / "traced.zip") as archive:
        solver = OnlineGroupSteiner.load(write("state", archive.read("checkpoint")))
        assert repr(solver.result().trace) == archive.read("trace.txt").decode()
    solver.cover([5])
    assert [step.request for step in solver.result().trace] == [[3, 4], [6], [5]]
