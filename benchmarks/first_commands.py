"""What a new user waits for: each command with an empty cache, over its time with a full one."""

import os
import re
import shlex
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from demand import header, row

ROOT = Path(__file__).parents[1]
VILLAGE = "solve examples/streets.geojson --points examples/addresses.csv --root examples/depot.csv"


def seconds(command, folder, cache, mode="auto"):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(cache), "PDLA_COMPILE": mode}
    start, arguments = time.perf_counter(), [sys.executable, "-m", "pdla_cli", *shlex.split(command)]
    subprocess.run(arguments, cwd=folder, env=environment, check=True, capture_output=True)
    return time.perf_counter() - start


def main():
    header("Command", "Empty cache, s", "Full cache, s", "Ratio")
    simulate, solve = re.findall(r"^\$ pdla (.*)", (ROOT / "README.md").read_text(), re.MULTILINE)
    commands = {"The village": VILLAGE, "The README's `simulate`": simulate, "The README's `solve`": solve}
    with tempfile.TemporaryDirectory() as name:
        (folder := Path(name)).joinpath("examples").symlink_to(ROOT / "examples")
        for k, (title, command) in enumerate(commands.items()):
            empty = seconds(command, folder, folder / f"empty{k}")
            seconds(command, folder, folder / "full", "always")
            full = seconds(command, folder, folder / "full")
            row(title, f"{empty:.1f}", f"{full:.1f}", f"{empty / full:.1f}")


if __name__ == "__main__":
    main()
