"""What the site needs beyond the pages: the README as its front page, and the whole docstrings."""

import importlib
from pathlib import Path
from typing import Any

import griffe
from mkdocs.structure.files import File, Files

ROOT = Path(__file__).parents[2]


def on_files(files: Files, config: Any) -> Files:
    for source, page in (("README.md", "index.md"), ("CONTRIBUTING.md", "CONTRIBUTING.md")):
        text = (ROOT / source).read_text().replace("](docs/", "](").replace("](LICENSE)", "](LICENSE.txt)")
        files.append(File.generated(config, page, content=text))
    files.append(File.generated(config, "LICENSE.txt", abs_src_path=str(ROOT / "LICENSE")))
    for path in (ROOT / "examples").glob("*.*"):
        files.append(File.generated(config, f"examples/{path.name}", abs_src_path=str(path)))
    return files


def on_page_markdown(markdown: str, **_: Any) -> str:
    return markdown.replace("](../examples/", "](examples/")


class Sections(griffe.Extension):
    """The public names get their numpydoc sections when they are imported, and not in the source."""

    def on_package(self, *, pkg: griffe.Module, **_: Any) -> None:
        package = importlib.import_module(pkg.name)
        for name in package.__all__:
            if callable(public := getattr(package, name)) and (found := pkg[name].docstring):
                found.value = public.__doc__
