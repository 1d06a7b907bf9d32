"""Do 90% intervals cover the truth 90% of the time? Fits to surveys simulated from the prior.

Two competitors, two seasons, imperfect detection, repeat visits, gaps and a missing year. With
the truth drawn from the prior, a correct sampler covers it at exactly the stated rate.
"""

import logging

import numpy as np
import pandas as pd
from common import measured, options, parser

import netmeta as nm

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


def main() -> None:
    arguments = parser(__doc__, data=False)
    arguments.add_argument("--data-sets", type=int, default=60)
    chosen = options(arguments)
    logging.getLogger("netmeta").setLevel(logging.ERROR)
    tables = []
    with measured("Fits"):
        for number in range(2 if chosen.quick else chosen.data_sets):
            random = np.random.default_rng(number)
            model, truth = draw_model(random)
            surveys = survey(model, truth, random)
            # The search starts from another draw, not from the truth.
            start = draw_model(random)[0].replace(landscape=model.landscape)
            settings = {"chains": 2, "effective_samples": 200, "threads": chosen.threads}
            settings["max_iterations"] = chosen.max_iterations
            fit = nm.fit(
                start, surveys, estimate=list(PRIORS), priors=PRIORS, seed=number, **settings
            )
            table = fit.summary().assign(truth=pd.Series(truth), converged=fit.converged)
            tables.append(table.assign(data_set=number))
    table = pd.concat(tables)
    table["covered"] = table["truth"].between(table["lower"], table["upper"])
    table.to_csv(chosen.out / "coverage.csv")
    by_set = table.groupby("data_set")[["covered", "converged"]].mean()
    print(table.groupby("parameter", sort=False)["covered"].mean().round(2).to_string())
    print(
        f"\n{len(by_set)} data sets, {by_set['converged'].sum():.0f} converged. Intervals cover "
        f"{by_set['covered'].mean():.1%} ± {by_set['covered'].sem():.1%} of {len(table):,} values; "
        f"one parameter's share has a standard error of {np.sqrt(0.09 / len(by_set)):.2f}."
    )


if __name__ == "__main__":
    main()
