"""Luo et al. (2022), Figs. S4 and S5: the two-species criterion on other landscapes."""

from functools import partial

import pandas as pd
from scipy.stats import binomtest, fisher_exact

from experiments.studies._competitors import trial
from experiments.study import BLUE, GREEN, ORANGE, Study

SPREADS, CLUSTERS = (0.1, 0.5, 1.0), (10, 3)
CURVES = {
    "coexist": ("Eq. 4, when it says coexist", BLUE),
    "exclude": ("Eq. 4, when it says exclude", ORANGE),
    "invasion": ("invasion, overall", GREEN),
}


def run(study: Study) -> None:
    count, starts = study.size((300, 3), quick=(6, 1))

    def outcomes(**layout: float) -> dict[str, pd.Series]:
        table = pd.DataFrame(study.map(partial(trial, 2, starts=starts, **layout), range(count)))
        right = table["predicted"] == table["coexist"]
        return {
            "coexist": right[table["predicted"]],
            "exclude": right[~table["predicted"]],
            "overall": right,
            "invasion": table["invade"] == table["coexist"],
        }

    spread = {value: outcomes(area_spread=value) for value in SPREADS}
    clustered = {"uniform": spread[0.5]} | {f"{n} clusters": outcomes(clusters=n) for n in CLUSTERS}

    panels = study.panels(1, 2, size=(8, 3.2), sharey=True)
    for axes, results in zip(panels, (spread, clustered), strict=True):
        for key, (label, colour) in CURVES.items():
            hits = {x: result[key] for x, result in results.items() if len(result[key])}
            for x, right in hits.items():
                axes.vlines(x, *binomtest(right.sum(), len(right)).proportion_ci(), color=colour)
            shares = [right.mean() for right in hits.values()]
            axes.plot(list(hits), shares, "o-", color=colour, label=label)
    panels[0].set(
        xlabel="standard deviation of log₁₀ area", ylabel="share right, with 95% interval"
    )
    panels[1].set(xlabel="layout of the patches")
    panels[0].legend(loc="lower left")

    narrow, wide = spread[SPREADS[0]], spread[SPREADS[-1]]
    counts = [[one["exclude"].sum(), (~one["exclude"]).sum()] for one in (narrow, wide)]
    study.statement(
        "Widest against narrowest spread of areas: exclude is right less often (p < 0.05)",
        "falls",
        f"{wide['exclude'].mean():.1%} against {narrow['exclude'].mean():.1%}",
        holds=fisher_exact(counts, alternative="greater").pvalue < 0.05,
    )
    for claim, shares in (
        (
            "Over spreads of areas, the precision of coexist",
            [r["coexist"] for r in spread.values()],
        ),
        ("Over layouts, the share that is right", [r["overall"] for r in clustered.values()]),
    ):
        low, high = pd.Series([right.mean() for right in shares]).agg(["min", "max"])
        ours = f"{low:.1%} to {high:.1%}"
        study.statement(
            f"{claim} varies by under 5 points", "robust", ours, holds=high - low < 0.05
        )
