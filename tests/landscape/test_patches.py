import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import netmeta as nm
from netmeta._landscape.patches import label_column, select_patches


def test_ids_are_text_and_areas_default_to_one():
    landscape = nm.Landscape(["007", 7], x=[0, 1], y=[2, 3], covariates={"soil": ["a", "b"]})
    assert landscape.to_dataframe().to_dict("index") == {
        "007": {"x": 0, "y": 2, "area": 1, "soil": "a"},
        "7": {"x": 1, "y": 3, "area": 1, "soil": "b"},
    }
    assert list(nm.Landscape(3).ids) == ["0", "1", "2"]


def test_a_landscape_keeps_its_own_unchangeable_copy():
    area = np.array([1.0, 2.0])
    landscape = nm.Landscape(2, area=area)
    area[0] = 9
    assert list(landscape.replace(area=[3, 4]).area) == [3, 4]
    assert list(pickle.loads(pickle.dumps(landscape)).area) == [1, 2]
    with pytest.raises(ValueError, match="read-only"):
        landscape.area[0] = 9
    with pytest.raises(AttributeError, match="replace"):
        landscape.area = area


def test_selected_patches_keep_their_ids_and_columns():
    landscape = nm.random_landscape(6, clusters=2, areas="uniform", seed=1)
    kept = select_patches(landscape, np.array([1, 4]))
    pd.testing.assert_frame_equal(kept.to_dataframe(), landscape.to_dataframe().iloc[[1, 4]])


@pytest.mark.parametrize("gap", [None, float("nan")])
def test_a_missing_label_is_not_a_group(gap):
    with pytest.raises(nm.InputError, match="island of patch '1' must have a value"):
        label_column(nm.Landscape(2, covariates={"island": ["a", gap]}), "island")


@pytest.mark.parametrize(
    ("ids", "columns", "message"),
    [
        (["a", "b"], {"area": [1, 0]}, "area of patch 'b' must be greater than 0"),
        (["a", "b"], {"area": [-1, -2]}, "area of patch 'a' .* 1 more"),
        (["a", "b"], {"area": [1, np.nan]}, "area of patch 'b' must be a finite number"),
        (["a", "b"], {"area": [1, "big"]}, "area of patch 'b' must be a finite number, not big"),
        (["a", "b"], {"area": [1]}, "one value for each of 2 patches"),
        (["a", "b"], {"area": [1, [2, 3]]}, "area must be a flat list"),
        (["a", "a"], {}, "duplicate patch id 'a'"),
        ([7, "7"], {}, "duplicate patch id '7'"),
        (["a", None], {}, "patch number 2 has no id"),
        ("ab", {}, "ids must be a list"),
        ([], {}, "must be at least 1"),
        (1, {"x": [0]}, "need x and y, or lon and lat"),
        (1, {"lon": [0], "lat": [91]}, "within ±90"),
        (1, {"covariates": {"area": [1]}}, "cannot be called 'area'"),
    ],
)
def test_bad_patches(ids, columns, message):
    with pytest.raises(nm.InputError, match=message):
        nm.Landscape(ids, **columns)


@pytest.mark.parametrize(
    ("options", "transform", "expected"),
    [
        ({"areas": "lognormal", "area_median": 10}, np.log10, stats.norm(1, 0.5)),
        ({"areas": "lognormal", "area_spread": 0.2}, np.log10, stats.norm(0, 0.2)),
        ({"areas": "loguniform"}, np.log2, stats.uniform(-2, 4)),
        ({"areas": "uniform", "area_min": 2, "area_max": 5}, np.array, stats.uniform(2, 3)),
    ],
)
def test_random_areas_and_positions_have_their_distributions(options, transform, expected):
    landscape = nm.random_landscape(5000, size=7, seed=1, **options)
    assert stats.kstest(transform(landscape.area), expected.cdf).pvalue > 1e-5
    for position in (landscape.x, landscape.y):
        assert stats.kstest(position, stats.uniform(0, 7).cdf).pvalue > 1e-5
    assert np.array_equal(landscape.x, nm.random_landscape(5000, size=7, seed=1).x)


def test_clusters_have_their_spread_and_stay_on_the_square():
    table = nm.random_landscape(4000, clusters=4, cluster_spread=0.001, seed=1).to_dataframe()
    clusters = table.groupby("cluster")[["x", "y"]]
    assert clusters.size().tolist() == [1000] * 4
    assert np.allclose(clusters.std(), 0.001, rtol=4.5 / np.sqrt(2000), atol=0)
    wide = nm.random_landscape(4000, clusters=2, cluster_spread=50, seed=1)
    assert stats.kstest(wide.x, stats.uniform(0, 10).cdf).pvalue > 1e-5


def test_a_drawn_seed_is_kept():
    landscape = nm.random_landscape(5, area_median=3)
    assert np.array_equal(nm.random_landscape(5, seed=landscape.seed).y, landscape.y)
    assert set(landscape.area) == {3}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"areas": "lognorm"}, "did you mean 'lognormal'"),
        ({"area_spread": 1}, "area_spread: does not go with 'equal' areas"),
        ({"areas": "uniform", "area_min": 5}, "area_min: must be at most area_max"),
        ({"areas": "uniform", "area_min": 0}, "area_min: must be greater than 0"),
        ({"cluster_spread": 1}, "needs 'clusters'"),
        ({"clusters": 11}, "clusters: must be at most 10"),
        ({"size": 0}, "size: must be greater than 0"),
    ],
)
def test_bad_random_landscapes(options, message):
    with pytest.raises(nm.InputError, match=message):
        nm.random_landscape(10, **options)
