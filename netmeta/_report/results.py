"""Findings of models, runs, theory and comparisons."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from netmeta._model.model import Model
from netmeta._report.findings import Findings, show, with_error

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from netmeta._compare.comparison import Comparison
    from netmeta._engine.run import Run
    from netmeta._theory.results import Equilibrium

_LOST = 1e-6  # an equilibrium below this is extinction


def describe(model: Model) -> str:
    """A model in a few words."""
    return (
        f"{len(model.species)} species on {len(model.landscape):,} patches, {model.update} update"
    )


def layer_table(model: Model) -> pd.DataFrame:
    """The realized statistics of each layer in use."""
    used = dict.fromkeys(str(species.layer) for species in model.species.values())
    rows = [model.layer(name).statistics() for name in used]
    return pd.DataFrame(rows, index=pd.Index(list(used), name="layer"))


def model_findings(model: Model) -> Findings:
    """A model's settings."""

    def settings(parts: Mapping[str, Any], what: str) -> pd.DataFrame:
        return pd.DataFrame({what: list(parts), "settings": [repr(v) for v in parts.values()]})

    parts: dict[str, Mapping[str, Any]] = {
        "species": model.species,
        "layer": model.layers,
        "interaction": model.interactions,
        "change": model.changes,
    }
    tables = {
        what.capitalize() + "s" * (what != "species"): settings(part, what)
        for what, part in parts.items()
        if part
    }
    return Findings(f"Model: {describe(model)}", [], tables)


def run_findings(run: "Run") -> Findings:
    """What the agents did."""
    summary, settings = run.summary(), run.data.attrs
    replicates, layers = run.data.sizes["replicate"], layer_table(run.model)
    table = pd.DataFrame(
        {
            "occupancy": _with_errors(summary, "occupancy"),
            "final": _with_errors(summary, "final"),
            "survival": summary["survival"].map(_percent),
        }
    )
    if (summary["survival"] < 1).any():
        table["among survivors"] = _with_errors(summary, "survivor_occupancy")
    verdict = [_fate(str(name), row) for name, row in summary.iterrows()]
    if settings["quasi_stationary"]:
        verdict.append(_persistence(summary.iloc[0]))
    return Findings(
        title=(
            f"{describe(run.model)}; {replicates:,} replicate(s) to time "
            f"{settings['duration']:g}, seed {run.seed}"
        ),
        verdict=verdict,
        tables={
            "Layers": layers,
            f"Agents: share of patches after time {settings['burn_in']:g}, ± standard error": table,
        },
        figures={"Occupancy over time, and incidence per patch": run.plot},
        data={
            **settings,
            "quasi_stationary": bool(settings["quasi_stationary"]),
            "replicates": replicates,
            "patches": len(run.model.landscape),
            "layers": layers.to_dict("index"),
            "species": summary.to_dict("index"),
        },
    )


def comparison_findings(comparison: "Comparison") -> Findings:
    """The agents, each level's error, and where a level is plainly wrong."""
    from netmeta._theory.levels import LEVELS

    agents, summary = run_findings(comparison.run), comparison.summary()
    rows = comparison.to_dataframe()
    species, verdict = summary.to_dict("index"), []
    for name, fate in zip(summary.index, agents.verdict, strict=False):
        own = rows[rows["species"] == name].set_index("level")
        verdict.append(" ".join([fate, *_judge(str(name), own, summary.loc[name])]))
        for key in ("equilibrium", "predicted", "error"):
            species[name][key] = own[key].reindex(LEVELS)
        if own["weighted"].any():
            species[name]["weighted_occupancy"] = own["agents"][own["weighted"]].iloc[0]
    table = rows[["species"]].assign(
        level=[level + " (weighted)" * flag for level, flag in rows[["level", "weighted"]].values],
        agents=rows["agents"].map("{:.4f}".format),
        theory=rows["predicted"].map("{:.4f}".format),
        error=rows["error"].map("{:+.4f}".format),
        equilibrium=[_settled(*row) for row in rows[["equilibrium", "converged"]].values],
    )
    period = "at equilibrium" if agents.data["quasi_stationary"] else "over the same period"
    return replace(
        agents,
        verdict=[*verdict, *agents.verdict[len(summary) :]],
        tables={
            **agents.tables,
            "Capacity and invasion number": summary[["capacity", "invasion"]],
            **({f"Agents beside theory {period}": table} if len(table) else {}),
        },
        remarks=_absences(comparison.left_out),
        figures={"Agents beside theory, and incidence per patch": comparison.plot},
        data={
            **agents.data,
            "species": species,
            "converged": comparison.theory["converged"].to_series(),
            "left_out": comparison.left_out,
        },
    )


def theory_findings(
    model: Model, equilibria: Mapping[str, "Equilibrium"], left_out: Mapping[str, str]
) -> Findings:
    """Every prediction that applies to a model."""
    from netmeta._theory.digest import digest
    from netmeta._theory.invasion import invasion
    from netmeta._theory.levels import LEVELS
    from netmeta._theory.one_species import capacity

    numbers = pd.DataFrame({"capacity": capacity(model), "invasion": invasion(model)})
    values = pd.DataFrame({k: v.occupancy for k, v in equilibria.items()}, index=numbers.index)
    table, criteria, layers = numbers.copy(), digest(model), layer_table(model)
    for level, result in equilibria.items():
        heading = (
            level + " (weighted)" * result.weighted + " (given survival)" * result.quasi_stationary
        )
        table[heading] = [_settled(value, result.converged) for value in result.occupancy]
    times = {k: v.mean_extinction_time for k, v in equilibria.items() if v.quasi_stationary}
    species = numbers.to_dict("index")
    for name, own in species.items():
        own["equilibrium"] = values.loc[name].reindex(LEVELS)
    return Findings(
        title=describe(model),
        verdict=[
            *(
                _outlook(str(name), row.invasion, values.loc[name])
                for name, row in numbers.iterrows()
            ),
            *(f"The mean time until a species is lost is {show(t)}." for t in times.values()),
        ],
        tables={"Layers": layers, "Equilibrium share of patches, by level": table, **criteria},
        remarks=_absences(left_out),
        figures={"Equilibrium by level, and per patch": partial(_plot_theory, model, equilibria)},
        data={
            "patches": len(model.landscape),
            "layers": layers.to_dict("index"),
            "species": species,
            "converged": {level: result.converged for level, result in equilibria.items()},
            "mean_extinction_time": times.get("exact"),
            "left_out": left_out,
            "criteria": criteria,
        },
    )


def patch_table(model: Model, equilibria: Mapping[str, "Equilibrium"]) -> pd.DataFrame:
    """A row per species and patch: its value, and its incidence at each level that has one."""
    from netmeta._theory.patch_values import patch_values

    tables = {}
    for name in model.species:
        table = patch_values(model, species=name).table
        for level, result in equilibria.items():
            if result.incidence is not None:
                table = table.assign(
                    **{f"incidence_{level}": result.incidence.sel(species=name).to_series()}
                )
        tables[name] = table
    return pd.concat(tables, names=["species"]).reset_index()


def _plot_theory(model: Model, equilibria: Mapping[str, "Equilibrium"]) -> "Figure":
    from netmeta._plots.runs import plot_equilibria

    return plot_equilibria(model, equilibria)


def _with_errors(summary: pd.DataFrame, key: str) -> pd.Series:
    return summary[key].combine(summary[f"{key}_se"], with_error)


def _percent(share: float) -> str:
    """A percentage that is 0% or 100% only if the share is."""
    if share in (0, 1) or 0.001 <= share <= 0.999:
        return f"{100 * share:.3g}%"
    return "under 0.1%" if share < 0.5 else "over 99.9%"


def _settled(value: float, converged: bool) -> str:
    return f"{value:.4f}" + ("" if converged else " (NOT CONVERGED)")


def _absences(left_out: Mapping[str, str]) -> list[str]:
    return [f"No {level} level: {reason.rstrip('.')}." for level, reason in left_out.items()]


def _fate(name: str, row: pd.Series) -> str:
    if row.survival == 0:
        return f"{name} died out in every replicate."
    if row.survival == 1:
        return f"{name} persisted, in {_percent(row.occupancy)} of the patches."
    return (
        f"{name} survived in {_percent(row.survival)} of the replicates, and there held "
        f"{_percent(row.survivor_occupancy)} of the patches."
    )


def _persistence(row: pd.Series) -> str:
    if np.isinf(row.mean_extinction_time):
        return "The run is conditional on survival, but no species was ever lost."
    return (
        "The run is conditional on survival. The mean time until a species is lost is "
        f"{row.mean_extinction_time:.4g} ± {row.mean_extinction_time_se:.2g}."
    )


def _judge(name: str, levels: pd.DataFrame, agents: pd.Series) -> Iterator[str]:
    """Name the closest level, and any that gets the species' fate wrong."""
    if levels.empty:
        return
    closest = levels["error"].abs().idxmin()
    yield f"The closest theory is {closest}, with an error of {levels['error'][closest]:+.4f}."
    # A run that is still on its way to the predicted extinction does not refute it.
    lost = levels["equilibrium"] < _LOST
    refuted = levels.index[lost & (levels["predicted"] < levels["agents"] / 10)]
    conditioned = "mean_extinction_time" in agents
    if agents.survival >= 0.5 and len(refuted) and not conditioned:
        yield f"WRONG: by {_and(refuted)}, {name} would die out."
    hopeful = levels.index[~lost & (levels.index != "exact")]
    if agents.survival < 0.5 and len(hopeful):
        yield f"By {_and(hopeful)}, {name} would persist: a mean field never dies out by chance."


def _outlook(name: str, invasion: float, by_level: pd.Series) -> str:
    by_level = by_level.drop("exact", errors="ignore")  # it is conditional on survival
    persists = by_level >= _LOST
    spreads = "spreads" if invasion > 1 else "does not spread"
    rare = f"When rare it {spreads} (invasion number {show(invasion)})."
    if by_level.empty:
        return f"{name}: {rare}"
    if persists.all() or not persists.any():
        return f"{name} {'persists' if persists.all() else 'dies out'} in the mean field. {rare}"
    return (
        f"The levels disagree: {name} persists by {_and(by_level.index[persists])} but dies out "
        f"by {_and(by_level.index[~persists])}. {rare}"
    )


def _and(words: pd.Index) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), words[-1]]))
