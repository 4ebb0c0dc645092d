"""STP files: SteinLib, PACE 2018, and the group dialect with one group on each `T` line."""

from pdla_core.inputs.checks import show
from pdla_datasets.text.source import NUMBER, Source

from .draft import GraphDraft

Rows = list[tuple[int, list[str]]]
TIE_COST = 100_000  # SteinLib's wrp files tie an artificial terminal to its group's members at this cost.


def _sections(source: Source) -> dict[str, Rows]:
    """Each section's lines, with the keyword in lower case. The first is the line that opens it."""
    sections: dict[str, Rows] = {}
    current: Rows | None = None
    for line, words in source.rows(("#",)):
        keyword = words[0] = words[0].lower()
        if keyword == "section":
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
    source.fail(len(source.lines), "the file ends without EOF; is it cut short?")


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
    sections = _sections(source)
    for name in ("graph", "terminals"):
        if name not in sections:
            source.fail(len(source.lines), f"the file has no {name.title()} section")
    graph = _lines(source, sections["graph"], {"nodes": 1, "edges": 1, "e": 3})
    terminals = _lines(source, sections["terminals"], {"terminals": 1, "t": None, "root": 1})
    _, count = _declared(source, sections["graph"], graph["nodes"], "nodes")
    for name, lines, what in (("graph", graph, "edges"), ("terminals", terminals, "terminals")):
        line, declared = _declared(source, sections[name], lines[what], what)
        source.expect(line, what, declared, len(lines[what[0]]))

    named = [v for _, values in graph["e"] for v in values[:2]] + [v for _, t in terminals["t"] for v in t]
    first = 0 if "0" in named else 1

    def node(line: int, word: str) -> int:
        return source.whole(line, word, "the node", first, first + count - 1)

    draft = GraphDraft.numbered(count, first)
    draft.edges = [
        (node(at, u), node(at, v), source.amount(at, c, "the cost")) for at, (u, v, c) in graph["e"]
    ]
    draft.groups = [[node(line, v) for v in values] for line, values in terminals["t"]]
    for line, (word,) in terminals["root"]:
        draft.root = node(line, word)
    for line, words in sections.get("coordinates", []):
        if words[0] == "dd" and len(words) == 4 and all(map(NUMBER.fullmatch, words[2:])):
            draft.nodes[node(line, words[1])]["pos"] = (float(words[2]), float(words[3]))
    for name in sections:
        if name not in ("comment", "graph", "terminals", "coordinates"):
            source.notes.append(f"ignored the section {show(name)}")
    _restore_groups(source, draft, draft.groups)
    return draft


def _restore_groups(source: Source, draft: GraphDraft, groups: list[list[int]]) -> None:
    """Undo the reduction of groups to single terminals, if every terminal shows it."""
    members: dict[int, list[int]] = {group[0]: [] for group in groups}
    if draft.root is not None or not groups or any(len(group) > 1 for group in groups):
        return
    real = []
    for u, v, cost in draft.edges:
        if u not in members and v not in members and cost != TIE_COST:
            real.append((u, v, cost))
        elif cost == TIE_COST and (u in members) != (v in members):
            members[u if u in members else v].append(v if u in members else u)
        else:
            return
    if real and all(members.values()):
        draft.edges, draft.groups = real, list(members.values())
        draft.nodes = {v: data for v, data in draft.nodes.items() if v not in members}
        source.notes.append(f"read {len(members)} artificial terminals as the groups that they are tied to")
