import igraph
import networkx
import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from netmeta import InputError, read_distances, read_landscape, read_layer
from netmeta._landscape.layer import align_layer


def links(layer):
    """Each one-way link as {"source>target": weight}."""
    ids = range(len(layer)) if layer.ids is None else layer.ids
    entries = sparse.coo_array(layer.weights)
    return {f"{ids[j]}>{ids[i]}": w for i, j, w in zip(*entries.coords, entries.data, strict=True)}


def lengths(distances):
    _, ids, *parts = distances._links
    return {f"{ids[i]}>{ids[j]}": value for i, j, value in zip(*parts, strict=True)}


@pytest.mark.parametrize(
    "text",
    [
        "source,target,weight\n007,7,0.5\n7,c,2",
        "Flow;To;From\n0,5;7;007\n2;c;7\n2;c;7",
        '"","from","to","weight"\n"1","007","7",0.5\n"2","7","c",2',
        "patch1\tpatch2\tstrength\n007\t7\t0.5\n7\tc\t2\nc\tc\t9",
        "007 7 0.5\n7 c 2",
        "# A river\n# source target weight\n007 7 0.5\n7 c 2",
    ],
)
def test_edge_lists(save, text):
    assert links(read_layer(save(text), directed=True)) == {"007>7": 0.5, "7>c": 2}


def test_edges_go_both_ways_unless_directed(save):
    assert links(read_layer(save("from,to\na,b\nb,a"))) == {"a>b": 1, "b>a": 1}


def test_weights_are_never_dropped_in_silence(save, caplog):
    path = save("up,down,larvae\na,b,3")
    columns = {"source": "up", "target": "down"}
    assert links(read_layer(path, columns=columns, directed=True)) == {"a>b": 1}
    assert "'larvae' is not used" in caplog.text
    assert links(read_layer(path, columns=columns | {"weight": "larvae"}))["b>a"] == 3


def test_a_workbooks_number_matches_the_same_id_as_text(save, workbook):
    layer = read_layer(workbook(Links=[["from", "to"], [7, 8.0]]), directed=True)
    assert links(align_layer(layer, read_landscape(save("id\n8\n007\n7")))) == {"7>8": 1}


@pytest.mark.parametrize(
    ("text", "ids"),
    [
        (",a,b,c\na,0,1.5,0\nb,2,0,3\nc,0,0,0", "abc"),
        ("from/to,c,a,b\na,0,0,1.5\nb,3,2,0\nc,0,0,0", "abc"),
        ("Flow\n;A;B;C\na;0;1,5;0\nb;2;0;3\nc;0;0;0", "abc"),
        (",a,b,c\na,,1.5,\nb,2,,3\nc,,,", "abc"),
        (",7,9,8\n7,0,0,1.5\n8,2,3,0\n9,0,0,0", "789"),
        (",7,8,9\n7,,1.5,0\n8,2,,3\n9,0,0,", "789"),
        ("a,b,c\n0,1.5,0\n2,0,3\n0,0,0", "abc"),
        ("a,0,1.5,0\nb,2,0,3\nc,0,0,0", "abc"),
        ("7,8,9\n0,1.5,0\n2,0,3\n0,0,0", "789"),
        ('"a" "b" "c"\n"a" 0 1.5 0\n"b" 2 0 3\n"c" 0 0 0', "abc"),
        ('"7" "8" "9"\n"7" 0 1.5 0\n"8" 2 0 3\n"9" 0 0 0', "789"),
        ('"","X7","X8","X9"\n"7",0,1.5,0\n"8",2,0,3\n"9",0,0,0', "789"),
        ('"","a","b","c"\n"1",0,1.5,0\n"2",2,0,3\n"3",0,0,0', "abc"),
        ('"","V1","V2","V3"\n"1",0,1.5,0\n"2",2,0,3\n"3",0,0,0', None),
        ("0,1.5,0\n2,0,3\n0,0,0", None),
        ("0;1,5;0\n2;0;3\n0;0;0", None),
        ("0 1,5 0\n2 0 3\n0 0 0", None),
        ("NA 1.5 0\n2 NA 3\n0 0 NA", None),
        (",1.5,0\n2,,3\n0,0,", None),
        ("Larval flow\n0,1.5,0\n2,0,3\n0,0,0", None),
    ],
)
def test_matrices(save, text, ids):
    a, b, c = ids or "012"
    layer = read_layer(save(text), kind="matrix", rows="source")
    assert links(layer) == {f"{a}>{b}": 1.5, f"{b}>{a}": 2, f"{b}>{c}": 3}
    assert (layer.ids is None) == (ids is None)
    assert links(read_layer(save(text), kind="matrix", rows="target"))[f"{c}>{b}"] == 3


def test_matrices_as_dataframes():
    frame = pd.DataFrame([[1.5, 0], [0, 2]], index=[7, 8], columns=[8, 7])
    assert links(read_layer(frame, kind="matrix", rows="source")) == {"7>8": 1.5, "8>7": 2}
    bare = read_layer(pd.DataFrame(np.eye(2)[::-1]), kind="matrix")
    assert (bare.ids, links(bare)) == (None, {"0>1": 1, "1>0": 1})


@pytest.mark.parametrize(
    ("text", "kind"),
    [
        ("from,to,Distance (km)\na,b,0\nb,c,2.5", "edges"),
        ("from,to,dist\na,b,0\nb,a,0\nb,c,2.5\na,c,Inf\na,a,0", "edges"),
        (",a,b,c\na,0,0,Inf\nb,0,0,2.5\nc,Inf,2.5,0", "matrix"),
        (",a,b,c\na,0,0,NA\nb,0,0,2.5\nc,NA,2.5,0", "matrix"),
        (",a,b,c\na,0\nb,0,0\nc,Inf,2.5,0", "matrix"),
        (",a,b,c\na,,0,Inf\nb,,,2.5\nc,,,", "matrix"),
    ],
)
def test_distance_zero_is_a_link(save, text, kind):
    expected = {"a>b": 0, "b>a": 0, "b>c": 2.5, "c>b": 2.5}
    assert lengths(read_distances(save(text), kind=kind)) == expected


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("from,to,weight\na,b,1\nb,c,-1", {}, "row 3, column 'weight': '-1'"),
        ("from,to,weight\na,b,NA", {}, "row 2, column 'weight': 'NA'"),
        ("from,to\na,b\nb,", {}, "row 3, column 'to'"),
        ("from,to,weight\na,b,1\nb,c,1\nb,a,2", {}, "rows 2 and 4: .* 1.0 and 2.0.*directed"),
        ("from,to,weight\na,b,1\na,b,2", {"directed": True}, "rows 2 and 3: .*keep one row"),
        ("up,down\na,b", {}, "no source column"),
        (",a,b,c\na,0,1,1\nb,1,0,1\nc,1,1,0", {}, 'kind="matrix"'),
        ("from,to\na,b", {"rows": "source"}, "rows does not apply"),
        ("0,1\n2,0", {"kind": "matrix"}, 'row 1, column .2.: .*not symmetric.*rows="source"'),
        ("0,1\n2,0", {"kind": "matrix", "rows": "source", "directed": False}, "directed is false"),
        ("0,1\n1,0\n1,1", {"kind": "matrix"}, "must be square"),
        (",a,b\na,0,1\nc,1,0", {"kind": "matrix"}, "only the rows have 'c'.*columns have 'b'"),
        (",a,b\na,0,1\na,1,0", {"kind": "matrix"}, "rows 2 and 3 have the same label 'a'"),
        (",a,b\na,0,1\nb,-1,0", {"kind": "matrix"}, "row 3, column 'a': '-1'"),
        (",a,b\na,0,NA\nb,1,0", {"kind": "matrix", "rows": "source"}, "row 2, column 'b'.*write 0"),
        ("<graphml", {"kind": "graphml"}, "not GraphML"),
        ('<!DOCTYPE g [<!ENTITY a "b">]><graphml/>', {"kind": "graphml"}, "entities"),
    ],
)
def test_mistakes(save, text, options, message):
    with pytest.raises(InputError, match=message):
        read_layer(save(text), **options)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_graphml_from_networkx(tmp_path, encoding):
    graph, path = networkx.DiGraph(), tmp_path / "river.graphml"
    graph.add_edge("007", "Ö", Weight=0.5, larvae=3)
    graph.add_node("alone")
    networkx.write_graphml(graph, path)
    path.write_text(path.read_text("utf-8"), encoding)
    layer = read_layer(path, kind="graphml")
    assert (list(layer.ids), links(layer)) == (["007", "Ö", "alone"], {"007>Ö": 0.5})
    assert links(read_layer(path, kind="graphml", columns={"weight": "larvae"})) == {"007>Ö": 3}


def test_graphml_from_igraph_keeps_its_names(tmp_path):
    graph = igraph.Graph([(0, 1)], vertex_attrs={"name": ["a", "b"]}, edge_attrs={"weight": [2]})
    graph.write_graphml(str(tmp_path / "g.graphml"))
    assert links(read_layer(tmp_path / "g.graphml", kind="graphml")) == {"a>b": 2, "b>a": 2}


def test_graphml_default_weight(save):
    text = """<graphml><key id="w" for="edge" attr.name="weight" attr.type="double">
        <default>2</default></key><graph edgedefault="directed"><edge source="a" target="b"/>
        <edge source="b" target="c"><data key="w">3</data></edge></graph></graphml>"""
    assert links(read_layer(save(text), kind="graphml")) == {"a>b": 2, "b>c": 3}
