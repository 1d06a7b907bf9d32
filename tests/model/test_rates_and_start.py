from itertools import product
from math import exp

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import netmeta as nm
from netmeta._model.initial import initial_chances, initial_shares
from netmeta._model.rates import emission, rates_at

PATCHES = nm.Landscape(["p", "q"], area=[4, 9], covariates={"depth": [1, -2], "seen": [0.5, 0]})


def community(starts, *interactions):
    species = {
        name: nm.Species(colonization=1, extinction=1, initial=start)
        for name, start in starts.items()
    }
    layers = {"all": nm.networks.complete(2)}
    return nm.Model(landscape=PATCHES, layers=layers, species=species, interactions=interactions)


@pytest.mark.parametrize("step", range(7))
def test_rates_follow_the_formulas_through_seasons_and_environment(step):
    snail = nm.Species(
        colonization=[0.2, 0.3],
        extinction=0.5,
        immigration=[0.01, 0],
        z_im=0.5,
        z_em=-1,
        z_ex=2,
        colonization_slopes={"depth": [0.1, 0.4], "heat": 0.2},
        extinction_slopes={"heat": [-0.3, 0.6]},
    )
    model = community({"snail": None, "crab": None})
    model = model.replace(
        species={**model.species, "snail": snail},
        interactions=[
            nm.Competition(by="crab", on="snail", strength=[1, 2], strength_slopes={"heat": 0.5}),
            nm.Competition(by="crab", on="snail", strength=10),
            nm.Multiplier(by="crab", on="snail", colonization=[3, 4], extinction=5),
            nm.Predation(predator="crab", prey="snail", top_down=[2, 3]),
        ],
        seasons=["wet", "dry"],
        environment={"heat": [1, 2, 4]},
    )
    season, heat = step % 2, [1, 2, 4][step % 3]
    c, depth = [0.2, 0.3][season] * exp(0.2 * heat), [0.1, 0.4][season]
    e = 0.5 * exp([-0.3, 0.6][season] * heat)
    expected = [
        [[c * 2 * exp(depth), c * 3 * exp(-2 * depth)], [1, 1]],
        [[e / 16, e / 81], [1 / 4, 1 / 9]],
        [[0.01, 0][season], 0],
        [[0, 11 + season + heat / 2], [0, 0]],
        [[1, 3 + season], [1, 1]],
        [[1, 5 * (2 + season)], [1, 1]],
    ]
    for found, wanted in zip(rates_at(model, step), expected, strict=True):
        np.testing.assert_allclose(found, wanted)
    np.testing.assert_allclose(emission(model), [[1 / 4, 1 / 9], [4, 9]])


def test_default_and_given_starts():
    model = community(
        {"a": None, "b": None, "c": None, "free": None, "number": 0.2, "ids": ["q"], "col": "seen"},
        nm.Exclusion(species=["a", "b", "c"]),
    )
    expected = [[0.25] * 2] * 3 + [[0.5] * 2, [0.2] * 2, [0, 1], [0.5, 0]]
    np.testing.assert_allclose(initial_shares(model), expected)


def test_a_number_leaves_out_the_patches_given_to_a_rival():
    model = community({"a": 0.8, "b": ["q"]}, nm.Exclusion(species=["a", "b"]))
    np.testing.assert_allclose(initial_shares(model), [[0.8, 0], [0, 1]])


def drawn_shares(model):
    """Go through every outcome of drawing the species in order."""
    chances, rivals = initial_chances(model)[:, 0], model._community.rivals
    total = np.zeros(len(chances))
    for lucky in product([False, True], repeat=len(chances)):
        present = np.zeros(len(chances), dtype=bool)
        for k in np.flatnonzero(lucky):
            present[k] = not (rivals[k] & present).any()
        total += present * np.prod(np.where(lucky, chances, 1 - chances))
    return total


@given(
    st.lists(st.floats(0, 0.2), min_size=5, max_size=5),
    st.lists(st.lists(st.sampled_from("abcde"), min_size=2, unique=True), max_size=4),
)
def test_drawing_in_order_gives_each_its_share_however_the_lists_overlap(shares, lists):
    exclusions = [nm.Exclusion(species=names) for names in lists]
    model = community(dict(zip("abcde", shares, strict=True)), *exclusions)
    assert drawn_shares(model) == pytest.approx(shares)


def test_exclusive_species_can_fill_every_patch():
    model = community({"a": 0.3, "b": 0.7, "c": 0.0}, nm.Exclusion(species=["a", "b", "c"]))
    assert drawn_shares(model) == pytest.approx([0.3, 0.7, 0])


def test_who_blocks_whom_and_who_comes_first():
    rules = community(
        dict.fromkeys("abc"),
        nm.Exclusion(species=["c", "b"], displace=True),
        nm.Predation(predator="a", prey="c"),
    )._community
    assert np.argwhere(rules.blocked_by).tolist() == [[1, 2]]
    assert np.argwhere(rules.rivals).tolist() == [[1, 2], [2, 1]]
    assert rules.prey_first.index(2) < rules.prey_first.index(0)
