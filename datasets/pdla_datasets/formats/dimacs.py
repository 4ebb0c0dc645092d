"""Files with a `p` line: DIMACS graphs, and the PACE 2019 and 2025 formats."""

from pdla_core.inputs.checks import show
from pdla_datasets.text.source import Source

from .draft import Draft, GraphDraft, SetDraft, distinct, listed_both_ways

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
    count, declared = (
        source.size(top, header[2], "nodes"),
        source.whole(top, header[3], "the number of edges"),
    )

    def node(line: int, word: str) -> int:
        return source.whole(line, word, "the node", 1, count)

    if kind == "hs":
        elements = [[node(line, word) for word in words] for line, words in rows]
        source.expect(top, "sets to hit", declared, len(elements))
        return SetDraft(dict.fromkeys(range(1, count + 1), 1.0), elements)

    draft = GraphDraft.numbered(count)
    for line, words in rows:
        keyword = words.pop(0).lower() if words[0].isalpha() else ""
        if keyword in ("n", "v") and len(words) == 2:
            draft.nodes[node(line, words[0])]["weight"] = source.amount(line, words[1], "the weight")
        elif keyword in ("", "e", "a") and len(words) in ((2, 3) if keyword else (2,)):
            cost = source.amount(line, words[2], "the cost") if len(words) == 3 else None
            draft.edges.append((node(line, words[0]), node(line, words[1]), cost))
        else:
            source.fail(line, f"expected an edge, not {show(source.lines[line - 1].strip())}")
    if declared != len(draft.edges) and not (
        declared == distinct(draft.edges) and listed_both_ways(draft.edges)
    ):
        source.expect(top, "edges", declared, len(draft.edges))
    if kind == "ds":
        return _domination(source, draft)
    unweighted = [data for data in draft.nodes.values() if not data]
    if 0 < len(unweighted) < count:
        source.notes.append(f"{len(unweighted)} nodes have no weight line, and cost 1")
        for data in unweighted:
            data["weight"] = 1.0
    return draft


def _domination(source: Source, graph: GraphDraft) -> SetDraft:
    source.notes.append("read dominating set as set cover: each node needs itself or a neighbour")
    around = {v: [v] for v in graph.nodes}
    for u, v, _ in graph.edges:
        around[u].append(v)
        around[v].append(u)
    return SetDraft(dict.fromkeys(around, 1.0), list(around.values()))
