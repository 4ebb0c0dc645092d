"""Offline solvers stop when told to, say how they are doing, and have a good answer by then."""

import os
import pty
import re
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import LinearConstraint, milp

import sample_job
from conftest import kernels_set_to
from pdla_core.jit.clock import now, paused
from pdla_core.offline.covering import Covering
from pdla_core.offline.deadline import Deadline, watcher
from pdla_core.offline.process import JobFailed, run
from pdla_core.offline.set_covers import CoverSearch
from pdla_datasets import load
from pdla_learn import optimum, solve
from samples import WITH_FOREST, sample


def test_a_solver_that_ignores_the_clock_is_killed():
    deadline, heard = Deadline(300), []
    assert run(sample_job.deaf, deadline, lambda pid: (heard.append(pid), deadline.expire())) is None
    with pytest.raises(ProcessLookupError):
        os.kill(heard[0], 0)


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
def test_no_solver_outlives_its_caller(stop):
    """The worker inherits a pipe through its standard error, so the end of that shows that it has gone."""
    script = """
import subprocess, sample_job
from pdla_core.offline import deadline, process
subprocess.DEVNULL = None
process.run(sample_job.deaf, deadline.Deadline(None), lambda pid: print(pid, flush=True))
"""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", script], cwd=Path(__file__).parents[1], **pipes) as caller:
        assert int(caller.stdout.readline()) != caller.pid
        caller.send_signal(stop)
        assert (b"KeyboardInterrupt" in caller.communicate(timeout=60)[1]) == (stop == signal.SIGINT)


def test_a_worker_is_used_again_and_its_failures_are_named(capfd, monkeypatch):
    first, second = (run(sample_job.noisy, Deadline(None), value=value) for value in (2, 4))
    assert (first[1], second) == (0.5, (first[0], 0.25)) and first[0] != os.getpid()
    assert capfd.readouterr() == ("", "")
    with pytest.raises(JobFailed, match="ZeroDivisionError"):
        run(sample_job.noisy, Deadline(None), value=0)
    with pytest.raises(JobFailed, match="died"):
        run(sample_job.fatal, Deadline(None))
    monkeypatch.setattr("pdla_core.offline.process._idle", [])
    monkeypatch.setattr(sys, "executable", "a frozen program")
    assert run(sample_job.noisy, Deadline(None), value=1) == (os.getpid(), 1)


def test_the_clock_leaves_out_a_pause(monkeypatch):
    monkeypatch.setattr("pdla_core.jit.clock._pauses.seconds", 0.0)
    monkeypatch.setattr("pdla_core.jit.clock.monotonic", iter([5, 6, 26, 27]).__next__)
    before = now()
    with paused():
        pass
    assert now() - before == 2


@pytest.mark.parametrize("kind", WITH_FOREST)
def test_no_time_still_gives_a_solution_and_a_true_bound(kind):
    instance = sample(kind, 1)
    best, hasty = optimum(instance), optimum(instance, time_limit=0)
    assert hasty.lower_bound <= best.cost * (1 + 1e-6) <= hasty.cost * (1 + 2e-6)
    assert solve(instance, hasty).advice_covered == len(instance.requests)


@pytest.mark.parametrize("kind", WITH_FOREST)
def test_progress_brackets_the_optimum(kind):
    heard = []
    token = watcher.set(lambda cost, bound: heard.append((cost, bound)))
    best = optimum(sample(kind, 1), time_limit=60).cost
    watcher.reset(token)
    assert heard and all(bound <= best * (1 + 1e-6) <= cost * (1 + 1e-5) for cost, bound in heard)


def searched(costs, matrix, slices):
    model = Covering(costs, sparse.csr_array(matrix, dtype=float), np.ones(len(costs)), True, [])
    search = CoverSearch(model, model.solution(np.zeros(len(costs)), 0.0), Deadline(None))
    for _ in zip(range(slices), search.slices(), strict=False):
        pass
    assert (model.matrix @ search.best.x >= 1).all() and search.best.cost == costs @ search.best.x
    return search.best


@pytest.mark.parametrize("seed", range(10))
def test_the_cover_search_against_highs(seed, monkeypatch):
    monkeypatch.setattr("pdla_core.offline.set_covers.WORK", 3000)
    rng = np.random.default_rng(seed)
    costs, matrix = rng.integers(0, 20, 40) + seed % 2 * rng.random(40), rng.random((30, 40)) < 0.1
    matrix[range(30), rng.integers(40, size=30)] = True
    rows = LinearConstraint(matrix.astype(float), 1)
    whole, relaxed = (milp(costs, constraints=rows, integrality=flag).fun for flag in (1, 0))
    best = searched(costs, matrix, 900)
    assert best.cost == pytest.approx(whole) and 0.98 * relaxed <= best.lower_bound <= whole + 1e-6
    if seed < 2:
        with kernels_set_to("never"):
            assert (searched(costs, matrix, 900).x == best.x).all()


@pytest.mark.slow
def test_the_cover_search_on_rail516(data, monkeypatch):
    monkeypatch.setattr("pdla_core.offline.set_covers.WORK", 100_000)
    instance = load(data / "orlib" / "rail516.txt")
    column = {label: j for j, label in enumerate(instance.costs)}
    entries = np.array([(i, column[label]) for i, row in enumerate(instance.requests) for label in row])
    matrix = sparse.csr_array((np.ones(len(entries)), entries.T))
    best = searched(np.array(list(instance.costs.values()), float), matrix, 2500)
    assert 180 <= best.lower_bound <= 182 <= best.cost <= 186


def test_a_terminal_sees_the_cost_and_the_bound(data):
    screen, terminal = pty.openpty()
    command = [sys.executable, "-m", "pdla_cli", "solve", data / "orlib" / "scpcyc06.txt", "--optimum"]
    environment = os.environ | {"TERM": "xterm", "COLUMNS": "120", "PDLA_COMPILE": "never"}
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=terminal, env=environment) as solving:
        os.close(terminal)
        shown = b""
        while not re.search(rb"\d:\d\d.*best cost \d+, bound \d", shown):
            shown += os.read(screen, 10**4)  # This fails if the command ends first.
        solving.send_signal(signal.SIGINT)
    os.close(screen)
    assert solving.returncode == 130


@pytest.mark.parametrize(
    "greeting",
    ["print('hello')", "print('x', end='', flush=True)", "import os; os.write(1, b'\\x80\\x05B\\xff\\xff')"],
)
def test_what_python_prints_at_its_start_does_not_upset_the_worker(write, greeting):
    folder = write("sitecustomize.py", greeting).parent
    script = """
import os, sys, sample_job
from pdla_core.offline import deadline, process
limit = deadline.Deadline(20)
process.run(sample_job.deaf, limit, lambda pid: (print(pid != os.getpid(), file=sys.stderr), limit.expire()))
"""
    environment = os.environ | {"PYTHONPATH": os.pathsep.join([str(folder), str(Path(__file__).parents[1])])}
    done = subprocess.run([sys.executable, "-c", script], env=environment, capture_output=True, timeout=60)
    assert done.stderr.split() == [b"True"]
