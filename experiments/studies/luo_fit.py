"""Luo et al. (2022), Figs. 2 and 3: three Daphnia species fitted to the rock pools."""

from itertools import permutations

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

import netmeta as nm
from experiments.studies import _luo as luo
from experiments.study import COLOURS, Study

DATA, FITS = luo.DATA, True
COLOUR = dict(zip(luo.SPECIES, COLOURS, strict=False))
TEMPERATURE = "summer temperature (°C)"


def run(study: Study) -> None:
    model, surveys = luo.build_model(study.data), luo.build_surveys(study.data)
    settings = {"gaps": "absent", "method": "ml", "seed": 1, "threads": study.threads}
    with study.measure("Maximum likelihood"):
        peak = nm.fit(model, surveys, estimate=luo.ESTIMATE, **settings)
    luo.beside_reference(peak).to_csv(study.out / "luo_parameters.csv")
    apart = [key for key in luo.ESTIMATE if key != "interactions"]
    alone = nm.fit(model.replace(interactions=()), surveys, estimate=apart, **settings)
    fit = luo.posterior(study)

    panels = study.panels(2, 3, size=(10, 6)).ravel()
    rates(study, fit, *panels[:3])
    traits(study, fit, panels[3])
    coexistence(study, fit, panels[4])
    with_rivals = yearly_r2(fit.model, surveys, panels[5])
    without = yearly_r2(alone.model, surveys)
    # The paper's text does not say how its R² was worked out, so here are both readings.
    pooled, each = with_rivals["together"], with_rivals[list(luo.SPECIES)]
    claim = "R² of yearly occupancy, predicted from the year before"
    study.statement(f"{claim}: together", "above 0.67", f"{pooled:.3f}", holds=pooled > 0.67)
    ours = by_species(each, ".2f")
    study.statement(f"{claim}: by species", "above 0.67", ours, holds=each.min() > 0.67)
    study.statement(
        "Without competition, no R² falls by 0.05",
        "competition improves the fit slightly",
        f"{by_species(without, '.2f')}; but AIC is {alone.aic - peak.aic:.0f} higher",
        holds=(with_rivals - without).max() < 0.05,
    )
    panels[0].legend()


def by_species(values: pd.Series, form: str) -> str:
    return ", ".join(f"{name} {value:{form}}" for name, value in values.items())


def medians(fit: nm.Fit, pattern: str) -> pd.Series:
    return pd.Series({name: fit.draws[pattern.format(name)].median() for name in luo.SPECIES})


def rates(study: Study, fit: nm.Fit, gain: Axes, loss: Axes, rivalry: Axes) -> None:
    """Figs. 2A, 2B and 3A: medians and 80% intervals along the observed temperatures."""
    weather, draws = luo.yearly_temperature(fit.given), fit.draws
    warmth = np.linspace(weather.min(), weather.max(), 20)

    def band(axes: Axes, values: np.ndarray, **style: str) -> None:
        low, middle, high = np.quantile(values, [0.1, 0.5, 0.9], axis=0)
        x = warmth + luo.REFERENCE_TEMPERATURE
        axes.fill_between(x, low, high, color=style["color"], alpha=0.15, lw=0)
        axes.plot(x, middle, **style)

    for key, axes in (("colonization", gain), ("extinction", loss)):
        for name in luo.SPECIES:
            rate = f"species.{name}.{key}"
            factor = np.exp(np.outer(draws[f"{rate}_slopes.temperature"], warmth))
            band(axes, draws[[rate]].to_numpy() * factor, color=COLOUR[name], label=name)
        axes.set(xlabel=TEMPERATURE, ylabel=f"{key} rate", yscale="log")
    for number, (on, by) in enumerate(permutations(luo.SPECIES, 2)):
        key = f"interactions.{by}_on_{on}.strength"
        values = draws[[key]].to_numpy() + np.outer(draws[f"{key}_slopes.temperature"], warmth)
        band(rivalry, values, color=COLOUR[on], ls=("-", "--")[number % 2], label=f"{by} on {on}")
    rivalry.set(xlabel=TEMPERATURE, ylabel="competition Q", ylim=(-1.5, 4))
    rivalry.legend(fontsize=7, loc="upper left")

    level = medians(fit, "species.{}.colonization")
    claim = "Fig. 2A: the largest colonization rate, at 14 °C"
    study.statement(claim, "pulex", by_species(level, ".3f"), holds=level.idxmax() == "pulex")
    for figure, key, paper, signs in (
        ("2A", "colonization", "negative for pulex alone", [1, 1, -1]),
        ("2B", "extinction", "all negative", [-1, -1, -1]),
    ):
        slopes = medians(fit, f"species.{{}}.{key}_slopes.temperature")
        claim = f"Fig. {figure}: slope of log {key} on temperature"
        holds = list(np.sign(slopes)) == signs
        study.statement(claim, paper, by_species(slopes, "+.2f"), holds=holds)


def traits(study: Study, fit: nm.Fit, axes: Axes) -> None:
    """Fig. 2C: how area and distance matter."""
    table, keys = fit.summary(interval=0.8), ("z_ex", "z_im", "z_em")
    for shift, name in enumerate(luo.SPECIES, start=-1):
        rows = table.loc[[f"species.{name}.{key}" for key in keys]]
        x = np.arange(len(keys)) + 0.15 * shift
        axes.vlines(x, rows["lower"], rows["upper"], color=COLOUR[name])
        axes.plot(x, rows["median"], "o", color=COLOUR[name])
    axes.axhline(0, color="black", lw=0.6)
    axes.set(xticks=range(len(keys)), xticklabels=keys, ylabel="exponent of patch volume")
    z_em, scale = medians(fit, "species.{}.z_em"), medians(fit, "layers.{}.scale")
    holds = list(z_em < 0) == [False, False, True]
    study.statement(
        "Fig. 2C: z_em", "negative for pulex alone", by_species(z_em, "+.2f"), holds=holds
    )
    holds = scale.idxmax() == "magna"
    study.statement(
        "Fig. 2C: scale (m)", "largest for magna", by_species(scale, ".0f"), holds=holds
    )


def coexistence(study: Study, fit: nm.Fit, axes: Axes) -> None:
    """Figs. 2D and 3B: capacities, and niche against fitness difference at each temperature."""
    weather, everyone = luo.yearly_temperature(fit.given), " / ".join(luo.SPECIES)
    options = {"draws": study.size(100, quick=3), "interval": 0.8, "threads": study.threads}
    holds = []
    for warmth in np.linspace(weather.min(), weather.max(), study.size(8, quick=2)):
        table = nm.posterior_criteria(
            fit, environment={"temperature": warmth}, invasion=False, **options
        )
        x, y = (table.loc[f"normalized_{key}_difference", everyone] for key in ("niche", "fitness"))
        axes.plot([x["lower"], x["upper"]], [y["median"]] * 2, color="black", lw=0.8)
        axes.plot([x["median"]] * 2, [y["lower"], y["upper"]], color="black", lw=0.8)
        holds.append(x["median"] > y["median"])
    axes.fill_between([0, 1.3], [0, 1.3], color="0.9", lw=0, zorder=0)
    axes.set(xlabel="niche difference Ω₁", ylabel="fitness difference θ₁", xlim=(0, 1.3))
    axes.set_title("coexistence is predicted in the grey")
    claim = "Fig. 3B: temperatures across the observed range with Ω₁ > θ₁"
    study.statement(claim, "all", f"{sum(holds)} of {len(holds)}", holds=all(holds))
    capacity = table.loc["capacity", "median"]
    holds = (capacity.idxmax(), capacity.idxmin()) == ("magna", "pulex")
    paper = "largest for magna, smallest for pulex"
    study.statement("Fig. 2D: capacity", paper, by_species(capacity, ".1f"), holds=holds)


def yearly_r2(model: nm.Model, surveys: pd.DataFrame, axes: Axes | None = None) -> pd.Series:
    """The squared correlation of each year's occupancy with its expectation a year before."""
    weather, years = luo.yearly_temperature(model), dict(list(surveys.groupby("year")))
    observed = surveys.groupby("year")[list(luo.SPECIES)].sum() / len(model.landscape)
    rows = {}
    for year, seen in list(years.items())[:-1]:
        species = {
            name: one.replace(initial=list(seen.loc[seen[name].eq(1).fillna(False), "patch"]))
            for name, one in model.species.items()
        }
        now = model.replace(species=species, environment={"temperature": weather[year]})
        rows[year + 1] = nm.trajectory(now, duration=1)[-1].to_series()
    expected = pd.DataFrame(rows).T
    if axes:
        for name in luo.SPECIES:
            axes.plot(expected[name], observed.loc[expected.index, name], "o", color=COLOUR[name])
        axes.axline((0.1, 0.1), slope=1, color="black", lw=0.6)
        axes.set(xlabel="expected from the year before", ylabel="observed occupancy")
    observed = observed.loc[expected.index].astype(float)
    correlation = expected.corrwith(observed)
    correlation["together"] = np.corrcoef(np.ravel(expected), np.ravel(observed))[0, 1]
    return correlation**2
