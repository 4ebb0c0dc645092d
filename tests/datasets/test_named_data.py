import gzip
import threading
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import pytest

from pdla_core import InputError
from pdla_datasets import named, oregon1, random_tree, synthetic, topohub_network


@pytest.fixture
def mirror(tmp_path, monkeypatch):
    """A server on loopback with two tiny weeks, which stands in for SNAP."""
    (folder := tmp_path / "served").mkdir()
    for date in ("1", "2"):
        (folder / f"oregon1_{date}.txt.gz").write_bytes(gzip.compress(b"1 2\n2 3\n"))
    server = HTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=folder))
    threading.Thread(target=server.serve_forever, daemon=True).start()
    monkeypatch.setattr(named, "OREGON", {"1": (3, 2), "2": (3, 2)})
    monkeypatch.setattr(named, "SNAP", f"http://127.0.0.1:{server.server_port}/")
    monkeypatch.setenv("PDLA_DATA", str(tmp_path / "cache"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    yield folder
    server.shutdown()
    server.server_close()


def test_the_download_is_cached(mirror):
    assert len(oregon1()) == 2
    for file in mirror.iterdir():
        file.unlink()
    assert [week.requests for week in oregon1()] == [[(1, 2), (2, 3)]] * 2


def test_a_download_with_wrong_counts_is_not_kept(mirror):
    (mirror / "oregon1_2.txt.gz").write_bytes(gzip.compress(b"1 2\n"))
    with pytest.raises(InputError, match=r"that week has \(3, 2\)"):
        oregon1()
    assert [file.name for file in named.cache_folder().iterdir()] == ["oregon1_1.txt.gz"]


def test_a_failed_download_says_which_files_to_put_where(mirror):
    (mirror / "oregon1_2.txt.gz").unlink()
    with pytest.raises(InputError, match="put oregon1_2.txt.gz from .* in .*cache"):
        oregon1()


def test_topohub():
    network = topohub_network("topozoo/Abilene")
    assert (len(network), network.number_of_edges()) == (11, 14) and network.size("weight") > 10_000
    with pytest.raises(InputError, match="no network"):
        topohub_network("topozoo/Atlantis")


def test_generators_are_seeded():
    assert random_tree(seed=1).requests == random_tree(seed=1).requests != random_tree(seed=2).requests
    assert synthetic().requests.shape == (500, 500) and synthetic().requests.mean() == pytest.approx(
        0.5, abs=0.01
    )
