"""Luo et al. (2022), Figs. 1 and S3: criteria for the coexistence of 2, 3 and 4 competitors."""

from functools import partial

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from experiments.studies._competitors import trial
from experiments.study import BLUE, ORANGE, Study

# How often the paper's criterion is right when it says "coexist" and "exclude", and of how many.
PAPER = {2: [(1618 / 1620, 1620), (341 / 380, 380)], 3: [(0.96, None), (0.69, None)]}


def run(study: Study) -> None:
    count, starts = study.size((2000, 20), quick=(12, 2))
    panels = study.panels(2, 3, size=(9.6, 5.2), height_ratios=[3, 1.3])
    for species, (plane, bars) in zip((2, 3, 4), panels.T, strict=True):
        seeds = [(species, number) for number in range(count)]
        table = pd.DataFrame(study.map(partial(trial, species, starts=starts), seeds))
        draw_plane(plane, table, species)
        draw_mistakes(bars, table)

        name = f"{species} species, Eq. {4 if species == 2 else 5}"
        right = table["predicted"] == table["coexist"]
        when = {"coexist": right[table["predicted"]], "exclude": right[~table["predicted"]]}
        if species == 2:
            study.share(f"{name}: predicted to coexist", 0.81, table["predicted"], of=2000)
        if species in PAPER:
            for (word, hits), (share, of) in zip(when.items(), PAPER[species], strict=True):
                study.share(f"{name}: right when it says {word}", share, hits, of=of)
        else:
            study.statement(
                f"{name}: right more often when it says coexist than exclude",
                "conservative",
                f"{when['coexist'].mean():.1%} against {when['exclude'].mean():.1%}",
                holds=when["coexist"].mean() > when["exclude"].mean(),
            )
        study.finding(
            f"{species} species: right overall, by invasion against the paper's criterion",
            f"{(table['invade'] == table['coexist']).mean():.1%} against {right.mean():.1%}",
        )
    panels[0, 0].figure.legend(
        *panels[0, 0].get_legend_handles_labels(),
        loc="outside upper center",
        ncols=3,
        markerscale=3,
    )


def draw_plane(axes: Axes, table: pd.DataFrame, species: int) -> None:
    shade = {"color": "0.88", "lw": 0, "label": "predicted to coexist"}
    if species == 2:
        overlap = np.geomspace(0.01, 1)
        axes.fill_between(overlap, overlap, 1 / overlap, **shade)
        axes.set(xscale="log", yscale="log", xlabel="niche overlap ρ", ylabel="fitness ratio κ₁/κ₂")
    else:
        axes.fill_between([0, 1], [0, 1], **shade)
        axes.set(xlabel="niche difference Ω₁", ylabel="fitness difference θ₁")
    for coexist, colour, label in ((True, BLUE, "all coexist"), (False, ORANGE, "some are lost")):
        rows = table[table["coexist"] == coexist]
        axes.plot(rows["niche"], rows["fitness"], "s", ms=1.6, mew=0, color=colour, label=label)
    axes.set_title(f"{species} species")


def draw_mistakes(axes: Axes, table: pd.DataFrame) -> None:
    labels, counts = [], []
    for name, column in (("paper", "predicted"), ("invasion", "invade")):
        labels += [f"{name}: false coexist", f"{name}: false exclude"]
        counts += [
            (table[column] > table["coexist"]).sum(),
            (table[column] < table["coexist"]).sum(),
        ]
    axes.bar_label(axes.barh(labels, counts, color=[ORANGE, BLUE]), padding=2)
    axes.set(
        xlabel=f"mistakes in {len(table):,}", xlim=(0, max(0.2 * len(table), 1.2 * max(counts)))
    )
    axes.invert_yaxis()
    axes.tick_params(labelleft=axes.get_subplotspec().is_first_col())
