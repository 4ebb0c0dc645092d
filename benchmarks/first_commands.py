"""What a new user waits for: each command with an empty cache, over its time with a full one."""

import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from demand import header, row

ROOT = Path(__file__).parents[1]
SOURCE = ("core", "datasets", "setcover_pdla", "steiner_pdla", "pdla_learn", "pdla_cli")
VILLAGE = "solve examples/streets.geojson --points examples/addresses.csv --root examples/depot.csv"


def seconds(command, folder, cache, mode="auto"):
    environment = os.environ | {"NUMBA_CACHE_DIR": str(cache), "PDLA_COMPILE": mode}
    environment["PYTHONPATH"] = os.pathsep.join(
        str(folder / "source" / part) for part in ("", "core", "datasets")
    )
    start, arguments = time.perf_counter(), [sys.executable, "-m", "pdla_cli", *shlex.split(command)]
    subprocess.run(arguments, cwd=folder, env=environment, check=True, capture_output=True)
    return time.perf_counter() - start


def main():
    header("Command", "Empty cache, s", "Full cache, s", "Ratio")
    simulate, solve, *_ = re.findall(r"^\$ pdla (.*)", (ROOT / "README.md").read_text(), re.MULTILINE)
    commands = {"The village": VILLAGE, "The README's `simulate`": simulate, "The README's `solve`": solve}
    with tempfile.TemporaryDirectory() as name:
        (folder := Path(name)).joinpath("examples").symlink_to(ROOT / "examples")
        for part in SOURCE:  # Machine code that lies beside the source would be read, so a copy runs.
            shutil.copytree(ROOT / part, folder / "source" / part, ignore=shutil.ignore_patterns("*.nb[ic]"))
        for k, (title, command) in enumerate(commands.items()):
            empty = seconds(command, folder, folder / f"empty{k}")
            seconds(command, folder, folder / "full", "always")
            full = seconds(command, folder, folder / "full")
            row(title, f"{empty:.1f}", f"{full:.1f}", f"{empty / full:.1f}")


if __name__ == "__main__":
    main()
