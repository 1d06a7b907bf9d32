"""Wang et al. (2021), Fig. 4: a parasitoid wasp against its host's empty share, in Åland."""

import numpy as np
import pandas as pd

from experiments.study import BLUE, GREY, Study

DATA = ["aland/Butterfly_wasp_data.xlsx"]


def run(study: Study) -> None:
    networks = pd.read_excel(study.data / DATA[0])
    networks = networks[networks["Island"].isna() & (networks["missing records"] == 0)]
    empty, wasp = networks["U1_butterfly"], networks["Occupancy_wasp"]

    axes = study.panels(1, 1, size=(5.2, 3.4))
    large = networks["Number of patches"] > 10
    axes.plot(empty[large], wasp[large], "o", color=BLUE, label="more than 10 patches")
    axes.plot(empty[~large], wasp[~large], "o", color=BLUE, mfc="none", label="up to 10 patches")
    line = np.linspace(0, 1, 301)
    axes.plot(line, np.maximum(1 - 3 * line, 0), color="black", lw=1, label="theory: 1 − 3U")
    axes.axvline(1 / 3, color=GREY, ls=":")
    axes.set(xlabel="U, the share of patches without the butterfly", ylabel="occupancy of the wasp")
    axes.set_title(f"{len(networks)} patch networks in Åland")
    axes.legend()

    for side, chosen, paper in ((">", empty > 1 / 3, "4 of 89"), ("<", empty < 1 / 3, "8 of 13")):
        ours = f"{(wasp[chosen] > 0.05).sum()} of {chosen.sum()}"
        claim = f"Fig. 4: networks with U {side} 1/3 where the wasp is above 0.05"
        study.statement(claim, paper, ours, holds=ours == paper)
