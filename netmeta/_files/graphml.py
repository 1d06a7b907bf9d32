"""Read the links of a GraphML file."""

import re
import warnings
from typing import Any

from netmeta._errors import InputError, listing, note, place, unknown
from netmeta._files.source import as_path, decode, parsing, read_bytes
from netmeta._landscape.graphs import links_from_graph
from netmeta._landscape.links import Links

_NAMESPACE = "http://graphml.graphdrawing.org/xmlns"


def graphml_links(source: object, directed: bool | None, weight: str | None) -> Links:
    """``weight`` names the edges' attribute: by default "weight" if there is one, "" for none."""
    import networkx

    path = as_path(source)
    data = read_bytes(path)
    with place(path.name):
        text = _xml_text(data, path.name)
        with parsing("GraphML"), warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about ports and untyped keys, which do no harm
            graphs = list(networkx.GraphMLReader(node_type=_node_id)(string=text))
        if not graphs:
            raise InputError("it holds no GraphML graph")
        if len(graphs) > 1:
            raise InputError(f"it holds {len(graphs)} graphs; save each in its own file")
        graph = graphs[0]
        if not len(graph):
            raise InputError("the graph has no nodes")
        if directed and not graph.is_directed():
            raise InputError("directed is true, but the file says that its edges are undirected")
        key = _weight_key(graph, weight, path.name)
        if key in graph.graph.get("edge_default", {}):
            for *_, values in graph.edges(data=True):
                values.setdefault(key, graph.graph["edge_default"][key])
        # igraph numbers its nodes n0, n1, ... and keeps their ids as "name".
        names = dict(graph.nodes(data="name"))
        if all(re.fullmatch(r"n\d+", node) and name is not None for node, name in names.items()):
            if len(set(map(str, names.values()))) < len(names):
                raise InputError("two nodes have the same name; give each its own")
            graph = networkx.relabel_nodes(graph, {node: str(names[node]) for node in names})
        return links_from_graph(graph, key)


def _xml_text(data: bytes, name: str) -> str:
    """The text, even if an editor saved it in another encoding than it declares."""
    declared = re.match(rb"<\?xml[^>]*encoding=.(?!utf)([\w-]+)", data, re.IGNORECASE)
    with parsing("GraphML"):
        text = data.decode(declared[1].decode()) if declared else decode(data, name)
    if "<!ENTITY" in text:
        raise InputError("it declares XML entities, which GraphML has no use for")
    return text.lstrip().replace("<graphml>", f'<graphml xmlns="{_NAMESPACE}">', 1)


def _node_id(text: str | None) -> str:
    if text is None or not text.strip():
        raise InputError("a node or an end of an edge has no id")
    return text.strip()


def _weight_key(graph: Any, weight: str | None, name: str) -> str | None:
    keys = {key for *_, values in graph.edges(data=True) for key in values}
    known = sorted(map(str, (keys | set(graph.graph.get("edge_default", {}))) - {"id"}))
    wanted = "weight" if weight is None else weight
    for key in sorted(known, key=lambda key: key != wanted):
        if key.casefold() == wanted.casefold():
            return key
    if weight:
        raise unknown("edge attribute", weight, known)
    if known and weight is None:
        note(
            f"{name}: every link has weight 1, and {listing(known)} is not used. For weights, "
            f'give columns = {{ weight = "{known[0]}" }}.'
        )
    return None
