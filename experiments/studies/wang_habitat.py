"""Wang et al. (2021), Fig. 3: food chains under deterioration, loss and fragmentation."""

from functools import partial

import numpy as np

import netmeta as nm
from experiments.studies._chains import allowed, landscape, length
from experiments.study import BLUE, GREY, ORANGE, Study

PATCHES, SCALE, LEVELS = 50, 1 / 0.3, 20
# For each kind of change: what its amount means, and the largest amount.
KINDS = {
    "deterioration": ("share of each patch's area lost", 0.9),
    "loss": ("share of patches lost", 0.9),
    "fragmentation": ("distance added", 15),
}


def changed(kind: str, amount: float, seed: int = 0) -> tuple[list, float]:
    """The habitat change, and the ratio of capacities that the paper expects of it."""
    ratio = nm.theory.capacity_ratio
    if amount == 0:
        return [], 1.0
    if kind == "deterioration":
        return [nm.Shrink(factor=1 - amount)], ratio(area=1 - amount)
    if kind == "loss":
        return [nm.Remove(share=amount, seed=seed)], ratio(kept=1 - amount, patches=PATCHES)
    return [nm.AddDistance(distance=amount)], ratio(distance=amount, scale=SCALE)


def mean_length(model: nm.Model, kind: str, repeats: int, amount: float) -> float:
    seeds = range(repeats if kind == "loss" and amount else 1)
    return np.mean([length(model.replace(changes=changed(kind, amount, s)[0])) for s in seeds])


def run(study: Study) -> None:
    repeats, points = study.size((100, 46), quick=(1, 4))
    panels = study.panels(1, 3, size=(9.6, 3.2), sharey=True)
    misses: dict[str, list[float]] = {"Eq. 8": [], "Eq. 9": []}
    for top_down, colour in ((0.5, ORANGE), (1, "black"), (2, BLUE)):
        rates = {"colonization": 1, "extinction": 1, "scale": SCALE, "top_down": top_down}
        model = nm.models.food_chain(landscape(PATCHES, seed=1), levels=LEVELS, **rates)
        theory = nm.theory.food_chain(model)
        for axes, (kind, (label, most)) in zip(panels, KINDS.items(), strict=True):
            amounts = np.linspace(0, most, min(points, 10) if kind == "loss" else points)
            found = study.map(partial(mean_length, model, kind, repeats), amounts)
            after = [theory.after(changed(kind, amount)[1]) for amount in amounts]
            bounds = {
                "Eq. 8": [one.length_bound for one in after],
                "Eq. 9": [one.donor_control_bound for one in after],
            }
            axes.plot(amounts, found, color=colour, label=f"f = {top_down}")
            axes.plot(amounts, bounds["Eq. 8"], "--", color=colour, lw=1)
            axes.set(xlabel=label, title=kind.capitalize())
            for equation, bound in bounds.items():
                misses[equation].append(np.abs(allowed(bound) - found).mean())
    panels[0].set_ylabel("length of the chain")
    panels[-1].plot([], [], "--", color=GREY, lw=1, label="bound of Eq. 8 (at f = 1, Eq. 9)")
    panels[-1].legend()
    for equation, paper in (("Eq. 8", "predicts it well"), ("Eq. 9", "reasonable")):
        study.statement(
            f"Fig. 3: along each of the nine curves, {equation} misses by under a level on average",
            paper,
            f"{min(misses[equation]):.2f} to {max(misses[equation]):.2f} levels",
            holds=max(misses[equation]) < 1,
        )
