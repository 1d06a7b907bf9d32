"""Ours: the persistence threshold and occupancy against degree heterogeneity, in all families."""

from functools import partial

import numpy as np
import pandas as pd
from matplotlib import colormaps
from scipy.stats import spearmanr

import netmeta as nm
from experiments.study import Study

EXTINCTION = 0.1
SIX = {"mean_degree": 6}
NETWORKS = {
    "complete": (nm.networks.complete, {}),
    "regular": (nm.networks.regular, SIX),
    "lattice": (nm.networks.lattice, SIX),
    "small world": (nm.networks.small_world, SIX),
    "river": (nm.networks.river, {}),
    "random": (nm.networks.random, SIX),
    "modular": (nm.networks.modular, SIX),
    "exponential": (nm.networks.exponential, SIX),
    "scale-free, 4": (nm.networks.scale_free, SIX | {"exponent": 4}),
    "scale-free, 3": (nm.networks.scale_free, SIX),
    "scale-free, 2.3": (nm.networks.scale_free, SIX | {"exponent": 2.3}),
}
LOW, HIGH = 1.2, 4  # values of c·d/e at which occupancy is compared


def trial(name: str, *, patches: int, duration: int, points: int) -> dict[str, float]:
    family, settings = NETWORKS[name]
    layer = family(patches) if name == "complete" else family(patches, seed=1, **settings)
    statistics = layer.statistics()
    degree = statistics["mean_degree"]

    def model(pressure: float) -> nm.Model:
        species = nm.Species(colonization=pressure * EXTINCTION / degree, extinction=EXTINCTION)
        return nm.Model(layers={"links": layer}, species={"species": species}, update="hazard")

    def occupancies(pressure: float) -> np.ndarray:
        options = {"quasi_stationary": True, "seed": 1, "threads": 1, "progress": False}
        run = nm.simulate(model(pressure), duration=duration, **options)
        return run.occupancy.sel(time=slice(duration / 2, None)).values

    # A finite network has no sharp threshold. The usual stand-in is the peak of variance / mean.
    predicted = degree / nm.capacity(model(1)).iloc[0]
    pressures = predicted * np.geomspace(0.9, 3.2, points)
    susceptibility = np.array([x.var() / x.mean() for x in map(occupancies, pressures)])
    peak = np.clip(susceptibility.argmax(), 1, points - 2)
    near = slice(peak - 1, peak + 2)
    curvature, slope, _ = np.polyfit(np.log(pressures[near]), susceptibility[near], 2)
    return {
        "variation": np.sqrt(statistics["degree_variance"]) / degree,
        "predicted": predicted,
        "threshold": np.exp(-slope / (2 * curvature)),
        "low": occupancies(LOW).mean(),
        "high": occupancies(HIGH).mean(),
    }


def run(study: Study) -> None:
    patches, duration, points = study.size((1000, 2000, 14), quick=(100, 200, 5))
    task = partial(trial, patches=patches, duration=duration, points=points)
    table = pd.DataFrame(study.map(task, NETWORKS), index=list(NETWORKS))

    panels = study.panels(1, 3, size=(10.4, 3.3))
    colours = colormaps["turbo"](np.linspace(0.02, 0.98, len(table)))
    for axes, column in zip(panels, ("threshold", "low", "high"), strict=True):
        for (name, row), marker, colour in zip(
            table.iterrows(), "osD^vP<>Xph", colours, strict=True
        ):
            style = {"color": colour, "mec": "black", "mew": 0.4, "ms": 7, "label": name}
            axes.plot(row["variation"], row[column], marker, **style)
        axes.set_xlabel("variation of degree (CV)")
    panels[0].vlines(table["variation"], table["predicted"], table["threshold"], "0.8", lw=0.8)
    panels[0].plot(table["variation"], table["predicted"], "k_", ms=8, label="patch level: d/λ")
    panels[0].set(ylabel="c·d/e", ylim=(0, None), title="Threshold")
    panels[1].set(ylabel="occupancy", title=f"Poor colonizer: c·d/e = {LOW}")
    panels[2].set(ylabel="occupancy", title=f"Good colonizer: c·d/e = {HIGH}")
    panels[0].figure.legend(*panels[0].get_legend_handles_labels(), loc="outside right center")

    regular, hubs = table.loc["regular"], table.loc["scale-free, 3"]
    six = table.drop(["complete", "river"])
    for column, claim in (
        ("threshold", "Threshold of c·d/e"),
        ("low", f"Occupancy at c·d/e = {LOW}"),
        ("high", f"Occupancy at c·d/e = {HIGH}"),
    ):
        correlation = spearmanr(six["variation"], six[column]).statistic
        study.finding(
            f"{claim}: regular, scale-free; rank correlation with CV at degree 6",
            f"{regular[column]:.2f}, {hubs[column]:.2f}; {correlation:+.2f}",
        )
    ratio = (table["threshold"] / table["predicted"]).sort_values()
    study.finding(
        "The agents' threshold over the patch level's",
        f"{ratio.iloc[0]:.2f} ({ratio.index[0]}) to {ratio.iloc[-1]:.2f} ({ratio.index[-1]})",
    )
