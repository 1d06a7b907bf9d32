"""The states that a group of species can have in one patch, and the moves between them."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from netmeta._model.community import Community, Contest
from netmeta._model.interactions import species_of
from netmeta._model.model import Model

MAX_STATES = 1024
MAX_BRANCHES = 60_000
Group = tuple[int, ...]


class TooManyStates(Exception):
    """A group's table would be too large to work with."""


class Entry(NamedTuple):
    """The rules of :class:`Community` within a group. A set of species is an integer's bits."""

    eats: tuple[int, ...]
    rivals: tuple[int, ...]
    blocked_by: tuple[int, ...]
    contests: tuple[Contest, ...]
    prey_first: tuple[int, ...]

    def admits(self, state: int, k: int) -> bool:
        """Whether the absent species k may enter."""
        return not state & self.blocked_by[k] and (not self.eats[k] or bool(state & self.eats[k]))

    def fed(self, state: int) -> int:
        """The state without the predators that have no prey."""
        for k in self.prey_first:
            if self.eats[k] and not state & self.eats[k]:
                state &= ~(1 << k)
        return state

    def endings(self, residents: int, arrivals: int) -> Iterator[tuple[int, float]]:
        """How a step can end, with the chance of each ending."""
        options = [(arrivals, 1.0)]
        for members, by_lot in self.contests:
            drawn = []
            for left, chance in options:
                present = [1 << k for k in members if left >> k & 1]
                winners = (present if by_lot else present[:1]) or [0]
                drawn += [(left - sum(present) + one, chance / len(winners)) for one in winners]
            options = drawn
        for left, chance in options:
            staying = residents
            for k, rivals in enumerate(self.rivals):
                if left >> k & 1:
                    staying &= ~rivals
            yield self.fed(staying | left), chance


class Diagram(NamedTuple):
    """A step from one state, as a decision diagram over each species' draw.

    A node is a species with the nodes that follow if nothing happens to it and if something
    does, or an ending: chances by state. The root is last, and children precede parents.
    """

    nodes: list[tuple[int, int, int] | dict[int, float]]


@dataclass(frozen=True, eq=False)
class Table:
    """A group's states, from the empty one up.

    Attributes:
        codes: Each state as bits.
        holds: states × species, whether the species is present.
        flips: states × species, the state after it arrives or dies out; -1 if it cannot enter.
    """

    entry: Entry
    codes: tuple[int, ...]
    holds: np.ndarray
    flips: np.ndarray

    def __len__(self) -> int:
        return len(self.codes)

    @cached_property
    def position(self) -> dict[int, int]:
        """Each state's row."""
        return {code: row for row, code in enumerate(self.codes)}

    @cached_property
    def ranking(self) -> list[int] | None:
        """The members in order, if the group is one exclusion list and nothing else."""
        contests = self.entry.contests
        whole = len(contests) == 1 and len(contests[0].members) == self.holds.shape[1]
        return list(contests[0].members) if whole else None

    @cached_property
    def is_lottery(self) -> bool:
        """Whether it is such a list, with ties settled by lot."""
        return self.ranking is not None and self.entry.contests[0].by_lot

    @cached_property
    def displaces(self) -> bool:
        """Whether some member can take a rival's patch."""
        return self.entry.rivals != self.entry.blocked_by

    @cached_property
    def diagrams(self) -> list[Diagram] | None:
        """A synchronous step from each state, or None if there are too many cases."""
        budget = iter(range(MAX_BRANCHES))
        try:
            return [_diagram(self, row, budget) for row in range(len(self))]
        except TooManyStates:
            return None

    def start(self, chances: np.ndarray) -> np.ndarray:
        """The first distribution, states × patches, from the group's ``initial_chances``."""
        entry, mass = self.entry, {0: np.ones(chances.shape[1])}
        order = range(len(chances)) if entry.contests else entry.prey_first
        for k in order:
            for code, share in list(mass.items()):
                # Without rivals, a predator that finds no prey leaves no trace.
                if not code & entry.rivals[k] and (entry.contests or entry.admits(code, k)):
                    mass[code | 1 << k] = drawn = share * chances[k]
                    mass[code] = share - drawn
        result = np.zeros((len(self), chances.shape[1]))
        for code, share in mass.items():
            result[self.position[entry.fed(code)]] += share
        return result


def tied_groups(model: Model) -> list[Group]:
    """The species that predation or exclusion ties together."""
    community = model._community
    return _components(len(model.species), np.argwhere(community.eats | community.rivals).tolist())


def interacting_groups(model: Model) -> list[Group]:
    """The species that any interaction ties together."""
    index = {name: k for k, name in enumerate(model.species)}
    lists = [[index[name] for name in species_of(one)] for one in model.interactions.values()]
    return _components(len(index), [(first, other) for first, *rest in lists for other in rest])


def table_of(model: Model, group: Group) -> Table | None:
    """The group's table, or None if it is too large for the model's update rule."""
    table = _table(_entry(model._community, group))
    if table is not None and model._dynamics.discrete and not table.is_lottery:
        return None if table.diagrams is None else table
    return table


def _components(size: int, links: Iterable[Iterable[int]]) -> list[Group]:
    label = list(range(size))
    for one, other in links:
        low, high = sorted((label[one], label[other]))
        if low != high:
            label = [low if value == high else value for value in label]
    return [tuple(k for k in range(size) if label[k] == root) for root in sorted(set(label))]


def _entry(community: Community, group: Group) -> Entry:
    local = {k: position for position, k in enumerate(group)}

    def bits(matrix: np.ndarray) -> tuple[int, ...]:
        rows = matrix.tolist()
        return tuple(sum(1 << local[other] for other in group if rows[k][other]) for k in group)

    contests = tuple(
        Contest(tuple(local[k] for k in members), by_lot)
        for members, by_lot in community.contests
        if members[0] in local
    )
    order = tuple(local[k] for k in community.prey_first if k in local)
    return Entry(
        bits(community.eats), bits(community.rivals), bits(community.blocked_by), contests, order
    )


@lru_cache(maxsize=64)
def _table(entry: Entry) -> Table | None:
    codes = [0]
    for k in entry.prey_first:
        codes += [c | 1 << k for c in codes if not c & entry.rivals[k] and entry.admits(c, k)]
        if len(codes) > MAX_STATES:
            return None
    position = {code: row for row, code in enumerate(codes)}
    species = range(len(entry.eats))

    def flip(code: int, k: int) -> int:
        if code >> k & 1:
            return position[entry.fed(code & ~(1 << k))]
        if entry.admits(code, k):
            return position[entry.fed(code & ~entry.rivals[k] | 1 << k)]
        return -1

    holds = np.array([[bool(code >> k & 1) for k in species] for code in codes])
    flips = np.array([[flip(code, k) for k in species] for code in codes])
    return Table(entry, tuple(codes), holds, flips)


def _diagram(table: Table, row: int, budget: Iterator[int]) -> Diagram:
    entry, state = table.entry, table.codes[row]
    order = [k for k in entry.prey_first if table.flips[row, k] >= 0]
    lists = Counter(k for contest in entry.contests for k in contest.members)
    ranks = [
        [1 << k for k in members if lists[k] == 1]
        for members, by_lot in entry.contests
        if not by_lot
    ]
    nodes: list[tuple[int, int, int] | dict[int, float]] = []
    known: dict[object, int] = {}

    def add(key: object, node: tuple[int, int, int] | dict[int, float]) -> int:
        if key not in known:
            known[key] = len(nodes)
            nodes.append(node)
        return known[key]

    def contenders(arrivals: int) -> int:
        """Without those that are sure to lose, so that equal cases merge."""
        for rank in ranks:
            arrivals -= sum([bit for bit in rank if arrivals & bit][1:])
        return arrivals

    @cache
    def branch(depth: int, residents: int, arrivals: int) -> int:
        if next(budget, None) is None:
            raise TooManyStates
        if depth == len(order):
            ending: dict[int, float] = {}
            for code, chance in entry.endings(residents, arrivals):
                ending[table.position[code]] = ending.get(table.position[code], 0.0) + chance
            return add(frozenset(ending.items()), ending)
        k = order[depth]
        starves = bool(entry.eats[k]) and not (residents | arrivals) & entry.eats[k]
        event = branch(depth + 1, residents, arrivals)
        if state >> k & 1:
            quiet = event if starves else branch(depth + 1, residents | 1 << k, arrivals)
        else:
            quiet = event
            if not starves or entry.rivals[k]:
                event = branch(depth + 1, residents, contenders(arrivals | 1 << k))
        return quiet if quiet == event else add((k, quiet, event), (k, quiet, event))

    return Diagram(nodes[: branch(0, 0, 0) + 1])
