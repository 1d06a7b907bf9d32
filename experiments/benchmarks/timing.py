"""Time two ways to do the same work, and check that they agree."""

import time
from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar

import numpy as np

import netmeta as nm

Result = TypeVar("Result")
AGREEMENT = 4.5  # standard errors


class Timed(NamedTuple):
    """Replicates, and how long they took."""

    seconds: float
    occupancy: np.ndarray  # replicate × species: the mean after the burn-in


class Skipped(Exception):
    """A peer or a data set is not here."""


def clock(work: Callable[[], Result], repeats: int = 1) -> tuple[float, Result]:
    """The median time of ``work``, and its result."""
    seconds = []
    for _ in range(repeats):
        began = time.perf_counter()
        result = work()
        seconds.append(time.perf_counter() - began)
    return float(np.median(seconds)), result


def time_netmeta(model: nm.Model, *, repeats: int = 5, threads: int = 1, **settings: Any) -> Timed:
    """Whole calls of the public ``simulate``, once it is compiled."""
    nm.simulate(model, duration=1, replicates=1, seed=1)
    seconds, run = clock(
        lambda: nm.simulate(model, threads=threads, progress=False, **{"seed": 1, **settings}),
        repeats,
    )
    return Timed(seconds, run.mean_occupancy.values)


def row(work: str, peer: str, target: float, ours: Timed, theirs: Timed, updates: float) -> dict:
    """One line of the table. ``updates`` is the patch updates or events in one replicate."""
    mine, other = (1e9 * side.seconds / len(side.occupancy) / updates for side in (ours, theirs))
    # If both follow the same law they have the same spread, which our many replicates measure.
    counts = 1 / len(ours.occupancy) + 1 / len(theirs.occupancy)
    error = ours.occupancy.std(axis=0, ddof=1) * np.sqrt(counts)
    gap = np.abs((ours.occupancy.mean(axis=0) - theirs.occupancy.mean(axis=0)) / error).max()
    return {
        "work": work,
        "beside": peer,
        "netmeta ns": mine,
        "peer ns": other,
        "ratio": other / mine,
        "target": target,
        "difference": f"{gap:.1f} SE",
        "agree": bool(gap < AGREEMENT),
    }
