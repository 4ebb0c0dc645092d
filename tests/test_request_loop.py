"""What the request loop gives to every problem: terms, options, dates and explanations."""

import inspect
import subprocess
import sys
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from scipy import sparse

from pdla_core import InputError, OnlineCoveringLP
from pdla_core.inputs import terms
from pdla_learn.problems import solver_for
from samples import FRACTIONAL, KINDS, ON_THE_DRIVER, by_function, sample
from setcover_pdla import OnlineSetCover, OnlineVertexCover
from steiner_pdla import online_group_steiner

BUYING = [kind for kind in (*KINDS, *ON_THE_DRIVER) if kind not in FRACTIONAL]

WITH_A_NEW_TERM = """
import importlib.machinery, sys

class Edited(importlib.machinery.SourceFileLoader):
    def get_code(self, name):
        return compile(open(sys.argv[1]).read(), self.path, "exec")

class Finder:
    def find_spec(self, name, path, target=None):
        if name == "pdla_core.inputs.terms":
            spec = importlib.machinery.PathFinder.find_spec(name, path)
            spec.loader = Edited(name, spec.origin)
            return spec

sys.meta_path.insert(0, Finder())

import copy
from pdla_core.online.book import Book
from pdla_learn.problems import solver_for
from samples import by_function, sample

heard = []
enter = Book.enter
def listen(self, number, served, terms):
    heard.extend(terms.spread(served.size).patience.tolist())
    enter(self, number, served, terms)
Book.enter = listen

for kind in sys.argv[2:]:
    instance = sample(kind, 0)
    requests = instance.requests
    solver = copy.deepcopy(solver_for(instance, patience=5))
    solver.cover(requests[0])
    solver.cover(requests[1], patience=6)
    solver.cover_all(requests[2:4], patience=[7, 8])
    solver.cover_batch(requests[4:5], patience=9)
    by_function(instance, requests[:2], None, patience=[1, 2])
    print(kind, *heard)
    heard.clear()
"""


def test_a_term_that_is_declared_once_reaches_the_loop_from_every_solver(write, monkeypatch):
    source = Path(terms.__file__).read_text()
    source = source.replace(
        "\n\nclass SetTerm", '\n    patience: Annotated[Each, Option(None, "")]\nclass SetTerm'
    )
    source = source.replace(
        "_read_times] = 1\n", "_read_times] = 1\n    patience: Annotated[Any, _read_times] = 1\n"
    )
    monkeypatch.setenv("PDLA_COMPILE", "never")
    done = subprocess.run(
        [sys.executable, "-c", WITH_A_NEW_TERM, write("terms.py", source), *BUYING],
        capture_output=True,
        text=True,
        cwd=Path(__file__).parent,
        check=False,
    )
    assert done.stdout.splitlines() == [f"{kind} 5 6 7 8 9 1 2" for kind in BUYING], done.stderr


@pytest.mark.parametrize("kind", [*KINDS, *ON_THE_DRIVER])
def test_an_unknown_keyword_is_a_type_error(kind):
    instance = sample(kind, 0)
    with pytest.raises(TypeError, match="unexpected keyword argument 'sede'"):
        by_function(instance, instance.requests, None, sede=1)
    with pytest.raises(TypeError, match="'penality'"):
        solver_for(instance).cover(instance.requests[0], penality=1)


def test_help_lists_the_shared_options_by_name():
    parameters = inspect.signature(online_group_steiner).parameters
    assert (parameters["method"].default, parameters["trace"].default) == ("adaptive", False)
    assert "options" not in parameters and "times" not in parameters


@pytest.mark.parametrize("kind", BUYING)
def test_every_buying_solver_takes_dates_and_explains(kind):
    instance = sample(kind, 0)
    plain, solver = (solver_for(instance, penalty=0.6) for _ in range(2))
    solver.explain()
    solver.set_date("2026-03-01")
    for each in (plain, solver):
        each.cover_all(instance.requests)
    result = solver.result()
    assert result.chosen == plain.result().chosen
    assert [each.request for each in result.explanations] == list(range(len(instance.requests)))
    assert [each.request for each in result.explanations if not each.served] == result.declined
    assert all(("declined" in each.text) != each.served for each in result.explanations)


def test_a_monitor_is_explained_by_its_link_its_router_the_other_end_and_the_advice():
    solver = OnlineVertexCover({"core": 3, "a": 2, "b": 1, "c": 5}, {"core": 1, "c": 0.25}, 0)
    solver.explain()
    solver.cover_all([("a", "core"), ("core", "c")])
    first, second = solver.result().explanations
    assert first.link == ("core", "a") and tuple(first.chosen) == ("core", 3, 1, False)
    assert tuple(first.other) == ("a", 2, 0, False)
    assert second.text == (
        "Link 'core' – 'c': 'core' was held already. 'c' costs 5, and had an advice of 0.25."
    )


def test_explanations_keep_their_candidates_through_a_checkpoint(tmp_path):
    graph = nx.path_graph(4)
    solver = OnlineVertexCover(graph, {1})
    solver.explain()
    solver.cover_all(graph.edges)
    solver.save(tmp_path / "state")
    loaded = OnlineVertexCover.load(tmp_path / "state").result().explanations
    assert [each.text for each in loaded] == [each.text for each in solver.result().explanations]


def test_fractions_are_not_explained():
    with pytest.raises(InputError, match="buys fractions"):
        OnlineSetCover([1, 2], rounding=None).explain()


@pytest.mark.parametrize("kind", [OnlineSetCover, OnlineCoveringLP])
@pytest.mark.parametrize("form", [np.array, sparse.csr_array])
def test_a_subclass_sees_each_row_of_a_matrix(kind, form):
    class Counting(kind):
        seen = 0

        def cover(self, *request):
            self.seen += 1
            return super().cover(*request)

    matrix = form([[True, False, True], [False, True, True]])
    counting, plain = Counting([1, 2, 4]), kind([1, 2, 4])
    for solver in (counting, plain):
        solver.cover_all(matrix)
    assert counting.seen == 2 and counting.result().cost == pytest.approx(plain.result().cost)
