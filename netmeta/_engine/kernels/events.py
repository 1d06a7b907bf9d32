"""The state of one replicate in continuous time, and what one event does to it.

Each species in each patch is a leaf of a tree of rates: its rate of leaving if it is present,
and otherwise of arriving. A species runs in one of two exact modes:

- *Thinned*: it arrives at the rate it would have if every source were occupied, and the
  arrival counts only if a source drawn by weight is. An event then touches one patch alone.
- *Tracked*: pressure is kept up to date, so no draw is wasted, but an event touches every
  neighbour. This suits rare species and very unequal rates.
"""

from typing import NamedTuple

import numpy as np

from netmeta._engine.kernels.arrays import WHOLE, Constraints, Links, Program, Worker
from netmeta._engine.kernels.jit import inlined
from netmeta._engine.kernels.pressure import column_of, push
from netmeta._engine.kernels.simd import LANES
from netmeta._engine.kernels.tree import Tree, rebuild, set_rate


class Board(NamedTuple):
    """One thread's replicate. The leaf of species k in patch i is ``(i << shift) + k``."""

    shift: int
    affected_start: np.ndarray  # the species whose rates depend on each one, itself included
    affected: np.ndarray
    alone: np.ndarray  # species: it neither affects another nor is affected
    tree: Tree
    present: np.ndarray  # leaf
    barred: np.ndarray  # leaf: how many residents block it
    supported: np.ndarray  # leaf: how many residents it can live on
    counts: np.ndarray  # species
    ticks: np.ndarray  # species: occupied time, summed over patches
    tracked: np.ndarray  # species
    debt: np.ndarray  # species: the work that its present mode may have wasted
    watched: np.ndarray  # species
    pending: np.ndarray  # the species still to flip in this event


class Moment(NamedTuple):
    """What the rates depend on, besides the state."""

    phase: int
    weather: float


@inlined
def own_rate(
    program: Program, constraints: Constraints, board: Board, now: Moment, k: int, i: int
) -> tuple[float, float]:
    """A leaf's rate in two parts: the fixed one, and the one that scales with pressure."""
    base = i << board.shift
    leaf, phase = np.uint64(base + k), np.uint64(now.phase)
    species, patch = np.uint64(k), np.uint64(i)
    present = board.present[leaf]
    if not present and (
        board.barred[leaf] or (constraints.dependent[species] and not board.supported[leaf])
    ):
        return 0.0, 0.0
    crowding = gain = loss = 1.0
    for j in range(program.modifier_start[species], program.modifier_start[np.uint64(k + 1)]):
        if board.present[np.uint64(base + program.modifier[j])]:
            crowding += program.effect[phase, j, 0]
            gain *= program.effect[phase, j, 1]
            loss *= program.effect[phase, j, 2]
    if present:
        return program.loss[phase, species, patch] * now.weather * loss * max(crowding, 0.0), 0.0
    return np.float64(program.inflow[phase, species]), program.gain[phase, species, patch] * gain


@inlined
def leaf_rate(
    program: Program,
    constraints: Constraints,
    worker: Worker,
    board: Board,
    now: Moment,
    k: int,
    i: int,
) -> float:
    """The rate at which a leaf is drawn."""
    fixed, scaled = own_rate(program, constraints, board, now, k, i)
    if board.tracked[np.uint64(k)]:
        scaled *= worker.pressure[k, i] * (1 / WHOLE)
    return fixed + scaled


@inlined
def _toggle(worker: Worker, board: Board, k: int, i: int, tick: int) -> int:
    """Change one presence, and book it. Return 1 for an arrival and −1 for a loss."""
    leaf, species = np.uint64((i << board.shift) + k), np.uint64(k)
    sign = 1 - 2 * board.present[leaf]
    board.present[leaf] += sign
    board.counts[species] += sign
    board.ticks[species] -= sign * tick
    worker.incidence[species, np.uint64(i)] -= sign * tick
    return sign


@inlined
def flip_alone(
    program: Program, worker: Worker, board: Board, now: Moment, k: int, i: int, tick: int
) -> bool:
    """:func:`flip`, for a thinned species that has no interactions."""
    phase, species, patch = np.uint64(now.phase), np.uint64(k), np.uint64(i)
    if _toggle(worker, board, k, i, tick) > 0:
        rate = program.loss[phase, species, patch] * now.weather
    else:
        rate = np.float64(program.inflow[phase, species]) + program.gain[phase, species, patch]
    set_rate(board.tree, (i << board.shift) + k, rate)
    return board.counts[species] == 0


@inlined
def flip(
    program: Program,
    constraints: Constraints,
    outgoing: Links,
    worker: Worker,
    board: Board,
    now: Moment,
    k: int,
    i: int,
    tick: int,
) -> bool:
    """Let species k arrive in patch i or leave it, with all that follows there at once.

    Return whether some species thereby lost its last patch.
    """
    base, waiting, lost = i << board.shift, 0, False
    while True:
        species, sign = np.uint64(k), _toggle(worker, board, k, i, tick)
        lost |= board.counts[species] == 0
        for j in range(board.affected_start[species], board.affected_start[np.uint64(k + 1)]):
            other = int(np.int64(board.affected[j]))
            if other != k:
                theirs = np.uint64(base + other)
                board.barred[theirs] += sign * constraints.blocked_by[other, k]
                board.supported[theirs] += sign * constraints.needs[other, k]
                evicted = sign > 0 and constraints.rivals[other, k]
                stranded = constraints.needs[other, k] and board.supported[theirs] == 0
                if board.present[theirs] and (evicted or stranded):
                    board.pending[waiting] = other
                    waiting += 1
            rate = leaf_rate(program, constraints, worker, board, now, other, i)
            set_rate(board.tree, base + other, rate)
        if board.tracked[species]:
            table = program.table[now.phase, k]
            push(outgoing, table, i, sign, worker.pressure[k])
            begin, end = np.int64(outgoing.start[table, i]), np.int64(outgoing.start[table, i + 1])
            for link in range(begin, end):
                target = column_of(outgoing, table, i, link)
                rate = leaf_rate(program, constraints, worker, board, now, k, target)
                set_rate(board.tree, (target << board.shift) + k, rate)
        while waiting and not board.present[base + board.pending[waiting - 1]]:
            waiting -= 1  # it was both evicted and stranded, and has gone already
        if not waiting:
            return lost
        waiting -= 1
        k = board.pending[waiting]


@inlined
def refresh(
    program: Program, constraints: Constraints, worker: Worker, board: Board, now: Moment
) -> None:
    """Work out every rate afresh."""
    for i in range(program.patches):
        for k in range(len(board.counts)):
            rate = leaf_rate(program, constraints, worker, board, now, k, i)
            board.tree.rate[(i << board.shift) + k] = rate
    rebuild(board.tree)


@inlined
def sum_pressure(outgoing: Links, table: int, k: int, pressure: np.ndarray, board: Board) -> None:
    """Start tracking a species."""
    pressure[:] = 0
    for i in range(outgoing.first.shape[1]):
        if board.present[(i << board.shift) + k]:
            push(outgoing, table, i, 1, pressure)


@inlined
def replace_state(
    constraints: Constraints, incidence: np.ndarray, board: Board, words: np.ndarray, tick: int
) -> None:
    """Make the board hold the packed state ``words``. Rates and pressure are left stale."""
    for i in range(len(board.present) >> board.shift):
        base = i << board.shift
        for k in range(len(words)):
            sign = (words[k, i // LANES] >> i % LANES & 1) - board.present[base + k]
            if sign:
                board.present[base + k] += sign
                board.counts[k] += sign
                board.ticks[k] -= sign * tick
                incidence[k, i] -= sign * tick
                for other in board.affected[board.affected_start[k] : board.affected_start[k + 1]]:
                    board.barred[base + other] += sign * constraints.blocked_by[other, k]
                    board.supported[base + other] += sign * constraints.needs[other, k]


@inlined
def pack_state(board: Board, words: np.ndarray) -> None:
    """Write the board's state into ``words``, 32 patches to each."""
    words[:] = 0
    for i in range(len(board.present) >> board.shift):
        for k in range(len(words)):
            words[k, i // LANES] |= board.present[(i << board.shift) + k] << i % LANES
