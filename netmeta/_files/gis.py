"""Read points and polygons as a table of patches, in degrees and true square metres."""

import json
import warnings
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from netmeta._errors import InputError, listing, note, place, unknown
from netmeta._files.grid import frame_grid
from netmeta._files.headers import ID_WORDS, simplify
from netmeta._files.source import as_path, decode, parsing, read_bytes
from netmeta._files.table import Table

_GEOJSON = (".geojson", ".json")
# GDAL picks its driver by content, and some of its formats point to other files or to servers.
_SIGNATURES = {".shp": b"\x00\x00\x27\x0a", ".gpkg": b"SQLite format 3\x00"}
_DEGREES = "OGC:CRS84"
_Features = tuple[pd.DataFrame, np.ndarray, str | None]  # fields, shapes, coordinate system


def is_gis(source: object) -> bool:
    """Whether the source is named like a GIS file."""
    if isinstance(source, pd.DataFrame):
        return False
    return as_path(source).suffix.lower() in (*_GEOJSON, *_SIGNATURES)


def read_features(
    source: object, layer: str | int | None, decimal: str | None, chosen: dict[str, str]
) -> tuple[Table, dict[str, str]]:
    """The features' fields and measurements, and which of those columns to use."""
    path = as_path(source)
    geojson = path.suffix.lower() in _GEOJSON
    data = read_bytes(path, -1 if geojson else 100)
    with place(path.name):
        if not all(map(find_spec, ("pyogrio", "pyproj", "shapely"))):
            raise InputError('GIS files need the gis extra: pip install "netmeta[gis]"')
        with parsing("a GIS file"), warnings.catch_warnings():
            warnings.simplefilter("ignore")  # what matters is checked below, feature by feature
            if geojson:
                fields, shapes, crs = _read_geojson(decode(data, path.name), layer)
            else:
                fields, shapes, crs = _read_dataset(path, data, layer)
            if not len(shapes):
                raise InputError("it has no features")
            own_positions = any(chosen.get(role) for role in ("x", "y", "lon", "lat"))
            measured = _measure(shapes, crs)
        if own_positions:
            measured = {role: values for role, values in measured.items() if role == "area"}
        if "id" not in chosen and not ID_WORDS & {simplify(str(key)) for key in fields}:
            note(f"{path.name} has no id field, so its features are numbered from 1.")
            fields["id"] = np.arange(1, len(shapes) + 1)
        chosen = dict(chosen)
        for role in (role for role in measured if role not in chosen):
            chosen[role] = f"{role} from geometry"
            fields[chosen[role]] = measured[role]
        grid = frame_grid(fields, path.name, unit="feature")
    return Table(tuple(grid.cells[0].tolist()), grid.take(slice(1, None)), decimal), chosen


def _read_geojson(text: str, layer: str | int | None) -> _Features:
    """Read without GDAL, which would guess the types of ids and follow links to a ``crs``."""
    from shapely.geometry import shape

    if layer is not None:
        raise InputError(f"GeoJSON has no sheets or layers, so it has no {layer!r}")
    content = json.loads(text)
    if not isinstance(content, dict) or content.get("type") not in ("Feature", "FeatureCollection"):
        raise InputError("it is not a GeoJSON FeatureCollection")
    features = content["features"] if content["type"] == "FeatureCollection" else [content]
    shapes = np.full(len(features), None, dtype=object)
    for position, feature in enumerate(features):
        with place(f"feature {position + 1}"), parsing("a GeoJSON feature"):
            shapes[position] = shape(feature["geometry"]) if feature.get("geometry") else None
    fields = pd.DataFrame([feature.get("properties") or {} for feature in features], dtype=object)
    if all("id" in feature for feature in features) and "fid" not in fields:
        fields["fid"] = pd.Series([feature["id"] for feature in features], dtype=object)
    crs = content.get("crs") or {"properties": {"name": _DEGREES}}
    name = str(crs["properties"].get("name", ""))
    if not name.upper().startswith(("URN:", "EPSG:", "OGC:")):
        raise InputError('its "crs" must be a name, such as EPSG:3067')
    return fields, shapes, name


def _read_dataset(path: Path, start: bytes, layer: str | int | None) -> _Features:
    import pyogrio
    import shapely

    suffix = path.suffix.lower()
    if not start.startswith(_SIGNATURES[suffix]):
        raise InputError(f"it is damaged, or is not a {suffix} file")
    for part in (".shx", ".dbf") if suffix == ".shp" else ():
        if not any(path.with_suffix(ending).is_file() for ending in (part, part.upper())):
            raise InputError(f"{path.stem}{part} is missing; a shapefile's parts go together")
    location = str(path.absolute())
    layers = [name for name, geometry in pyogrio.list_layers(location) if geometry]
    if layer is not None and layer not in layers:
        raise unknown("layer", layer, layers)
    if not layers:
        raise InputError("it has no layer of points or polygons")
    if layer is None and len(layers) > 1:
        raise InputError(
            f'it has the layers {listing(layers)}; choose one, as in sheet="{layers[0]}"'
        )
    about, _, shapes, values = pyogrio.raw.read(location, layer=layer or layers[0], force_2d=True)
    fields = pd.DataFrame(dict(zip(about["fields"], values, strict=True)), index=range(len(shapes)))
    return fields, shapely.from_wkb(shapes), about["crs"]


def _require(good: np.ndarray, cause: str) -> None:
    if not good.all():
        raise InputError(f"feature {np.argmin(good) + 1}: {cause}")


def _measure(shapes: np.ndarray, crs_name: str | None) -> dict[str, np.ndarray]:
    """Each feature's centre, and its area if the features are polygons."""
    import pyproj
    import shapely

    shapes[shapely.is_empty(shapes)] = None
    absent, dimensions = shapely.is_missing(shapes), shapely.get_dimensions(shapes)
    _require(dimensions != 1, "it is a line; patches must be points or polygons")
    polygons = bool((dimensions == 2).any())
    _require(absent | (dimensions == 2 * polygons), "it is a point among polygons; use one kind")
    crs = pyproj.CRS(crs_name) if crs_name else None
    if crs is None or crs.name.lower().startswith("undefined"):
        raise InputError(
            "it has no coordinate system (a shapefile's is in its .prj file), so its unit is "
            "unknown; assign one in your GIS"
        )
    if crs.is_geographic:
        shapes = _unwrapped(shapes)
    _require(absent | shapely.is_valid(shapes), "its geometry is not valid; repair it in your GIS")
    centres = shapely.centroid(shapes)
    x, y = shapely.get_x(centres), shapely.get_y(centres)
    if crs.is_engineering:  # a site's own grid, which is tied to no place on the globe
        metres = crs.axis_info[0].unit_conversion_factor
        area = {"area": shapely.area(shapes) * metres**2} if polygons else {}
        return {"x": x * metres, "y": y * metres, **area}
    to_degrees = pyproj.Transformer.from_crs(crs, _DEGREES, always_xy=True).transform
    lon, lat = (np.array(part) for part in to_degrees(x.tolist(), y.tolist()))
    _require(
        absent | ((np.abs(lon) <= 360) & (np.abs(lat) <= 90)),
        f"its coordinates do not fit {crs.name}; export it again with its coordinate system",
    )
    if not polygons:
        return {"lon": lon, "lat": lat}
    globe = pyproj.Geod(ellps="WGS84")

    def enclosed(ring: Any) -> float:
        corners = shapely.get_coordinates(ring)
        return abs(globe.polygon_area_perimeter(*to_degrees(*corners.T))[0])

    areas = [
        sum(enclosed(part.exterior) - sum(map(enclosed, part.interiors)) for part in parts)
        for parts in map(shapely.get_parts, shapes)
    ]
    return {"lon": lon, "lat": lat, "area": np.where(absent, np.nan, areas)}


def _unwrapped(shapes: np.ndarray) -> np.ndarray:
    """Shapes in one piece, where they cross the 180th meridian."""
    import shapely

    west, _, east, _ = shapely.bounds(shapes).T
    crossing = (east - west > 180) & (west >= -180) & (east <= 180)
    shapes = shapes.copy()
    shapes[crossing] = shapely.transform(
        shapes[crossing], lambda points: np.column_stack([points[:, 0] % 360, points[:, 1]])
    )
    for position in np.flatnonzero(crossing & (shapely.get_num_geometries(shapes) > 1)):
        shapes[position] = shapely.union_all(shapely.get_parts(shapes[position]))
    return shapes
