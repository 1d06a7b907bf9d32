"""Li et al. (2021), Appendix A: on one shared network, the weak species is always lost."""

from functools import partial

import xarray as xr

import netmeta as nm
from experiments.studies._multiplex import RATES
from experiments.study import COLOURS, Study

FAMILIES = ("regular", "exponential", "scale_free")


def trial(family: str, *, duration: int) -> tuple[xr.DataArray, bool]:
    layer = getattr(nm.networks, family)(1000, mean_degree=6, seed=1)
    model = nm.models.multiplex([layer, layer], **RATES)
    run = nm.simulate(model, duration=duration, seed=1, threads=1, progress=False)
    return run.occupancy.sel(species="weak"), nm.theory.multiplex(model).coexist


def run(study: Study) -> None:
    duration = study.size(2000, quick=500)
    results = study.map(partial(trial, duration=duration), FAMILIES)
    axes = study.panels(1, 1, size=(5.2, 3.2))
    for family, (weak, _), colour in zip(FAMILIES, results, COLOURS, strict=False):
        axes.plot(
            weak["time"], weak.mean("replicate"), color=colour, label=family.replace("_", "-")
        )
        band = weak.quantile([0.05, 0.95], "replicate").values
        axes.fill_between(weak["time"], *band, color=colour, alpha=0.15, lw=0)
    axes.set(xlabel="step", ylabel="occupancy of weak")
    axes.set(title="One shared network: the mean, and 90% of runs", xlim=(0, 500))
    axes.legend()

    alive = xr.concat([weak.isel(time=-1) > 0 for weak, _ in results], "replicate")
    in_theory, lost = sum(not coexist for _, coexist in results), int((~alive).sum())
    study.statement(
        f"Identical layers: the weak species is lost in theory, and in runs of {duration:,} steps",
        "always",
        f"on {in_theory} of {len(FAMILIES)} networks; in {lost} of {alive.size} runs",
        holds=in_theory == len(FAMILIES) and lost == alive.size,
    )
