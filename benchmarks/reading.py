"""Reading a million edges, against networkx. Each run has a process of its own, so that its memory shows."""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

EDGES, NODES = 1_000_000, 400_000
RUN = """
import contextlib, io, sys, time
path = sys.argv[1]
{setup}
start = time.perf_counter()
with contextlib.redirect_stdout(io.StringIO()):
    {work}
print(time.perf_counter() - start, open("/proc/self/status").read().split("VmHWM:")[1].split()[0])
"""


def write_files(folder):
    """A connected graph with no repeated edge, and 100 terminals."""
    rng = np.random.default_rng(0)
    tails = np.concatenate([np.arange(1, NODES), rng.integers(2000, NODES, 2 * EDGES)])
    heads = tails - 1 - rng.integers(np.minimum(tails, 1000))
    kept = rng.permutation(np.sort(np.unique(tails * NODES + heads, return_index=True)[1])[:EDGES])
    edges = list(
        zip(
            (tails[kept] + 1).tolist(),
            (heads[kept] + 1).tolist(),
            rng.uniform(1, 9, EDGES).round(3).tolist(),
            strict=True,
        )
    )
    terminals = rng.choice(NODES, 100, replace=False) + 1

    def write(name, line, top="", bottom=""):
        (folder / name).write_text(top + "".join(line.format(*edge) for edge in edges) + bottom)

    write("numbers.txt", "{} {} {}\n")
    write("names.txt", "r{} r{} {}\n")
    write("links.csv", "{},{},{}\n", "source,target,cost\n")
    (folder / "groups.txt").write_text("".join(f"{v}\n" for v in terminals))
    listed = "".join(f"T {v}\n" for v in terminals)
    top = f"SECTION Graph\nNodes {NODES}\nEdges {EDGES}\n"
    write("links.stp", "E {} {} {}\n", top, f"END\nSECTION Terminals\nTerminals 100\n{listed}END\nEOF\n")
    top = (
        '<graphml xmlns="http://graphml.graphdrawing.org/xmlns">'
        '<key id="w" for="edge" attr.name="weight" attr.type="double"/><graph edgedefault="undirected">\n'
    ) + "".join(f'<node id="{v + 1}"/>\n' for v in range(NODES))
    write(
        "links.graphml",
        '<edge source="{}" target="{}"><data key="w">{}</data></edge>\n',
        top,
        "</graph></graphml>",
    )


def measure(setup, work, path, runs=2):
    """The last run's seconds and peak megabytes. An earlier one may have had to compile."""
    command = [sys.executable, "-c", RUN.format(setup=setup, work=work), path]
    output = [subprocess.run(command, capture_output=True, check=True, cwd=path.parent) for _ in range(runs)]
    seconds, kilobytes = map(float, output[-1].stdout.split())
    return seconds, kilobytes * 1024 / 1e6


def main():
    with tempfile.TemporaryDirectory() as name:
        write_files(folder := Path(name))
        print("| File | `load` | networkx | Ratio | Memory | networkx's |\n|---|---|---|---|---|---|")
        for file in ("numbers.txt", "names.txt", "links.graphml"):
            reader = "read_graphml" if file.endswith("graphml") else "read_weighted_edgelist"
            ours = measure("from pdla_datasets import load", "load(path)", folder / file, 1)
            theirs = measure("import networkx", f"networkx.{reader}(path)", folder / file, 1)
            times = f"{ours[0]:.2f} s | {theirs[0]:.2f} s | {ours[0] / theirs[0]:.2f}"
            print(f"| {file} | {times} | {ours[1]:.0f} MB | {theirs[1]:.0f} MB |", flush=True)
        print("\n| `pdla solve` | Time | Memory |\n|---|---|---|")
        for file, *flags in (["links.csv"], ["links.csv", "--groups", "groups.txt"], ["links.stp"]):
            seconds, size = measure(
                "from pdla_cli.main import run", f"run(['solve', path, *{flags}])", folder / file
            )
            print(f"| {' '.join([file, *flags])} | {seconds:.1f} s | {size:.0f} MB |", flush=True)


if __name__ == "__main__":
    main()
