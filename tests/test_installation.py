"""What a fresh process and an installed wheel do."""

import os
import shutil
import signal
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
import pytest

from setcover_pdla import OnlineVertexCover

ROOT = Path(__file__).parents[1]


def python(*arguments, **options):
    return subprocess.run([sys.executable, *arguments], check=True, capture_output=True, text=True, **options)


def test_help_loads_neither_numba_nor_matplotlib():
    done = python("-X", "importtime", "-m", "pdla_cli", "--help")
    assert "solve" in done.stdout and "numba" not in done.stderr and "matplotlib" not in done.stderr


def test_importing_compiles_nothing():
    code = """
import sys, pdla_learn
print("numba" in sys.modules, "matplotlib" in sys.modules)"""
    assert python("-c", code).stdout.split() == ["False", "False"]


@pytest.mark.slow
def test_the_demo_runs_from_a_wheel_with_nowhere_to_cache(tmp_path):
    """Files stand where the cache folders would go, which stops even root from writing there."""
    source, site, blocked = tmp_path / "source", tmp_path / "site", tmp_path / "blocked"
    shutil.copytree(ROOT, source, ignore=shutil.ignore_patterns(".*", "__pycache__", "*.egg-info", "build"))
    python("-m", "pip", "wheel", "--no-deps", "--no-build-isolation", "--wheel-dir", tmp_path, source)
    shutil.unpack_archive(next(tmp_path.glob("*.whl")), site, "zip")
    assert not {"core", "datasets", "tests"} & set(os.listdir(site))
    for path in (blocked, *(package / "__pycache__" for package in site.iterdir())):
        path.touch()
    environment = {"PYTHONPATH": str(site), "HOME": str(blocked), "TMPDIR": str(tmp_path)}
    code = """
import os, numpy, pdla_core, pdla_cli.main
from steiner_pdla.offline.subtree_kernel import depth_first
print(pdla_core.__file__)
os.environ["PDLA_COMPILE"] = "always"
assert depth_first(numpy.array([0, 0]))[0].tolist() == [0, 1] and depth_first.kernel.machine
os.environ["PDLA_COMPILE"] = "never"  # Compiling all that the demo uses would take a minute.
pdla_cli.main.run(["demo", "--network", "sndlib/germany50"])"""
    output = python("-c", code, cwd=tmp_path, env=environment).stdout
    assert output.startswith(str(site)) and output.count("bad advice") == 2
    assert len(list(tmp_path.glob("pdla-demo/*.png"))) == 3 and "hindsight" in output
    assert "function startMap" in (tmp_path / "pdla-demo/report.html").read_text()


def test_ctrl_c_stops_a_long_batch():
    solver, edges = OnlineVertexCover(np.ones(2), history=False), np.broadcast_to(np.int8([0, 1]), (10**8, 2))
    solver.cover_all(edges[:1])
    threading.Timer(0.05, os.kill, (os.getpid(), signal.SIGINT)).start()
    with pytest.raises(KeyboardInterrupt):
        solver.cover_all(edges)
    assert solver.result().requests < 10**8 / 2
