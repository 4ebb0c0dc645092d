"""Run the manual's examples: `python` blocks, and the `pdla` lines of `console` blocks."""

import re
import runpy
import shlex
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_page_runs_and_its_links_lead_somewhere(page, pdla, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    text, names = page.read_text(), {"__name__": "manual"}
    for language, block in re.findall(r"^```(python|console)\n(.*?)^```", text, re.MULTILINE | re.DOTALL):
        if language == "python":
            exec(block, names)
        for command in re.findall(r"^\$ pdla (.*)", block, re.MULTILINE):
            assert pdla(*shlex.split(command, comments=True)).status == 0, command
    for link in re.findall(r"\]\((?!http)([^)#]+)", text):
        assert (page.parent / link).exists(), link


@pytest.mark.parametrize("example", sorted(ROOT.glob("examples/*.py")), ids=lambda path: path.name)
def test_advice_helps_in_the_worked_examples(example, capsys):
    runpy.run_path(str(example))
    alone, advised = map(float, re.findall(r"([\d.]+) times", capsys.readouterr().out))
    assert 1 <= advised < alone
