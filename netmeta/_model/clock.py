"""The times at which a run or a trajectory is recorded."""

import math

import numpy as np

from netmeta._checks import number
from netmeta._errors import InputError, place
from netmeta._model.dynamics import MAX_STEPS
from netmeta._model.model import Model

DEFAULT_RECORDS = 500
MAX_RECORDS = 100_000_000


def record_times(
    model: Model, duration: float, record_every: float | None, most: int = DEFAULT_RECORDS
) -> np.ndarray:
    """Check the duration, and list the times from 0 to it, both ends included.

    Without ``record_every`` there are at most ``most`` intervals, of a length that visits
    every season rather than always the same one.
    """
    dynamics = model._dynamics
    with place("duration"):
        duration = number(duration, above=0, most=MAX_STEPS * model.dt)
        dynamics.check_duration(number(duration, least=model.dt / MAX_STEPS))
    with place("record_every"):
        if record_every is not None:
            record_every = number(record_every, above=0)
            if dynamics.discrete:
                dynamics.steps(record_every)
            if duration / record_every > MAX_RECORDS:
                raise InputError(f"would record more than {MAX_RECORDS:,} times; record less often")
        elif dynamics.discrete:
            stride = math.ceil(dynamics.steps(duration) / most)
            while math.gcd(stride, len(model.seasons) or 1) > 1:
                stride += 1
            record_every = stride * model.dt
        else:
            record_every = _round_up(duration / most)
    before_end = math.ceil(duration / record_every * (1 - 1e-12))
    return np.append(np.arange(before_end) * record_every, duration)


def _round_up(interval: float) -> float:
    """The next of 1, 2, 5, 10, ... so that round times are among those recorded."""
    decade = 10.0 ** math.floor(math.log10(interval))
    return next(k * decade for k in (1, 2, 5, 10) if k * decade >= interval * (1 - 1e-12))
