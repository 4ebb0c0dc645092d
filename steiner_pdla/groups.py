"""Groups as users hold them: in a list, by name, or as a frame of memberships."""

from collections.abc import Iterable
from typing import Any

from pdla_core import InputError
from pdla_core.inputs.checks import show
from pdla_core.inputs.frames import is_frame
from pdla_core.inputs.requests import each_request
from pdla_graphs.names import words


def each_group(groups: Any) -> Iterable[Any]:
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
