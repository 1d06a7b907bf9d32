"""Read dispersal layers and distances from edge lists, matrices and GraphML."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from netmeta._checks import choice, flag
from netmeta._errors import InputError, listing, note, place
from netmeta._files.graphml import graphml_links
from netmeta._files.headers import DISTANCE_NAMES, EDGE_NAMES, column_choices, simplify, words_of
from netmeta._files.layout import below_title, check_widths, split_header
from netmeta._files.matrix import matrix_links
from netmeta._files.table import Source, Table, first_conflict, read_grid
from netmeta._landscape.distances import Distances
from netmeta._landscape.layer import Layer, layer_from_links
from netmeta._landscape.links import Links, tidy_links
from netmeta._landscape.patches import text_ids

_NAMES = {"weight": EDGE_NAMES, "distance": DISTANCE_NAMES}
_OPTIONS = {
    "edges": ("columns", "sheet", "decimal"),
    "matrix": ("rows", "sheet", "decimal"),
    "graphml": ("columns",),
}


def read_layer(
    source: Source,
    *,
    kind: str = "edges",
    directed: bool | None = None,
    rows: str | None = None,
    columns: Mapping[str, str] | None = None,
    sheet: str | int | None = None,
    decimal: str | None = None,
) -> Layer:
    """Read a dispersal layer.

    Args:
        source: A text table, a workbook, a DataFrame or a GraphML file.
        kind: "edges" (source, target and optionally weight), "matrix" or "graphml".
        directed: Whether links go one way. Edges go both ways unless this is true; a matrix
            and a GraphML file speak for themselves.
        rows: Whether a matrix has a row per "source" or per "target"; needed if it is asymmetric.
        columns: The header for any of source, target and weight; "" says that there is none.
        sheet: A workbook's sheet.
        decimal: "." or ",", for a file that does not show what 1.234 or 1,234 means.
    """
    layer = layer_from_links(
        _links(source, "weight", kind, directed, rows, columns, sheet, decimal)
    )
    if directed is False and layer.directed:
        raise InputError("directed is false, but some links differ from their reverse")
    return layer


def read_distances(
    source: Source,
    *,
    kind: str = "edges",
    directed: bool = False,
    rows: str | None = None,
    columns: Mapping[str, str] | None = None,
    sheet: str | int | None = None,
    decimal: str | None = None,
) -> Distances:
    """Read distances for a kernel, with the options of :func:`read_layer`.

    ``kind`` is "edges" (source, target and distance) or "matrix". A distance of 0 is the closest
    link there is. A pair that is not listed, or whose distance is Inf, has no link.
    """
    with place("kind"):
        choice(kind, ("edges", "matrix"), "kind")
    return Distances(_links(source, "distance", kind, directed, rows, columns, sheet, decimal))


def _links(
    source: Source,
    what: str,
    kind: str,
    directed: bool | None,
    rows: str | None,
    columns: Mapping[str, str] | None,
    sheet: str | int | None,
    decimal: str | None,
) -> Links:
    with place("kind"):
        choice(kind, _OPTIONS, "kind")
    with place("directed"):
        directed = None if directed is None else flag(directed)
    chosen = column_choices(columns, [what] if kind == "graphml" else _NAMES[what])
    given = {"rows": rows, "columns": chosen or None, "sheet": sheet, "decimal": decimal}
    for option, value in given.items():
        if value is not None and option not in _OPTIONS[kind]:
            raise InputError(f'{option} does not apply to kind="{kind}"')
    if kind == "graphml":
        return graphml_links(source, directed, chosen.get("weight"))
    if kind == "matrix":
        return matrix_links(source, what, rows, bool(directed), sheet, decimal)
    table = _edge_table(source, what, chosen, sheet, decimal)
    return _edge_links(table, what, chosen, bool(directed))


def _edge_table(
    source: Source, what: str, chosen: dict[str, str], sheet: str | int | None, decimal: str | None
) -> Table:
    """The table of links. Graph libraries write it with no header."""
    expected = words_of(_NAMES[what], chosen.values())
    grid = below_title(read_grid(source, sheet, expected), expected)
    bare = grid.take_columns((grid.cells != "").any(axis=0))
    first = bare.cells[0].tolist()
    ends = words_of({role: _NAMES[what][role] for role in ("source", "target")}, chosen.values())
    if (
        grid.rows[0]
        and len(first) in (2, 3)
        and all(first)
        and not ends & set(map(simplify, first))
    ):
        recurs = any((bare.cells[1:, :2] == end).any() for end in first[:2])
        if recurs or all(end.isdigit() for end in first[:2]):
            headers = ["source", "target", what][: len(first)]
            with place(grid.name):
                check_widths(bare, int(bare.fields[0]), headers)
            note(f"{grid.name} has no header; read its columns as {', '.join(headers)}.")
            return Table(tuple(headers), bare, decimal)
    return Table(*split_header(grid, expected), decimal)


def _edge_links(table: Table, what: str, chosen: dict[str, str], directed: bool) -> Links:
    roles = table.roles(_NAMES[what], chosen)
    for role in ("source", "target", *(["distance"] if what == "distance" else [])):
        if role not in roles:
            if len(table.headers) - len(table) in (0, 1) and len(table) > 2:
                raise InputError(f'{table.lacks(role)}, or give kind="matrix" if it is one')
            raise table.lacks(role)
    ends = np.column_stack([table.ids(roles["source"]), table.ids(roles["target"])])
    codes, ids = pd.factorize(ends.ravel())
    source, target = codes[::2], codes[1::2]
    if what in roles:
        values = table.numbers(roles[what])
        allowed = (values >= 0) & (np.isfinite(values) | (what == "distance"))
        allowed |= np.isnan(values) & (source == target)
        table.require(
            allowed, roles[what], f"is not a {what}; it must be a finite number, 0 or more"
        )
    else:
        values = np.ones(len(table))
        unused = [h for i, h in enumerate(table.headers) if i not in roles.values() and (i or h)]
        if unused and what not in chosen:
            note(
                f"{table.name}: every link has weight 1, and {listing(unused)} is not used. For "
                f'weights, give columns = {{ weight = "{unused[0]}" }}.'
            )
    links = Links(len(ids), text_ids(ids), source, target, values)
    low, high = (source, target) if directed else np.sort([source, target], axis=0)
    if clash := first_conflict(low * len(ids) + high, np.where(low == high, np.nan, values)):
        opposite = source[clash[0]] != source[clash[1]]
        raise table.error(
            f"{links.describe(clash[0])} is listed twice, with {what} {values[clash[0]]} and "
            f"{values[clash[1]]}; "
            + ("if the two directions differ, make it directed" if opposite else "keep one row"),
            clash,
        )
    return tidy_links(links.select(np.isfinite(values)), directed, what)
