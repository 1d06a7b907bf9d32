"""Wang et al. (2021), Figs. 2 and S5: the length of chains of equal and of unequal species."""

from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

import netmeta as nm
from experiments.studies._chains import allowed, draw_rates, landscape, length
from experiments.study import BLUE, GREEN, GREY, ORANGE, Study

LEVELS = 8


def trial(seed: int, *, equal: bool) -> dict[str, float]:
    rates = draw_rates(np.random.default_rng(seed), None if equal else LEVELS)
    model = nm.models.food_chain(landscape(20, seed), levels=LEVELS, **rates)
    theory = nm.theory.food_chain(model)
    return {
        "length": length(model),
        "by_levels": theory.length,
        "bound": theory.length_bound,
        "donor_bound": theory.donor_control_bound,
        "empty": theory.table["empty_share"].iloc[0],
        "top_down": np.mean(rates["top_down"]),
    }


def run(study: Study) -> None:
    seeds = range(study.size(1000, quick=15))
    equal, unequal = (
        pd.DataFrame(study.map(partial(trial, equal=same), seeds)) for same in (True, False)
    )
    bounds, by_bound, by_empty, by_empty_unequal = study.panels(2, 2, size=(8, 5.6)).flat
    capacity = np.linspace(1, 50, 99)
    for top_down, colour in ((0.5, ORANGE), (1, "black"), (2, BLUE)):
        longest = [nm.theory.chain_length(1 / x, top_down=top_down) for x in capacity]
        bounds.plot(capacity, longest, color=colour, label=f"f = {top_down}")
    bounds.set(xlabel="cλ/e", ylabel="bound on the length", title="Fig. 2A: Eq. 6")
    bounds.legend()
    miss = draw(by_bound, equal, "bound", "bound", "Fig. 2B: equal species, Eq. 6")
    donor_miss = draw(by_empty, equal, "empty", "donor_bound", "Fig. 2C: equal species, Eq. 7")
    unequal_miss = draw(
        by_empty_unequal, unequal, "empty", "donor_bound", "Fig. S5: unequal, Eq. 7"
    )
    by_bound.legend(markerscale=2)

    study.statement(
        "Fig. 2B: chains as long as Eq. 6 says",
        "over 90%",
        f"{(miss == 0).mean():.1%} of {len(miss):,}",
        holds=(miss == 0).mean() > 0.9,
    )
    worst = miss.abs().max()
    study.statement("Fig. 2B: largest miss, in levels", "1", f"{worst:.0f}", holds=worst <= 1)
    strong, weak = (donor_miss[side].mean() for side in (equal.top_down > 1, equal.top_down < 1))
    study.statement(
        "Fig. 2C: Eq. 7 is too long on average for f > 1, and too short for f < 1",
        "yes",
        f"by {strong:+.2f} and {weak:+.2f} levels",
        holds=strong > 0 > weak,
    )
    near = (unequal_miss.abs() <= 1).mean()
    study.statement(
        "Fig. S5: Eq. 7 is within one level for over 90% of chains of unequal species",
        "good overall",
        f"{near:.1%}; exact for {(unequal_miss == 0).mean():.1%}",
        holds=near > 0.9,
    )
    exact = (unequal["by_levels"] == unequal["length"]).mean()
    study.finding("Chains of unequal species as long as Eq. 5 says", f"{exact:.1%}")


def draw(axes: Axes, table: pd.DataFrame, x: str, bound: str, title: str) -> pd.Series:
    """Plot the lengths, and return by how much the bound overestimates each."""
    table = table.sort_values(x).assign(predicted=lambda t: np.minimum(allowed(t[bound]), LEVELS))
    miss = table["predicted"] - table["length"]
    for rows, colour, label in (
        (table[miss == 0], GREY, "as predicted"),
        (table[miss < 0], BLUE, "longer"),
        (table[miss > 0], GREEN, "shorter"),
    ):
        axes.plot(rows[x], rows["length"], "o", ms=2.5, color=colour, label=label)
    axes.step(table[x], table["predicted"], color=ORANGE, lw=1, where="mid", label="prediction")
    label = {"bound": "bound on the length", "empty": "basal empty share U = e/(cλ)"}[x]
    axes.set(xlabel=label, ylabel="length of the chain", title=title)
    axes.yaxis.get_major_locator().set_params(integer=True)
    return miss.sort_index()
