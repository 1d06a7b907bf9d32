"""Cut a kernel off at a distance, with a proof of how little weight is lost.

A sample of patches suggests the distance. Counts of all pairs by distance then bound the kept
weight from below and the dropped weight from above, which needs only that weights never rise
with distance. Distances here are straight lines between ``geometry.points``.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from netmeta._errors import InputError
from netmeta._limits import require_memory

Weight = Callable[[np.ndarray], np.ndarray]

MANY_LINKS = 2e8
_MANY_NEIGHBOURS = 2000
_MOST_LINKS = 2**31 - 1
_BYTES_PER_LINK = 14
_KEPT_WHOLE = 32  # patches in a group that is too small to be worth cutting
_SAMPLED_PATCHES = 128
_OCTAVES, _BINS_PER_OCTAVE = 30, 32
_SHELLS = 128
_MARGIN = 1.5  # pairs are counted exactly to this multiple of the likely cut-off
_LINKS_AT_ONCE = 1_000_000
_ADVICE = (
    "raise 'tolerance', or use a smaller 'scale', a lighter tail (a higher 'power', or the "
    "exponential shape) or 'groups'"
)


class Reach(NamedTuple):
    """How far links go in one group of patches, and how many there are."""

    radius: float
    links: float


def likely_reach(where: np.ndarray, weight: Weight, tolerance: float) -> Reach:
    """A quick estimate, from the distances of a few patches to all the others."""
    n, extent = len(where), _extent(where)
    if n <= _KEPT_WHOLE or extent == 0:
        return Reach(extent, n * (n - 1))
    chosen = np.random.default_rng(0).choice(n, min(n // 4, _SAMPLED_PATCHES), replace=False)
    pairs = np.zeros(_OCTAVES * _BINS_PER_OCTAVE + 1)  # by distance, from the extent downwards
    for some in np.array_split(chosen, min(len(chosen), 1 + n // 5000)):
        relative = np.clip(cdist(where[some], where).ravel() / extent, 2.0**-_OCTAVES, 1)
        bins = (-_BINS_PER_OCTAVE * np.log2(relative)).astype(np.intp)
        pairs += np.bincount(bins, minlength=len(pairs))
    pairs[-1] -= len(chosen)  # each patch with itself
    used = np.flatnonzero(pairs)[::-1]
    radii = extent * 2.0 ** (-used / _BINS_PER_OCTAVE)
    within = np.cumsum(pairs[used] * weight(radii))
    last = np.searchsorted(within, (1 - tolerance) * within[-1])
    return Reach(radii[last], pairs[used[: last + 1]].sum() * n / len(chosen))


def proven_reach(where: np.ndarray, weight: Weight, tolerance: float, likely: Reach) -> Reach:
    """A reach beyond which lies at most the share ``tolerance`` of the total weight."""
    n, extent = len(where), _extent(where)
    if n <= _KEPT_WHOLE or extent == 0:
        return Reach(extent, n * (n - 1))
    tree, limit = KDTree(where), _MARGIN * likely.radius
    while True:
        edges = np.linspace(0, min(limit, extent), _SHELLS + 1)
        pairs = tree.count_neighbors(tree, edges, cumulative=False).astype(float)
        pairs[0] -= n  # each patch with itself
        within, at_edge = np.cumsum(pairs), weight(edges)
        kept = np.cumsum(pairs * at_edge)
        dropped = np.append(np.cumsum((pairs[1:] * at_edge[:-1])[::-1])[::-1], 0.0)
        for fineness in (4, 10):  # a heavy tail needs the tighter, slower bound
            far = _far_weight(where, weight, edges[-1], within[-1], fineness)
            if far <= tolerance * kept[-1] / 3:
                break
        dropped += far
        enough = np.flatnonzero(dropped * (1 - tolerance) <= kept * tolerance)
        if enough.size:
            return Reach(edges[enough[0]], within[enough[0]])
        require_cuttable(n, within[-1], tolerance)
        limit *= _MARGIN


def require_cuttable(n: int, links: float, tolerance: float) -> None:
    """Refuse a cut that leaves too many links."""
    what = (
        f"cutting off {tolerance:g} of the kernel's weight still leaves each of {n:,} patches "
        f"about {links / n:,.0f} neighbours"
    )
    if links > min(max(MANY_LINKS, _MANY_NEIGHBOURS * n), _MOST_LINKS):
        raise InputError(
            f"the tail is too heavy to cut at this size: {what}, or "
            f"{_BYTES_PER_LINK * links / 1e9:,.1f} GB of links; {_ADVICE}"
        )
    require_memory(_BYTES_PER_LINK * links, f"{what}, which", _ADVICE)


def weights_within(
    where: np.ndarray, group: np.ndarray, reaches: list[Reach], weight: Weight
) -> sparse.csr_array:
    """The weights between patches of one group that are within its reach."""
    n = len(where)
    # Measured in its own radius, and set apart on a further axis, every group fits one tree.
    smallest = 1e-12 * _extent(where) or 1.0
    unit = np.maximum([reach.radius for reach in reaches], smallest)[group] * (1 + 1e-9)
    first_member = np.unique(group, return_index=True)[1]
    scaled = (where - where[first_member[group]]) / unit[:, None]
    if len(reaches) > 1:
        scaled = np.column_stack([scaled, 2.0 * group])
    tree = KDTree(scaled)
    step = max(int(_LINKS_AT_ONCE * n / (n + sum(reach.links for reach in reaches))), 1)
    data, indices, starts = np.empty(0), np.empty(0, np.int32), np.zeros(n + 1, np.int32)
    for first in range(0, n, step):
        some = KDTree(scaled[first : first + step], leafsize=1)
        near = some.sparse_distance_matrix(tree, 1.0, output_type="ndarray")
        row, column = near["i"].astype(np.int32), near["j"].astype(np.int32)
        values = weight(near["v"] * unit[column])
        values[row + first == column] = 0.0
        block = sparse.csr_array((values, (row, column)), shape=(some.n, n))
        block.eliminate_zeros()
        done = len(data)
        for whole, part in ((data, block.data), (indices, block.indices)):
            whole.resize(done + block.nnz, refcheck=False)  # in place: never two copies at once
            whole[done:] = part
        starts[first + 1 : first + 1 + some.n] = done + block.indptr[1:]
    return sparse.csr_array((data, indices, starts), shape=(n, n))


def strong_enough(weights: np.ndarray, group: np.ndarray, tolerance: float) -> np.ndarray:
    """Which listed links stay when each group's weakest go. Equal links stay or go together."""
    order = np.lexsort((weights, group))
    keep = np.ones(len(weights), dtype=bool)
    for links in np.split(order, np.flatnonzero(np.diff(group[order])) + 1):
        if links.size:
            total = np.cumsum(weights[links])
            weakest = links[np.searchsorted(total, tolerance * total[-1])]
            keep[links] = weights[links] >= weights[weakest]
    return keep


def _extent(where: np.ndarray) -> float:
    """A distance that no pair exceeds, with room for rounding."""
    return float(np.linalg.norm(np.ptp(where, axis=0))) * (1 + 1e-9)


def _far_weight(
    where: np.ndarray, weight: Weight, start: float, counted: float, fineness: int
) -> float:
    """An upper bound on the weight of the pairs beyond ``start``; ``counted`` lie within it.

    For each doubling of distance, patches merge into cells, ``fineness`` of which span that
    distance. Widening every radius by how far two patches can have moved overcounts the near
    pairs, and so the weight.
    """
    n, extent, total = len(where), _extent(where), 0.0
    while start < extent:
        edges = np.linspace(start, 2 * start, 2 * fineness + 1)
        at_edge = weight(edges)
        everything_else = (n * (n - 1) - counted) * at_edge[0]
        if everything_else <= total / 100:
            return total + everything_else
        corners = np.floor((where - where.min(axis=0)) / (start / fineness))
        order = np.lexsort(corners.T)
        cell = np.empty(n, dtype=np.intp)
        cell[order] = np.append(0, np.cumsum(np.diff(corners[order], axis=0).any(axis=1)))
        sizes = np.bincount(cell).astype(float)
        centres = np.column_stack([np.bincount(cell, axis) / sizes for axis in where.T])
        moved = np.linalg.norm(where - centres[cell], axis=1).max()
        tree = KDTree(centres)
        within = tree.count_neighbors(tree, edges[1:] + 2 * moved, weights=sizes) - n
        within = np.maximum(within, counted)
        total += np.sum(np.diff(within, prepend=counted) * at_edge[:-1])
        start, counted = edges[-1], within[-1]
    return total
