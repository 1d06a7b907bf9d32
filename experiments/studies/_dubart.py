"""Dubart et al. (2020): three Daphnia species, two seasons, imperfect detection; 69 parameters."""

import math
from itertools import permutations
from pathlib import Path

import pandas as pd

import netmeta as nm
from experiments.study import Study

DATA = ["tvarminne/patches.csv", "tvarminne/surveys.csv"]
SPECIES = ("longispina", "magna", "pulex")
SEASONS, SURVEY_SEASONS = ("summer", "winter"), ("spring", "summer")
ESTIMATE = [
    *("colonization", "extinction", "colonization_slopes", "extinction_slopes"),
    *("interactions", "scale", "detection", "initial"),
]
WIDE = {"kind": "normal", "mean": 0, "sd": math.sqrt(10)}
WIDE_LOG = {"kind": "lognormal", "median": 1, "sigma": math.sqrt(10)}
PRIORS = {
    **dict.fromkeys(["colonization", "extinction", "interactions"], WIDE_LOG),
    **dict.fromkeys(["colonization_slopes", "extinction_slopes"], WIDE),
    "scale": {"kind": "inverse_uniform", "lower": 2, "upper": 1e5},
}
# The paper's medians, by season. Rates and slopes were read off its figures by a model.
PAPER = {
    "layers.{}.scale": (28.74, 23.53, 23.15),
    "species.{}.detection": (0.74, 0.74, 0.63),
    "species.{}.colonization": ((0.19, 0.06), (0.32, 0.095), (0.185, 0.095)),
    "species.{}.extinction": ((0.01, 0.23), (0.03, 0.13), (0.03, 0.09)),
    "species.{}.colonization_slopes.pc1": ((-0.13, -0.22), (-0.06, 0.21), (0.0, -0.12)),
    "species.{}.colonization_slopes.pc2": ((-0.05, -0.09), (-0.07, -0.1), (-0.13, 0.07)),
    "species.{}.extinction_slopes.pc1": ((-1.02, 0.31), (-1.8, 0.67), (1.08, -0.15)),
    "species.{}.extinction_slopes.pc2": ((1.13, 0.26), (0.78, 0.2), (-0.59, 0.72)),
}
PAPER_FACTORS = {  # on colonization, and on extinction
    "longispina_on_magna": ((0.82, 4.46), (1.05, 1.48)),
    "pulex_on_magna": ((0.85, 1.17), (0.33, 1.88)),
    "magna_on_longispina": ((1.79, 6.11), (1.82, 2.07)),
    "pulex_on_longispina": ((1.8, 2.7), (11.3, 1.18)),
    "magna_on_pulex": ((0.5, 1.24), (1.51, 0.64)),
    "longispina_on_pulex": ((1.81, 5.42), (10.82, 2.12)),
}


def build_model(data: Path) -> nm.Model:
    """The paper's structure, with starting values that owe nothing to its results."""
    pools = pd.read_csv(data / "tvarminne/patches.csv")
    covariates = {key: pools[key] for key in ("pc1", "pc2", "group")}
    flat = {"pc1": [0.0, 0.0], "pc2": [0.0, 0.0]}
    return nm.Model(
        landscape=nm.Landscape(
            pools["id"], lon=pools["lon"], lat=pools["lat"], covariates=covariates
        ),
        layers={name: nm.Kernel(scale=50, groups="group", normalize=True) for name in SPECIES},
        species={
            name: nm.Species(
                layer=name,
                colonization=[0.2, 0.2],
                extinction=[0.2, 0.2],
                z_em=0,
                z_ex=0,
                colonization_slopes=flat,
                extinction_slopes=flat,
            )
            for name in SPECIES
        },
        interactions={
            f"{by}_on_{on}": nm.Multiplier(by=by, on=on, colonization=[1, 1], extinction=[1, 1])
            for on, by in permutations(SPECIES, 2)
        },
        update="interval",
        seasons=SEASONS,
    )


def build_surveys(data: Path) -> pd.DataFrame:
    """Every visit from 1982 to 2017. Fit it with survey_seasons=SURVEY_SEASONS."""
    return nm.read_surveys(data / "tvarminne/surveys.csv", species=SPECIES)


def paper_estimates() -> pd.Series:
    """The paper's values under the names that a fit gives them."""
    values = {
        pattern.format(name): value
        for pattern, row in PAPER.items()
        for name, value in zip(SPECIES, row, strict=True)
    }
    for pair, (gain, loss) in PAPER_FACTORS.items():
        values |= {
            f"interactions.{pair}.colonization": gain,
            f"interactions.{pair}.extinction": loss,
        }
    for key in [key for key in values if isinstance(values[key], tuple)]:
        values |= zip((f"{key}.{season}" for season in SEASONS), values.pop(key), strict=True)
    return pd.Series(values, name="paper")


def posterior(study: Study) -> nm.Fit:
    """The fit under the paper's priors."""
    model, surveys = build_model(study.data), build_surveys(study.data)
    settings = {"estimate": ESTIMATE, "priors": PRIORS, "survey_seasons": SURVEY_SEASONS}
    return study.fit("dubart", model, surveys, effective_samples=300, **settings)


def observed_occupancy(data: Path) -> pd.DataFrame:
    """The share of its first visits on which each pool had each species."""
    return build_surveys(data).query("visit == 1").groupby("patch")[list(SPECIES)].mean()
