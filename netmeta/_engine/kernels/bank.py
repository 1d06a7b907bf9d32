"""The memory of a quasi-stationary run.

A replicate that loses a watched species restarts from a state of its own past (de Oliveira
and Dickman 2005). Replicates so stay independent. Only the later part of the past is used,
so that the start is forgotten.
"""

import numpy as np

from netmeta._engine.kernels.draws import below
from netmeta._engine.kernels.jit import inlined


@inlined
def deposit(slots: np.ndarray, stored: int, state: np.ndarray) -> None:
    """Keep a state, in place of the oldest; ``stored`` were kept before it."""
    slot = slots[stored % len(slots)]
    for k in range(state.shape[0]):
        for w in range(state.shape[1]):
            slot[k, w] = state[k, w]


@inlined
def withdraw(
    slots: np.ndarray, stored: int, lanes: int, state: np.ndarray, dice: np.ndarray
) -> None:
    """Put a kept state into the ``lanes`` of every word."""
    recent = min(len(slots), (stored + 1) // 2)
    slot = slots[(stored - 1 - below(dice, recent)) % len(slots)]
    for k in range(state.shape[0]):
        for w in range(state.shape[1]):
            state[k, w] = (state[k, w] & ~lanes) | (slot[k, w] & lanes)


@inlined
def spacing(slots: np.ndarray, elapsed: float) -> float:
    """How long to wait between deposits, so that the slots span much of the time so far."""
    return elapsed / (2 * len(slots))
