"""A model's layers as one Mesa network."""

import inspect
from collections.abc import Iterable, Iterator
from random import Random
from typing import Any

import networkx as nx
import numpy as np
from mesa.discrete_space import Network
from scipy import sparse

from netmeta._landscape.layer import Layer, Matrix
from netmeta._landscape.patches import Landscape
from netmeta._model.model import Model

KERNEL_NEIGHBOURS = 8


def links_of(model: Model) -> Iterator[tuple[int, int]]:
    """Every layer's links. A kernel links all pairs, so only each patch's strongest count."""
    for name, layer in model.layers.items():
        weights = model.layer(name).weights
        if isinstance(layer, Layer):
            yield from zip(*(side.tolist() for side in weights.nonzero()), strict=True)
        else:
            yield from _strongest(weights)


def make_network(landscape: Landscape, links: Iterable[tuple[int, int]], random: Random) -> Network:
    """An undirected network whose nodes are the patches' positions in the landscape."""
    graph = nx.empty_graph(len(landscape))
    graph.add_edges_from(links)
    options: dict[str, Any] = {}
    if "layout" in inspect.signature(Network).parameters:  # its default is slow
        x, y = (
            (landscape.x, landscape.y) if landscape.lon is None else (landscape.lon, landscape.lat)
        )
        placed = x is not None and y is not None
        options["layout"] = dict(enumerate(np.c_[x, y])) if placed else nx.circular_layout
    return Network(graph, random=random, **options)


def _strongest(weights: Matrix) -> Iterator[tuple[int, int]]:
    everyone = np.arange(weights.shape[0])
    for target in range(weights.shape[0]):
        if isinstance(weights, sparse.csr_array):
            entries = slice(*weights.indptr[target : target + 2])
            sources, row = weights.indices[entries], weights.data[entries]
        else:
            sources, row = everyone, weights[target]
        best = np.argsort(-row, kind="stable")[:KERNEL_NEIGHBOURS]
        yield from ((target, source) for source in sources[best[row[best] > 0]].tolist())
