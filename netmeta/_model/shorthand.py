"""Spell out a preset's arguments: one value for all species, or a list with one for each."""

from collections.abc import Mapping, Sequence
from itertools import product
from typing import Any

import numpy as np

from netmeta._checks import choice, is_list, names, number, one_or_many
from netmeta._errors import InputError, listing, place
from netmeta._landscape.generation import all_linked, patch_count
from netmeta._landscape.kernel import Kernel
from netmeta._landscape.layer import Layer
from netmeta._model.dynamics import Dynamics
from netmeta._model.model import Model
from netmeta._model.species import Species


def assemble(options: Mapping[str, Any], **parts: Any) -> Model:
    """The model of a preset's ``parts``, with the user's further keywords."""
    free = [key for key in ("landscape", "changes", *Dynamics.model_fields) if key not in parts]
    for key in options:
        choice(key, free, "argument")
    return Model(**parts, **options)


def well_mixed(n: int) -> Layer:
    """Equal links that add up to 1, so that connectivity is the share of patches occupied."""
    n = patch_count(n)
    if n < 2:
        raise InputError("n: must be at least 2, so that there is a patch to colonize from")
    return all_linked(n, 1 / (n - 1))


def species_names(given: Sequence[str] | None, stem: str, *values: Any) -> tuple[str, ...]:
    """The names given, or as many numbered ones as the first list among ``values`` is long."""
    if given is not None:
        with place("names"):
            return names(given)
    count = next((len(value) for value in values if is_list(value)), None)
    if count is None:
        raise InputError("how many species? Give their 'names', or a list with a rate for each")
    return tuple(f"{stem}_{k}" for k in range(1, count + 1))


def by_species(key: str, value: Any, species: Sequence[str]) -> dict[str, Any]:
    """An argument's value for each species."""
    values = list(value) if is_list(value) else [value] * len(species)
    if len(values) != len(species):
        raise InputError(
            f"{key}: needs one value for each of {listing(species)}, but has {len(values)}"
        )
    return dict(zip(species, values, strict=True))


def species_from(species: Sequence[str], **settings: Any) -> dict[str, Species]:
    """Each species, from the keywords of :class:`Species`."""
    values = {key: by_species(key, value, species) for key, value in settings.items()}
    result = {}
    for name in species:
        with place(f"species.{name}"):
            result[name] = Species(**{key: each[name] for key, each in values.items()})
    return result


def kernels_from(
    species: Sequence[str], scale: Any, **settings: Any
) -> tuple[dict[str, Kernel], str | Sequence[str]]:
    """Exponential kernels and each species' layer: one for all, or one named after each."""
    if not is_list(scale):
        return {"dispersal": Kernel(scale=scale, **settings)}, "dispersal"
    scales = by_species("scale", scale, species)
    return {name: Kernel(scale=scales[name], **settings) for name in species}, species


def by_pair(
    key: str, table: Any, species: Sequence[str], neutral: float
) -> dict[tuple[str, str], Any]:
    """A square table's entries by (affected, acting) species, without the ``neutral`` ones."""
    if not is_list(table):
        with place(key):
            table = np.where(np.eye(len(species)), neutral, number(table))
    rows = by_species(key, table, species)
    if not all(map(is_list, rows.values())):
        raise InputError(f"{key}: must be one number, or a table with a row for each species")
    entries = {on: by_species(f"{key}: row {on!r}", row, species) for on, row in rows.items()}
    result = {}
    for on, by in product(species, species):
        with place(f"{key}: {by} on {on}"):
            value = one_or_many(entries[on][by])
            if np.any(np.not_equal(value, neutral)):
                if on == by:
                    raise InputError(f"must be {neutral:g}, as a species does not act on itself")
                result[on, by] = value
    return result
