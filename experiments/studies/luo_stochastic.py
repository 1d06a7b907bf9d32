"""Luo et al. (2022), Fig. S6: the criteria against stochastic patch dynamics."""

from functools import partial

import numpy as np
import pandas as pd

import netmeta as nm
from experiments.studies._competitors import criterion, draw_community
from experiments.study import BLUE, ORANGE, Study


def trial(species: int, seed: int, *, duration: float) -> dict[str, float]:
    model = draw_community(species, np.random.default_rng((species, seed)))
    stepped = model.replace(update="hazard", dt=0.1)
    run = nm.simulate(
        stepped, duration=duration, replicates=16, seed=seed, threads=1, progress=False
    )
    together = float(run.final_state.any("patch").all("species").mean())
    return criterion(model) | {"invasion": nm.invasion(model).min(), "together": together}


def run(study: Study) -> None:
    count, duration = study.size((150, 200), quick=(6, 20))
    panels = study.panels(1, 2, size=(8, 3.2), sharey=True)
    for species, axes in zip((2, 3), panels, strict=True):
        table = pd.DataFrame(study.map(partial(trial, species, duration=duration), range(count)))
        for predicted, colour, word in ((True, BLUE, "coexist"), (False, ORANGE, "exclude")):
            rows = table[table["predicted"] == predicted]
            label = f"the paper's criterion says {word}"
            axes.plot(rows["invasion"], rows["together"], "o", ms=3, color=colour, label=label)
        axes.axvline(1, color="black", lw=0.8)
        axes.set(xlabel="smallest invasion number", title=f"{species} species")

        coexist = table["together"] > 0.5
        right = (table["predicted"] == coexist).mean()
        study.statement(
            f"{species} species: the criterion gives the outcome of most runs in over 80% of cases",
            "captures it well",
            f"{right:.1%} of {count}; invasion {((table['invasion'] > 1) == coexist).mean():.1%}",
            holds=right > 0.8,
        )
    panels[0].set_ylabel(f"share of runs with all species at time {duration}")
    panels[0].figure.legend(
        *panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=2
    )
