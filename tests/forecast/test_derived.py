"""Intervals of the criteria, and niches."""

import numpy as np
import pytest

import netmeta as nm
from tests.forecast.posteriors import assert_shares, fading, fit_with


def pair(size=5, **parts):
    return nm.Model(
        layers={"air": nm.networks.complete(size)},
        species={
            "a": nm.Species(colonization=0.5, extinction=0.5),
            "b": nm.Species(colonization=0.75, extinction=1),
        },
        interactions={
            "ab": nm.Competition(by="b", on="a", strength=1.5),
            "ba": nm.Competition(by="a", on="b", strength=0.8),
        },
        update="interval",
    ).replace(**parts)


def test_the_criteria_of_one_draw_are_the_known_values():
    table = nm.posterior_criteria(fit_with(pair(), {"species.a.extinction": [0.5]}))
    median = table["median"]
    assert list(median["capacity"]) == pytest.approx([4, 4])
    assert median["niche_overlap", "a / b"] == pytest.approx(0.316228, abs=1e-6)
    assert median["fitness_ratio", "a / b"] == pytest.approx(0.948683, abs=1e-6)
    assert median["normalized_niche_difference", "a / b"] == pytest.approx(0.601804, abs=1e-6)
    assert median["normalized_fitness_difference", "a / b"] == pytest.approx(0.10484, abs=1e-5)
    assert list(median["invasion"]) == pytest.approx(list(nm.invasion(pair())))


def test_intervals_and_probabilities_follow_the_draws():
    rates = np.linspace(0.055, 1.055, 21)
    fit = fit_with(fading(5, {"colonization": 0.1}), {"species.moth.extinction": rates})
    table = nm.posterior_criteria(fit, interval=0.8, invasion=False).xs("moth", level="species")
    assert list(table.index) == ["capacity", "threshold"]
    assert list(table.loc["threshold", "median":"upper"]) == pytest.approx(rates[[10, 2, 18]] * 10)
    assert table.loc["capacity", "probability"] == pytest.approx(np.mean(rates < 0.4))
    halved = nm.posterior_criteria(fit, draws=2, changes=[nm.Shrink(factor=0.5)])
    assert halved.loc[("capacity", "moth"), ["median", "draws"]].tolist() == [pytest.approx(1), 2]


def test_the_criteria_need_one_environment_and_say_what_does_not_apply(caplog):
    slopes = {"colonization": 0.1, "extinction_slopes": {"heat": 1}}
    model = fading(5, slopes, environment={"heat": [0, 1, 2, 3]})
    fit = fit_with(model, {"species.moth.extinction": [0.1]})
    with pytest.raises(nm.InputError, match=r"averaged 1\.5"):
        nm.posterior_criteria(fit)
    table = nm.posterior_criteria(fit, environment={"heat": 2})
    assert table.loc[("threshold", "moth"), "median"] == pytest.approx(np.exp(2))
    seasonal = fading(5, {"colonization": [0.1, 0.2]}, seasons=["wet", "dry"])
    table = nm.posterior_criteria(fit_with(seasonal, {"species.moth.extinction": [0.1]}))
    assert list(table.index.unique("quantity")) == ["capacity", "invasion"]
    assert "no thresholds" in caplog.text


def test_survival_in_a_habitat_is_that_of_a_landscape_made_of_it():
    shade = np.array([-4, 0, 0, 4.0])
    model = fading(4, {"extinction_slopes": {"shade": 1}, "immigration": 5}, {"shade": shade})
    rates = np.array([0.1, 0.26])
    fit = fit_with(model, {"species.moth.extinction": rates})
    result = nm.niches(fit, years=10, draws=400, initial=0.75, seed=1)
    table = result.table.xs("moth")
    stays = 0.75 * np.exp(-10 * np.outer(np.exp(shade), rates))
    survival, draws = (1 - (1 - stays) ** 4).mean(axis=1), table["realized_draws"].to_numpy()
    assert_shares(table["realized_survival"], survival, draws)
    assert_shares(table["realized_occupancy"], stays.mean(axis=1), draws)
    assert draws[0] == draws[3] == 10 and draws[1] == draws[2] > 50  # few runs for a clear case
    assert table["fundamental"].iloc[[0, 3]].tolist() == [True, False]


def test_a_competitor_narrows_the_realized_niche():
    species = {
        name: nm.Species(colonization=0.1, extinction=0.02, extinction_slopes={"salt": slope})
        for name, slope in (("weak", 0.0), ("strong", 8.0))
    }
    model = pair(
        40,
        landscape=nm.Landscape(40, covariates={"salt": np.arange(40) < 10}),
        species=species,
        interactions={"harm": nm.Multiplier(by="strong", on="weak", colonization=0, extinction=99)},
    )
    fit = fit_with(model, {"species.weak.extinction": [0.01, 0.02]})
    one, two = (nm.niches(fit, years=100, draws=20, seed=1, threads=n) for n in (1, 2))
    assert one.table.equals(two.table)
    assert one.summary().to_numpy().tolist() == [[1, 0.25, 0.25], [0.75, 0.75, 0.75]]
    assert "0.750" in repr(one) and one.plot()._repr_png_()


def test_niches_need_covariates():
    with pytest.raises(nm.InputError, match="no rate has a slope"):
        nm.niches(fit_with(fading(4), {"species.moth.extinction": [0.1]}))
