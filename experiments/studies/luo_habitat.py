"""Luo et al. (2022), Fig. 4: the fitted Daphnia under warming and the loss of habitat."""

import numpy as np
import pandas as pd

import netmeta as nm
from experiments.studies import _luo as luo
from experiments.study import COLOURS, GREY, Study

DATA, FITS = luo.DATA, True
SHARES = np.linspace(0, 0.9, 10)
SCENARIOS = {
    "warming (°C)": (
        np.linspace(-4, 4, 9),
        lambda x: nm.ChangeEnvironment(shift={"temperature": x}),
    ),
    "share of each pool lost": (SHARES, lambda x: nm.Shrink(factor=1 - x)),
    "share of pools lost, smallest first": (SHARES, lambda x: nm.Remove(share=x, order="smallest")),
    "share of pools lost, at random": (SHARES, lambda x: nm.Remove(share=x, seed=1)),
}
LOSSES = {  # the share at which the paper loses a species
    ("shrink", "magna"): 0.68,
    ("shrink", "longispina"): 0.85,
    ("remove_smallest", "pulex"): 0.65,
}


def run(study: Study) -> None:
    """The baseline is the mean temperature after 2005, and the dynamics are those of Eq. 1."""
    fit = luo.posterior(study)
    recent = {"temperature": luo.yearly_temperature(fit.given).loc[2006:].mean()}
    model = fit.model.replace(environment=recent, update="continuous")
    options = {"draws": study.size(40, quick=2), "interval": 0.8, "threads": study.threads}
    everyone, every = " / ".join(luo.SPECIES), study.size(1, quick=6)

    panels = study.panels(2, len(SCENARIOS), size=(11, 5), sharex="col", sharey="row")
    for (label, (amounts, change)), (upper, lower) in zip(SCENARIOS.items(), panels.T, strict=True):
        amounts = amounts[::every]
        tables = [
            nm.posterior_criteria(
                fit, changes=[change(x)], environment=recent, invasion=False, **options
            )
            for x in amounts
        ]
        for key, colour in (("niche", "black"), ("fitness", GREY)):
            rows = pd.DataFrame(t.loc[f"normalized_{key}_difference", everyone] for t in tables)
            upper.fill_between(amounts, rows["lower"], rows["upper"], color=colour, alpha=0.2, lw=0)
            upper.plot(amounts, rows["median"], color=colour, label=f"{key} difference")
        for variant, line in ((model, "-"), (model.replace(interactions=()), "--")):
            curves = [
                nm.equilibrium(variant.replace(changes=[change(x)])).occupancy for x in amounts
            ]
            lower.set_prop_cycle(color=COLOURS)
            lower.plot(amounts, curves, line, label=luo.SPECIES if line == "-" else None)
        lower.set_xlabel(label)
    panels[0, 0].set(ylabel="Ω₁ and θ₁, with 80% intervals", ylim=(0, 2))
    panels[1, 0].set_ylabel("occupancy; dashed without rivals")
    panels[0, 0].legend()
    panels[1, 0].legend()

    kinds = ["shrink", "remove_smallest", "remove_random"]
    found = nm.loss_thresholds(model, changes=kinds, orders=study.size(9, quick=1), seed=1).table
    for (kind, name), paper in LOSSES.items():
        claim = f"Fig. 4: {name} is lost under {kind} at"
        study.number(claim, paper, found.loc[(kind, name), "theory"], form=".0%")
    shares = found.loc["remove_random", "theory"]
    study.statement(
        "Fig. 4: the species are lost under remove_random at",
        "60% to 70%",
        ", ".join(f"{share:.0%}" for share in shares),
        holds=shares.round(2).between(0.6, 0.7).all(),
    )
