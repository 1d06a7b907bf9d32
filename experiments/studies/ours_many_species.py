"""Ours: whether eight exclusive species coexist on one shared layer, or on a layer each."""

from functools import partial

import xarray as xr

import netmeta as nm
from experiments.studies._multiplex import RATES
from experiments.study import COLOURS, GREY, Study

SPECIES = 8
FAMILIES = ("regular", "exponential", "scale_free")
TIES = {"first": "ranked species", "random": "equal species"}


def richness(
    family: str, shared: bool, ties: str, seed: int, *, patches: int, duration: int
) -> xr.DataArray:
    """The mean number of species that are left, over time."""
    network = partial(getattr(nm.networks, family), patches, mean_degree=6)
    layers = [network(seed=SPECIES * seed + (0 if shared else k)) for k in range(SPECIES)]
    model = nm.models.multiplex(layers, **RATES)
    model = model.replace(interactions=[nm.Exclusion(species=list(model.species), ties=ties)])
    run = nm.simulate(model, duration=duration, seed=seed, threads=1, progress=False)
    return run.survival().sum("species")


def run(study: Study) -> None:
    graphs, patches, duration = study.size((2, 1000, 3000), quick=(1, 200, 400))
    task = partial(richness, patches=patches, duration=duration)
    panels = study.panels(1, 2, size=(8, 3.4), sharey=True)
    for axes, (ties, title) in zip(panels, TIES.items(), strict=True):
        for shared, style, label in (
            (False, "-", "a layer each"),
            (True, "--", "one shared layer"),
        ):
            cases = [(family, shared, ties, seed) for family in FAMILIES for seed in range(graphs)]
            results = study.map(task, *zip(*cases, strict=True))
            left = []
            for k, family in enumerate(FAMILIES):
                curve = sum(results[k * graphs : (k + 1) * graphs]) / graphs
                name = family.replace("_", "-")
                axes.plot(
                    curve["time"], curve, style, color=COLOURS[k], label="" if shared else name
                )
                left.append(f"{name} {float(curve[-1]):.1f}")
            study.finding(
                f"Of {SPECIES} {title}, left after {duration:,} steps on {label}", ", ".join(left)
            )
        axes.plot([], [], color=GREY, label="a layer each")
        axes.plot([], [], "--", color=GREY, label="one shared layer")
        axes.set(xlabel="step", title=title.capitalize(), ylim=(0, SPECIES + 0.3))
    panels[0].set_ylabel("species left")
    panels[0].figure.legend(
        *panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=5
    )
