"""TNTP road networks: a block of metadata, and then a table of links."""

import re
from pathlib import Path

from pdla_datasets.tables.table import Table
from pdla_datasets.text.origin import Grid, Origin, Row
from pdla_datasets.text.source import Source

from .counts import add_unnamed_nodes
from .draft import GraphDraft
from .edge_lists import edges_of

COLUMNS = "init_node term_node capacity length free_flow_time b power speed toll link_type"


def position_files(path: Path) -> list[Path]:
    """`Sydney_net.tntp` has its positions in `Sydney_node.tntp`, packed or not."""
    stem, found, _ = path.name.rpartition("_net.")
    names = [f"{stem}_{word}.tntp{end}" for word in ("node", "nodes") for end in ("", ".gz", ".bz2", ".xz")]
    return list(map(path.with_name, names)) if found else []


def positions_beside(source: Origin) -> Path | None:
    return next(filter(Path.is_file, position_files(source.path)), None)


def read_tntp(source: Source) -> GraphDraft:
    about = dict[str, tuple[int, str]]()
    names = COLUMNS.split()
    rows = list[Row]()
    for line, text in source.lines():
        text = text.strip()
        if tagged := re.match(r"<([^>]*)>\s*+(\S*)", text):
            about[tagged[1].upper()] = line, tagged[2]
        elif text.startswith("~") and not rows:
            own = [
                name.strip()
                for name in re.split(r"\t" if "\t" in text else r"\s", text.strip("~;\t "))
                if name.strip()
            ]
            names = (
                own
                if re.search(r"\blength\b", " ".join(own[2:5]), re.IGNORECASE) and len(own) < 13
                else names
            )
        elif not text.startswith("~") and (cells := text.rstrip(";").split()):
            rows.append((line, cells))
    if "NUMBER OF LINKS" not in about or not rows:
        source.fail(1, "this TNTP file has no links; pass the one whose name ends in _net.tntp")
    width = max(len(cells) for _, cells in rows)
    names = ["source", "target", *names[2:width], *(f"column {k + 1}" for k in range(len(names), width))]
    for short in (line for line, cells in rows if len(cells) < 4):
        source.fail(short, "a link needs its two nodes, its capacity and its length")
    nodes = source.size(*about["NUMBER OF NODES"], "nodes") if "NUMBER OF NODES" in about else 0
    line, word = about["NUMBER OF LINKS"]
    source.expect(line, "links", source.whole(line, word, "the number of links"), len(rows))
    draft = edges_of(Table(source, grid=Grid.of(names, rows)))
    add_unnamed_nodes(draft, nodes)
    if about.get("FIRST THRU NODE", (0, "1"))[1] not in ("0", "1"):
        source.notes.append("paths may pass through zones, though traffic may not")
    return draft
