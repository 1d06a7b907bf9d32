"""Links to and from networkx and igraph."""

from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import sparse

from netmeta._errors import InputError, note
from netmeta._landscape.links import Links, links_from_edges

if TYPE_CHECKING:
    import igraph
    import networkx


def links_from_graph(graph: Any, weight: str | None) -> Links:
    """The links of a networkx or igraph graph."""
    if hasattr(graph, "get_edgelist"):
        labelled = "name" in graph.vs.attributes()
        nodes = graph.vs["name"] if labelled else list(range(graph.vcount()))
        edges = [(nodes[source], nodes[target]) for source, target in graph.get_edgelist()]
        values: Any = graph.es[weight] if weight in graph.es.attributes() else [None] * len(edges)
        parallel = graph.has_multiple()
    elif hasattr(graph, "is_multigraph"):
        labelled, nodes, edges = True, list(graph), list(graph.edges())
        values = [data.get(weight) for *_, data in graph.edges(data=True)]
        parallel = graph.is_multigraph() and any(graph.number_of_edges(*e) > 1 for e in edges)
    else:
        raise InputError(
            "must be a Layer, a Kernel, a networkx or igraph graph, or a matrix, "
            f"not {type(graph).__name__}"
        )
    lacking = [edge for edge, value in zip(edges, values, strict=True) if value is None]
    unweighted = len(lacking) == len(edges) and weight in (None, "weight")
    if lacking and not unweighted:
        raise InputError(f"the edge {lacking[0]} has no attribute {weight!r}")
    links = links_from_edges(
        [source for source, _ in edges],
        [target for _, target in edges],
        None if unweighted else values,
        directed=graph.is_directed(),
        ids=nodes,
        what="weight",
    )
    if parallel:
        note("The graph has parallel edges; each set of them counts as one link.")
    return links if labelled else links._replace(ids=None)


def _edges(weights: Any, directed: bool) -> tuple[list[int], list[int], list[float]]:
    entries = sparse.coo_array(weights)
    entries = entries if directed else sparse.tril(entries)
    return entries.col.tolist(), entries.row.tolist(), entries.data.tolist()


def to_networkx(weights: Any, ids: np.ndarray | None, directed: bool) -> "networkx.Graph":
    """Nodes are the ids, or 0, 1, ... where there are none."""
    import networkx

    nodes = list(range(weights.shape[0]) if ids is None else ids)
    graph = networkx.DiGraph() if directed else networkx.Graph()
    graph.add_nodes_from(nodes)
    graph.add_weighted_edges_from(
        (nodes[source], nodes[target], weight)
        for source, target, weight in zip(*_edges(weights, directed), strict=True)
    )
    return graph


def to_igraph(weights: Any, ids: np.ndarray | None, directed: bool) -> "igraph.Graph":
    """Vertices carry the ids as their ``name``."""
    import igraph

    source, target, weight = _edges(weights, directed)
    return igraph.Graph(
        n=weights.shape[0],
        edges=list(zip(source, target, strict=True)),
        directed=directed,
        vertex_attrs={} if ids is None else {"name": list(ids)},
        edge_attrs={"weight": weight},
    )
