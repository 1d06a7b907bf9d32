"""Posterior intervals for the quantities of the theory."""

from collections.abc import Iterator, Mapping
from itertools import combinations
from typing import NamedTuple

import numpy as np
import pandas as pd

from netmeta._checks import flag, whole
from netmeta._errors import note, place
from netmeta._fit.result import Fit
from netmeta._forecast.draws import affordable_threads, choose_draws, for_each, require_fit, tail_of
from netmeta._forecast.environment import steady_environment
from netmeta._forecast.variants import Changes, planned_changes
from netmeta._model.model import Model
from netmeta._model.rates import rates_at
from netmeta._model.timeline import settled
from netmeta._progress import progress_bar
from netmeta._theory import reduced
from netmeta._theory.competitors import Competitors, competitors_why_not
from netmeta._theory.invasion import invasion as invasion_numbers
from netmeta._theory.one_species import capacity, persistence


class _Value(NamedTuple):
    quantity: str
    species: str
    value: float
    criterion: str = ""
    holds: float = np.nan


def posterior_criteria(
    fit: Fit,
    *,
    draws: int = 200,
    interval: float = 0.9,
    changes: Changes | None = None,
    environment: Mapping[str, float] | None = None,
    invasion: bool = True,
    threads: int | None = None,
    progress: bool = True,
) -> pd.DataFrame:
    """Capacity, invasion numbers, and niche and fitness differences, with their uncertainty.

    There is a row per quantity and species, pair or community, with ``median``, ``lower`` and
    ``upper``, and the posterior ``probability`` that its ``criterion`` holds. A quantity that
    does not apply to the model is left out, with a note.

    Args:
        draws: How many posterior draws to use, at most. The fit's seed chooses them.
        interval: The share of draws between ``lower`` and ``upper``.
        changes: Habitat changes, all of which have happened; by default the fitted model's.
        environment: A number for each variable that the rates follow over time.
        invasion: False leaves out the invasion numbers, which take the longest.
    """
    require_fit(fit)
    tail, planned = tail_of(interval), planned_changes(fit, changes)
    with place("draws"):
        drawn = choose_draws(len(fit), min(whole(draws, least=1), len(fit)), fit.seed)
    with place("invasion"):
        invasion = flag(invasion)
    steady = steady_environment(fit, planned, environment)
    typical = fit.model.replace(environment=steady, changes=())
    threads = affordable_threads(typical, threads)
    why_not = reduced.rates_why_not(typical)
    if why_not:
        note(f"There are no thresholds, or niche and fitness differences: {why_not}.")
    elif len(typical.species) > 1 and (other := competitors_why_not(typical)):
        note(
            f"There are no niche and fitness differences, as their theory does not apply: {other}."
        )
    competing = competitors_why_not(typical) is None
    found: list[list[_Value]] = [[] for _ in drawn]

    def evaluate(position: int) -> None:
        model = settled(fit.model_at(drawn[position]).replace(environment=steady, changes=planned))
        found[position] += _alone(model, constant=not why_not)
        if invasion:
            for name, number in invasion_numbers(model).items():
                holds = np.nan if np.isnan(number) else float(number > 1)
                found[position].append(_Value("invasion", str(name), number, "invades", holds))
        if competing:
            found[position] += _together(model)

    with progress_bar("Working through the draws", show=progress) as report:
        for_each(drawn, evaluate, threads, report)
    rows = pd.DataFrame([one for some in found for one in some])
    rows = rows.sort_values(
        "quantity", key=lambda names: pd.Series(names.factorize()[0]), kind="stable"
    )
    groups = rows.groupby(["quantity", "species"], sort=False)
    # Taking a draw rather than a point between two keeps an infinite number meaningful.
    columns = {
        key: groups["value"].quantile(share, interpolation="nearest")
        for key, share in (("median", 0.5), ("lower", tail), ("upper", 1 - tail))
    }
    columns |= {"criterion": groups["criterion"].first(), "probability": groups["holds"].mean()}
    return pd.DataFrame(columns | {"draws": groups["value"].count()})


def _alone(model: Model, *, constant: bool) -> Iterator[_Value]:
    if not constant:
        for name, value in capacity(model).items():
            yield _Value("capacity", str(name), value)
        return
    for name, row in persistence(model).iterrows():
        yield _Value(
            "capacity", str(name), row["capacity"], "persists alone", float(row["persists"])
        )
        yield _Value("threshold", str(name), row["threshold"])


def _together(model: Model) -> Iterator[_Value]:
    """The whole community, and then each pair by itself."""
    species, strengths = reduced.reduce_model(model), rates_at(model, 0).competition
    everyone = tuple(range(len(model.species)))
    for members in dict.fromkeys([everyone, *combinations(everyone, 2)]):
        some = Competitors(species.select(members), strengths[np.ix_(members, members)])
        label = " / ".join(species.names[k] for k in members)
        yield _Value(
            "normalized_niche_difference",
            label,
            some.normalized_niche_difference,
            "exceeds the fitness difference",
            float(some.structural_criterion),
        )
        yield _Value(
            "normalized_fitness_difference",
            label,
            some.normalized_fitness_difference,
            "coexist stably",
            float(some.coexist),
        )
        if len(members) == 2:
            yield _Value("niche_overlap", label, some.niche_overlap)
            yield _Value("fitness_ratio", label, some.fitness_ratio)
