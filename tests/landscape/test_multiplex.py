import re

import networkx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import netmeta as nm
from netmeta.networks import couple, exponential, pair_statistics, regular, scale_free

HUBS = scale_free(1000, mean_degree=6, seed=1)
EVEN = exponential(1000, mean_degree=6, seed=2)


def assert_same_degrees(coupled, layer):
    assert sorted(coupled.degrees()) == sorted(layer.degrees())
    assert not coupled.directed
    assert not coupled.weights.diagonal().any()
    assert coupled.weights.max() == 1


def test_statistics_of_a_star_and_a_path_matched_by_id():
    star = nm.Layer.from_edges(["a", "a", "a"], ["b", "c", "d"])
    path = nm.Layer.from_edges(["d", "c", "b"], ["c", "b", "a"], weight=[5, 6, 7])
    assert pair_statistics(star, path).to_dict() == pytest.approx(
        {
            "mean_degree_1": 1.5,
            "mean_degree_2": 1.5,
            "degree_variance_1": 0.75,
            "degree_variance_2": 0.25,
            "degree_covariance": -0.25,
            "degree_correlation": -(3**-0.5),
            "shared_neighbours": 0.5,
            "overlap": 1 / 3,
        }
    )


def test_a_complete_layer_holds_every_other_and_has_no_correlation():
    found = pair_statistics(nm.networks.complete(10), networkx.path_graph(10))
    assert found.overlap == 1
    assert np.isnan(found.degree_correlation)


@pytest.mark.parametrize("wanted", [-0.3, -0.1, 0, 0.4, 0.8])
def test_a_correlation_is_reached_by_relabelling(wanted):
    coupled = couple(EVEN, to=HUBS, degree_correlation=wanted, seed=3)
    assert np.corrcoef(coupled.degrees(), HUBS.degrees())[0, 1] == pytest.approx(wanted, abs=1e-3)
    assert coupled.to_igraph().isomorphic(EVEN.to_igraph())
    assert coupled.seed == 3


@pytest.mark.parametrize("wanted", [0, 0.1, 0.5, 0.8])
def test_an_overlap_is_reached_with_the_same_degrees(wanted):
    coupled = couple(EVEN, to=HUBS, overlap=wanted, seed=3)
    assert_same_degrees(coupled, EVEN)
    assert coupled.weights.multiply(HUBS.weights).nnz / 6000 == pytest.approx(wanted, abs=0.01)


def test_a_moderate_overlap_leaves_degrees_uncorrelated():
    found = pair_statistics(couple(EVEN, to=HUBS, overlap=0.4, seed=1), HUBS)
    assert abs(found.degree_correlation) < 4.5 / np.sqrt(1000)


def test_both_targets_at_once():
    found = pair_statistics(couple(EVEN, to=HUBS, degree_correlation=-0.2, overlap=0.3), HUBS)
    assert [found.degree_correlation, found.overlap] == pytest.approx([-0.2, 0.3], abs=0.01)


@pytest.mark.parametrize("layer", [HUBS, regular(200, mean_degree=4, seed=1)])
def test_a_layer_can_overlap_fully_with_itself(layer):
    assert pair_statistics(couple(layer, to=layer, overlap=1, seed=1), layer).overlap >= 0.99


@pytest.mark.parametrize(("key", "wanted"), [("degree_correlation", -0.9), ("overlap", 1)])
def test_a_refusal_gives_a_range_whose_ends_can_be_had(key, wanted):
    with pytest.raises(nm.InputError, match=f"{key}: cannot reach") as refusal:
        couple(EVEN, to=HUBS, seed=1, **{key: wanted})
    for end in map(float, re.findall(r"-?\d\.\d{3}\b", str(refusal.value))):
        coupled = couple(EVEN, to=HUBS, seed=2, **{key: end})
        assert pair_statistics(coupled, HUBS)[key] == pytest.approx(end, abs=0.01)
    assert len(re.findall(r"-?\d\.\d{3}\b", str(refusal.value))) == 2


@given(st.integers(5, 40), st.floats(0.1, 0.9), st.floats(0, 1), st.booleans(), st.integers(0, 99))
def test_on_any_small_network_a_target_is_met_or_refused(n, crowding, wanted, by_overlap, seed):
    layer, to = (
        nm.networks.random(n, mean_degree=crowding * (n - 1), seed=seed + k) for k in (0, 1)
    )
    key = "overlap" if by_overlap else "degree_correlation"
    try:
        coupled = couple(layer, to=to, seed=seed, **{key: wanted})
    except nm.InputError as refusal:
        assert str(refusal).startswith(key)
    else:
        assert_same_degrees(coupled, layer)
        assert abs(pair_statistics(coupled, to)[key] - wanted) <= 0.01 + 1e-12


def test_coupling_repeats_and_changes_neither_input():
    before = EVEN.weights.copy(), HUBS.weights.copy()
    first = couple(EVEN, to=HUBS, overlap=0.3)
    again = couple(EVEN, to=HUBS, overlap=0.3, seed=first.seed)
    for a, b in [
        (first.weights, again.weights),
        (before[0], EVEN.weights),
        (before[1], HUBS.weights),
    ]:
        assert (a != b).nnz == 0


def test_layers_coupled_with_one_seed_are_not_tied_to_each_other():
    other = exponential(1000, mean_degree=6, seed=5)
    first, second = (couple(one, to=HUBS, degree_correlation=0, seed=1) for one in (EVEN, other))
    assert abs(pair_statistics(first, second).degree_correlation) < 4.5 / np.sqrt(1000)


def test_the_result_takes_the_labels_of_the_layer_it_is_coupled_to():
    to = networkx.relabel_nodes(HUBS.to_networkx(), lambda k: f"pond {k}")
    assert list(couple(EVEN, to=to, degree_correlation=0.5).ids) == list(to)


@pytest.mark.parametrize(
    ("layer", "options", "message"),
    [
        (EVEN, {}, "give 'degree_correlation', 'overlap' or both"),
        (EVEN, {"overlap": 1.5}, "overlap: must be at most 1"),
        (regular(1000, mean_degree=6), {"degree_correlation": 0.5}, "have the same degree"),
        (regular(10, mean_degree=6), {"overlap": 0.5}, "have 10 and 1,000"),
        (nm.networks.river(1000, upstream=0), {"overlap": 0.5}, "needs undirected layers"),
        (nm.Kernel(scale=1), {"overlap": 0.5}, "layer: a Kernel has no links"),
    ],
)
def test_bad_requests(layer, options, message):
    with pytest.raises(nm.InputError, match=message):
        couple(layer, to=HUBS, **options)


@pytest.mark.parametrize(("end", "direction"), [("lowest", -1), ("highest", 1)])
def test_the_ends_of_the_range_pair_degrees_in_order(end, direction):
    coupled = couple(EVEN, to=HUBS, degree_correlation=end)
    in_order = np.sort(EVEN.degrees())[::direction] @ np.sort(HUBS.degrees())
    assert coupled.degrees() @ HUBS.degrees() == in_order
