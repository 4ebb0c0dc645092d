import ipaddress
import json
import random
import re
import zipfile
from datetime import date
from pathlib import Path

import pytest

from pdla_core import InputError, OnlineCoveringLP
from pdla_learn.registry import SOLVERS
from samples import KINDS, load_of, sample, values
from setcover_pdla import OnlineSetCover, OnlineVertexCover

pytestmark = pytest.mark.quick

STORED = Path(__file__).parents[1] / "stored" / "v1"


@pytest.mark.parametrize("kind", KINDS)
def test_version_1_files_open_whole_and_carry_on(kind):
    """Each was saved after the first four requests of `sample(kind, 0)`. Never write them again."""
    instance, saved = sample(kind, 0), json.loads((STORED / "expected.json").read_text())[kind]
    solver = SOLVERS[instance.problem].online.load(STORED / f"{kind}.checkpoint")
    result = solver.result()
    assert (
        result.cost_history.tolist(),
        list(values(result).values()),
        repr(getattr(result, "chosen", None)),
    ) == tuple(saved)
    solver.cover_all(instance.requests[4:])
    assert all(
        load_of(instance, values(solver.result()), request) >= 1 - 1e-7 for request in instance.requests
    )


def facts(result):
    return {
        "method": result.method,
        "cost": result.cost,
        "lower_bound": result.lower_bound,
        "history": result.cost_history.tolist(),
        "values": list(values(result).values()),
        "chosen": repr(getattr(result, "chosen", None)),
        "assignments": getattr(result, "assignments", None),
        "covered": result.advice_covered,
        "ignored": result.advice_ignored,
    }


def stored_runs():
    for path in sorted(STORED.parent.glob("v*/every_method.zip")):
        with zipfile.ZipFile(path) as archive:
            for name, expected in json.loads(archive.read("expected.json")).items():
                yield pytest.param(
                    path.parent.name, name, archive.read(name), expected, id=f"{path.parent.name}-{name}"
                )


@pytest.mark.parametrize(("version", "name", "content", "expected"), list(stored_runs()))
def test_every_stored_method_opens_whole_and_carries_on(version, name, content, expected, write):
    """Each was saved after the first four requests of `sample(kind, 2)`, and then run to its end."""
    instance, path = sample(name.split("-")[0], 2), write("state", content)
    cls = SOLVERS[instance.problem].online
    cls.load(path).save(path)  # in today's format
    solver = cls.load(path)
    opened, saved = facts(solver.result()), dict(expected["saved"])
    if "sdp" in name:  # Its bound is worked out afresh.
        assert opened.pop("lower_bound") >= saved.pop("lower_bound") * (1 - 1e-6)
    assert opened == saved
    solver.cover_all(instance.requests[4:])
    assert solver.result().method == name.split("-")[1]
    assert all(load_of(instance, values(solver.result()), r) >= 1 - 1e-7 for r in instance.requests)
    on_trees = name.startswith(("tree", "multicast", "facility"))
    if version == "v1" and (re.search("graph|sdp|phased", name) or (on_trees and not name.endswith("none"))):
        return  # Version 1 had other cuts, directions and rounding on trees, and overshot in `phased`.
    if version < "v3" and re.match("facility-(adaptive|follow)", name):
        return  # These had the rules of trees, which could pass over a nearer site that was open.
    for key, value in facts(solver.result()).items():
        assert value == pytest.approx(expected["finished"][key]), key


class Monitors(OnlineVertexCover):
    pass


def test_a_users_subclass_keeps_its_attributes(tmp_path):
    Monitors.load(STORED / "subclass.checkpoint").save(tmp_path / "state")
    solver = OnlineVertexCover.load(tmp_path / "state")
    assert type(solver) is Monitors and vars(solver) == {"site": "ams", "_tickets": [1, 2]}
    assert solver.cover(("first", "later")) == ["later"] and solver.result().chosen == ["b", "d", "later"]


def test_damage_and_newer_versions_get_a_clear_error(write):
    content, rng = (STORED / "lp.checkpoint").read_bytes(), random.Random(0)
    for at in [*range(95), *rng.sample(range(len(content)), 50)]:
        for damaged in (content[:at], content[:at] + bytes([content[at] ^ 1]) + content[at + 1 :]):
            with pytest.raises(InputError, match="damaged"):
                OnlineCoveringLP.load(write("state", damaged))
    with pytest.raises(InputError, match="newer format version 99"):
        OnlineCoveringLP.load(write("state", content.replace(b"checkpoint 1", b"checkpoint 99", 1)))
    with pytest.raises(InputError, match="holds an OnlineCoveringLP, not an OnlineSetCover"):
        OnlineSetCover.load(STORED / "lp.checkpoint")


def test_labels_keep_their_types(tmp_path):
    labels = [
        1,
        "1",
        1.5,
        None,
        (1, ("a", b"b")),
        frozenset([2]),
        ipaddress.ip_address("192.0.2.1"),
        date(2001, 3, 31),
    ]
    OnlineSetCover(dict.fromkeys(labels, 1)).save(tmp_path / "state")
    assert list(OnlineSetCover.load(tmp_path / "state").result().fractional) == labels
    with pytest.raises(InputError, match="cannot save the label"):
        OnlineSetCover({object(): 1}).save(tmp_path / "state")
    assert len(OnlineSetCover.load(tmp_path / "state").result().fractional) == len(labels)
