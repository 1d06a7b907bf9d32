"""What a fit and a forecast have to say."""

from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from netmeta._fit.result import Fit
from netmeta._forecast.result import Forecast
from netmeta._model.changes import CHANGE_KINDS
from netmeta._report.findings import Findings, with_error

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_YEARS_SHOWN, _PATCHES_SHOWN = 5, 5


def fit_findings(fit: Fit) -> Findings:
    """The estimates, and whether to trust them."""
    table, times, sizes = fit.summary(), fit.data["time"].values, fit.data.sizes
    data = _fit_data(fit, table)
    figures: dict[str, Callable[[], Figure]] = {"The estimates, with intervals": fit.plot}
    if fit.method == "ml":
        how = "maximum likelihood"
        fine = (
            f"The likelihood has a clear peak: log L {fit.log_likelihood:.2f}, AIC {fit.aic:.2f}."
        )
    else:
        how = f"{len(fit):,} posterior draws from {sizes['chain']} chains"
        fine = (
            f"The fit has converged: R-hat is at most {table['rhat'].max():.3f}, and every "
            f"parameter has at least {table['ess'].min():,.0f} effective samples."
        )
        figures["The chains that mix the slowest"] = fit.plot_traces
        table = table.assign(ess=table["ess"].round().astype("Int64"))
    check = "Surveys beside simulated surveys. About nine dots in ten should lie in their bands"
    return Findings(
        title=f"{how}; {sizes['patch']:,} patches, {times[0]} to {times[-1]}; seed {fit.seed}",
        verdict=[fit.warning or fine, *([] if fit.warning else _clear_effects(fit, table))],
        tables={"Estimates, with 90% intervals": table.rename(columns={"rhat": "R-hat"})},
        figures=figures | {check: fit.plot_check},
        data=data,
    )


def _clear_effects(fit: Fit, table: pd.DataFrame) -> Iterator[str]:
    effects = {
        one.name: float(one.logged)
        for one in fit.parameters
        if one.table == "interactions" or one.covariate is not None
    }
    neutral, rows = pd.Series(effects, dtype=float), table.loc[list(effects)]
    clear = rows.index[(rows["lower"] > neutral) | (rows["upper"] < neutral)]
    if effects:
        named = f": {', '.join(clear)}" if 0 < len(clear) <= 3 else ""
        yield (
            f"Slopes and interactions whose interval rules out no effect: {len(clear)} of "
            f"{len(effects)}{named}."
        )


def _fit_data(fit: Fit, table: pd.DataFrame) -> dict[str, Any]:
    """Parameters by their owner. A kernel's scale also goes to each species that uses it."""
    model = fit.given
    data: dict[str, Any] = {"method": fit.method, "converged": fit.converged}
    data["warning"] = fit.warning or None
    if fit.method == "ml":
        data |= {"log_likelihood": fit.log_likelihood, "aic": fit.aic}
        table = table.assign(median=table["estimate"], sd=table["se"], rhat=np.nan, ess=np.nan)
    else:
        data |= {"draws": len(fit), "iterations": fit.data.attrs["iterations"]}
    for part in ("species", "interactions", "layers"):
        data[part] = {name: {"parameters": {}} for name in getattr(model, part)}
    for one in fit.parameters:
        key = ".".join(filter(None, [one.key, one.covariate, one.season]))
        owners = [(one.table, one.owner)]
        if one.table == "layers":
            owners += [("species", k) for k, its in model.species.items() if its.layer == one.owner]
        for part, owner in owners:
            data[part][owner]["parameters"][key] = table.loc[one.name].to_dict()
    return data


def forecast_findings(forecast: Forecast, fit: Fit | None = None) -> Findings:
    """The risk, the bands and the patches most in danger; and the ``fit``, if it is new too."""
    summary, risk, attrs = forecast.summary(), forecast.extinction_risk, forecast.data.attrs
    replicates, end = forecast.data.sizes["replicate"], risk.index[-1]
    yearly = forecast.to_dataframe()
    if forecast.model.seasons:
        yearly = yearly[yearly.pop("season") == forecast.model.seasons[0]]
    shown = risk.index[np.linspace(0, len(risk) - 1, _YEARS_SHOWN + 1).round().astype(int)]
    rows = yearly[yearly["year"].isin(shown)].astype({"year": str})
    rows = pd.concat(part for _, part in rows.groupby("species", sort=False))
    tables = {"Share of patches occupied, with 90% intervals": rows.set_index("species")}
    if len(endangered := _endangered(forecast)):
        tables[f"Occupied patches most likely to be empty in {end}"] = endangered
    figures: dict[str, Callable[[], Figure]] = {"The forecast": forecast.plot}
    data: dict[str, Any] = {key: attrs[key] for key in ("start", "years")}
    data |= {"end": end, "replicates": replicates, "converged": not forecast.warning}
    data |= {"warning": forecast.warning or None, "assumptions": forecast.assumptions}
    data["species"] = {
        name: {
            **summary.loc[name],
            "by_year": yearly[yearly["species"] == name].drop(columns="species"),
            "patches": forecast.patches.xs(name).to_dict("index"),
        }
        for name in summary.index
    }
    if fit is not None:
        fitted = fit_findings(fit)
        tables, figures = {**fitted.tables, **tables}, {**figures, **fitted.figures}
        data["fit"] = fitted.data
    verdict = [_outlook(str(name), row, end, replicates) for name, row in summary.iterrows()]
    draws = len(np.unique(forecast.data["draw"]))
    source = "posterior draws" if attrs["method"] == "bayes" else "draws round the estimates"
    return Findings(
        title=(
            f"{attrs['years']:,} years from {attrs['start']}; {replicates:,} replicates of "
            f"{draws:,} {source}; seed {forecast.seed}"
        ),
        verdict=[*filter(None, [forecast.warning]), *verdict],
        tables=tables,
        remarks=[*_changes(forecast), *forecast.assumptions, *_immigrants(forecast)],
        figures=figures,
        data=data,
    )


def _outlook(name: str, row: pd.Series, end: int, replicates: int) -> str:
    if risk := row["extinction_risk"]:
        danger = (
            f"the risk of having died out by then is {with_error(risk, row['extinction_risk_se'])}"
        )
    else:
        danger = f"it dies out in none of the {replicates:,} replicates"
    return (
        f"{name} goes from {row['initial']:.0%} of the patches to {row['median']:.0%} in {end} "
        f"(90% interval {row['lower']:.0%} to {row['upper']:.0%}); {danger}."
    )


def _endangered(forecast: Forecast) -> pd.DataFrame:
    patches = forecast.patches
    held = patches[(patches["initial"] >= 0.5) & ~patches["removed"]].drop(columns="removed")
    worst = [
        part.nlargest(_PATCHES_SHOWN, "risk") for _, part in held.groupby("species", sort=False)
    ]
    return pd.concat(worst) if worst else held


def _changes(forecast: Forecast) -> Iterator[str]:
    model, time = forecast.model, forecast.data["time"].values
    kinds = {kind: word for word, kind in CHANGE_KINDS.items()}
    for name, change in model.changes.items():
        if (step := round(change.at / model.dt)) < len(time) - 1:
            yield f"The change {name!r} ({kinds[type(change)]}) happens in {int(time[step])}."
    if removed := int(forecast.data["removed"].sum()):
        yield f"{removed:,} patches are removed; occupancy is then a share of those that remain."


def _immigrants(forecast: Forecast) -> Iterator[str]:
    if any(np.any(one.immigration) for one in forecast.model.species.values()):
        yield "An immigrating species may return; the risk is that of being absent at least once."
