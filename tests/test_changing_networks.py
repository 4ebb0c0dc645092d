"""The weekly routine: last week's result is built or advised, and routers have come and gone since."""

import networkx as nx
import pytest

from pdla_core import InputError
from pdla_datasets import Instance
from pdla_learn import solve
from setcover_pdla import OnlineVertexCover, offline_vertex_cover, online_set_cover, online_vertex_cover
from steiner_pdla import online_group_steiner

pytestmark = pytest.mark.quick

LAST_WEEK = nx.Graph([("a", 1), ("a", 2), ("b", 3), ("b", 4)])
THIS_WEEK = nx.Graph([("a", 1), ("a", 5), (3, 4)])


@pytest.mark.parametrize("solver", [online_vertex_cover, offline_vertex_cover])
def test_a_monitor_that_left_with_its_router_is_passed_over_and_counted(solver):
    with pytest.warns(UserWarning, match=r"passed over 1 of the 2 things .* \(the first is 'b'\)"):
        result = solver(THIS_WEEK, built=offline_vertex_cover(LAST_WEEK))
    assert result.cost == 1 and result.chosen in ([3], [4])


def test_what_the_earlier_result_started_from_is_counted_too():
    earlier = online_set_cover({"a": 1, "b": 1, "c": 1}, [["a"]], built=["b", "c"])
    with pytest.warns(UserWarning, match="passed over 2 of the 3 things"):
        assert online_set_cover({"b": 1, "d": 1}, [["b", "d"]], built=earlier).cost == 0


def test_an_edge_that_is_gone_is_passed_over():
    earlier = online_group_steiner(nx.path_graph(4), [[3]], root=0)
    with pytest.warns(UserWarning, match="passed over 1 of the 3 things"):
        assert (
            online_group_steiner(nx.Graph([(0, 1), (1, 2), (2, 9)]), [[9]], root=0, built=earlier).cost == 1
        )


def test_a_label_that_a_user_lists_must_still_exist():
    with pytest.raises(InputError, match="built.*'b'"):
        online_vertex_cover(THIS_WEEK, built=["a", "b"])


def test_a_saved_result_is_passed_over_in_the_same_way(pdla, write, tmp_path):
    last, this = (
        write(name, "a x\na y\n" + more) for name, more in (("1.txt", "b p\nb q\n"), ("2.txt", "p q\n"))
    )
    assert (
        pdla("solve", last, "--advice", write("advice.txt", "a\nb\n"), "--output", tmp_path / "1.json").status
        == 0
    )
    run = pdla("solve", this, "--built", tmp_path / "1.json", "--json")
    assert run.status == 0 and "passed over 1 of the 2 things" in run.out and run.json["cost"] == 1
    assert "nothing that can be bought" in pdla("solve", this, "--built", write("list.txt", "a\nb\n")).err


@pytest.mark.filterwarnings("error")
def test_a_solver_with_no_graph_holds_all_that_a_result_built():
    solver = OnlineVertexCover(built=offline_vertex_cover(LAST_WEEK))
    assert solver.cover(("b", "new")) == []


@pytest.mark.filterwarnings("error")
def test_advice_for_a_router_that_may_still_come_gets_no_warning():
    solver = OnlineVertexCover({"a": 1}, advice={"core"})
    assert solver.cover(("a", "core"), costs={"core": 1.2}) == ["core"]


def test_advice_for_a_router_that_cannot_come_does():
    with pytest.warns(UserWarning, match="no label in the advice is in the instance"):
        online_vertex_cover(THIS_WEEK, {"core"}, built=["a"])
    with pytest.warns(UserWarning, match="no label in adviser 1's advice is in the instance"):
        solve(Instance("vertex_cover", list(THIS_WEEK.edges), graph=THIS_WEEK), [{"a"}, {"core"}])
