"""`load`: a file and its side files become an instance."""

from typing import Any

import numpy as np

from pdla_core.inputs.checks import amount, show
from pdla_core.inputs.integers import Integers
from pdla_core.jit.memory import release
from pdla_core.storage.files import FilePath
from pdla_graphs.sketch import Sketch

from .assembly import group_steiner, vertex_cover
from .formats.detection import read
from .formats.draft import GraphDraft
from .formats.tntp import positions_beside
from .instance import Instance, count_of, held, size_of
from .sides.groups import read_groups
from .sides.matching import node_matcher
from .sides.side_files import read_costs, read_order, read_positions
from .text.origin import Options
from .text.source import Source


def load(
    path: FilePath,
    format: str | None = None,
    *,
    costs: FilePath | None = None,
    groups: FilePath | None = None,
    order: FilePath | None = None,
    root: Any = None,
    weight: str | None = None,
    encoding: str | None = None,
    positions: FilePath | None = None,
    source: str | int | None = None,
    target: str | int | None = None,
    header: bool | None = None,
    separator: str | None = None,
    comment: str | None = None,
    part: str | None = None,
    relax: bool = False,
    site_cost: float | None = None,
) -> Instance:
    """Read an instance file, packed or not, in any format of docs/formats.md. Raises only `InputError`.

    `costs`, `groups`, `order` and `positions` are side files. A graph is vertex cover unless it has groups or
    `root` is given. The other arguments settle what a file leaves in doubt. An error that asks for one names
    it as the command does: `--weight none` is `weight="none"`, and `--no-header` is `header=False`.
    """
    options = Options(
        *(None if weight is None else str(weight), source, target, header, separator, comment, part, relax),
        site_cost=None if site_cost is None else amount(site_cost, "site_cost"),
        is_priced=costs is not None or site_cost is not None,
        is_rooted=groups is not None or root is not None,
    )
    sides = {"costs": costs, "groups": groups, "order": order, "positions": positions}
    instance = _assembled(Source(path, encoding, options), format, root, encoding, **sides)
    release(
        size_of(instance) if instance.problem == "group_steiner" else count_of(held(instance, "requests"))
    )
    return instance


def _assembled(main: Source, format: str | None, root: Any, encoding: str | None, **sides: Any) -> Instance:
    costs, groups, order, positions = (sides[role] for role in ("costs", "groups", "order", "positions"))

    def side(file: FilePath, role: str) -> Source:
        opened = Source(file, encoding, role=role)
        main.notes += opened.notes
        opened.notes = main.notes
        return opened

    name, draft = read(main, format)
    main.text = ""  # It may be large, and is done with.
    if isinstance(draft, GraphDraft):
        graph = Sketch(draft.nodes, draft.ends, node_data=draft.node_data)
        if positions := positions or (positions_beside(main) if name == "tntp" else None):
            draft.node_data["pos"] = read_positions(side(positions, "nodes positions"), graph)
        if groups is not None:
            draft.groups, named_root = read_groups(side(groups, "groups terminals"), node_matcher(graph))
            draft.root = draft.root if named_root is None else named_root
        draft.root = draft.root if root is None else root
        assemble = vertex_cover if draft.groups is None and root is None else group_steiner
        instance, listed = assemble(main, draft, costs is not None)
    else:
        if groups is not None or root is not None or positions is not None:
            main.fail(None, f"this is {draft.problem.replace('_', ' ')}, which has no groups and no root")
        instance, listed = draft, draft.labels
        if main.options.unit_costs:
            _set_costs(instance, dict.fromkeys(listed, 1.0))
    if main.options.site_cost is not None and name != "clients":
        main.fail(None, "--site-cost is for a table of clients; if this is one, pass --format clients")
    if costs is not None:
        _set_costs(instance, read_costs(side(costs, "costs"), instance, listed))
    if order is not None:
        instance.requests = read_order(side(order, "order"), instance)
    _note_twins(main, draft.nodes if isinstance(draft, GraphDraft) else listed)
    instance.reading, instance.columns = {"format": name} | main.reading, main.columns
    instance.name, instance.format, instance.notes = main.path.name, name, main.notes
    return instance


def _note_twins(source: Source, labels: Any) -> None:
    """They stay apart, though they are often one thing that was typed twice."""
    texts = [] if isinstance(labels, range | Integers) else [v for v in labels if isinstance(v, str)]
    keys = np.fromiter((hash("".join(text.casefold().split())) for text in texts), np.int64, len(texts))
    if len(twins := np.flatnonzero(np.diff(keys[order := np.argsort(keys, kind="stable")]) == 0)):
        first = twins[order[twins].argmin()]
        pair = " and ".join(show(texts[j]) for j in order[first : first + 2])
        source.notes.append(
            f"kept apart {len(twins)} labels that differ only in case or spacing, such as {pair}"
        )


def _set_costs(instance: Instance, costs: dict[Any, float]) -> None:
    graph, values = held(instance, "graph"), [costs[label] for label in instance.labels]
    if graph is None:
        instance.costs = dict(zip(instance.labels, values, strict=True))
    else:
        (graph.node_data if instance.problem == "vertex_cover" else graph.edge_data)["weight"] = np.array(
            values
        )
