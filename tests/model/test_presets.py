import numpy as np
import pytest

import netmeta as nm
from netmeta import models
from netmeta._model.rates import emission, rates_at

PATCHES = nm.random_landscape(12, areas="loguniform", seed=1).replace(
    covariates={"depth": np.arange(12) / 12, "island": ["a", "b"] * 6}
)
RATES = {"colonization": 1, "extinction": 0.25}
RING = nm.networks.regular(12, mean_degree=2, seed=1)


def test_the_spatial_presets_of_one_species():
    options = {"scale": 2, "z_em": 0.5, "z_ex": 0.3, "name": "fritillary", **RATES}
    continuous = models.hanski_ovaskainen(PATCHES, **options)
    yearly = models.incidence_function(PATCHES, rescue=1, hill=3, **options)
    assert (continuous.update, yearly.update) == ("continuous", "incidence")
    assert (yearly.rescue, yearly.hill) == (1, 3)
    for model in (continuous, yearly):
        assert list(model.species) == ["fritillary"]
        assert model.layers == {"dispersal": nm.Kernel(scale=2)}
        np.testing.assert_allclose(emission(model)[0], PATCHES.area**0.5)
        np.testing.assert_allclose(rates_at(model, 0).extinction[0], 0.25 * PATCHES.area**-0.3)


def test_multiplex_gives_each_species_its_layer():
    model = models.multiplex([RING, nm.networks.complete(12)], colonization=[1, 2], extinction=0.1)
    assert model.update == "contact"
    assert model.layer(model.species["strong"].layer) is RING
    assert model.species["weak"].colonization == 2
    assert list(model.interactions.values()) == [nm.Exclusion(species=["strong", "weak"])]
    three = models.multiplex([RING] * 3, update="hazard", **RATES)
    assert (len(three.species), three.update) == (3, "hazard")


def test_the_competition_table_has_a_row_per_affected_species():
    table = np.array([[0, 1.5, 0], [0.8, 0, 1], [0.3, 0.6, 0]])
    model = models.competitors(PATCHES, scale=[1, 2, 3], competition=table, **RATES)
    assert np.array_equal(rates_at(model, 0).competition, table)
    assert [model.layers[one.layer].scale for one in model.species.values()] == [1, 2, 3]
    equal = models.competitors(PATCHES, scale=1, competition=2, names=["a", "b"], **RATES)
    assert rates_at(equal, 0).competition.tolist() == [[0, 2], [2, 0]]


def test_each_level_of_a_food_chain_eats_the_one_below():
    model = models.food_chain(PATCHES, scale=1, top_down=[2, 3], **RATES)
    assert list(model.species) == ["level_1", "level_2", "level_3"]
    assert np.argwhere(model._community.eats).tolist() == [[1, 0], [2, 1]]
    assert np.diag(rates_at(model, 0).extinction_factor, 1).tolist() == [2, 3]
    assert not models.food_chain(PATCHES, scale=1, levels=1, **RATES).interactions


def test_seasonal_rates_and_factors_and_no_effect_of_area():
    model = models.seasonal(
        PATCHES,
        colonization=[[0.3, 0.1], [0.2, 0.05]],
        extinction=[[0.01, 0.2], [0.03, 0.1]],
        scale=[2, 3],
        groups="island",
        extinction_slopes=[{"depth": [1, -1]}, {}],
        colonization_factors=[[1, 1], [4, 1]],
        extinction_factors=[[1, [11, 2]], [1, 1]],
    )
    winter = rates_at(model, 1)
    assert (model.update, model.seasons) == ("interval", ("summer", "winter"))
    np.testing.assert_allclose(winter.extinction, [0.2 * np.exp(-np.arange(12) / 12), [0.1] * 12])
    np.testing.assert_allclose(winter.colonization * emission(model), [[0.1] * 12, [0.05] * 12])
    assert winter.colonization_factor.tolist() == [[1, 1], [4, 1]]
    assert winter.extinction_factor.tolist() == [[1, 2], [1, 1]]
    assert model.layer("species_2").weights[::2].sum() == pytest.approx(6)


@pytest.mark.parametrize(
    ("preset", "first", "options", "message"),
    [
        (models.levins, 1, {}, "n: must be at least 2"),
        (models.levins, 10**7, {}, "GB of memory"),
        (models.levins, 5, {"extinction": -1}, "extinction: must be at least 0"),
        (models.levins, 5, {"updates": "hazard"}, "did you mean 'update'"),
        (models.multiplex, RING, {}, "layers: must be a list"),
        (models.multiplex, [RING] * 2, {"extinction": [1, 2, 3]}, "extinction: .* but has 3"),
        (models.multiplex, [RING] * 2, {"names": ["a", "a"]}, "names: lists 'a' twice"),
        (models.competition_colonization, 5, {}, "how many species"),
        (models.food_chain, PATCHES, {"scale": 1}, "how many species"),
        (models.food_chain, PATCHES, {"scale": 1, "levels": 2, "names": ["a"]}, "levels: is 2"),
        (models.competitors, PATCHES, {"scale": 1, "competition": np.ones((2, 2))}, "on itself"),
        (models.competitors, PATCHES, {"scale": 1, "competition": [1, 2]}, "a row for each"),
        (models.seasonal, PATCHES, {"scale": 1}, "colonization: needs a row of seasons"),
    ],
)
def test_bad_arguments(preset, first, options, message):
    with pytest.raises(nm.InputError, match=message):
        preset(first, **{**RATES, **options})


@pytest.mark.parametrize("n", [2, 50])
def test_well_mixed_presets_have_the_textbook_mean_field_at_any_size(n):
    tilman = models.competition_colonization(n, colonization=[0.5, 2], extinction=0.25)
    for model, expected in [
        (models.levins(n, **RATES), [1 - 0.25 / 1]),
        (models.mainland_island(n, immigration=0.1, extinction=0.3), [0.1 / (0.1 + 0.3)]),
        (tilman, [0.5, 1 - 0.25 / 2 - 0.5 * (1 + 0.5 / 2)]),
    ]:
        assert nm.equilibrium(model).occupancy.tolist() == pytest.approx(expected, abs=1e-6)


def test_the_multiplex_preset_is_the_scenario_of_the_same_name():
    scenario = nm.load_scenario("multiplex").model
    layers = [scenario.layer(one.layer) for one in scenario.species.values()]
    preset = models.multiplex(layers, colonization=0.1, extinction=0.1)
    runs = [nm.simulate(model, duration=20, replicates=2, seed=1) for model in (preset, scenario)]
    assert runs[0].occupancy.equals(runs[1].occupancy)
