"""Hamiltonian Monte Carlo for one block of parameters, with the states held fixed."""

import math

import numpy as np

from netmeta._fit.kernels.arrays import Block, Calculus, Design, Links, Sightings, Steps, Work
from netmeta._fit.kernels.density import log_density, tabulate, transform
from netmeta._fit.kernels.functions import uniform, variable
from netmeta._fit.kernels.jit import helper, kernel

_MOST_LEAPS = 40
_HOPELESS = 100.0  # an error in energy from which a path does not come back


@helper
def _copy_row(source: np.ndarray, target: np.ndarray) -> None:
    for i in range(len(source)):
        target[i] = source[i]


@kernel
def hamilton(
    steps: Steps,
    links: Links,
    design: Design,
    seen: Sightings,
    block: Block,
    work: Work,
    calculus: Calculus,
    position: np.ndarray,
    factor: np.ndarray,
    leap: float,
    dice: np.ndarray,
    vectors: np.ndarray,
    spare: np.ndarray,
) -> float:
    """Make one move, and return its chance of acceptance.

    ``factor`` times its transpose is about the block's covariance. Paths last longer than a
    quarter of a swing, so they tend to end on the far side: that speeds up the exchange with
    the states. The leap varies, and is now and then tiny, to get out of narrow places.
    """
    moved, gradient, momentum = vectors[0], vectors[1], vectors[2]
    which, size, times = block.parameters, len(block.parameters), len(work.pressure)
    duration = 1.2 + 1.8 * uniform(dice)
    leap *= 0.7 + 0.5 * uniform(dice)
    leaps = int(min(duration / leap + 0.7, _MOST_LEAPS))
    if uniform(dice) < 0.1:
        leap *= uniform(dice) ** 2
    _copy_row(position, moved)
    for a in range(size):
        radius = math.sqrt(-2 * math.log(uniform(dice)))
        momentum[a] = radius * math.cos(2 * math.pi * uniform(dice))
    leaps, initial, error, with_prior = max(leaps, 1), 0.0, 0.0, variable(1) > 0
    for made in range(leaps + 1):
        energy = -log_density(
            steps, links, design, seen, block, work, calculus, moved, with_prior, gradient
        )
        for a in range(size):
            force = 0.0
            for b in range(size):
                force += factor[b, a] * gradient[which[b]]
            if made:
                momentum[a] += leap / 2 * force
            energy += momentum[a] ** 2 / 2
            momentum[a] += leap / 2 * force
        if made == 0:
            initial = energy
            if block.disperses:
                for k in block.species:
                    _copy_row(work.strength[k], spare[times, k])
                    for t in range(times):
                        _copy_row(work.pressure[t, k], spare[t, k])
        error = energy - initial
        if made == leaps or not error < _HOPELESS:
            break
        for a in range(size):
            for b in range(size):
                moved[which[a]] += leap * factor[a, b] * momentum[b]
    chance = min(1.0, math.exp(-error)) if -math.inf < error < _HOPELESS else 0.0
    if uniform(dice) < chance:
        _copy_row(moved, position)
        return chance
    transform(design.priors, which, position, calculus.values)
    for k in block.species:
        tabulate(steps, design, work, calculus, k)
        if block.disperses:
            _copy_row(spare[times, k], work.strength[k])
            for t in range(times):
                _copy_row(spare[t, k], work.pressure[t, k])
    return chance
