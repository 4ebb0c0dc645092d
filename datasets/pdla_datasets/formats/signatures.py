"""The formats that a file's first lines give away."""

import re

from pdla_datasets.text.source import Source

from .dimacs import COMMENTS

XML = r"\A\s*+<(?:[?!][^>]*+>\s*+<)*+(?:\w++:)?+"
SENSE = r"\A(?:\s++|\\.*+)*+(min|max)"  # after any comments
SIGNATURES = {
    "mtx": r"\A\s*+.{0,20}%++ ?matrixmarket\b",
    "tntp": r"^[ \t]*+<number of (zones|nodes|links)>",
    "gexf": r"\A\s*+<(?s:.{0,2000}?)(?<=<)gexf\b",
    "stp": r"\A.{0,200}33d32945|^[ \t]*+section[ \t]++(graph|comment)[ \t]*+(#.*)?$",
    "pajek": r"^[ \t]*+\*vertices[ \t]++\d",
    "mps": r"^ROWS[ \t]*+\n(?:\*.*+\n)*+[ \t]++[NGLE][ \t]",
    "lp": SENSE + r"(imi[sz]e|imum)?(?=\s)(?s:.*?)\s(subject to|such that|st|s\.t\.|st\.)\s(?s:.*?)[<>=]"
    rf"|{SENSE}imi[sz]e[ \t]*+$",
    "graphml": r"\A\s*+<(\?xml|graphml|!--|!doctype)",
    "node-link": r"""\A\s*+(\{\s*+"|\[\s*+[\[{"\d])""",
    "adjlist": r"\A#.*+\n# GMT \w{3} \w{3} .*+\n#",
    "gml": r"(^|\" |\d )[ \t]{0,80}graph\s*+\[",
}
FOREIGN = {
    "Graphviz DOT": r"\A(?:\s++|//.*+|#.*+|/\*(?s:.*?)\*/)*+"
    r"(strict\s++)?(di)?graph\b[^{\[\n]*+\s*+\{(?![}'])",
    "SNDlib": r"\?SNDlib native|sndlib\.zib\.de/network|^NODES \($",
    "XGMML": XML + r"graph\b",
    "HTML": XML + r"html\b",
    "TSPLIB": r"^(NODE_COORD|EDGE_WEIGHT)_SECTION",
    "NEXUS": r"\A\s*+#NEXUS\b",
    "UCINET DL": r"\Adl\s++n\s*+=",
    "GUESS GDF": r"\Anodedef>",
    "a MATPOWER case": r"^function mpc\s*+=",
    "lp_solve's LP dialect": r"^(min|max): ",
    "a table of CAIDA's ITDK": r"^(link L|node(\.\w+)? N)\d+:?\s+\S",
    "a dump of BGP routes": r"^(TABLE_DUMP2?|BGP4MP\w*)\|\d|^[RU]\|[RAW]\|\d{9}|^\s*+Network\s++Next Hop\b",
    "the Trivial Graph Format": r"\A(?:\d++(?: ++(?![\d.]++\s)\S.*+)?\n)++#[ \t]*+\n\d++ ++\d",
    "a pointer of Git LFS": r"\Aversion https://git-lfs",
}


def _is_sdpa(head: str) -> bool:
    """One number on each of two lines, the blocks' sizes, the costs, and then rows of five."""
    lines = [line for line in head.split("\n") if line.strip() and line.lstrip()[0] not in '"*']
    words = [re.sub(r"[,(){}]|[=A-DF-Za-df-z].*", " ", line).split() for line in lines[:5]]
    if len(words) < 5 or not all(
        len(row) == 1 and re.fullmatch(r"\d{1,9}", row[0], re.ASCII) for row in words[:2]
    ):
        return False
    return [len(row) for row in words[2:]] == [int(words[1][0]), int(words[0][0]), 5]


def signed_format(source: Source) -> str | None:
    head = source.text[:100_000]
    flags = re.IGNORECASE | re.MULTILINE
    if source.name.endswith(".dat-s") or _is_sdpa(head):
        return "sdpa"
    if source.name.endswith(".adjlist"):
        return "adjlist"
    for name, signature in FOREIGN.items():
        if re.search(signature, head, flags) and not (
            name == "SNDlib" and re.search("<graphml|graph \\[|\\A\\{", head)
        ):
            source.fail(None, f"this is {name}, which is not read; save its edges as CSV or GraphML")
    for name, signature in SIGNATURES.items():
        if re.search(signature, head, flags):
            return name
    if re.match(r"\s*+(\[[^]]*+\]\s*+)?\(", head) and (
        source.text[-1000:].rstrip().endswith(";")
        or ")" not in head.partition("\n")[0]
        or re.search(r"\.(nwk|newick|tre|tree)$", source.name)
    ):
        return "newick"
    _, words = next(source.rows(COMMENTS), (0, []))
    if len(words) > 3 and words[0] in "pP" and words[1].isalpha() and words[2].isdigit():
        return "dimacs"
    if not words and re.match(r"\s*+c\s", head) and len({len(w) for _, w in source.rows()}) > 1:
        return "dimacs"
    return None
