"""The model's numbers at one step, as arrays. Species are in the model's order."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from netmeta._landscape.patches import numeric_column
from netmeta._model.interactions import Competition, Multiplier, Predation, species_of

if TYPE_CHECKING:
    from netmeta._model.model import Model


class Rates(NamedTuple):
    """With S_ki = Σ_j W_ij · emission_kj · x_kj, species k has in patch i the rates

    C_ki = colonization_ki · S_ki · Π_l colonization_factor_kl^x_li + immigration_k
    E_ki = extinction_ki · max(0, 1 + Σ_l competition_kl x_li) · Π_l extinction_factor_kl^x_li
    """

    colonization: np.ndarray  # b, species × patches
    extinction: np.ndarray  # species × patches
    immigration: np.ndarray  # m, species
    competition: np.ndarray  # Q, on × by
    colonization_factor: np.ndarray  # G, on × by
    extinction_factor: np.ndarray  # F, on × by


def at_step(value: float | tuple[float, ...], step: int) -> float:
    """A constant, or the item for ``step`` of a cycle of seasons or an environment series."""
    return value[step % len(value)] if isinstance(value, tuple) else value


def emission(model: "Model") -> np.ndarray:
    """A^z_em, how much an occupied patch sends out: species × patches."""
    return np.array([model.landscape.area**species.z_em for species in model.species.values()])


def rates_at(model: "Model", step: int) -> Rates:
    """The rates that hold from time ``step · dt`` for one step; they repeat every period."""
    area, everyone = model.landscape.area, model.species.values()
    colonization = [
        at_step(s.colonization, step)
        * area**s.z_im
        * np.exp(_sum(model, s.colonization_slopes, step))
        for s in everyone
    ]
    extinction = [
        at_step(s.extinction, step) * area**-s.z_ex * np.exp(_sum(model, s.extinction_slopes, step))
        for s in everyone
    ]
    immigration = [at_step(s.immigration, step) for s in everyone]
    return Rates(
        np.array(colonization), np.array(extinction), np.array(immigration), *_pairs(model, step)
    )


def _sum(
    model: "Model", slopes: Mapping[str, float | tuple[float, ...]], step: int
) -> float | np.ndarray:
    environment = model._dynamics.environment
    total: float | np.ndarray = 0.0
    for key, slope in slopes.items():
        if key in environment:
            total = total + at_step(slope, step) * at_step(environment[key], step)
        else:
            total = total + at_step(slope, step) * numeric_column(model.landscape, key)
    return total


def _pairs(model: "Model", step: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Interactions on the same pair combine: strengths add and factors multiply."""
    index = {name: k for k, name in enumerate(model.species)}
    competition = np.zeros((len(index), len(index)))
    colonization, extinction = np.ones((2, len(index), len(index)))
    for interaction in model.interactions.values():
        by, on = (index[name] for name in species_of(interaction)[:2])
        if isinstance(interaction, Competition):
            slopes = _sum(model, interaction.strength_slopes, step)
            competition[on, by] += at_step(interaction.strength, step) + slopes
        elif isinstance(interaction, Multiplier):
            colonization[on, by] *= at_step(interaction.colonization, step)
            extinction[on, by] *= at_step(interaction.extinction, step)
        elif isinstance(interaction, Predation):
            extinction[on, by] *= at_step(interaction.top_down, step)
    return competition, colonization, extinction
