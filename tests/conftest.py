import gc
import io
import json
import os
import signal
import sys
from contextlib import contextmanager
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
os.environ.setdefault(
    "PDLA_COMPILE", "always"
)  # Which code a test runs must not depend on the tests before it.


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
