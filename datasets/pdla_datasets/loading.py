"""`load`: a file and its side files become an instance."""

from typing import Any

import numpy as np

from pdla_core import InputError
from pdla_core.inputs.checks import amount, each, show
from pdla_core.inputs.integers import Integers
from pdla_core.jit.memory import release
from pdla_core.storage.files import FilePath
from pdla_graphs.sketch import Sketch

from .assembly import group_steiner, vertex_cover
from .formats.detection import read
from .formats.draft import GraphDraft
from .formats.tntp import positions_beside
from .instance import Instance, check_terms, count_of, held, part_of, size_of
from .sides.groups import read_groups
from .sides.matching import node_matcher
from .sides.side_files import read_costs, read_order, read_positions
from .sides.terms import amounts_of, built_column, columns_named, read_built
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
    roots: Any = None,
    built: FilePath | None = None,
    penalty: Any = None,
    times: Any = None,
) -> Instance:
    """Read an instance file, packed or not, in any format of docs/formats.md. Raises only `InputError`.

    `costs`, `groups`, `order` and `positions` are side files. A graph is vertex cover unless it has groups or
    `root` is given. `built` is a side file or a column, and `penalty` and `times` are a number or a column.

    The other arguments settle what a file leaves in doubt. An error that asks for one names
    it as the command does: `--weight none` is `weight="none"`, and `--no-header` is `header=False`.
    """
    options = Options(
        *(None if weight is None else str(weight), source, target, header, separator, comment, part, relax),
        site_cost=None if site_cost is None else amount(site_cost, "site_cost"),
        is_priced=costs is not None or site_cost is not None,
        is_rooted=groups is not None or root is not None or roots is not None,
        may_decline=penalty is not None,
        aside=columns_named(built, penalty, times),
    )
    if root is not None and roots is not None:
        raise InputError("give root or roots, not both")
    named_roots = ([] if root is None else [root]) if roots is None else list(each(roots, "roots"))
    files = Files(Source(path, encoding, options), encoding)
    instance, listed = _main(files, format, named_roots, groups, positions, costs is not None)
    if costs is not None:
        _set_costs(
            instance, read_costs(files.side(costs, "costs"), instance, listed, _own_costs(instance, options))
        )
    _set_terms(files, instance, built, penalty=penalty, times=times)
    if order is not None:
        instance = part_of(instance, read_order(files.side(order, "order"), instance))
    release(
        size_of(instance) if instance.problem == "group_steiner" else count_of(held(instance, "requests"))
    )
    return instance


class Files(list[Any]):
    """The main file, and the side files that have been opened. They share its notes."""

    def __init__(self, main: Source, encoding: str | None) -> None:
        super().__init__([main])
        self.main, self._encoding = main, encoding

    def side(self, file: FilePath, role: str, aside: Any = ()) -> Source:
        self.append(opened := Source(file, self._encoding, Options(aside=dict(aside)), role))
        self.main.notes += opened.notes
        opened.notes = self.main.notes
        return opened


def _main(
    files: Files, format: str | None, roots: list[Any], groups: Any, positions: Any, is_priced: bool
) -> tuple[Instance, Any]:
    """The instance, and what it buys in the file's order."""
    main, side = files.main, files.side
    name, draft = read(main, format)
    main.text = ""  # It may be large, and is done with.
    if isinstance(draft, GraphDraft):
        graph = Sketch(draft.nodes, draft.ends, node_data=draft.node_data)
        if positions := positions or (positions_beside(main) if name == "tntp" else None):
            draft.node_data["pos"] = read_positions(side(positions, "nodes positions"), graph)
        if groups is not None:
            table = side(groups, "groups terminals", main.options.aside)
            (draft.groups, named_root), draft.penalty = read_groups(table, node_matcher(graph)), None
            draft.root = draft.root if named_root is None else named_root
        draft.root, draft.roots = roots[0] if roots else draft.root, roots
        assemble = vertex_cover if draft.groups is None and not roots else group_steiner
        instance, listed = assemble(main, draft, is_priced)
    else:
        if groups is not None or roots or positions is not None:
            main.fail(None, f"this is {draft.problem.replace('_', ' ')}, which has no groups and no root")
        instance, listed = draft, draft.labels
        if main.options.unit_costs:
            _set_costs(instance, dict.fromkeys(listed, 1.0))
    if main.options.site_cost is not None and name != "clients":
        main.fail(None, "--site-cost is for a table of clients; if this is one, pass --format clients")
    _note_twins(main, draft.nodes if isinstance(draft, GraphDraft) else listed)
    instance.reading, instance.columns = {"format": name} | main.reading, main.columns
    instance.name, instance.format, instance.notes = main.path.name, name, main.notes
    return instance, listed


def _set_terms(files: Files, instance: Instance, built: Any, **amounts: Any) -> None:
    if built is not None:
        instance.built = []
    vars(instance).update({role: given for role, given in amounts.items() if given is not None})
    try:
        check_terms(instance)
    except InputError as error:
        files.main.fail(None, f"--{error}")
    for role, given in amounts.items():
        if given is not None:
            setattr(instance, role, amounts_of(files, instance, role, given))
    if "built" in files.main.options.aside:
        instance.built = built_column(files, instance, built)
    elif built is not None:
        instance.built = read_built(files.side(built, "built existing"), instance)


def _own_costs(instance: Instance, options: Options) -> dict[Any, float]:
    """Those that the main file gives. If it prices nothing, all are 1 only where the user says so."""
    if (graph := held(instance, "graph")) is None:
        values = list(instance.costs.values() if hasattr(instance.costs, "values") else instance.costs)
    else:
        data = graph.node_data if instance.problem == "vertex_cover" else graph.edge_data
        values = np.asarray(data.get("weight", np.ones(size_of(instance)))).tolist()
    if set(values) == {1.0} and not options.unit_costs and (graph is None or "weight" not in data):
        return {}
    return {label: cost for label, cost in zip(instance.labels, values, strict=True) if cost == cost}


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
