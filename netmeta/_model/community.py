"""Which species may share a patch: the structure that predation and exclusion impose."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter
from typing import NamedTuple

import numpy as np

from netmeta._errors import InputError
from netmeta._model.interactions import Exclusion, Interaction, Predation


class Contest(NamedTuple):
    """An exclusion list, as positions of species."""

    members: tuple[int, ...]
    by_lot: bool


@dataclass(frozen=True)
class Community:
    """The rules of entry, as boolean species × species matrices.

    An absent species may enter if nothing in ``blocked_by`` is present and, if it has prey,
    one of them is. A step then ends in this order, in each patch:

    1. Each of ``contests`` in turn keeps one of its members that arrived and are still in.
    2. The remaining arrivals evict every resident among their ``rivals``.
    3. In ``prey_first`` order, predators that have no prey left vanish.

    Attributes:
        eats: ``eats[k, l]`` if l is prey of k.
        rivals: ``rivals[k, l]`` if k and l cannot share a patch.
        blocked_by: ``blocked_by[k, l]`` if a resident l keeps k out: rivals it cannot displace.
    """

    eats: np.ndarray
    rivals: np.ndarray
    blocked_by: np.ndarray
    contests: tuple[Contest, ...]
    prey_first: tuple[int, ...]


def community_of(names: Sequence[str], interactions: Iterable[Interaction]) -> Community:
    """Build the structure, and refuse one that cannot be."""
    index = {name: k for k, name in enumerate(names)}
    eats, rivals, blocked_by = np.zeros((3, len(names), len(names)), dtype=bool)
    contests = []
    for interaction in interactions:
        if isinstance(interaction, Predation):
            eats[index[interaction.predator], index[interaction.prey]] = True
        elif isinstance(interaction, Exclusion):
            members = tuple(index[name] for name in interaction.species)
            contests.append(Contest(members, interaction.ties == "random"))
            others = ~np.eye(len(members), dtype=bool)
            block = np.ix_(members, members)
            rivals[block] |= others
            blocked_by[block] |= np.tril(others) if interaction.displace else others
    for k, name in enumerate(names):
        if eats[k].any() and not (eats[k] & ~rivals[k]).any():
            raise InputError(f"{name!r} can live nowhere: it may not share a patch with its prey")
    return Community(eats, rivals, blocked_by, tuple(contests), _prey_first(names, eats))


def _prey_first(names: Sequence[str], eats: np.ndarray) -> tuple[int, ...]:
    prey = {k: np.flatnonzero(row).tolist() for k, row in enumerate(eats)}
    try:
        return tuple(TopologicalSorter(prey).static_order())
    except CycleError as error:
        cycle = " eats ".join(repr(names[k]) for k in reversed(error.args[1]))
        raise InputError(f"predation runs in a cycle: {cycle}") from None
