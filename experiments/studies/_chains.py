"""Wang et al.'s (2021) landscapes, and their measures of a food chain."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

import netmeta as nm


def landscape(patches: int, seed: int) -> nm.Landscape:
    """Patches on a square of side 10, with log₂ area uniform from −2 to 2."""
    return nm.random_landscape(patches, areas="loguniform", seed=seed)


def draw_rates(random: np.random.Generator, levels: int | None = None) -> dict[str, np.ndarray]:
    """The settings of Figs. 2 and S1: shared by all levels, or drawn for each of ``levels``."""
    return {
        "colonization": random.uniform(1, 2, levels),
        "extinction": random.uniform(1, 2, levels),
        "scale": 1 / random.uniform(0.3, 0.6, levels),
        "top_down": random.uniform(0.5, 3, levels and levels - 1),
    }


def length(model: nm.Model) -> int:
    """How many levels settle above 10⁻⁴ in some patch."""
    return int((nm.equilibrium(model).incidence.values.max(axis=1) > 1e-4).sum())


def allowed(bound: ArrayLike) -> np.ndarray:
    """The longest chain that is below a bound."""
    return np.maximum(np.ceil(bound) - 1, 0)


def weighted(model: nm.Model, incidence: ArrayLike) -> np.ndarray:
    """Each level's occupancy, with patches weighted by their squared area."""
    return np.average(incidence, axis=1, weights=model.landscape.area**2)


def boundary(holds: Callable[[float], bool], low: float, high: float, *, steps: int = 12) -> float:
    """Where a condition that holds at ``low`` stops holding, by bisection on a log scale."""
    if not holds(low) or holds(high):
        raise ValueError(f"the boundary is not between {low:g} and {high:g}")
    for _ in range(steps):
        middle = np.sqrt(low * high)
        low, high = (middle, high) if holds(middle) else (low, middle)
    return float(np.sqrt(low * high))
