"""Findings of a sweep."""

from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any

import pandas as pd

from netmeta._report.findings import Findings, show, with_error
from netmeta._sweep.table import agents_beside, persists

if TYPE_CHECKING:
    from netmeta._sweep.result import Sweep

_MOST_SPECIES = 8


def sweep_findings(sweep: "Sweep", *, rows: bool = False) -> Findings:
    """Where each species persists, and how well theory does. ``rows`` adds the table to JSON."""
    header, summary, failures = sweep._header, sweep.summary(), sweep.failures()
    combinations, agents = header["tasks"] // header["graphs"], header["agents"]
    shown = summary[[*sweep.keys, "species"]].copy()
    if agents and len(summary):
        shown["occupancy"] = summary["occupancy"].combine(summary["occupancy_se"], with_error)
    wanted = ["survival", *(f"theory_{level}" for level in sweep.levels), "capacity"]
    shown = shown.join(summary.filter(wanted))
    caption = "Share of patches, averaged over graphs" + ", ± standard error" * agents
    verdict = [*_fates(sweep, summary), *_errors(sweep)]
    if len(failures):
        verdict.insert(0, f"FAILED: {len(failures):,} of {header['tasks']:,} tasks.")
    if not sweep.complete:
        verdict.insert(0, f"UNFINISHED: {len(sweep._records):,} of {header['tasks']:,} tasks.")
    unsettled = sweep._table.get("unsettled", pd.Series()).notna().sum()
    remark = f"In {unsettled:,} row(s) a level did not settle; see the column 'unsettled'."
    return Findings(
        title=f"{combinations:,} combination(s) × {header['graphs']:,} graph(s), seed {sweep.seed}",
        verdict=verdict,
        tables={caption: shown, **({"Failures": failures} if len(failures) else {})},
        remarks=[remark] if unsettled else [],
        figures=_figures(sweep),
        data={
            "keys": sweep.keys,
            "levels": sweep.levels,
            "combinations": combinations,
            "graphs": header["graphs"],
            "failed": len(failures),
            **({"rows": sweep._table} if rows else {}),
        },
    )


def _figures(sweep: "Sweep") -> dict[str, Callable[[], Any]]:
    figures: dict[str, Callable[[], Any]] = {"Each species across the sweep": sweep.plot}
    judged = persists(sweep._table, sweep.levels) is not None
    if judged and sum(sweep._table[key].nunique() > 1 for key in sweep.keys) > 1:
        figures["Which species persist"] = sweep.plot_phases
    if sweep._header["agents"] and sweep.levels:
        figures["Theory against agents"] = sweep.plot_theory
    return figures


def _fates(sweep: "Sweep", summary: pd.DataFrame) -> Iterator[str]:
    judgement = persists(summary, sweep.levels)
    if judgement is None:
        return
    alive, column, rule = judgement
    species = summary["species"].unique()
    for name in species[:_MOST_SPECIES]:
        own = summary[(summary["species"] == name) & summary[column].notna()]
        if own.empty:
            continue
        sentence = f"{name} persists in {alive[own.index].sum():,} of {len(own):,} combinations"
        sentence += f" ({rule})."
        if sweep.keys and own[column].max() > max(own[column].min(), 1e-6):
            best = own.loc[own[column].idxmax()]
            settings = ", ".join(f"{key} = {_setting(best[key])}" for key in sweep.keys)
            sentence += f" It holds the most, {show(best[column])} of the patches, at {settings}."
        yield sentence
    if len(species) > _MOST_SPECIES:
        yield f"The table has {len(species) - _MOST_SPECIES:,} more species."


def _setting(value: Any) -> str:
    return f"{value:.4g}" if isinstance(value, float) else str(value)


def _errors(sweep: "Sweep") -> Iterator[str]:
    for level in sweep.levels if sweep._header["agents"] else ():
        table = sweep._table
        error = (table[f"theory_{level}"] - agents_beside(table, level)).abs().dropna()
        if len(error):
            yield (
                f"The {level} level's equilibrium differs from the agents by {error.mean():.4f} on "
                f"average, and by {error.max():.4f} at most."
            )
