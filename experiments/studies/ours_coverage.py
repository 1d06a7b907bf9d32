"""Do a fit's 90% intervals cover the truth 90% of the time?

Two competitors, two seasons, imperfect detection, repeat visits, gaps and a missing year. With
the truth drawn from the prior, a correct sampler covers it at exactly the stated rate.
"""

from functools import partial

import numpy as np
import pandas as pd

import netmeta as nm
from experiments.study import BLUE, GREY, Study

FITS = True
PATCHES, YEARS, SEASONS = 60, 7, ("summer", "winter")
PRIORS = {
    "colonization": {"kind": "lognormal", "median": 0.5, "sigma": 0.4},
    "extinction": {"kind": "lognormal", "median": 0.2, "sigma": 0.4},
    "immigration": {"kind": "lognormal", "median": 0.02, "sigma": 0.5},
    "z_ex": {"kind": "normal", "mean": 0.3, "sd": 0.3},
    "colonization_slopes": {"kind": "normal", "mean": 0.0, "sd": 0.5},
    "strength": {"kind": "uniform", "lower": 0.0, "upper": 2.0},
    "scale": {"kind": "lognormal", "median": 1.0, "sigma": 0.4},
    "detection": {"kind": "uniform", "lower": 0.6, "upper": 0.95},
    "initial": {"kind": "uniform", "lower": 0.2, "upper": 0.7},
}


def draw_model(random: np.random.Generator) -> tuple[nm.Model, dict[str, float]]:
    """A model from the prior, and its values under the names that a fit gives them."""
    truth = {}

    def draw(name: str) -> float:
        prior = next(PRIORS[part] for part in name.split(".") if part in PRIORS)
        if prior["kind"] == "uniform":
            truth[name] = random.uniform(prior["lower"], prior["upper"])
        elif prior["kind"] == "normal":
            truth[name] = random.normal(prior["mean"], prior["sd"])
        else:
            truth[name] = prior["median"] * random.lognormal(0, prior["sigma"])
        return truth[name]

    def species(name: str) -> nm.Species:
        draw(f"species.{name}.detection")
        keys = ("colonization", "immigration", "z_ex", "initial")
        return nm.Species(
            **{key: draw(f"species.{name}.{key}") for key in keys},
            extinction=[draw(f"species.{name}.extinction.{season}") for season in SEASONS],
            colonization_slopes={"depth": draw(f"species.{name}.colonization_slopes.depth")},
            z_em=0.5,
        )

    x, y = random.uniform(0, 10, (2, PATCHES))
    area, depth = random.lognormal(0, 0.7, PATCHES), random.normal(size=PATCHES)
    strength = draw("interactions.a_on_b.strength")
    model = nm.Model(
        landscape=nm.Landscape(PATCHES, x=x, y=y, area=area, covariates={"depth": depth}),
        layers={"air": nm.Kernel(scale=draw("layers.air.scale"), normalize=True)},
        species={name: species(name) for name in "ab"},
        interactions={"a_on_b": nm.Competition(by="a", on="b", strength=strength)},
        update="interval",
        seasons=SEASONS,
    )
    return model, truth


def survey(model: nm.Model, truth: dict[str, float], random: np.random.Generator) -> pd.DataFrame:
    """Nine in ten first visits and a third of second visits are made, and none in year 3."""
    seed, duration = int(random.integers(2**32)), 2 * YEARS - 1
    run = nm.simulate(
        model, duration=duration, replicates=1, record_every=1, history=True, seed=seed
    )
    made = random.random((2 * YEARS, PATCHES, 2)) < [0.9, 1 / 3]
    made[6:8] = False
    time, patch, visit = np.nonzero(made)
    table = {
        "patch": patch,
        "year": time // 2,
        "season": np.take(SEASONS, time % 2),
        "visit": visit,
    }
    for k, name in enumerate(model.species):
        noticed = random.random(len(time)) < truth[f"species.{name}.detection"]
        table[name] = run.history.values[0, time, k, patch] * noticed.astype(int)
    return pd.DataFrame(table)


def trial(seed: int, *, iterations: int) -> pd.DataFrame:
    """Simulate surveys, and fit them from the starting values of another draw."""
    random = np.random.default_rng(seed)
    model, truth = draw_model(random)
    surveys = survey(model, truth, random)
    fit = nm.fit(
        draw_model(random)[0].replace(landscape=model.landscape),
        surveys,
        estimate=list(PRIORS),
        priors=PRIORS,
        chains=2,
        effective_samples=200,
        max_iterations=iterations,
        seed=seed,
        threads=1,
        progress=False,
    )
    table = fit.summary()
    covered = pd.Series(truth)[table.index].between(table["lower"], table["upper"])
    return pd.DataFrame({"covered": covered, "converged": fit.converged, "data_set": seed})


def run(study: Study) -> None:
    count, iterations = study.size((60, 50_000), quick=(2, 40))
    table = pd.concat(study.map(partial(trial, iterations=iterations), range(count)))
    by_set, by_name = table.groupby("data_set").mean(), table.groupby(level=0)["covered"].mean()

    axes, error = study.panels(1, 1, size=(6.4, 4)), np.sqrt(0.9 * 0.1 / count)
    axes.axvspan(0.9 - 2 * error, 0.9 + 2 * error, color=GREY, alpha=0.2, lw=0)
    axes.plot(by_name, by_name.index, "o", color=BLUE)
    axes.set(xlabel="share of 90% intervals that cover the truth", xlim=(0.5, 1))
    axes.set_title(f"{count} data sets; grey is 90% ± 2 standard errors")
    study.finding(
        "Share of 90% intervals that cover the truth",
        f"{by_set['covered'].mean():.1%} ± {by_set['covered'].sem():.1%} in {count} data sets, "
        f"of which {by_set['converged'].sum():.0f} converged",
    )
