"""When kernels are compiled, and that the cache follows the source."""

import fcntl
import math
import os
import pty
import shutil
import subprocess
import sys
from itertools import product
from pathlib import Path

import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import pdla_core
from conftest import kernels_set_to
from pdla_core import InputError, online_covering_lp
from pdla_core.jit import expm1, log, log1p
from pdla_core.jit.threads import few_threads

OUTER = """
from pdla_core.jit import kernel
from .inner_kernel import value

@kernel
def outer(array):
    return value() + array[0]
"""
INNER = "from pdla_core.jit import inner_kernel\n@inner_kernel\ndef value():\n    return {}\n"
CALLS = """
import numpy as np
from pdla_core.jit import entry_point
from toy.outer_kernel import outer
array = np.zeros({size})
values = {{outer(array) for _ in range({calls})}}
print(*values, entry_point(outer, array) is not None)
"""


def python(code, folder, **options):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(folder / "cache"), "PDLA_COMPILE": ""}
    options = {"stdout": subprocess.PIPE, "text": True, "check": True} | options
    return subprocess.run(
        [sys.executable, "-B", "-c", code], cwd=folder, env=environment, **options
    ).stdout.split()


@pytest.fixture
def toy(tmp_path):
    (tmp_path / "toy").mkdir()
    for name, source in {"__init__": "", "outer_kernel": OUTER, "inner_kernel": INNER.format(1)}.items():
        (tmp_path / "toy" / f"{name}.py").write_text(source)
    return tmp_path


def test_small_first_calls_do_not_compile(tmp_path):
    code = """
import pdla_core, setcover_pdla, steiner_pdla
from pdla_datasets import random_tree
pdla_core.online_covering_lp([1, 2], [[1, 1]])
setcover_pdla.online_vertex_cover([(0, 1), (1, 2)])
steiner_pdla.online_group_steiner([(0, 1), (1, 2), (2, 0)], [[1], [2]])
tree = random_tree(50, 5)
print(steiner_pdla.online_group_steiner(tree.graph, tree.requests).requests)"""
    assert python(code, tmp_path) == ["5"] and not list(tmp_path.rglob("*.nbi"))


def test_large_work_compiles_and_then_less_work_loads_the_result(toy):
    assert python(CALLS.format(size=1000, calls=1), toy) == ["1.0", "False"]
    assert python(CALLS.format(size=10**5, calls=1), toy) == ["1.0", "True"]
    assert python(CALLS.format(size=1000, calls=1), toy) == ["1.0", "True"]


def test_many_small_calls_compile(toy):
    impatient = "import pdla_core.jit.kernels as k; k.BEFORE_COMPILING = k.PER_FUNCTION = 0.01\n"
    assert python(impatient + CALLS.format(size=1, calls=50_000), toy) == ["1.0", "True"]


def test_a_kernel_waits_longer_for_each_function_that_it_would_compile(toy):
    calls = CALLS.format(size=10**5, calls=1)  # It is guessed to take 20 seconds, and has two functions.
    for seconds, compiled in ((15, "False"), (5, "True")):
        assert (
            python(f"import pdla_core.jit.kernels as k; k.PER_FUNCTION = {seconds}" + calls, toy)[1]
            == compiled
        )


def test_work_that_will_be_repeated_compiles_sooner(toy):
    often = "import pdla_core.jit.kernels as k; (held := k.repeated(1e9)).__enter__()"
    assert python(often + CALLS.format(size=1, calls=10_000), toy) == ["1.0", "True"]


def test_a_size_that_has_been_timed_is_no_longer_guessed(toy):
    # The guess for the first call is just under the limit, and the calls together take far less.
    limit = "import pdla_core.jit.kernels as k; k.BEFORE_COMPILING = k.PER_ENTRY * 10**5 + 1e-6"
    assert python(limit + CALLS.format(size=10**5, calls=100), toy) == ["1.0", "False"]


def test_short_calls_go_on_without_the_code_that_another_process_is_compiling(toy):
    often = "import pdla_core.jit.kernels as k; (held := k.repeated(1e9)).__enter__()"
    short = often + CALLS.format(size=1, calls=1000)
    assert python(short, toy) == ["1.0", "True"]
    for path in list(toy.rglob("*.nb[ic]")):
        path.unlink()

    with open(next(toy.rglob("*.lock"))) as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        assert python(short, toy) == ["1.0", "False"]
        assert not list(toy.rglob("*.nbi"))
        assert python(CALLS.format(size=10**5, calls=1), toy) == ["1.0", "True"]


def test_the_village_gets_the_same_plan_whether_compiled_or_not(pdla, monkeypatch):
    monkeypatch.chdir(Path(__file__).parents[2] / "examples")
    command = ["solve", "streets.geojson", "--points", "addresses.csv", "--root", "depot.csv", "--json"]
    with kernels_set_to("never"):
        interpreted = pdla(*command).json
    assert interpreted == pdla(*command).json and interpreted["cost"] > interpreted["lower_bound"] > 0


def test_a_change_to_a_called_kernel_renews_the_cache(toy):
    code = CALLS.format(size=10**5, calls=1)
    assert python(code, toy) == ["1.0", "True"]
    (toy / "toy" / "inner_kernel.py").write_text(INNER.format(2))
    assert python(code, toy) == ["2.0", "True"] and len(list(toy.rglob("*.nbi"))) == 1


def test_a_change_to_the_engine_renews_a_front_ends_cache(toy):
    core = shutil.copytree(
        Path(pdla_core.__file__).parent, toy / "pdla_core", ignore=lambda *_: ["__pycache__"]
    )
    code = "from toy.outer_kernel import outer; print(outer.kernel.key)"
    before = python(code, toy)
    with open(core / "engine" / "trust_kernel.py", "a") as source:
        source.write("PATIENCE = 2.0\n")
    assert python(code, toy) != before


def test_the_command_says_on_a_terminal_that_it_compiles(toy):
    code = "import pdla_cli.main as m; m.run(['info', 'edges'])" + CALLS.format(size=10**5, calls=1)
    (toy / "edges").write_text("1 2\n")

    def on_a_terminal():
        screen, terminal = pty.openpty()
        python(code, toy, stderr=terminal)
        os.write(terminal, b".")
        shown = os.read(screen, 10**5)
        os.close(screen), os.close(terminal)
        return b"compiling" in shown

    assert [on_a_terminal(), on_a_terminal()] == [True, False]


def test_special_cases_are_as_in_compiled_code():
    with np.errstate(all="ignore"):
        assert (log(0.0), log1p(-1.0), expm1(1e3), 1.0 / log(1.0)) == (
            -math.inf,
            -math.inf,
            math.inf,
            math.inf,
        )


def test_an_unknown_mode_is_refused():
    with kernels_set_to("sometimes"), pytest.raises(InputError, match="PDLA_COMPILE"):
        online_covering_lp([1], [[1]])


@pytest.mark.slow
def test_a_damaged_cache_is_made_again(toy):
    python(CALLS.format(size=10**5, calls=1), toy)
    damages = (lambda b: b"", lambda b: b[: len(b) // 2], lambda b: b[:900] + bytes(99) + b[999:])
    for suffix, damage in product(("nbi", "nbc"), damages):
        damaged = {path: damage(path.read_bytes()) for path in toy.rglob(f"*.{suffix}")}
        for path, content in damaged.items():
            path.write_bytes(content)
        assert python(CALLS.format(size=10**5, calls=1), toy) == ["1.0", "True"]
        assert any(path.read_bytes() != content for path, content in damaged.items())
    assert python(CALLS.format(size=1000, calls=1), toy) == ["1.0", "True"]


def test_a_cache_that_cannot_be_written_is_done_without(toy):
    full = "import resource as r; r.setrlimit(r.RLIMIT_FSIZE, (10, 10))\n"
    assert python(full + CALLS.format(size=10**5, calls=1), toy) == ["1.0", "True"]


def test_a_cache_that_another_user_made_is_read(toy):
    python(CALLS.format(size=10**5, calls=1), toy)
    files = {path: path.stat().st_mtime_ns for path in toy.rglob("*.nb[ic]")}

    # Permissions do not bind the superuser, so the folders are refused where numba tries to write to them.
    refused = """
import numba.core.caching as caching
def refuse(_): raise PermissionError
caching._CacheLocator.ensure_cache_path = refuse
"""
    assert python(refused + CALLS.format(size=1000, calls=1), toy) == ["1.0", "True"]
    assert files == {path: path.stat().st_mtime_ns for path in toy.rglob("*.nb[ic]")}


@pytest.mark.parametrize(
    "other",
    ["import os; os.environ['NUMBA_CPU_NAME'] = 'generic'", "import numba; numba.__version__ = '0.1'"],
)
def test_another_machines_cache_does_not_make_small_work_compile(toy, other):
    python(other + CALLS.format(size=10**5, calls=1), toy)
    assert python(CALLS.format(size=1000, calls=1), toy) == ["1.0", "False"]


def test_numbas_own_switch_is_obeyed(toy):
    code = "import numba; numba.config.DISABLE_JIT = True" + CALLS.format(size=10**5, calls=1)
    assert python(code, toy) == ["1.0", "False"]


def test_linear_algebra_gets_one_thread_unless_it_is_large_and_the_cores_are_free(monkeypatch):
    def threads():
        return {library["num_threads"] for library in threadpool_info() if library["user_api"] == "blas"}

    seen = []
    monkeypatch.setattr(
        "pdla_core.sdp.backend.directions_under", lambda *given: seen.append(threads()) or given[0][:, :0]
    )
    with threadpool_limits(2):
        pdla_core.online_covering_sdp([1], [np.eye(2)], [np.eye(2)])
        for free in (False, True):
            monkeypatch.setattr("pdla_core.jit.threads.cores_are_free", lambda free=free: free)
            with few_threads(5000):
                seen.append(threads())
        assert [*seen, threads()] == [{1}, {1}, {2}, {2}]


def test_a_numba_whose_cache_has_changed_still_compiles(toy):
    changed = "import numba.core.caching as caching; del caching.IndexDataCacheFile\n"
    assert python(changed + CALLS.format(size=10**5, calls=2), toy)[-1] == "True"
    assert not list(toy.rglob("*.nbc"))
