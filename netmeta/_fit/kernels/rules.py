"""The update rules with their derivatives, for one patch and for a row of patches."""

import numpy as np

from netmeta._fit.kernels.arrays import (
    BY_C,
    BY_E,
    FLOOR,
    GAIN,
    HAZARD,
    IF_FLIPS,
    IF_STAYS,
    INCIDENCE,
    INTERVAL,
    LOSS,
    PRESENT,
    PRESSURE,
    SCORE,
    TRIAL_PRESSURE,
    TRIAL_SCORE,
)
from netmeta._fit.kernels.functions import decay, index, log
from netmeta._fit.kernels.jit import formula, helper, inlined

_TINY = 1e-150


@formula
def transition(
    rule: int, hill: float, rescue: float, present: bool, c: float, e: float
) -> tuple[float, float, float, float]:
    """The chances to flip and to stay, and the first one's derivatives by C and by E."""
    if rule == INTERVAL:
        inverse = 1 / (c + e + _TINY)
        quiet, eventful = decay(c + e + _TINY)
        h = eventful * inverse
        own, other = (e, c) if present else (c, e)
        through_h = own * (quiet - h) * inverse
        by_c, by_e = (through_h, h + through_h) if present else (h + through_h, through_h)
        return h * own, quiet + h * other, by_c, by_e
    if rule == HAZARD and rescue == 0:
        stays, flips = decay(e if present else c)
        return flips, stays, 0.0 if present else stays, stays if present else 0.0
    if rule == INCIDENCE:
        odds = c * c if hill == 2 else decay(-hill * log(c + _TINY))[0]
        empty = 1 / (1 + odds)
        arrives = odds * empty
        hazard, hazard_by_c = log(1 + odds), hill * arrives / (c + _TINY)
    else:
        empty, arrives = decay(c)
        hazard, hazard_by_c = c, 1.0
    if rule == HAZARD:
        survives, dies = decay(e)
        dies_by_e = survives
    else:
        dies, dies_by_e = (e, 1.0) if e < 1 else (1.0, 0.0)
        survives = 1 - dies
    unaided, rescued = decay(rescue * hazard)
    if present:
        leaves = dies * unaided
        by_c = -rescue * leaves * hazard_by_c
        return leaves, survives + dies * rescued, by_c, dies_by_e * unaided
    return arrives, empty, empty * hazard_by_c, 0.0


@inlined
def _score(
    rule: int,
    hill: float,
    rescue: float,
    rows: np.ndarray,
    immigration: float,
    start: int,
    end: int,
    trial: bool,
) -> float:
    total = 0.0
    for i in range(index(start), index(end)):
        c = rows[GAIN, i] * rows[TRIAL_PRESSURE if trial else PRESSURE, i] + immigration
        flips, stays, by_c, by_e = transition(
            rule, hill, rescue, rows[PRESENT, i] > 0, c, rows[LOSS, i]
        )
        if_stays, if_flips = rows[IF_STAYS, i], rows[IF_FLIPS, i]
        chance = if_stays * stays + if_flips * flips
        score = log(chance if chance > FLOOR else FLOOR)
        if trial:
            total += score - rows[SCORE, i]
            rows[TRIAL_SCORE, i] = score
        else:
            total += score
            by_flips = (if_flips - if_stays) / chance if chance > FLOOR else 0.0
            rows[SCORE, i], rows[BY_C, i], rows[BY_E, i] = score, by_flips * by_c, by_flips * by_e
    return total


@helper
def score_row(
    rule: int,
    hill: float,
    rescue: float,
    rows: np.ndarray,
    immigration: float,
    start: int,
    end: int,
) -> float:
    """Fill in the log chance of what happened in each patch, and its derivatives; sum it."""
    if rule == INTERVAL:  # a constant rule gets a loop of its own
        return _score(INTERVAL, hill, 0.0, rows, immigration, start, end, False)
    if rule == HAZARD and rescue == 0:
        return _score(HAZARD, hill, 0.0, rows, immigration, start, end, False)
    return _score(rule, hill, rescue, rows, immigration, start, end, False)


@helper
def score_trial(
    rule: int,
    hill: float,
    rescue: float,
    rows: np.ndarray,
    immigration: float,
    start: int,
    end: int,
) -> float:
    """How much a scored row would gain under the trial pressure."""
    if rule == INTERVAL:
        return _score(INTERVAL, hill, 0.0, rows, immigration, start, end, True)
    if rule == HAZARD and rescue == 0:
        return _score(HAZARD, hill, 0.0, rows, immigration, start, end, True)
    return _score(rule, hill, rescue, rows, immigration, start, end, True)
