"""Where straight stretches of street meet with no vertex in common: one ends on another, or they cross."""

from typing import NamedTuple

import numpy as np

from pdla_core.arrays import Array

TOUCHING = 0.1  # metres from a stretch, for an end that other lines share, or that meets its own line
LARGEST_CELL = 100.0  # metres
EFFORT = 100  # pairs that are looked at for each stretch, beyond a few million


class Stretches(NamedTuple):
    points: Array  # 2 × stretches × 2: the tails and the heads, in a plane of about metres
    nodes: Array  # 2 × stretches
    is_end: Array  # 2 × stretches: whether the line ends there
    line: Array
    level: Array  # 0 on the ground


class Meetings(NamedTuple):
    """Each is a place on two stretches."""

    stretches: Array  # meetings × 2
    along: Array  # the same, from 0 at the tail to 1 at the head

    def take(self, rows: Array) -> "Meetings":
        return Meetings(self.stretches[rows], self.along[rows])


def _in_cells(points: Array, margin: float) -> tuple[Array, Array]:
    """Return the cells of a grid that each stretch comes within `margin` of, in order, and those
    stretches.
    """
    steps = points[1] - points[0]
    extents = np.maximum(np.abs(steps[:, 0]), np.abs(steps[:, 1]))
    longest = max(
        min(1.5 * extents.mean(), LARGEST_CELL), extents.sum() / (4 * len(extents) + 10**6), margin, 1e-3
    )
    pieces = (extents // longest).astype(np.int64) + 1
    owner = np.repeat(np.arange(len(steps)), pieces)
    step = np.repeat(steps / pieces[:, None], pieces, axis=0)
    tails = np.repeat(points[0], pieces, axis=0)
    tails += step * (np.arange(len(owner)) - np.repeat(np.cumsum(pieces) - pieces, pieces))[:, None]
    size = longest + 2 * margin  # So a piece lies in two cells each way at most.
    low = np.floor((tails + np.minimum(step, 0) - margin) / size).astype(np.int64)
    wider = np.floor((tails + np.maximum(step, 0) + margin) / size) > low
    cell = low[:, 0] * 2**31 + low[:, 1]
    right, above = wider.T
    cells = np.concatenate([cell, cell[right] + 2**31, cell[above] + 1, cell[right & above] + 2**31 + 1])
    owners = np.concatenate([owner, owner[right], owner[above], owner[right & above]])
    return cells[order := np.argsort(cells)], owners[order]


def near_pairs(stretches: Stretches, reach: float) -> tuple[Array, bool]:
    """Return pairs that may come within `reach`, and share no node; and whether these are all.

    The work is bounded, so some are missed where thousands of lines pass through one spot.
    """
    cells, owners = _in_cells(stretches.points, reach / 2)
    count = len(stretches.line)
    low = stretches.points.min(axis=0) - reach
    high = stretches.points.max(axis=0)
    bounds = [(np.ascontiguousarray(low[:, k]), np.ascontiguousarray(high[:, k])) for k in (0, 1)]
    tail, head = stretches.nodes
    found = [np.empty(0, np.int64)]
    at = np.flatnonzero(cells[1:] == cells[:-1])
    offset = 1
    effort = EFFORT * count + 10**7
    room = 10 * count + 10**6
    while len(at) and effort > 0 and room > 0:
        a, b = owners[at], owners[at + offset]
        for lows, highs in bounds:
            overlap = (lows[a] <= highs[b]) & (lows[b] <= highs[a])
            a = a[overlap]
            b = b[overlap]
        apart = (tail[a] != tail[b]) & (tail[a] != head[b]) & (head[a] != tail[b]) & (head[a] != head[b])
        found.append((np.minimum(a, b) * count + np.maximum(a, b))[apart])
        offset += 1
        effort = effort - len(at) - 500
        room = room - len(found[-1])
        at = at[: np.searchsorted(at, len(cells) - offset)]
        at = at[cells[at + offset] == cells[at]]
    return np.column_stack(np.divmod(np.unique(np.concatenate(found)), count)), not len(at)


def endings(stretches: Stretches, pairs: Array, tolerance: float) -> Meetings:
    """Return each line's end that lies on a stretch, or is loose and within the `tolerance` of one."""
    points, nodes, is_end, line, level = stretches
    own, other = np.tile(np.vstack([pairs, pairs[:, ::-1]]), (2, 1)).T
    side = np.repeat([0, 1], 2 * len(pairs))
    own, other, side = (values[is_end[side, own]] for values in (own, other, side))
    steps = points[1, other] - points[0, other]
    offsets = points[side, own] - points[0, other]
    along = np.clip(np.sum(steps * offsets, axis=1) / np.maximum(np.sum(steps**2, axis=1), 1e-300), 0, 1)
    gaps = np.linalg.norm(offsets - along[:, None] * steps, axis=1)
    degree = np.bincount(nodes.ravel())
    is_loose = (degree[nodes[side, own]] == 1) & (line[own] != line[other])
    is_stub = (degree[nodes[1 - side, own]] > 2) & (
        np.linalg.norm(points[1, own] - points[0, own], axis=1) <= gaps
    )
    is_level = (level[own] == level[other]) | (is_loose & (level[other] == 0))  # A bridge ends on the ground.
    is_near = gaps <= np.where(is_loose, tolerance, min(tolerance, TOUCHING))
    kept = np.flatnonzero(is_near & is_level & ~is_stub)
    kept = kept[np.argsort(gaps[kept], kind="stable")]
    kept = kept[np.unique(nodes[side[kept], own[kept]], return_index=True)[1]]
    return Meetings(np.column_stack([own, other]), np.column_stack([side, along])).take(kept)


def _cross(a: Array, b: Array) -> Array:
    return a[:, 0] * b[:, 1] - a[:, 1] * b[:, 0]


def crossings(stretches: Stretches, pairs: Array, ends: Meetings) -> Meetings:
    """Return each place where two lines cross, once, without those where one of them `ends`."""
    points = stretches.points
    count = len(stretches.line)
    ending = np.sort(ends.stretches, axis=1) @ [count, 1]
    a, b = (pairs := pairs[~np.isin(pairs @ [count, 1], ending)]).T
    first = points[1, a] - points[0, a]
    second = points[1, b] - points[0, b]
    between = points[0, b] - points[0, a]
    turn = _cross(first, second)
    is_slanted = np.abs(turn) > 1e-6 * np.linalg.norm(first, axis=1) * np.linalg.norm(second, axis=1)
    along = (
        np.column_stack([_cross(between, second), _cross(between, first)])
        / np.where(is_slanted, turn, 1)[:, None]
    )
    kept = np.flatnonzero(is_slanted & (np.abs(along - 0.5) <= 0.5 + 1e-9).all(axis=1))
    spots = np.round(
        (points[0, a] + along[:, :1] * first)[kept] / TOUCHING
    )  # Two stretches meet at a vertex.
    distinct = np.unique(np.column_stack([stretches.line[pairs[kept]], spots]), axis=0, return_index=True)[1]
    return Meetings(pairs, np.clip(along, 0, 1)).take(kept[np.sort(distinct)])
