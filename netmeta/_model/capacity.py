"""Metapopulation capacity and patch values (Hanski and Ovaskainen 2000)."""

from weakref import WeakKeyDictionary

import numpy as np

from netmeta._errors import InputError
from netmeta._model.model import Model
from netmeta._model.perron import Perron, perron

_solved: WeakKeyDictionary[Model, dict[tuple[object, ...], Perron]] = WeakKeyDictionary()


def landscape_perron(model: Model, species: str, quality: np.ndarray | None = None) -> Perron:
    """The leading eigenvalue and vectors of M_ij = A_i^(z_im+z_ex) · W_ij · A_j^z_em.

    ``quality`` multiplies each row. Habitat changes are not applied.
    """
    one, area = model.species[species], model.landscape.area
    known = _solved.setdefault(model, {})
    key = one.layer, one.z_im + one.z_ex, one.z_em, None if quality is None else quality.tobytes()
    if key not in known:
        layer = model.layer(str(one.layer))
        rows = area ** (one.z_im + one.z_ex) * (1.0 if quality is None else quality)
        known[key] = perron(
            layer.weights, rows=rows, columns=area**one.z_em, symmetric=not layer.directed
        )
    return known[key]


def capacity_of(model: Model, species: str) -> float:
    """The capacity λ of the landscape for a species."""
    return landscape_perron(model, species).value


def values_of(model: Model, species: str) -> np.ndarray:
    """Each patch's share of the capacity; NaN where that is 0."""
    return landscape_perron(model, species).shares.copy()


def most_valuable_first(model: Model, species: str) -> np.ndarray:
    """The patches' positions by falling value; equal ones keep the landscape's order."""
    if capacity_of(model, species) == 0:
        raise InputError(
            f"no patch is more valuable than another to {species!r}: its capacity is 0, as no "
            "chain of links leads back to where it began"
        )
    return falling_order(values_of(model, species))


def ranking_alike(model: Model) -> list[tuple[str, ...]]:
    """The species, in groups to which every patch has the same value."""
    groups: dict[tuple[object, ...], list[str]] = {}
    for name, one in model.species.items():
        groups.setdefault((one.layer, one.z_im + one.z_em + one.z_ex), []).append(name)
    return [tuple(group) for group in groups.values()]


def falling_order(values: np.ndarray) -> np.ndarray:
    """Positions from the largest value down, unmoved by the solver's rounding."""
    order = np.argsort(-values, kind="stable")
    ranked = values[order]
    drops = -np.diff(ranked) > 1e-9 * ranked[1:] + 1e-20 * ranked[0]
    return order[np.lexsort((order, np.append(0, np.cumsum(drops))))]
