"""STP files: SteinLib, PACE 2018, rooted prize-collecting, and the dialect with a group on each `T` line."""

import re

import numpy as np

from pdla_core.inputs.checks import show
from pdla_datasets.text.source import PLAIN, WHOLE, Source
from pdla_graphs.columns import NUMBER

from .draft import GraphDraft, Links

Rows = list[tuple[int, list[str]]]
HARMLESS = re.compile("comment|coordinate|tree decomposition|drawing|presolve|solution|obstacle")
TIE_COST = 100_000  # SteinLib's wrp files tie an artificial terminal to its group's members at this cost.


def _sections(source: Source, links: Links) -> dict[str, Rows]:
    """Return each section's lines, with the keyword in lower case. The first is the line that opens it.

    Edges go to `links` instead.
    """
    sections: dict[str, Rows] = {}
    current: Rows | None = None
    if "#" in source.text:
        source.text = re.sub(r"#.*", "", source.text)
    for line, words in source.runs(f"[Ee]{WHOLE}{WHOLE}{PLAIN}", ()):
        in_graph = current is not None and current is sections.get("graph")
        if isinstance(words, np.ndarray):
            if not in_graph:
                source.fail(line, "edges stand outside the Graph section")
            links.add_run(line, words)
            continue
        keyword = words[0] = words[0].lower()
        if keyword == "e" and in_graph and len(words) == 4:
            links.add(line, words[1], words[2], source.amount(line, words[3], "the cost"))
        elif keyword == "section":
            name = " ".join(words[1:]).lower()
            if current is not None or name in sections:
                source.fail(line, "this section is repeated, or starts before the last one's END")
            current = sections[name] = [(line, words)]
        elif keyword == "end":
            current = None
        elif current is not None:
            current.append((line, words))
        elif keyword == "eof":
            return sections
        elif sections:
            source.fail(line, f"{show(' '.join(words))} stands outside any section")
    source.fail(source.last_line, "the file ends without EOF; is it cut short?")


def _lines(source: Source, section: Rows, widths: dict[str, int | None]) -> dict[str, Rows]:
    """Sort a section's lines by keyword. `widths` says how many values each takes; None is one or more."""
    found: dict[str, Rows] = {keyword: [] for keyword in widths}
    for line, (keyword, *values) in section[1:]:
        if keyword not in widths:
            source.fail(line, f"{show(keyword)} lines are not supported here; expected {', '.join(widths)}")
        if len(values) != (widths[keyword] or max(len(values), 1)):
            source.fail(
                line, f"{keyword.upper()} takes {widths[keyword] or 'some'} values, not {len(values)}"
            )
        found[keyword].append((line, values))
    return found


def _declared(source: Source, section: Rows, rows: Rows, what: str) -> tuple[int, int]:
    if len(rows) != 1:
        source.fail(section[0][0], f"this section must declare its number of {what} once")
    return rows[0][0], source.size(rows[0][0], rows[0][1][0], what)


def read_stp(source: Source) -> GraphDraft:
    sections = _sections(source, links := Links(source))
    for name in ("graph", "terminals"):
        if name not in sections:
            source.fail(source.last_line, f"the file has no {name.title()} section")
    graph = _lines(source, sections["graph"], {"nodes": 1, "edges": 1, "e": 3})
    terminals = _lines(
        source, sections["terminals"], {"terminals": 1, "t": None, "root": 1, "tp": 2, "rootp": 1}
    )
    _, count = _declared(source, sections["graph"], graph["nodes"], "nodes")
    line, declared = _declared(source, sections["graph"], graph["edges"], "edges")
    source.expect(line, "edges", declared, len(links))
    line, declared = _declared(source, sections["terminals"], terminals["terminals"], "terminals")
    if declared != (listed := len(terminals["t"]) + len(terminals["tp"])):  # Most files count `RootP` too.
        source.expect(line, "terminals", declared, listed + len(terminals["rootp"]))

    first = 0 if 0 in links.ends or any("0" in values for _, values in terminals["t"]) else 1

    def node(line: int, word: str) -> int:
        return source.whole(line, word, "the node", first, first + count - 1)

    draft = links.draft(count, first)
    draft.groups = [[node(line, v) for v in values] for line, values in terminals["t"]]
    for line, (word,) in terminals["root"] + terminals["rootp"]:
        if draft.root not in (None, node(line, word)):
            source.fail(line, "this is a second root; give several with --root")
        draft.root = node(line, word)
    if prizes := terminals["tp"]:
        if draft.root is None and not (draft.groups or source.options.is_rooted):
            source.fail(prizes[0][0], "there are prizes but no RootP line; choose a root with --root")
        draft.penalty = [np.inf] * len(draft.groups) + [
            source.amount(at, p, "the prize") for at, (_, p) in prizes
        ]
        draft.groups += [[node(line, v)] for line, (v, _) in prizes]
    for line, words in sections.get("coordinates", []):
        if words[0] == "dd" and len(words) == 4 and all(map(NUMBER.fullmatch, words[2:])):
            if "pos" not in draft.node_data:
                draft.node_data["pos"] = np.full((count, 2), np.nan)
            draft.node_data["pos"][node(line, words[1]) - first] = float(words[2]), float(words[3])
    for name in sections:
        if not (name in ("graph", "terminals") or HARMLESS.match(name) or source.options.relax):
            cause = f"the section {show(name)} changes the problem, and is not supported"
            source.fail(sections[name][0][0], f"{cause}; pass --relax to solve without it")
        if name not in ("comment", "graph", "terminals", "coordinates"):
            source.notes.append(f"ignored the section {show(name)}")
    _restore_groups(source, draft, [] if prizes else draft.groups)
    return draft


def _restore_groups(source: Source, draft: GraphDraft, groups: list[list[int]]) -> None:
    """Undo the reduction of groups to single terminals, if every terminal shows it."""
    if draft.root is not None or not groups or any(len(group) > 1 for group in groups) or draft.costs is None:
        return
    first = draft.nodes[0]
    ties = draft.costs == TIE_COST
    members: dict[int, list[int]] = {group[0]: [] for group in groups}
    artificial = np.isin(draft.nodes, list(members))
    if ties.all() or (artificial[draft.ends].sum(axis=1) != ties).any():
        return
    for u, v in (draft.ends[ties] + first).tolist():
        members[u if u in members else v].append(v if u in members else u)
    if all(members.values()):
        draft.nodes = (np.flatnonzero(~artificial) + first).tolist()
        draft.groups = list(members.values())
        draft.ends = (np.cumsum(~artificial) - 1)[draft.ends[~ties]]
        draft.costs = draft.costs[~ties]
        draft.node_data = {name: values[~artificial] for name, values in draft.node_data.items()}
        source.notes.append(f"read {len(members)} artificial terminals as the groups that they are tied to")
