"""Wang et al. (2021), Figs. S2 and S3: a predator's colonization rate, and two stable states."""

from functools import partial

import numpy as np

import netmeta as nm
from experiments.studies._chains import boundary, landscape, length
from experiments.study import BLUE, GREY, ORANGE, Study

COMMON, RARE = 0.99, 1e-3  # the predator's share of its prey's patches at the start


def pair(capacity: float, *, predator: float, top_down: float, start: float) -> nm.Model:
    """A prey with c = 1, and a predator, at the extinction rate that makes λ/e ``capacity``."""
    patches = landscape(20, seed=1)
    build = partial(nm.models.food_chain, patches, colonization=[1, predator], scale=2)
    extinction = nm.capacity(build(extinction=1)).iloc[0] / capacity
    return build(extinction=extinction, top_down=top_down, initial=[0.1, start])


def needed(level: int, top_down: float, start: float, predator: float) -> float:
    """The least λ/e at which a level persists."""
    model = partial(pair, predator=predator, top_down=top_down, start=start)
    return boundary(lambda capacity: length(model(capacity)) < level, 0.003, 100, steps=11)


def run(study: Study) -> None:
    harmful, helpful, states = study.panels(1, 3, size=(10, 3.3))
    rates = np.logspace(-1, 6, study.size(22, quick=2))
    for axes, top_down in ((harmful, 2), (helpful, 0.01)):
        prey, predator = (study.map(partial(needed, k, top_down, COMMON), rates) for k in (1, 2))
        axes.loglog(rates, 1 + (1 + top_down) / rates, "--", color=GREY, lw=1, label="Eq. 2b")
        axes.axhline(top_down, color=GREY, ls=":", label="Eq. 3")
        axes.loglog(rates, prey, color=BLUE, lw=3, label="prey")
        axes.loglog(rates, predator, color=ORANGE, label="predator")
        axes.set(xlabel="predator's colonization c₂", ylabel="λ/e needed to persist")
        axes.set_title(f"Fig. S2: f = {top_down}")
        claim = f"Fig. S2, f = {top_down}: λ/e that the predator needs"
        study.number(f"{claim} at c₂ = 0.1 (Eq. 2b)", 1 + (1 + top_down) / rates[0], predator[0])
        study.number(f"{claim} at c₂ = 10⁶ (Eq. 3)", top_down, predator[-1])
        if top_down > 1:
            best = int(np.argmin(predator))
            study.statement(
                "Fig. S2, f = 2: the predator needs least at an intermediate c₂",
                "yes",
                f"λ/e = {predator[best]:.2f} at c₂ = {rates[best]:.0f}",
                holds=predator[best] < min(predator[0], predator[-1]),
            )
    from_rare = study.map(partial(needed, 2, 0.01, RARE), rates)
    helpful.loglog(rates, from_rare, "-.", color=ORANGE, lw=1, label="predator, starting rare")
    harmful.figure.legend(*helpful.get_legend_handles_labels(), loc="outside lower center", ncols=5)

    lengths = []
    for start, style in ((COMMON, "-"), (RARE, "-.")):
        model = pair(0.5, predator=100, top_down=0.01, start=start)
        path = nm.trajectory(model, duration=3)
        for line, colour, width in zip(path.values.T, (BLUE, ORANGE), (3, 1.2), strict=True):
            states.plot(path["time"], line, style, color=colour, lw=width)
        lengths.append(length(model))
    states.set(xlabel="time", ylabel="occupancy", title="Fig. S3: f = 0.01, c₂ = 100, λ/e = 0.5")
    study.statement(
        "Fig. S3: species that persist if the predator starts common, and if it starts rare",
        "2 and 0",
        f"{lengths[0]} and {lengths[1]}",
        holds=lengths == [2, 0],
    )
