import json
from types import SimpleNamespace

import matplotlib
import pytest

from pdla_cli.main import run
from workloads import DATA

matplotlib.use("Agg")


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
