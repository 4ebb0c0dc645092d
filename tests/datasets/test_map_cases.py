"""The shared maps, points and dates that are easily misread, with their right answers."""

import json

import pytest

from workloads import DATA

FOLDER = DATA.parent / "maps_and_dates"
CASES = json.loads((FOLDER / "cases.json").read_text()) if FOLDER.is_dir() else []


@pytest.mark.quick
@pytest.mark.parametrize("case", CASES, ids=lambda case: "-".join(case["arguments"][:3:2]))
def test_a_case_is_read_rightly(case, pdla, monkeypatch):
    monkeypatch.chdir(FOLDER)
    done = pdla("solve", *case["arguments"], "--json")
    if done.status and "or_error_with" in case:
        assert case["or_error_with"] in done.err
    else:
        assert not done.status, done.err
        for key, value in case["expect"].items():
            assert done.json[key] == pytest.approx(value, rel=0.01), key
