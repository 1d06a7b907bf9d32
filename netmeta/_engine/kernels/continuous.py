"""The exact, event-driven engine."""

import math

import numpy as np

from netmeta._engine.kernels.arrays import (
    TICKS,
    WHOLE,
    Constraints,
    Links,
    Lottery,
    Outputs,
    Program,
    Segment,
    Worker,
)
from netmeta._engine.kernels.bank import deposit, spacing, withdraw
from netmeta._engine.kernels.draws import below, lognormal, uniform
from netmeta._engine.kernels.events import (
    Board,
    Moment,
    flip,
    flip_alone,
    own_rate,
    pack_state,
    refresh,
    replace_state,
    sum_pressure,
)
from netmeta._engine.kernels.jit import inlined, kernel
from netmeta._engine.kernels.pressure import draw_source
from netmeta._engine.kernels.simd import raised
from netmeta._engine.kernels.tree import find, overflowed, rebuild
from netmeta._engine.kernels.waiting import exponential

# Why a burst of events ended, unless it was to review the mode of the species k ≥ 0.
_HORIZON, _PAUSE, _LOSS = -1, -2, -3
_BURST = 1 << 16
# Costs in wasted draws. They steer the choice of mode, and so the speed, never the law.
_NEIGHBOUR_COST = 0.4
_REVIEW_COST = 1.0  # per leaf


@kernel
def run_events(
    program: Program,
    constraints: Constraints,
    lottery: Lottery,
    outgoing: Links,
    segment: Segment,
    states: np.ndarray,
    all_dice: np.ndarray,
    skies: np.ndarray,
    outputs: Outputs,
    worker: Worker,
    board: Board,
    first_unit: int,
    last_unit: int,
) -> None:
    """Take some replicates through a segment.

    ``skies`` holds each one's last step and regional factor, for segments that split a step.
    """
    count, phases = states.shape[1], len(program.inflow)
    stepped, banked = phases > 1 or program.noise > 0, len(worker.bank) > 0
    span = segment.end - segment.begin
    for unit in range(first_unit, last_unit):
        state, dice, sky = states[unit], all_dice[unit], skies[unit]
        time, record, done = segment.begin, segment.first_record, worker.progress[0]
        step = math.floor(time)
        _clear(board)
        replace_state(constraints, worker.incidence, board, state, _tick(segment, time))
        for k in range(count):
            board.watched[k] = constraints.watched[k] and board.counts[k] > 0
        stored, next_deposit = 0, time if banked else math.inf
        stale = True
        while True:
            if stepped and time >= step + 1:
                step, stale = step + 1, True
            if time >= next_deposit:
                pack_state(board, state)
                deposit(worker.bank[0], stored, state)
                stored += 1
                next_deposit += spacing(worker.bank[0], max(time - segment.begin, span / 50))
            for k in range(count):
                if board.counts[k] == 0 and outputs.extinction[unit, k] < 0:
                    outputs.extinction[unit, k] = time
            if record < len(segment.records) and segment.records[record] <= time:
                _record(board, unit, record, segment.kept, outputs)
                record += 1
            worker.progress[0] = done + (time - segment.begin) / span
            if raised(worker.stop):
                return
            if time >= segment.end:
                break
            if program.noise > 0 and sky[0] != step:
                sky[0], sky[1] = step, lognormal(dice, program.noise)
            now = Moment((step - segment.origin) % phases, sky[1])
            if stale:
                refresh(program, constraints, worker, board, now)
            horizon = min(segment.end, next_deposit, step + 1.0 if stepped else math.inf)
            if record < len(segment.records):
                horizon = min(horizon, segment.records[record])
            time, reason = _burst(
                program, constraints, lottery, outgoing, segment, worker, board, now, dice,
                time, horizon,
            )  # fmt: skip
            stale = reason >= 0 and _review(
                program, constraints, outgoing, worker, board, now, reason
            )
            if reason == _LOSS and _lost_watched(board):
                withdraw(worker.bank[0], stored, -1, state, dice)
                replace_state(constraints, worker.incidence, board, state, _tick(segment, time))
                outputs.restarts[unit] += time > segment.burn_in
                for k in range(count):
                    if board.tracked[k]:
                        sum_pressure(outgoing, program.table[0, k], k, worker.pressure[k], board)
                stale = True
        pack_state(board, state)
        _close_accounts(board, unit, _tick(segment, time), span, worker.incidence, outputs)


@inlined
def _burst(
    program: Program,
    constraints: Constraints,
    lottery: Lottery,
    outgoing: Links,
    segment: Segment,
    worker: Worker,
    board: Board,
    now: Moment,
    dice: np.ndarray,
    time: float,
    horizon: float,
) -> tuple[float, int]:
    """Run events until the horizon, or until something needs attention. Return when and why."""
    tree, patience = board.tree, 16 + _REVIEW_COST * len(board.present)
    excess = 0
    for _ in range(_BURST):
        if overflowed(tree) or excess > patience:
            rebuild(tree)
            excess = 0
        total, per_rate = tree.total[0], tree.per_rate[0]
        if total == 0:
            return horizon, _HORIZON
        leaf, within = find(tree, below(dice, total))
        time += exponential(dice) * per_rate / total
        if time >= horizon:
            return horizon, _HORIZON
        i, k = leaf >> board.shift, leaf & (1 << board.shift) - 1
        phase, species, patch = np.uint64(now.phase), np.uint64(k), np.uint64(i)
        whole = tree.rate[np.uint64(leaf)] * per_rate
        inflow, drawn = program.inflow[phase, species] * per_rate, float(within)
        if drawn + 1 > whole or drawn < inflow:  # only then does the place within the unit matter
            drawn += uniform(dice)
            if drawn >= whole:
                excess += 1
                continue
        table, tracked = program.table[phase, species], board.tracked[species]
        links = outgoing.start[table, np.uint64(i + 1)] - outgoing.start[table, patch]
        upkeep = _NEIGHBOUR_COST * np.int64(links)
        if not (tracked or board.present[np.uint64(leaf)] or drawn < inflow):
            source = draw_source(lottery, table, i, dice)
            if not board.present[np.uint64((source << board.shift) + k)]:
                board.debt[species] += 1
                if board.debt[species] > patience:
                    return time, k
                continue
        tick = _tick(segment, time)
        if board.alone[species] and not tracked:
            lost = flip_alone(program, worker, board, now, k, i, tick)
        else:
            lost = flip(program, constraints, outgoing, worker, board, now, k, i, tick)
        board.debt[species] = max(board.debt[species] + (upkeep if tracked else -upkeep), 0.0)
        if lost:
            return time, _LOSS
        if tracked and board.debt[species] > 8 * patience:
            return time, k
        if raised(worker.stop):
            break
    return time, _PAUSE


@inlined
def _review(
    program: Program,
    constraints: Constraints,
    outgoing: Links,
    worker: Worker,
    board: Board,
    now: Moment,
    k: int,
) -> bool:
    """Put a species in the cheaper mode. Return whether that changed its rates."""
    table = program.table[now.phase, k]
    board.debt[k] = 0
    if not board.tracked[k]:
        board.tracked[k] = True
        sum_pressure(outgoing, table, k, worker.pressure[k], board)
        return True
    wasted = upkeep = 0.0
    for i in range(program.patches):
        scaled = own_rate(program, constraints, board, now, k, i)[1]
        wasted += scaled * (1 - worker.pressure[k, i] / WHOLE)
        links = outgoing.start[table, i + 1] - outgoing.start[table, i]
        upkeep += board.tree.rate[(i << board.shift) + k] * links * _NEIGHBOUR_COST
    board.tracked[k] = wasted > upkeep / 2
    return not board.tracked[k]


@inlined
def _tick(segment: Segment, time: float) -> int:
    """The time on a clock that stands still until the burn-in ends."""
    counted = max(time, min(segment.burn_in, segment.end)) - segment.begin
    return int(counted * (TICKS / (segment.end - segment.begin)) + 0.5)


@inlined
def _clear(board: Board) -> None:
    board.present[:] = 0
    board.barred[:] = 0
    board.supported[:] = 0
    board.counts[:] = 0
    board.ticks[:] = 0
    board.tracked[:] = False
    board.debt[:] = 0


@inlined
def _lost_watched(board: Board) -> bool:
    lost = False
    for k in range(len(board.counts)):
        lost |= board.watched[k] and board.counts[k] == 0
    return lost


@inlined
def _record(board: Board, unit: int, record: int, kept: np.ndarray, outputs: Outputs) -> None:
    for k in range(len(board.counts)):
        outputs.occupancy[unit, record, k] = board.counts[k] / len(kept)
        if len(outputs.history):
            for i in range(len(kept)):
                outputs.history[unit, record, k, kept[i]] = board.present[(i << board.shift) + k]


@inlined
def _close_accounts(
    board: Board, unit: int, tick: int, span: float, incidence: np.ndarray, outputs: Outputs
) -> None:
    """A stay adds its end and takes away its start; end the stays that are still open."""
    patches = len(board.present) >> board.shift
    for k in range(len(board.counts)):
        for i in range(patches):
            incidence[k, i] += tick * board.present[(i << board.shift) + k]
        ticks = board.ticks[k] + tick * board.counts[k]
        outputs.occupied_time[unit, k] += ticks / TICKS * span / patches
