import math

import numpy as np
import pytest
from scipy.linalg import expm

import netmeta as nm
from netmeta._thresholds import loss_thresholds

LANDSCAPE = nm.random_landscape(40, seed=1).replace(area=np.linspace(0.5, 2, 40))


def test_shrinking_and_distance_have_closed_forms():
    model = nm.models.hanski_ovaskainen(LANDSCAPE, colonization=1, extinction=1, scale=2)
    capacity = nm.capacity(model).item()
    found = loss_thresholds(model, seed=1).table["theory"].xs("species", level="species")
    assert found["shrink"] == pytest.approx(1 - capacity**-0.5, abs=5e-4)
    assert found["add_distance"] == pytest.approx(2 * math.log(capacity), abs=4e-3)
    for order in ("smallest", "most_valuable"):
        shares = found[f"remove_{order}"] - np.array([1 / 40, 0])
        changed = (model.replace(changes=[nm.Remove(share=s, order=order)]) for s in shares)
        assert [nm.capacity(one).item() > 1 for one in changed] == [True, False]


def test_a_chain_is_lost_from_the_top():
    model = nm.models.food_chain(LANDSCAPE, colonization=1, extinction=1, scale=2, levels=8)
    found = loss_thresholds(model, changes=["shrink"], level="implicit").table["theory"]
    expected = (1 - nm.theory.food_chain(model).table["empty_share"] ** 0.5).clip(0)
    assert expected.iloc[-1] == 0
    np.testing.assert_allclose(found, expected, atol=5e-4)


def test_a_weak_competitor_is_freed_before_it_is_lost():
    model = nm.models.competition_colonization(200, colonization=[1, 3], extinction=0.3)
    assert nm.equilibrium(model).occupancy["species_2"] < 1e-8
    found = loss_thresholds(model, changes=["remove_random"], orders=1).table["theory"]
    np.testing.assert_allclose(found, [0.7, 0.9], atol=0.006)


@pytest.mark.parametrize(("furthest", "expected"), [(-5, -2 * math.log(4)), (-1, -math.inf)])
def test_a_shift_in_the_environment(furthest, expected):
    species = nm.Species(colonization=1, extinction=0.25, extinction_slopes={"rain": -0.5})
    layers = {"mixed": nm.networks.complete(5).normalized()}
    model = nm.Model(species={"s": species}, layers=layers, environment={"rain": 0})
    result = loss_thresholds(model, changes=[], environment={"rain": furthest})
    assert result.table.loc[("shift_rain", "s"), "theory"] == pytest.approx(expected, abs=3e-3)


def test_the_simulated_threshold_halves_the_exact_survival(caplog):
    def model(size):
        one = nm.Species(colonization=0.05, extinction=1, initial=1.0)
        return nm.Model(species={"s": one}, layers={"all": nm.networks.complete(size)})

    def survival(size):
        k = np.arange(size + 1.0)
        moves = np.diag((0.05 * k * (size - k))[:-1], 1) + np.diag(k[1:], -1)
        return 1 - expm(20 * (moves - np.diag(moves.sum(axis=1))))[size, 0]

    replicates = 2000
    options = {"duration": 20, "replicates": replicates, "orders": 1, "seed": 1, "threads": 1}
    result = loss_thresholds(model(50), changes=["remove_random"], **options)
    row = result.table.iloc[0]
    left, margin = round(50 * (1 - row["simulation"])), 4.5 * 0.5 / replicates**0.5
    assert survival(left) < 0.5 + margin
    assert survival(left + 1) > 0.5 - margin
    assert row["simulation_low"] < row["simulation"] <= row["simulation_high"] < row["theory"]
    assert "cannot spread" not in caplog.text
    assert result.plot().axes[0].get_xlabel() == "share of patches lost"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"changes": ["shrinks"]}, "did you mean 'shrink'"),
        ({"changes": []}, "is empty"),
        ({"changes": ["add_distance"]}, "only kernel layers"),
        ({"level": "exact"}, "never loses"),
        ({"environment": {"heat": 1}}, "unknown environment variable"),
        ({"duration": -1}, "duration"),
    ],
)
def test_mistakes(options, message):
    with pytest.raises(nm.InputError, match=message):
        loss_thresholds(nm.models.levins(10, colonization=1, extinction=0.5), **options)
