"""OpenStreetMap: what is taken from a download, and that a node keeps its number whatever is taken."""

import json
import shutil
from pathlib import Path

import numpy as np
import osmium
import pytest

from pdla_datasets import load
from workloads import DATA

WITTEN = DATA.parent / "field/towns/witten/extract.osm.pbf"
NODES = {1: (7, 51.4), 2: (7.001, 51.4), 3: (7.002, 51.4), 4: (7.003, 51.4), 5: (7.004, 51.4), 6: (7, 51.401)}


def osm(ways, nodes=NODES, ways_first=False):
    points = [f'<node id="{i}" lon="{x}" lat="{y}"/>' for i, (x, y) in nodes.items()]
    lines = [
        f'<way id="{i}" {more}>'
        + "".join(f'<nd ref="{v}"/>' for v in refs)
        + f'<tag k="highway" v="{kind}"/></way>'
        for i, (refs, kind, more) in enumerate(ways, 1)
    ]
    return f'<osm version="0.6">{"".join(lines + points if ways_first else points + lines)}</osm>'


def edges(path, **options):
    """Each edge's numbers, with where its ends lie."""
    chart = load(path, **options).chart
    return {frozenset((v, *chart.xy[v].round(7)) for v in edge) for edge in chart.ends.tolist()}


def metres(path, **options):
    return load(path, **options).chart.lengths.sum()


@pytest.mark.parametrize(
    ("kind", "more"), [("planned", ""), ("construction", ""), ("path", 'action="delete"')]
)
def test_a_street_that_does_not_exist_is_left_out_and_moves_no_number(kind, more, write):
    path = write("town.osm", osm([([6, 1], kind, more), ([1, 2, 3], "residential", "")]))
    assert edges(path) < edges(path, streets="unchecked") and metres(path) == pytest.approx(139, abs=1)
    town = load(path, root="7.002,51.4", points=write("orders.csv", "lon,lat\n7,51.401\n"))
    assert town.points["moved"][0] == pytest.approx(111, abs=1) and "pieces" not in " ".join(town.notes)


def test_the_user_chooses_the_kinds(write):
    path = write(
        "town.osm", osm([([6, 1], "footway", ""), ([1, 2], "service", ""), ([2, 3], "proposed", "")])
    )
    lengths = [round(metres(path, streets=kinds)) for kinds in (None, "-footway", "footway", "all")]
    assert lengths == [181, 70, 111, 250]
    assert edges(path, streets="-footway") < edges(path) < edges(path, streets="all")
    assert "1 footway" in " ".join(load(path, streets=["service"]).notes)


@pytest.mark.parametrize("suffix", ["osm", "osm.pbf"])
def test_a_way_that_leaves_the_extract_has_a_gap(suffix, write, tmp_path):
    path = write("whole.osm", osm([([1, 2, 99, 4, 5], "residential", ""), ([98, 6, 1], "path", "")]))
    if suffix == "osm.pbf":
        with osmium.SimpleWriter(packed := tmp_path / "clipped.osm.pbf") as writer:
            osmium.apply(path, writer)
        path = packed
    assert metres(path) == pytest.approx(250, abs=1) and edges(path) < edges(path, streets="unchecked")


def test_ways_may_come_first_however_many_there_are(write):
    nodes = {i: (7 + i * 1e-5, 51.4) for i in range(1, 80_002)}
    ways = [([i, i + 1], "residential", "") for i in range(1, 80_001)]
    assert len(load(write("town.osm", osm(ways, nodes, ways_first=True)), tolerance=0).chart.ends) == 80_000


def test_a_real_extract_keeps_its_numbers_and_loses_its_garages(data):
    before, now = (load(WITTEN, streets=kinds).chart for kinds in ("unchecked", None))
    assert np.array_equal(now.xy[: len(before.xy)], before.xy)
    assert len(edges(WITTEN) & edges(WITTEN, streets="unchecked")) > 0.97 * len(before.ends)

    given = {"points": WITTEN, "root": "7.366443,51.470002", "penalty": 1}
    homes, everything = load(WITTEN, **given), load(WITTEN, buildings="all", **given)
    assert 0.5 < len(homes.requests) / len(everything.requests) < 0.6
    assert set(homes.points["row"]) < set(everything.points["row"]) and " garage" in " ".join(homes.notes)


def test_what_version_4_stored_means_the_same_streets(stream, pdla, tmp_path, monkeypatch):
    """It took a planned road and a garage, and had answered two of four orders. The last is on that road."""
    shutil.unpack_archive(Path(__file__).parents[1] / "stored/v4/osm.zip", tmp_path)
    monkeypatch.chdir(tmp_path)
    lines, expected = (Path(name).read_text().splitlines() for name in ("lines.json", "answers.json"))
    answers = stream("town.osm", lines, "--premises", "town.osm").answers
    assert [answer["bought"] for answer in answers] == [json.loads(line)["bought"] for line in expected]

    command = ["solve", "town.osm", "--root", "7.001,51.4", "--points", "orders.csv", "--json"]
    assert pdla(*command).json["cost"] > 0 == pdla(*command, "--built", "result.json").json["cost"]
