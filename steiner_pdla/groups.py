"""Groups as users hold them: in a list, by name, or as a frame of memberships."""

from collections.abc import Iterable, Mapping
from typing import Any

from pdla_core import InputError
from pdla_core.inputs.checks import is_collection, show
from pdla_core.inputs.frames import is_frame
from pdla_core.inputs.labels import Labels
from pdla_core.inputs.requests import each_request
from pdla_graphs.names import words


def _may_be_communities(groups: Mapping[Any, Any], nodes: Labels) -> bool:
    """Say whether it maps nodes to single labels that repeat, as a community detection does."""
    if any(map(is_collection, groups.values())) or any(nodes.find(key) is None for key in groups):
        return False
    return len(set(groups.values())) < len(groups)


def each_group(groups: Any, nodes: Labels | None = None) -> Iterable[Any]:
    """Return the groups of a list, of a mapping from name to group, or of a frame of memberships."""
    if nodes is not None and isinstance(groups, Mapping) and _may_be_communities(groups, nodes):
        raise InputError(
            "the mapping may give each node its group, or each group its one node; pass a list of groups, "
            "such as networkx.utils.groups(mapping).values()"
        )
    if not is_frame(groups):
        return each_request(groups, "groups")
    names = groups.columns.tolist()
    keys = [k for k, name in enumerate(names) if "group" in words(name)]
    if len(names) != 2 or len(keys) != 1:
        raise InputError(f"a frame of groups has two columns, 'group' and the member, not {show(names)}")
    members: dict[Any, list[Any]] = {}
    for key, member in zip(
        groups.iloc[:, keys[0]].tolist(), groups.iloc[:, 1 - keys[0]].tolist(), strict=True
    ):
        members.setdefault(key, []).append(member)
    return members.values()
