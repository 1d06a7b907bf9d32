"""Luo et al. (2022): three competing Daphnia species, with rates that follow temperature."""

from itertools import permutations
from pathlib import Path

import pandas as pd

import netmeta as nm
from experiments.study import Study

DATA = [f"tvarminne/{name}.csv" for name in ("patches", "surveys", "temperature")]
SPECIES = ("longispina", "magna", "pulex")
REFERENCE_TEMPERATURE = 14.0
ESTIMATE = [
    *("colonization", "extinction", "colonization_slopes", "extinction_slopes"),
    *("z_im", "z_em", "z_ex", "scale", "interactions"),
]
NORMAL = {"kind": "normal", "mean": 0, "sd": 1}
LOGNORMAL = {"kind": "lognormal", "median": 1, "sigma": 1}
EXPONENTIAL = {"kind": "exponential", "mean": 1}
PRIORS = {
    **dict.fromkeys(["colonization", "extinction"], LOGNORMAL),
    **dict.fromkeys(["colonization_slopes", "extinction_slopes", "z_em", "interactions"], NORMAL),
    **dict.fromkeys(["z_im", "z_ex"], EXPONENTIAL),
    "scale": {"kind": "exponential", "mean": 1000},
}
# An independent maximization of the same likelihood. The paper itself gives only figures.
REFERENCE = pd.DataFrame(
    [
        [0.215, 0.195, 0.300, 56, -0.08],
        [0.183, 0.472, 0.228, 263, -0.17],
        [0.18, -0.15, 0.11, 90, -0.2],
    ],
    index=SPECIES,
    columns=["z_im", "z_em", "z_ex", "scale", "extinction_slopes.temperature"],
)


def build_model(data: Path) -> nm.Model:
    """Patch size is volume, and temperature is in degrees above the reference."""
    pools = pd.read_csv(data / "tvarminne/patches.csv")
    weather = pd.read_csv(data / "tvarminne/temperature.csv")
    flat = {"temperature": 0.0}
    return nm.Model(
        landscape=nm.Landscape(
            pools["id"], lon=pools["lon"], lat=pools["lat"], area=pools["volume"]
        ),
        layers={name: nm.Kernel(scale=100) for name in SPECIES},
        species={
            name: nm.Species(
                layer=name,
                colonization=0.02,
                extinction=0.3,
                z_im=0.2,
                z_em=0.2,
                z_ex=0.2,
                colonization_slopes=flat,
                extinction_slopes=flat,
            )
            for name in SPECIES
        },
        interactions={
            f"{by}_on_{on}": nm.Competition(by=by, on=on, strength=0.0, strength_slopes=flat)
            for on, by in permutations(SPECIES, 2)
        },
        update="hazard",
        environment={
            "year": weather["year"],
            "temperature": weather["temperature"] - REFERENCE_TEMPERATURE,
        },
    )


def build_surveys(data: Path) -> pd.DataFrame:
    """Presence in either of a year's first visits. Fit it with gaps="absent", as the paper did."""
    surveys = nm.read_surveys(data / "tvarminne/surveys.csv", species=SPECIES)
    first = surveys[surveys["visit"] == 1]
    return first.groupby(["patch", "year"], as_index=False)[list(SPECIES)].max()


def beside_reference(fit: nm.Fit) -> pd.DataFrame:
    """The estimates that the reference has too."""
    table = REFERENCE.stack().to_frame("reference")
    table.index = [
        f"{'layers' if key == 'scale' else 'species'}.{name}.{key}" for name, key in table.index
    ]
    return table.join(fit.summary())


def posterior(study: Study) -> nm.Fit:
    """The fit under the paper's priors."""
    model, surveys = build_model(study.data), build_surveys(study.data)
    return study.fit("luo", model, surveys, estimate=ESTIMATE, priors=PRIORS, gaps="absent")


def yearly_temperature(model: nm.Model) -> pd.Series:
    """In degrees above the reference, by year."""
    return pd.Series(model.environment["temperature"], map(int, model.environment["year"]))
