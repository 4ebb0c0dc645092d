"""How each shared input and each sample of the tests is read. A change of reading shows as a diff.

After a change that is meant, `python tests/readings.py` writes `tests/stored/readings.txt` again.
"""

import hashlib
import sys
import tempfile
from pathlib import Path

sys.path += [str(Path(__file__).parent / folder) for folder in ("core", "datasets", "../benchmarks")]

from pdla_cli.flags.reading import flags_for
from pdla_core import InputError
from pdla_datasets import load
from test_awkward_inputs import FILES
from test_hostile_files import TEXTS
from test_readers import SMALL
from test_tables import DOUBTFUL, RIGHT, table

RECORD = Path(__file__).parent / "stored" / "readings.txt"


def reading(path):
    """The content stands only as a digest, as the shared files are not ours to copy."""
    try:
        instance = load(path)
    except InputError as error:
        return f"refused{str(error).removeprefix(str(path))}"
    graph, content = instance.graph, [instance.costs, instance.root, instance.requests]
    if graph is not None:
        content += [list(graph.nodes(data="weight")), list(graph.edges(data="weight"))]
    digest = (
        "" if instance.problem == "covering_sdp" else hashlib.sha256(repr(content).encode()).hexdigest()[:8]
    )
    flags = " ".join(flags_for(instance.reading))
    sizes = f"{len(instance.labels)} {len(instance.requests)}"
    return f"{instance.problem} {sizes} {digest} [{flags}] {instance.notes}"


def readings():
    found = {f"{case['in'].name}/{case['file']}": reading(case["in"] / case["file"]) for case in FILES}
    texts = [*(table(*pair) for pair in RIGHT), *(case[0] for case in (*DOUBTFUL, *SMALL.values())), *TEXTS]
    with tempfile.TemporaryDirectory() as folder:
        for text in texts:
            (path := Path(folder, "sample")).write_text(text)
            found[f"{text[:40]!r} {hashlib.sha256(text.encode()).hexdigest()[:4]}"] = reading(path)
    return [f"{name} => {how}" for name, how in found.items()]


if __name__ == "__main__":
    RECORD.write_text("".join(f"{line}\n" for line in readings()))
