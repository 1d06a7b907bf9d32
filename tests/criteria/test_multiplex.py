import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp

import netmeta as nm

KEYS = "degree_variance_1", "degree_variance_2", "degree_covariance", "shared_neighbours"


def theory(values, degrees=(6, 6), c=0.1, e=0.1):
    statistics = dict(
        zip(("mean_degree_1", "mean_degree_2", *KEYS), (*degrees, *values), strict=True)
    )
    return nm.theory.multiplex(statistics=statistics, colonization=c, extinction=e, patches=1000)


def slope(x, values, degrees, c, e):
    """Li et al.'s Eq. 10."""
    d1, d2 = degrees
    crowding = d1 * (1 - d1) - values[0], d2 * (1 - d2) - values[1]
    meeting, empty = values[2] + d1 * d2 - values[3], 1 - x[0] - x[1]
    return [
        x[0] * (-e + empty * (c * d1 + c**2 * crowding[0] * x[0] / 2)),
        x[1] * (-e + empty * (c * d2 + c**2 * crowding[1] * x[1] / 2 - c**2 * meeting * x[0])),
    ]


@pytest.mark.parametrize(
    ("values", "point", "spread"),
    [
        ((0, 12.11, 0, 0.032), (0.792175, 0), None),
        ((11.414, 11.628, -0.064, 0.034), (0.772723, 0), None),
        ((48.148, 12.13, -0.258, 0.038), (0.620873, 0.099328), (1.13150, 1.55586, -1.19783)),
        ((47.312, 11.628, -8.25, 0.03), (0.495121, 0.260144), (1.15486, 1.43842, -1.17751)),
    ],
)
def test_figure_2(values, point, spread):
    result = theory(values)
    stable = result.equilibria.query("stability == 'stable'")
    np.testing.assert_allclose(stable[["occupancy_1", "occupancy_2"]], [point], atol=1e-6)
    np.testing.assert_allclose(result.occupancy, point, atol=1e-6)
    assert result.critical_variance == pytest.approx(42 + 2 * (values[2] - values[3]))
    assert result.coexist == (spread is not None) == (values[0] > result.critical_variance)
    if spread:
        found = result.covariance.to_numpy()[[0, 1, 0], [0, 1, 1]]
        np.testing.assert_allclose(1000 * found, spread, atol=1e-5)


def test_identical_layers_never_coexist():
    result = theory((12, 12, 12, 6))
    assert list(result.equilibria["stability"]) == ["unstable", "stable", "saddle"]


@given(st.integers(0, 10**6))
def test_integration_ends_at_a_listed_stable_point(seed):
    random = np.random.default_rng(seed)
    degrees, variances = random.uniform(3, 8, 2), random.uniform(0, 60, 2)
    values = (*variances, random.uniform(-0.5, 0.5) * variances.prod() ** 0.5, random.random())
    rest = values, degrees, random.uniform(0.03, 0.1), random.uniform(0.05, 0.25)
    table = theory(*rest).equilibria
    points = table[["occupancy_1", "occupancy_2"]].to_numpy()
    np.testing.assert_allclose(slope(points.T, *rest), 0, atol=1e-12)
    for start in random.dirichlet([1, 1, 1], 2)[:, :2]:
        end = solve_ivp(
            lambda _, x: slope(x, *rest), (0, 1e6), start, "LSODA", rtol=1e-9, atol=1e-13
        ).y[:, -1]
        assert np.abs(points[table["stability"] == "stable"] - end).max(axis=1).min() < 1e-5


def test_two_interior_points_meet_in_a_saddle_node():
    values, (d1, d2), c = (20, 5, 10, 0), (4, 5), 0.1
    first, second = d1 * (1 - d1) - values[0], d2 * (1 - d2) - values[1]
    a, b = 2 * (d1 - d2) / (c * second), (first + 2 * (values[2] + d1 * d2)) / second
    e = ((1 - a) * c * first + 2 * (1 + b) * d1) ** 2 / (8 * (1 + b) * first)  # Table I: Q₂ = 0

    def interior(factor):
        table = theory(values, (d1, d2), c, e * factor).equilibria
        return sorted(table["stability"][table.index.str.startswith("both")])

    assert interior(1) == ["saddle-node"]
    assert sorted([interior(0.99), interior(1.01)]) == [[], ["saddle", "stable"]]


def test_a_model_gives_what_its_statistics_give():
    model = nm.load_scenario("multiplex").model
    statistics = nm.networks.pair_statistics(*model.layers.values())
    bare = nm.theory.multiplex(statistics=statistics, colonization=0.1, extinction=0.1)
    np.testing.assert_allclose(nm.theory.multiplex(model).occupancy, bare.occupancy)
    with pytest.raises(nm.InputError, match="'patches'"):
        _ = bare.covariance


def test_the_critical_variance_holds_for_unequal_layers():
    critical = theory((10, 10, 0, 0), (5, 6)).critical_variance
    for factor, stability in ((0.99, "stable"), (1.01, "saddle")):
        table = theory((critical * factor, 10, 0, 0), (5, 6)).equilibria
        assert table.loc["strong alone", "stability"] == stability


def test_impossible_statistics_are_refused():
    with pytest.raises(nm.InputError, match="degree_covariance: these variances allow"):
        theory((1, 4, 3, 0))
    with pytest.raises(nm.InputError, match="did you mean 'mean_degree_1'"):
        nm.theory.multiplex(statistics={"mean_degree1": 6}, colonization=0.1, extinction=0.1)
