"""Wang et al. (2021), Fig. S4: a prey and its predator under stochastic patch dynamics."""

import numpy as np
import pandas as pd

import netmeta as nm
from experiments.studies._chains import weighted
from experiments.study import BLUE, ORANGE, Study


def trial(seed: int) -> dict[str, float]:
    median = 10 ** np.random.default_rng(seed).uniform(-1, 0.5)
    patches = nm.random_landscape(100, areas="lognormal", area_median=median, seed=seed)
    extinction = (1, 1.5, 2)[seed % 3]
    model = nm.models.food_chain(
        patches, levels=2, colonization=1, extinction=extinction, scale=1, top_down=2
    )
    run = nm.simulate(
        model, duration=100, burn_in=50, replicates=4, seed=seed, threads=1, progress=False
    )
    row = {"capacity": nm.capacity(model).iloc[0] / extinction}
    agents, theory = (
        weighted(model, run.incidence),
        weighted(model, nm.equilibrium(model).incidence),
    )
    for level, name in enumerate(("prey", "predator")):
        row |= {name: agents[level], f"{name} in theory": theory[level]}
    return row


def run(study: Study) -> None:
    table = pd.DataFrame(study.map(trial, range(study.size(300, quick=9))))
    panels = study.panels(1, 2, size=(8, 3.2), sharey=True)
    for axes, name, colour, needs in zip(
        panels, ("prey", "predator"), (BLUE, ORANGE), (1, 4), strict=True
    ):
        agents, theory = table[name], table[f"{name} in theory"]
        axes.semilogx(table["capacity"], theory, "o", ms=2, color="0.7", label="patch level")
        axes.semilogx(table["capacity"], agents, "o", ms=3, color=colour, label="agents")
        axes.axvline(needs, color="black", lw=0.8, label="threshold of Eq. 2")
        axes.set(xlabel="cλ/e", title=name.capitalize())
        axes.legend(loc="lower right")

        below = (agents < theory)[theory > 1e-4]
        study.statement(
            f"Fig. S4: where the {name} persists in theory, the agents are mostly lower",
            "generally",
            f"{below.mean():.0%} of {len(below)}",
            holds=below.mean() > 0.5,
        )
        right = ((agents > 0) == (table["capacity"] > needs)).mean()
        study.statement(
            f"Fig. S4: Eq. 2 tells if the {name} outlasts time 50 in any run, in over 80% of cases",
            "reasonable",
            f"{right:.0%} of {len(table)}",
            holds=right > 0.8,
        )
    panels[0].set_ylabel("weighted occupancy, times 50 to 100")
