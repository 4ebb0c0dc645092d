"""Graphs in JSON: the node-link form of networkx and D3, Cytoscape's, and a bare list of edges."""

from typing import Any

from pdla_core.inputs.checks import frozen, show
from pdla_datasets.text.json_text import as_json
from pdla_datasets.text.source import Source, label_of
from pdla_graphs.names import named_ends

from .attributed import by_attribute, drafted, linked
from .draft import GraphDraft


def _records(source: Source, items: Any, what: str, bare: tuple[str, ...]) -> list[dict[Any, Any]]:
    """Return each item as an object. `bare` names the parts of one that is a list or a label."""
    if not isinstance(items, list):
        source.fail(None, f"the {what}s must be a list, not {show(items)}")
    records: list[dict[Any, Any]] = []
    for item in items:
        if not isinstance(item, dict):
            parts = item if isinstance(item, list) and len(bare) > 1 else [item]
            extra = parts[-1] if len(parts) > 2 and isinstance(parts[-1], dict) else {}
            if len(parts) > len(bare):
                source.fail(f"{what} {len(records) + 1}", f"{show(item)} is not two vertices and a cost")
            item = (
                dict(
                    zip(bare, parts[: len(parts) - isinstance(parts[-1:] and parts[-1], dict)], strict=False)
                )
                | extra
            )
        for wrapper in ("data", "attributes", "position"):  # Cytoscape's and graphology's
            item = item | item.pop(wrapper) if isinstance(item.get(wrapper), dict) else item
        records.append(item)
    return records


def _parts(source: Source, data: Any) -> tuple[Any, Any]:
    if isinstance(data, list):
        return [], data
    if data.get("type") == "Topology":
        source.fail(None, "this is TopoJSON, which is not read; save it as GeoJSON")
    for wrapper in ("elements", "graph"):
        if isinstance(data.get(wrapper), dict) and "edges" in data[wrapper]:
            data = data[wrapper]
    if "links" not in data and "edges" not in data:
        source.fail(1, "this JSON has no 'links' or 'edges'; is it a file of costs, groups or advice?")
    return data.get("nodes", []), data.get("links", data.get("edges"))


def _end_keys(source: Source, links: list[dict[Any, Any]]) -> list[Any]:
    keys = list(links[0]) if links else ["source", "target"]
    options = source.options
    if options.source is not None:
        return [options.source, options.target]
    if not (found := named_ends(keys)):
        source.ask("edge 1", f"the keys {show(keys)} name no ends; name them with --source and --target")
    return [keys[k] for k in found[0][1:]]


def read_node_link(source: Source) -> GraphDraft:
    if (data := as_json(source)) is None:
        source.fail(1, "this is not JSON")
    listed, edges = _parts(source, data)
    nodes = _records(source, listed, "node", ("id",))
    links = _records(source, edges, "edge", ("source", "target", "weight"))
    keys = _end_keys(source, links)
    pairs = []
    for i, link in enumerate(links, 1):
        ends = [link.pop(key, None) for key in keys]
        if None in ends:
            source.fail(f"edge {i}", f"expected the keys {keys[0]!r} and {keys[1]!r}")
        pairs.append(tuple(frozen(end.get("id") if isinstance(end, dict) else end) for end in ends))
    named = list(dict.fromkeys(v for pair in pairs for v in pair))
    key = next((key for key in ("id", "key", "name", "label") if nodes and key in nodes[0]), None)
    ids = [frozen(node.get(key, j)) for j, node in enumerate(nodes)] if nodes else named
    # Older D3 files refer to nodes by their places.
    by_place = nodes and all(type(v) is int for v in named) and not any(type(v) is int for v in ids)
    if by_place and set(map(str, named)) <= set(ids):  # networkx gives Cytoscape its ids as text.
        by_place = False
        pairs = [tuple(map(str, pair)) for pair in pairs]
    node_data = by_attribute(source, nodes)
    if key == "id" and (alias := node_data.get("label", node_data.get("name"))):
        node_data["alias"] = alias
    labels = [str(v) if isinstance(v, tuple | bool | None) else label_of(v) for v in ids]
    ends_array = linked(source, range(len(ids)) if by_place else ids, pairs)
    about = data if isinstance(data, dict) else {}
    draft = drafted(
        source, labels, ends_array, node_data, by_attribute(source, links), bool(about.get("directed"))
    )
    draft.root = about["graph"].get("root") if isinstance(about.get("graph"), dict) else None
    return draft
