import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse
from scipy.spatial.distance import cdist, pdist

import netmeta as nm
from netmeta._landscape import cutoff, kernel
from netmeta._landscape.geometry import EARTH_RADIUS

SHAPES = [{}, {"shape": "gaussian"}, {"shape": "fat_tailed", "power": 5}]
LINE = nm.Landscape(4, x=[0, 0, 3, 9], y=[0, 0, 4, 12], covariates={"side": list("aaab")})


@pytest.fixture(autouse=True)
def nothing_noted_yet(monkeypatch):
    monkeypatch.setattr(kernel, "_noted", set())


def layer_on(landscape, **options):
    return kernel.realize_kernel(nm.Kernel(**options), landscape)[0]


def weights_on(landscape, **options):
    return sparse.csr_array(layer_on(landscape, **options).weights).toarray()


@pytest.mark.parametrize(
    ("shape", "formula"),
    list(
        zip(
            SHAPES,
            [lambda r: np.exp(-r), lambda r: np.exp(-r * r), lambda r: 1 / (1 + r**5)],
            strict=True,
        )
    ),
)
def test_shapes(shape, formula):
    r = np.array([0, 5, 15]) / 4
    assert weights_on(LINE, scale=4, **shape)[0] == pytest.approx([0, *formula(r)])
    farther = weights_on(LINE, scale=4, added_distance=2, **shape)
    assert farther[0] == pytest.approx([0, *formula(r + 0.5)])


def test_longitude_and_latitude_give_great_circle_metres():
    globe = nm.Landscape(3, lon=[179.5, -179.5, 20], lat=[0, 0, 90])
    metres = -1e6 * np.log(weights_on(globe, scale=1e6)[0, 1:])
    assert metres == pytest.approx(EARTH_RADIUS * np.radians([1, 90]))


def test_groups_are_unlinked_and_each_is_normalized_alone():
    landscape = nm.random_landscape(30, clusters=3, seed=1)
    weights = weights_on(landscape, scale=5, groups="cluster", normalize=True)
    blocks = weights.reshape(3, 10, 3, 10).sum(axis=(1, 3))
    assert blocks == pytest.approx(10 * np.eye(3))
    assert not weights_on(LINE, scale=5, groups="side", normalize=True)[3].any()


def test_measured_distances_of_zero_link_and_infinite_or_unlisted_ones_do_not():
    matrix = nm.Distances.from_matrix([[0, 0, 2], [0, 0, np.inf], [2, np.inf, 0]])
    listed = nm.Distances.from_edges([2, 1], [0, 0], distance=[2, 0])
    for distances in (matrix, listed):
        assert weights_on(nm.Landscape(3), scale=2, distances=distances) == pytest.approx(
            np.array([[0, 1, np.exp(-1)], [1, 0, 0], [np.exp(-1), 0, 0]])
        )


@st.composite
def landscapes(draw):
    n, seed = draw(st.integers(2, 300)), draw(st.integers(0, 99))
    rng = np.random.default_rng(seed)
    uniform = rng.uniform(0, 30, (2, n))
    x, y = draw(
        st.sampled_from(
            [
                uniform,
                np.round(uniform / 3) * 3,  # equal distances, and patches on top of each other
                uniform * [[1], [0]],
                np.clip(rng.standard_cauchy((2, n)), -1e4, 1e4),
                uniform / 30 + 12 * rng.integers(3, size=(2, n)),
            ]
        )
    )
    covariates = {"side": rng.choice(3, n, p=[0.7, 0.25, 0.05])}
    if draw(st.booleans()):
        return nm.Landscape(n, x=x, y=y, covariates=covariates), 1
    return nm.Landscape(n, lon=179.99 + x / 500, lat=60 + y / 1000, covariates=covariates), 111


@settings(max_examples=120)
@given(
    landscapes(),
    st.sampled_from(SHAPES),
    st.sampled_from([0.01, 0.3, 1, 4]),
    st.sampled_from([0.5, 0.03, 1e-3, 1e-9]),
    st.sampled_from([None, "side"]),
    st.sampled_from([0, 2]),
)
def test_a_cut_drops_at_most_its_tolerance_in_every_group(
    drawn, shape, scale, share, groups, added
):
    landscape, unit = drawn
    options = {"scale": scale * unit, "groups": groups, "added_distance": added * unit, **shape}
    exact = weights_on(landscape, **options)
    cut = weights_on(landscape, tolerance=share, **options)
    assert np.array_equal(cut, cut.T)
    assert np.allclose(cut[cut > 0], exact[cut > 0], rtol=1e-5, atol=1e-300)
    group = landscape.covariates["side"].astype(int) * (groups is not None)
    dropped = np.bincount(group, (exact * (cut == 0)).sum(axis=1))
    assert np.all(dropped <= share * np.bincount(group, exact.sum(axis=1)) + 1e-300)


@given(landscapes(), st.sampled_from([0.5, 2, 6]), st.floats(0.1, 10), st.sampled_from([4, 10]))
def test_the_bound_on_far_weight_is_never_too_low(drawn, power, start, fineness):
    where = kernel.points(drawn[0])
    distances, start = pdist(where), start * drawn[1]

    def weight(distance):
        return 1 / (1 + (distance / drawn[1]) ** power)

    bound = cutoff._far_weight(where, weight, start, 2.0 * np.sum(distances <= start), fineness)
    assert bound >= 2 * weight(distances[distances > start]).sum() * (1 - 1e-12)


@pytest.mark.parametrize("shape", SHAPES)
def test_a_cut_keeps_few_more_links_than_the_best_possible(shape):
    landscape = nm.random_landscape(1500, size=40, seed=1)
    exact = np.sort(weights_on(landscape, scale=0.5, **shape), axis=None)
    fewest = np.sum(np.cumsum(exact) > 1e-3 * exact.sum())
    assert (
        fewest
        <= layer_on(landscape, scale=0.5, tolerance=1e-3, **shape).degrees().sum()
        < 1.3 * fewest
    )


def test_measured_distances_are_cut_only_on_request():
    where = np.random.default_rng(1).uniform(0, 20, (60, 2))
    options = {"scale": 1, "distances": nm.Distances.from_matrix(cdist(where, where))}
    exact = weights_on(nm.Landscape(60), **options)
    cut = weights_on(nm.Landscape(60), tolerance=0.01, **options)
    assert np.count_nonzero(exact) == 60 * 59
    assert np.array_equal(cut, cut.T)
    assert 0.99 <= cut.sum() / exact.sum() < 0.99 + 2 * cut[cut > 0].min() / exact.sum()


def test_the_largest_field_data_stay_exact(caplog):
    layer = layer_on(nm.random_landscape(4292, size=60, seed=1), scale=1)
    assert set(layer.degrees()) == {4291}
    assert not caplog.text


def test_large_kernels_are_cut_with_one_note_and_no_square_matrix(caplog):
    landscape = nm.random_landscape(20_000, size=140, seed=1)
    tracemalloc.start()
    layer, fixed = kernel.realize_kernel(nm.Kernel(scale=0.4, normalize=True), landscape)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 20_000**2 / 2  # half a byte a pair
    assert layer.weights.indices.dtype == layer.weights.indptr.dtype == np.int32
    assert layer.weights.sum() == pytest.approx(20_000)
    assert fixed.tolerance == kernel.DEFAULT_TOLERANCE
    layer_on(landscape, scale=0.4)
    assert caplog.text.count("drops at most 0.1% of its total weight") == 1


def test_a_heavy_tail_stays_exact_while_that_is_affordable(monkeypatch):
    monkeypatch.setattr(kernel, "LARGEST_EXACT", 100)
    layer = layer_on(nm.random_landscape(300, seed=1), scale=0.1, shape="fat_tailed", power=2)
    assert set(layer.degrees()) == {299}


def test_what_cannot_be_cut_is_refused():
    landscape = nm.random_landscape(100_000, size=300, seed=1)
    with pytest.raises(nm.InputError, match=r"too heavy to cut.*raise 'tolerance'"):
        layer_on(landscape, scale=1, shape="fat_tailed", power=2.5)
    with pytest.raises(nm.InputError, match=r"uncut kernel.*GB"):
        layer_on(nm.random_landscape(2_000_000, seed=1), scale=1, tolerance=0)


def test_a_scale_in_the_wrong_unit_is_pointed_out_once(caplog):
    plane = nm.random_landscape(100, size=0.1, seed=1)
    globe = nm.Landscape(100, lon=plane.x, lat=plane.y)
    layer_on(globe, scale=500)
    assert not caplog.text
    for _ in range(2):
        layer_on(globe, scale=0.5, normalize=True)
    assert caplog.text.count("almost every patch isolated") == 1
    assert "in metres?" in caplog.text


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"scale": 0}, "scale: must be greater than 0"),
        ({"shape": "normal"}, "shape: must be 'exponential'"),
        ({"shape": "fat_tailed"}, "needs a 'power'"),
        ({"power": 2}, "belongs to the fat_tailed shape"),
        ({"tolerance": 1}, "tolerance: must be at most 0.5"),
        ({"tolerance": -0.1}, "tolerance: must be at least 0"),
        ({"tolerence": 0.1}, "did you mean 'tolerance'"),
        ({"groups": "sides"}, "did you mean 'side'"),
    ],
)
def test_bad_kernels(options, message):
    with pytest.raises(nm.InputError, match=message):
        layer_on(LINE, **{"scale": 1, **options})
