import gc
import io
import json
import os
import signal
import sys
from contextlib import contextmanager, nullcontext
from types import SimpleNamespace
from unittest import mock

import matplotlib
import pytest

from pdla_cli.main import run
from pdla_core.jit.kernels import KERNELS
from workloads import DATA

# A background job ignores Ctrl-C, and so would the processes that tests start and then interrupt.
signal.signal(signal.SIGINT, signal.default_int_handler)
matplotlib.use("Agg")
gc.set_threshold(50_000)  # The heap is large, with numba and the cities in it, and slow to search.
# Which code a test runs must not depend on the tests before it.
os.environ.setdefault("PDLA_COMPILE", "always")
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # Each process that a test starts would parse all the source.


def only_reads(item):
    """These solve nothing, or next to nothing."""
    solving = ("terms_in_files", "formats", "maps", "map_files", "junctions")
    return item.path.parent.name == "datasets" and item.path.stem.removeprefix("test_") not in solving


def pytest_collection_modifyitems(items):
    """Two workers start at the beginning and in the middle. While one compiles, the other reads files."""
    compiling = [item for item in items if "after_pdla_compile" in item.name]
    reading = list(filter(only_reads, items))
    placed = {*compiling, *reading}
    others = compiling + [item for item in items if item not in placed]
    middle = len(items) // 2
    items[:] = others[:middle] + reading + others[middle:]


@contextmanager
def kernels_set_to(mode):
    def reset():
        for kernel in KERNELS:
            kernel.reset()

    with mock.patch.dict(os.environ, PDLA_COMPILE=mode):
        reset()
        try:
            yield
        finally:
            reset()


@pytest.fixture(scope="module", autouse=True)
def _readers_compile_nothing(request):
    with kernels_set_to("never") if only_reads(request) else nullcontext():
        yield


def briefly(arguments):
    """A simulation stays in this process, and has one future unless the arguments say how many."""
    if arguments[0] != "simulate":
        return arguments
    return [*arguments, "--jobs=1", *([] if "--runs" in arguments else ["--runs=1"])]


@pytest.fixture(scope="session")
def data():
    if not DATA.is_dir():
        pytest.skip("the public test data is not at ../shared/data")
    return DATA


@pytest.fixture
def write(tmp_path):
    def write(name, content):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return tmp_path / name

    return write


@pytest.fixture
def pdla(capsys):
    """Run the command in this process."""

    def pdla(*arguments):
        status = 0
        try:
            run([str(argument) for argument in arguments])
        except SystemExit as stop:
            status = stop.code
        out, err = capsys.readouterr()
        report = json.loads(out) if "--json" in arguments and not status else None
        return SimpleNamespace(status=status, out=out, err=err, json=report)

    return pdla


@pytest.fixture
def stream(pdla, monkeypatch, tmp_path):
    def stream(file, lines, *options):
        text = "".join((line if isinstance(line, str) else json.dumps(line)) + "\n" for line in lines)
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(text.encode())))
        done = pdla("stream", file, "--state", tmp_path / "state", *options)
        done.answers = list(map(json.loads, done.out.splitlines()))
        return done

    return stream
