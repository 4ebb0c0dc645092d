"""Files with a `p` line: DIMACS graphs, and the PACE 2019 and 2025 formats."""

import numpy as np

from pdla_core.inputs.checks import show
from pdla_datasets.instance import Instance
from pdla_datasets.text.source import PLAIN, WHOLE, Source

from .draft import Draft, GraphDraft, Links, set_cover

COMMENTS = ("c", "C", "#", "%")
GRAPHS = ("edge", "edges", "col", "clq", "sp", "td", "tw", "vc")


def read_dimacs(source: Source) -> Draft:
    rows = source.rows(COMMENTS)
    top, header = next(rows, (1, []))
    if len(header) != 4 or header[0].lower() != "p":
        source.fail(top, "expected a line such as 'p edge NODES EDGES'")
    kind = header[1].lower()
    if kind not in (*GRAPHS, "hs", "ds"):
        source.fail(top, f"problems of the kind {show(kind)} are not supported")
    count = source.size(top, header[2], "nodes")
    declared = source.whole(top, header[3], "the number of edges")

    def node(line: int, word: str) -> int:
        return source.whole(line, word, "the node", 1, count)

    if kind == "hs":
        elements = [[node(line, word) for word in words] for line, words in rows]
        source.expect(top, "sets to hit", declared, len(elements))
        return set_cover(dict.fromkeys(range(1, count + 1), 1.0), elements)

    links = Links(source)
    weights = np.full(count, np.nan)
    pattern = {"sp": f"a{WHOLE}{WHOLE}{PLAIN}", "edge": f"e{WHOLE}{WHOLE}"}.get(
        kind, rf"(?:e[ \t]++)?+\d{{1,15}}+{WHOLE}"
    )
    for line, words in source.runs(pattern, COMMENTS, top):
        if isinstance(words, np.ndarray):
            links.add_run(line, words)
            continue
        keyword = words.pop(0).lower() if words[0].isalpha() else ""
        if keyword in ("n", "v") and len(words) == 2:
            weights[node(line, words[0]) - 1] = source.amount(line, words[1], "the weight")
        elif keyword in ("", "e", "a") and len(words) in ((2, 3) if keyword else (2,)):
            links.add(
                line, words[0], words[1], *(source.amount(line, word, "the cost") for word in words[2:])
            )
        else:
            source.fail(line, f"expected an edge, not {show(source.line(line))}")
    draft = links.draft(count)
    if declared != len(links) and not (declared == draft.distinct and draft.listed_both_ways):
        source.expect(top, "edges", declared, len(links))
    if kind == "ds":
        return _domination(source, draft)
    if (unweighted := int(np.isnan(weights).sum())) < count:
        draft.node_data["weight"] = np.nan_to_num(weights, nan=1.0)
        if unweighted:
            source.notes.append(f"{unweighted} nodes have no weight line, and cost 1")
    return draft


def _domination(source: Source, graph: GraphDraft) -> Instance:
    source.notes.append("read dominating set as set cover: each node needs itself or a neighbour")
    around = {v: [v] for v in graph.nodes}
    for u, v in (graph.ends + 1).tolist():
        around[u].append(v)
        around[v].append(u)
    return set_cover(dict.fromkeys(around, 1.0), list(around.values()))
