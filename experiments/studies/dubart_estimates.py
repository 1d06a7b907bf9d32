"""Dubart et al. (2020), Figs. 1 to 4: the estimates of all 69 parameters."""

import math

import pandas as pd

from experiments.studies import _dubart as dubart
from experiments.study import BLUE, ORANGE, Study

DATA, FITS = dubart.DATA, True
GROUPS = {  # a pattern for the names, and the scale of the axis
    "rates per season": (r"^species.*\.(colonization|extinction)\.", "log"),
    "slopes on the habitat axes": (r"_slopes", "linear"),
    "factors of interaction": (r"^interactions", "log"),
}


def run(study: Study) -> None:
    fit = dubart.posterior(study)
    table = fit.summary(interval=0.95).join(dubart.paper_estimates())
    table.to_csv(study.out / "dubart_parameters.csv")
    study.finding(
        f"Convergence of {len(table)} parameters",
        f"R-hat at most {table['rhat'].max():.3f}, effective samples at least "
        f"{table['ess'].min():.0f}",
    )
    for name in dubart.SPECIES:
        row = table.loc[f"species.{name}.detection"]
        study.number(f"Detection of {name}", row["paper"], row["median"], form=".2f")
    for name in dubart.SPECIES:
        row = table.loc[f"layers.{name}.scale", ["paper", "median"]] * math.log(2)
        study.number(f"Median dispersal distance of {name} (m)", *row, form=".1f")
    for pair in ("pulex_on_longispina", "longispina_on_pulex"):
        row = table.loc[f"interactions.{pair}.extinction.summer"]
        claim = f"Factor on summer extinction, {pair.replace('_', ' ')}"
        study.number(claim, row["paper"], row["median"], form=".1f")

    panels = study.panels(1, len(GROUPS), size=(10, 3.4))
    for (title, (pattern, scale)), axes in zip(GROUPS.items(), panels, strict=True):
        rows: pd.DataFrame = table.filter(regex=pattern, axis=0)
        for season, colour in zip(dubart.SEASONS, (ORANGE, BLUE), strict=True):
            some = rows.filter(like=season, axis=0)
            axes.vlines(some["paper"], some["lower"], some["upper"], color=colour, lw=0.8)
            axes.plot(some["paper"], some["median"], "o", color=colour, label=season)
        ends = rows["paper"].min(), rows["paper"].max()
        axes.plot(ends, ends, color="black", lw=0.6)
        axes.set(title=title, xscale=scale, yscale=scale, xlabel="the paper's median")
        inside = rows["paper"].between(rows["lower"], rows["upper"])
        study.statement(
            f"{title.capitalize()}: nine in ten of the paper's lie in our 95% intervals",
            "read off its figures",
            f"{inside.sum()} of {len(rows)}",
            holds=inside.mean() >= 0.9,
        )
    panels[0].set_ylabel("our median and 95% interval")
    panels[0].legend()
