"""A shortcut for bundled steps: decide nearly every draw in 16-bit arithmetic.

Where only the neighbours affect a species, its chance to stay as it is, is a product with one
factor per occupied source. That product is cheap to get roughly, with a known error. A draw
that lies further from it than the error is decided; the others take the full path with the same
random digits. So the shortcut never changes a result.
"""

import math

import numpy as np

from netmeta._engine.kernels.arrays import CONTACT, HAZARD, WHOLE, Links, Program, Screen
from netmeta._engine.kernels.jit import inlined, kernel
from netmeta._engine.kernels.simd import Vector, high_product, splat, where

_ONE, _LARGEST = 65536, 65535
_MOST_DEGREE = 100  # beyond this mean, the error leaves too many draws undecided
_MOST_COPIES, _FEW_LINKS = 2, 1 << 24


def make_screen(program: Program, links: Links, wanted: bool) -> Screen:
    """The factors of every species that the shortcut suits."""
    plain = program.rule in (CONTACT, HAZARD) and not program.rescue and not program.noise
    first = links.start[program.table, 0].astype(np.int64)
    sizes = links.start[program.table, -1] - first
    used = (links.first[:, 0] < 0)[program.table] & (sizes <= _MOST_DEGREE * program.patches)
    used &= (np.diff(program.modifier_start) == 0) & bool(plain and wanted)
    used &= sizes[used].sum() <= max(_MOST_COPIES * len(links.weight), _FEW_LINKS)
    sizes *= used
    screen = Screen(
        used,
        np.cumsum(sizes).reshape(sizes.shape) - sizes - first,
        np.empty(sizes.sum(), np.uint16),
        np.empty(used.shape, np.uint16),
        np.empty((*used.shape, program.patches * used.any()), np.uint16),
    )
    if used.any():
        _fill(screen, program, links)
    return screen


@kernel
def _fill(screen: Screen, program: Program, links: Links) -> None:
    for phase in range(screen.used.shape[0]):
        for k in range(screen.used.shape[1]):
            if not screen.used[phase, k]:
                continue
            start = links.start[program.table[phase, k]]
            screen.quiet[phase, k] = _fixed(math.exp(-program.inflow[phase, k]))
            for i in range(program.patches):
                loss, gain = program.loss[phase, k, i], program.gain[phase, k, i] / WHOLE
                stays = 1 - loss if program.rule == CONTACT else math.exp(-loss)
                screen.stays[phase, k, i] = _fixed(stays)
                for link in range(np.int64(start[i]), np.int64(start[i + 1])):
                    misses = math.exp(-gain * links.weight[link])
                    screen.misses[screen.shift[phase, k] + link] = _fixed(misses)


@inlined
def _fixed(chance: float) -> int:
    """In units of 2⁻¹⁶, and wrong by at most one."""
    return min(int(max(chance, 0.0) * _ONE + 0.5), _LARGEST)


@inlined
def screened(
    screen: Screen, links: Links, phase: int, k: int, table: int, target: int, words: np.ndarray,
    digits: Vector,
) -> tuple[int, int]:  # fmt: skip
    """The lanes that flip, and those that are too close to call."""
    row, patch = np.uint64(table), np.uint64(target)
    step, species = np.uint64(phase), np.uint64(k)
    begin, end = links.start[row, patch], links.start[row, np.uint64(target + 1)]
    shift, empty = screen.shift[step, species], splat(screen.quiet[step, species])
    for link in range(begin, end):
        missed = high_product(empty, screen.misses[np.uint64(shift + link)])
        empty = where(words[links.column[link]], missed, empty)
    same = where(words[patch], screen.stays[step, species, patch], empty)
    # A factor and its product each lose at most one unit.
    error = min(2 * int(np.int64(end) - np.int64(begin)) + 4, _ONE // 2 - 1)
    drawn = _LARGEST - digits
    return drawn > same, 2 * error >= drawn - same + error
