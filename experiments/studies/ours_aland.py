"""Fit and forecast the Glanville fritillary on 4,292 meadows, from 19 years with gaps."""

from pathlib import Path

import pandas as pd

import netmeta as nm
from experiments.study import BLUE, ORANGE, Study

DATA, FITS = ["aland/patch_data.csv", "aland/TotalPatchDat.csv"], True
ESTIMATE = ["colonization", "extinction", "immigration", "z_im", "z_em", "z_ex", "scale", "initial"]


def build_model(data: Path) -> nm.Model:
    """Kilometres and hectares, on the meadows that have both a position and an area."""
    table = pd.read_csv(data / DATA[0]).dropna(subset=["X", "Y", "AREA"])
    return nm.Model(
        landscape=nm.Landscape(
            table["Patch"], x=table["X"], y=table["Y"], area=table["AREA"] / 1e4
        ),
        layers={"flight": nm.Kernel(scale=1.0)},
        species={
            "cinxia": nm.Species(
                colonization=0.1, extinction=0.3, immigration=0.005, z_em=0.5, z_ex=0.25
            )
        },
        update="hazard",
    )


def run(study: Study) -> None:
    model = build_model(study.data)
    surveys = nm.read_surveys(study.data / DATA[1], columns={"cinxia": "MelC"})
    fit = study.fit("aland", model, surveys, estimate=ESTIMATE, drop_unknown_patches=True, chains=2)
    table = fit.summary()
    study.finding(
        "The fit",
        f"R-hat at most {table['rhat'].max():.3f}, effective samples at least "
        f"{table['ess'].min():.0f}; scale {table.loc['layers.flight.scale', 'median']:.2f} km",
    )
    check = fit.check(replicates=study.size(100, quick=4)).xs("cinxia").xs("occupancy")
    inside = check["observed"].between(check["lower"], check["upper"])
    study.finding("Years with occupancy in its 90% band", f"{inside.sum()} of {len(inside)}")

    axes = study.panels(1, 1, size=(6.4, 3.2))
    past = fit.presence.mean("patch").values[:, 0]
    axes.plot(check.index.astype(int), past, color="black", label="inferred from the surveys")
    halved = [nm.Remove(share=0.5, order="random", seed=1)]
    for label, changes, colour in (
        ("as it is", [], BLUE),
        ("half the meadows lost", halved, ORANGE),
    ):
        replicates = study.size(200, quick=4)
        with study.measure(f"Forecasting, {label}"):
            future = nm.forecast(
                fit, years=50, replicates=replicates, changes=changes, seed=1, threads=study.threads
            )
        bands, end = future.to_dataframe(), future.summary().loc["cinxia"]
        axes.fill_between(bands["year"], bands["lower"], bands["upper"], color=colour, alpha=0.25)
        axes.plot(bands["year"], bands["median"], color=colour, label=f"forecast, {label}")
        study.finding(
            f"Occupancy after 50 years, {label}",
            f"{end['median']:.3f} ({end['lower']:.3f} to {end['upper']:.3f})",
        )
    axes.set(xlabel="year", ylabel="share of meadows occupied", ylim=(0, None))
    axes.legend()
