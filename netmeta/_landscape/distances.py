"""Distances that the user measured, for a kernel to turn into weights."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from netmeta._checks import flag
from netmeta._errors import InputError, place
from netmeta._landscape.links import Links, links_from_edges, links_from_matrix
from netmeta._landscape.patches import Landscape, positions_of


@dataclass(frozen=True, eq=False, repr=False)
class Distances:
    """Distances between patches, such as along a river or over least-cost paths.

    A distance of 0 is the closest link there is. A pair that is not listed has no link.
    """

    _links: Links

    @staticmethod
    def from_edges(
        source: Iterable[Any], target: Iterable[Any], *, distance: ArrayLike, directed: bool = False
    ) -> "Distances":
        """A distance for each listed pair of patch ids."""
        with place("directed"):
            flag(directed)
        return Distances(
            links_from_edges(source, target, distance, directed=directed, ids=None, what="distance")
        )

    @staticmethod
    def from_matrix(
        matrix: Any, *, rows: str | None = None, ids: Iterable[Any] | None = None
    ) -> "Distances":
        """A square array or labelled DataFrame, with infinity where there is no way.

        ``rows`` is as in ``Layer.from_matrix``.
        """
        return Distances(
            links_from_matrix(matrix, rows=rows, ids=ids, what="distance", keep_zeros=True)
        )

    def __repr__(self) -> str:
        return f"<Distances: {self._links.size:,} patches, {len(self._links.value):,} links>"


def aligned_distances(distances: Distances, landscape: Landscape) -> Links:
    """The distances between the landscape's patches, by position."""
    links, size = distances._links, len(landscape)
    if links.ids is None:
        if links.size != size:
            raise InputError(f"the distances are for {links.size:,} patches, not {size:,}")
        return links
    where = positions_of(landscape.ids, links.ids)
    return Links(size, landscape.ids, where[links.source], where[links.target], links.value)


def select_distances(links: Links, kept: np.ndarray) -> Distances:
    """The distances among the patches at the positions ``kept``."""
    where = np.full(links.size, -1)
    where[kept] = np.arange(len(kept))
    inside = links.select((where[links.source] >= 0) & (where[links.target] >= 0))
    ids = None if links.ids is None else links.ids[kept]
    return Distances(
        Links(len(kept), ids, where[inside.source], where[inside.target], inside.value)
    )
