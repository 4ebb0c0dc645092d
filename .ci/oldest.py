"""Print a pip constraint that pins each dependency at its lower bound."""

import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
for requirement in project["dependencies"] + [
    r for extra in project["optional-dependencies"].values() for r in extra
]:
    name, _, oldest = requirement.partition(">=")
    if oldest:
        print(f"{name.partition('[')[0]}=={oldest}")
