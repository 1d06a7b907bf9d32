"""Dubart et al. (2020), Fig. 6: 35 and 2,500 years, with and without interactions and distance."""

import pandas as pd

import netmeta as nm
from experiments.studies import _dubart as dubart
from experiments.study import COLOURS, Study

DATA, FITS = dubart.DATA, True
VARIANTS = {
    "the full model": {},
    "no interactions": {"interactions": False},
    "no distance": {"distance_limits": False},
    "neither": {"interactions": False, "distance_limits": False},
}
SPECIES = list(dubart.SPECIES)
SHORT_TERM = {"longispina": (0.11, 0.15), "magna": (0.11, 0.13), "pulex": (0.06, 0.09)}
LONG_TERM = {"the full model": (0.35, 0.40, -0.05), "no distance": (0.55, 0.48, 0.21)}


def run(study: Study) -> None:
    """From the first survey's inferred state. A pool's occupancy is that of the last 35 years."""
    fit, observed = dubart.posterior(study), dubart.observed_occupancy(study.data)
    detection = pd.Series(
        {name: fit.draws[f"species.{name}.detection"].median() for name in SPECIES}
    )
    options = {"start": "first", "immigration": 5e-4, "seed": 1, "threads": study.threads}
    options["replicates"] = study.size(500, quick=2)

    panels = study.panels(2, 2, size=(9, 5.2), sharex=True, sharey="row")
    for years, (upper, lower) in zip((35, study.size(2500, quick=40)), panels.T, strict=True):
        seen, correlation = pd.DataFrame(), pd.DataFrame()
        for variant, settings in VARIANTS.items():
            future = nm.forecast(fit, years=years, burn_in=years - 35, **settings, **options)
            incidence = future.patches["incidence"].unstack("species")
            seen[variant] = (incidence.mean() * detection)[SPECIES]
            correlation[variant] = incidence.corrwith(observed)[SPECIES]
        seen.plot.bar(ax=upper, color=COLOURS, legend=False, title=f"{years:,} years")
        levels = observed.mean()[SPECIES].to_numpy(float)
        upper.errorbar(range(len(SPECIES)), levels, xerr=0.35, fmt="none", c="k", label="observed")
        correlation.plot.bar(ax=lower, color=COLOURS, legend=False, rot=0, xlabel="")
        record(study, years, seen, correlation)
    one_kernel(study, fit.model, observed)
    panels[0, 0].set_ylabel("occupancy × detection")
    panels[1, 0].set_ylabel("correlation with observed, by pool")
    upper.figure.legend(*upper.get_legend_handles_labels(), loc="outside lower center", ncols=5)


def record(study: Study, years: int, seen: pd.DataFrame, correlation: pd.DataFrame) -> None:
    for variant, values in correlation.items():
        claim = f"{years:,} years, {variant}: correlation with observed occupancy"
        if years > 35 and variant in LONG_TERM:
            study.several(claim, LONG_TERM[variant], values)
        else:
            study.finding(claim, ", ".join(f"{value:.2f}" for value in values))
    if years > 35:
        claim = f"{years:,} years: occupancy × detection of pulex"
        return study.number(claim, 0.15, seen.loc["pulex", "the full model"], form=".2f")
    for name, (low, high) in SHORT_TERM.items():
        ours = seen.loc[name].round(2)
        study.statement(
            f"35 years: occupancy × detection of {name}, over the variants",
            f"{low:.2f} to {high:.2f}",
            f"{ours.min():.2f} to {ours.max():.2f}",
            holds=ours.between(low, high).all(),
        )


def one_kernel(study: Study, model: nm.Model, observed: pd.DataFrame) -> None:
    """The median model with each kernel normalized over all pools, not group by group as fitted."""
    joined = model.replace(
        layers={name: kernel.replace(groups=None) for name, kernel in model.layers.items()},
        species={name: one.replace(immigration=5e-4) for name, one in model.species.items()},
    )
    steps, replicates = study.size((5000, 200), quick=(80, 2))
    run = nm.simulate(joined, duration=steps, burn_in=steps - 70, replicates=replicates, seed=1)
    correlation = run.incidence.to_pandas().T.corrwith(observed)[SPECIES]
    claim = "The long run with one kernel over all islands: the same correlation"
    study.several(claim, LONG_TERM["the full model"], correlation)
    gain = nm.capacity(joined) / nm.capacity(model) - 1
    study.finding("Capacity that this one kernel adds", ", ".join(f"{x:.0%}" for x in gain))
