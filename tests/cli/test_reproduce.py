import csv

import pytest
from distributed import LocalCluster

from pdla_cli.experiments import trials as experiments

SOME = ("reproduce", "--quick", "--only", "drift", "--only", "steiner_lambda", "--output")


def tables(folder):
    return {path.name: path.read_text() for path in folder.glob("*.csv")}


@pytest.mark.slow
def test_quick_makes_every_figure(pdla, data, tmp_path):
    assert (
        pdla("reproduce", "--quick", "--data", data / "oregon1", "--jobs", 1, "--output", tmp_path).status
        == 0
    )
    for name in experiments.EXPERIMENTS:
        rows = list(csv.DictReader((tmp_path / f"{name}.csv").read_text().splitlines()))
        assert {row["method"] for row in rows} >= {
            "adaptive",
            "direct",
            "phased",
            "switching",
            "greedy",
            "follow",
        }
        assert all(float(row["mean"]) >= 1 - 1e-6 for row in rows if int(row["trials"]))
        assert (tmp_path / f"{name}.png").stat().st_size > 10_000


@pytest.mark.slow
def test_any_number_of_workers_and_dask_agree(pdla, tmp_path):
    pdla(*SOME, tmp_path / "one", "--jobs", 1)
    pdla(*SOME, tmp_path / "two", "--jobs", 2)
    with LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        worker_dashboard_address=None,
    ) as cluster:
        assert pdla(*SOME, tmp_path / "dask", "--scheduler", cluster.scheduler_address).status == 0
    assert len(tables(tmp_path / "one")) == 2
    assert tables(tmp_path / "one") == tables(tmp_path / "two") == tables(tmp_path / "dask")


def test_an_interrupted_sweep_resumes(pdla, tmp_path, monkeypatch):
    ran = []

    def interrupted_once(trial):
        ran.append(trial[:2])
        if len(ran) == 3:
            raise KeyboardInterrupt
        return experiments.run_trial(trial)

    pdla(*SOME, tmp_path / "whole", "--jobs", 1)
    monkeypatch.setattr("pdla_cli.experiments.sweeps.run_trial", interrupted_once)
    assert [pdla(*SOME, tmp_path / "broken", "--jobs", 1).status for _ in range(2)] == [130, 0]
    assert len(ran) == 5 and tables(tmp_path / "whole") == tables(tmp_path / "broken")


def test_figures_can_be_pdf_and_svg(pdla, tmp_path):
    one = ("reproduce", "--quick", "--only", "steiner_lambda", "--jobs", 1, "--output", tmp_path)
    assert "--format" in pdla(*one, "--format", "doc").err
    assert pdla(*one, "--format", "pdf", "--format", "svg").status == 0
    assert (tmp_path / "steiner_lambda.pdf").read_bytes().startswith(b"%PDF")
    assert "<svg" in (tmp_path / "steiner_lambda.svg").read_text()
    assert not (tmp_path / "steiner_lambda.png").exists()
