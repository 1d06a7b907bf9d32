"""Luo et al. (2022): three competing Daphnia species, with rates that follow temperature."""

from itertools import permutations
from pathlib import Path

import pandas as pd
from common import data_file, measured, options, parser, posterior

import netmeta as nm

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
    pools = pd.read_csv(data_file(data, "tvarminne", "patches.csv"))
    weather = pd.read_csv(data_file(data, "tvarminne", "temperature.csv"))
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
    surveys = nm.read_surveys(data_file(data, "tvarminne", "surveys.csv"), species=SPECIES)
    first = surveys[surveys["visit"] == 1]
    return first.groupby(["patch", "year"], as_index=False)[list(SPECIES)].max()


def beside_reference(fit: "nm.Fit") -> pd.DataFrame:
    """The estimates that the reference has too."""
    table = REFERENCE.stack().to_frame("reference")
    table.index = [
        f"{'layers' if key == 'scale' else 'species'}.{name}.{key}" for name, key in table.index
    ]
    return table.join(fit.summary())


def main() -> None:
    chosen = options(parser(__doc__))
    model, surveys = build_model(chosen.data), build_surveys(chosen.data)
    settings = {"estimate": ESTIMATE, "gaps": "absent"}
    with measured("Maximum likelihood"):
        peak = nm.fit(model, surveys, method="ml", seed=1, **settings)
    peak.save(chosen.out / "luo-ml.nc")
    print(beside_reference(peak).round(3).to_string())
    print(f"−log L {-peak.log_likelihood:.2f} for the three species, AIC {peak.aic:.2f}\n")
    fit = posterior("luo", chosen, model, surveys, priors=PRIORS, **settings)
    print(fit, beside_reference(fit).round(3).to_string(), sep="\n\n")
    print("\nThe paper finds that only pulex has z_em < 0, and that magna disperses furthest.")


if __name__ == "__main__":
    main()
