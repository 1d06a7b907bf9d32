import json

import numpy as np
import pytest

from netmeta import InputError, read_landscape
from netmeta._files import gis
from netmeta._landscape.geometry import distances_between, points

pyogrio = pytest.importorskip("pyogrio")
pyproj = pytest.importorskip("pyproj")
shapely = pytest.importorskip("shapely")

# Laid out in true metres: 1 ha, and 1,000 m north of it 4 ha with a hole of 0.25 ha.
SQUARES = [
    shapely.box(-50, -50, 50, 50),
    shapely.box(-100, 900, 100, 1100) - shapely.box(-25, 975, 25, 1025),
]
PLACES = {
    "EPSG:4326": (23, 60),
    "EPSG:3857": (23, 60),  # Web Mercator, which doubles lengths here
    "EPSG:3067": (23, 60),
    "EPSG:2263": (-74, 40.7),  # feet
}


def placed(shapes, crs, centre=None):
    lon, lat = centre or PLACES[crs]
    local = f"+proj=aeqd +lon_0={lon} +lat_0={lat} +datum=WGS84"
    move = pyproj.Transformer.from_crs(local, crs, always_xy=True).transform
    return shapely.transform(shapes, lambda xy: np.column_stack(move(*xy.T)))


def write(path, shapes, crs, layer=None, **fields):
    fields = fields or {"site": np.array(["007", "b"], dtype=object)}
    pyogrio.raw.write(
        str(path),
        shapely.to_wkb(shapes),
        list(fields.values()),
        list(fields),
        geometry_type=shapes[0].geom_type,
        crs=crs,
        layer=layer,
    )
    return path


def geojson(*shapes, **extra):
    features = [
        {"type": "Feature", "properties": {"id": i}, "geometry": shape and shape.__geo_interface__}
        for i, shape in enumerate(shapes)
    ]
    return json.dumps({"type": "FeatureCollection", "features": features, **extra})


@pytest.mark.parametrize("crs", PLACES)
@pytest.mark.parametrize("suffix", ["geojson", "gpkg", "shp"])
def test_polygons_give_true_metres(tmp_path, suffix, crs):
    landscape = read_landscape(write(tmp_path / f"p.{suffix}", placed(SQUARES, crs), crs))
    assert list(landscape.ids) == ["007", "b"]
    np.testing.assert_allclose(landscape.area, [10_000, 37_500], rtol=1e-4)
    # A great circle on a sphere is within 0.6% of the distance on the ellipsoid.
    where = points(landscape)
    assert distances_between(where, where)[0, 1] == pytest.approx(1000, rel=0.006)


@pytest.mark.parametrize("suffix", ["geojson", "gpkg", "shp"])
def test_points_take_their_area_from_a_field(tmp_path, suffix):
    shapes = placed(shapely.centroid(SQUARES), "EPSG:3857")
    fields = {"id": np.array([7.0, 8.0]), "AREA": np.array([1.234, 5]), "x": np.array([1, 2])}
    landscape = read_landscape(write(tmp_path / f"p.{suffix}", shapes, "EPSG:3857", **fields))
    assert (list(landscape.ids), list(landscape.area)) == (["7", "8"], [1.234, 5])
    assert (landscape.lon[0], landscape.lat[0]) == pytest.approx((23, 60))


def test_geometry_outranks_an_area_field_unless_it_is_named(tmp_path):
    shapes = placed(SQUARES, "EPSG:3857")
    path = write(tmp_path / "p.gpkg", shapes, "EPSG:3857", area=np.array([1.0, 2.0]))
    assert read_landscape(path, area_scale=1e-4).area == pytest.approx([1, 3.75], rel=1e-4)
    assert list(read_landscape(path, columns={"area": "area"}).area) == [1, 2]


def test_a_polygon_across_the_date_line(save):
    landscape = read_landscape(save(geojson(*placed(SQUARES, "EPSG:4326", (180, -17))), "p.json"))
    assert landscape.area == pytest.approx([10_000, 37_500], rel=1e-4)
    assert np.abs(landscape.lon) == pytest.approx([180, 180])


def test_choice_of_layer(tmp_path):
    shapes = placed(SQUARES, "EPSG:3067")
    write(tmp_path / "p.gpkg", shapes, "EPSG:3067", "old")
    path = write(tmp_path / "p.gpkg", shapes[::-1], "EPSG:3067", "new")
    assert read_landscape(path, sheet="new").area[0] == pytest.approx(37_500, rel=1e-4)
    with pytest.raises(InputError, match="layers 'old', 'new'; choose one"):
        read_landscape(path)


def test_a_feature_without_geometry_is_a_gap(save):
    path = save(geojson(shapely.Point(23, 60), None), "p.geojson")
    assert list(read_landscape(path, drop_incomplete=True).ids) == ["0"]
    with pytest.raises(InputError, match=r"feature 2.*is a gap"):
        read_landscape(path)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (geojson(shapely.LineString([(0, 0), (1, 1)])), "feature 1: it is a line"),
        (geojson(shapely.box(0, 0, 1, 1), shapely.Point(0, 0)), "feature 2: it is a point among"),
        (geojson(shapely.Polygon([(0, 0), (1, 1), (1, 0), (0, 1)])), "feature 1: .*not valid"),
        (geojson(shapely.Point(300_000, 6_700_000)), "feature 1: its coordinates do not fit"),
        (geojson(shapely.Point(0, 0), crs={"properties": {"href": "a.prj"}}), "must be a name"),
        (geojson(), "no features"),
        ("{", "damaged"),
    ],
)
def test_mistakes(save, text, message):
    with pytest.raises(InputError, match=f"^p.geojson: .*{message}"):
        read_landscape(save(text, "p.geojson"))


@pytest.mark.parametrize(("part", "message"), [(".prj", "no coordinate system"), (".dbf", "p.dbf")])
def test_a_shapefile_needs_its_parts(tmp_path, part, message):
    path = write(tmp_path / "p.shp", placed(SQUARES, "EPSG:3067"), "EPSG:3067")
    path.with_suffix(part).unlink()
    with pytest.raises(InputError, match=message):
        read_landscape(path)


def test_another_format_under_a_gis_name_is_refused(save):
    with pytest.raises(InputError, match=r"not a \.gpkg file"):
        read_landscape(save("<OGRVRTDataSource></OGRVRTDataSource>", "p.gpkg"))


def test_the_missing_extra_is_named(save, monkeypatch):
    monkeypatch.setattr(gis, "find_spec", lambda name: None)
    with pytest.raises(InputError, match=r"netmeta\[gis\]"):
        read_landscape(save(geojson(shapely.Point(0, 0)), "p.geojson"))
