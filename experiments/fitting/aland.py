"""The Glanville fritillary on 4,292 meadows of Åland: 19 years of surveys, with gaps."""

from pathlib import Path

import pandas as pd
from common import data_file, options, parser, posterior

import netmeta as nm

ESTIMATE = ["colonization", "extinction", "immigration", "z_im", "z_em", "z_ex", "scale", "initial"]


def build_model(data: Path) -> nm.Model:
    """Kilometres and hectares, on the meadows that have both a position and an area."""
    table = pd.read_csv(data_file(data, "aland", "patch_data.csv")).dropna(
        subset=["X", "Y", "AREA"]
    )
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


def build_surveys(data: Path) -> pd.DataFrame:
    """Counts of larval nests, as presence. Fit it with drop_unknown_patches=True."""
    return nm.read_surveys(
        data_file(data, "aland", "TotalPatchDat.csv"), columns={"cinxia": "MelC"}
    )


def main() -> None:
    chosen = options(parser(__doc__))
    model, surveys = build_model(chosen.data), build_surveys(chosen.data)
    fit = posterior(
        "aland", chosen, model, surveys, estimate=ESTIMATE, drop_unknown_patches=True, chains=2
    )
    print(fit)


if __name__ == "__main__":
    main()
