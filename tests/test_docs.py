"""Run the manual's examples: `python` blocks, and the `pdla` lines of `console` blocks with their output."""

import io
import re
import runpy
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import figures
from conftest import briefly

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted(ROOT.glob("docs/*.md"))]
COMMAND = re.compile(r"^\$ (?:echo '(.*)' \| +)?pdla (.*?)(?: < (\S+))?\n([^$]*)", re.MULTILINE)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
@pytest.mark.slow
def test_a_page_runs_and_its_links_lead_somewhere(page, pdla, tmp_path, monkeypatch, request):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    text, names = page.read_text(), {"__name__": "manual"}
    if "oregon1()" in text:
        monkeypatch.setenv("PDLA_DATA", str(request.getfixturevalue("data") / "oregon1"))
    if "$ pdla info witten" in text:
        download = request.getfixturevalue("data").with_name("field") / "towns/witten/extract.osm.pbf"
        (tmp_path / "witten.osm.pbf").symlink_to(download)
    for language, block in re.findall(r"^```(python|console)\n(.*?)^```", text, re.MULTILINE | re.DOTALL):
        if language == "python":
            exec(block, names)
        for echoed, command, file, shown in COMMAND.findall(block.replace("\\\n", " ")):
            lines = Path(file).read_bytes() if file else echoed.encode()
            monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(lines)))
            done = pdla(*briefly(shlex.split(command, comments=True)))
            assert done.status == 0, command
            for part in shown.split("..."):
                assert " ".join(part.split()) in " ".join(done.out.split()), command
    for link in re.findall(r"\]\((?!http)([^)#]+)", text):
        assert (page.parent / link).exists(), link


def test_make_figures_makes_every_picture_that_a_page_shows():
    shown = {name for page in PAGES for name in re.findall(r"figures/(\w+\.png)", page.read_text())}
    made = {name for names in figures.MAKERS.values() for name in names}
    assert shown == made == {path.name for path in figures.FIGURES.iterdir()}


@pytest.mark.slow
def test_the_site_has_a_reference_and_a_broken_link_fails_it(tmp_path):
    def build():
        command = [sys.executable, "-m", "mkdocs", "build", "--strict"]
        return subprocess.run(command, cwd=copy, capture_output=True, text=True)

    shutil.copytree(
        ROOT, copy := tmp_path / "copy", ignore=shutil.ignore_patterns(".*", "__pycache__", "tests")
    )
    assert (done := build()).returncode == 0, done.stderr
    assert "Buy edges so that each group" in (copy / "site/reference.html").read_text()
    (copy / "docs/lp.md").write_text("[gone](city.md#no-such-heading)")
    assert (done := build()).returncode != 0 and "no-such-heading" in done.stderr


@pytest.mark.parametrize("example", sorted(ROOT.glob("examples/*.py")), ids=lambda path: path.name)
def test_advice_helps_in_the_worked_examples(example, capsys):
    runpy.run_path(str(example))
    alone, advised = map(float, re.findall(r"([\d.]+) times", capsys.readouterr().out))
    assert 1 <= advised < alone
