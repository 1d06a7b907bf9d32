"""Wang et al. (2021), Figs. 1 and S1: the extinction rates that lose a predator and its prey."""

from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from scipy.stats import spearmanr

import netmeta as nm
from experiments.studies._chains import boundary, draw_rates, landscape, length, weighted
from experiments.study import BLUE, GREY, ORANGE, Study


def threshold(patches: nm.Landscape, level: int, **rates: float) -> tuple[float, float]:
    """The extinction rate that loses a level: in the full equations, and by Eq. 2."""
    pair = partial(nm.models.food_chain, patches, levels=2, **rates)
    predicted = nm.capacity(pair(extinction=1)).iloc[0] * rates["colonization"]
    if level == 2:
        predicted /= 2 + rates["top_down"]
    found = boundary(lambda e: length(pair(extinction=e)) >= level, predicted / 2, predicted * 2.1)
    return found, predicted


def trial(seed: int) -> dict[str, float]:
    patches, rates = landscape(20, seed), draw_rates(np.random.default_rng(seed))
    del rates["extinction"]
    found, predicted = threshold(patches, 2, **rates)
    return {
        "error": predicted / found - 1,
        "top_down": rates["top_down"],
        "spread": patches.area.std() / patches.area.mean(),
    }


def run(study: Study) -> None:
    curves, by_top_down, by_spread = study.panels(1, 3, size=(10, 3.2), width_ratios=[1.4, 1, 1])
    gradient(study, curves)

    table = pd.DataFrame(study.map(trial, range(study.size(500, quick=8))))
    error = table["error"].abs()
    study.statement(
        "Fig. S1: Eq. 2 is within 5% of the predator's threshold on most landscapes",
        "generally",
        f"{(error < 0.05).mean():.0%} of {len(table)}; median error {error.median():.1%}",
        holds=(error < 0.05).mean() > 0.5,
    )
    for axes, column, label, grows in (
        (by_top_down, "top_down", "top-down effect f", True),
        (by_spread, "spread", "variation of areas (CV)", False),
    ):
        axes.axhspan(-5, 5, color="0.92")
        axes.plot(table[column], 100 * table["error"], "o", ms=2, color=ORANGE)
        axes.set(xlabel=label, ylabel="error of Eq. 2 for the predator (%)")
        test = spearmanr(table[column], error)
        study.statement(
            f"Fig. S1: the error {'grows' if grows else 'is level'} with the {label} (at p = 0.05)",
            "grows" if grows else "no change",
            f"rank correlation {test.statistic:.2f}, p = {test.pvalue:.1g}",
            holds=test.pvalue < 0.05 and test.statistic > 0 if grows else test.pvalue >= 0.05,
        )
    by_top_down.set_title(f"Fig. S1: {len(table)} landscapes")


def gradient(study: Study, axes: Axes) -> None:
    patches, rates = landscape(20, seed=1), {"colonization": 1, "scale": 2, "top_down": 2}
    (prey_lost, _), (predator_lost, _) = (threshold(patches, level, **rates) for level in (1, 2))
    extinction = np.linspace(0.02, 1.1, study.size(109, quick=10)) * prey_lost
    models = [nm.models.food_chain(patches, levels=2, extinction=e, **rates) for e in extinction]
    full = np.array([weighted(model, nm.equilibrium(model).incidence) for model in models])
    closed = np.array([nm.equilibrium(model, level="implicit").occupancy for model in models])
    for level, (name, colour) in enumerate((("prey", BLUE), ("predator", ORANGE))):
        axes.plot(extinction, full[:, level], color=colour, label=name)
        axes.plot(extinction, closed[:, level], "--", color=colour, lw=1)
    axes.plot([], [], "--", color=GREY, lw=1, label="closed form")
    axes.set(xlabel="extinction e", ylabel="weighted occupancy", title="Fig. 1: one landscape")
    axes.legend()
    study.statement(
        "Fig. 1: as e rises, the predator is lost before the prey",
        "yes",
        f"at e = {predator_lost:.1f} and {prey_lost:.1f}",
        holds=predator_lost < prey_lost,
    )
