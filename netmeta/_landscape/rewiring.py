"""Swap link ends, keeping every degree, until two layers share a chosen number of links.

A network is the ``(indptr, indices)`` of a symmetric CSR matrix. Degrees never change, so
swaps happen in place, and leave the neighbours unsorted.
"""

import numpy as np

from netmeta._jit import compiled, helper

Network = tuple[np.ndarray, np.ndarray]
_TRIES = 8  # for a neighbour whose link is not yet shared


@helper
def _linked(network: Network, a: int, b: int) -> int:
    starts, neighbours = network
    if starts[a + 1] - starts[a] > starts[b + 1] - starts[b]:
        a, b = b, a
    found = 0
    for slot in range(starts[a], starts[a + 1]):
        found |= neighbours[slot] == b
    return found


@helper
def _redirect(network: Network, patch: int, old: int, new: int) -> None:
    starts, neighbours = network
    slot = starts[patch]
    while neighbours[slot] != old:
        slot += 1
    neighbours[slot] = new


@helper
def _spare_neighbour(own: Network, other: Network, patch: int, rng: np.random.Generator) -> int:
    """A random neighbour, by preference one that the other network lacks; −1 if none."""
    starts, neighbours = own
    degree, found = starts[patch + 1] - starts[patch], -1
    for _ in range(_TRIES if degree else 0):
        found = neighbours[starts[patch] + int(rng.random() * degree)]
        if not _linked(other, patch, found):
            break
    return found


@compiled
def swap_round(
    own: Network, other: Network, links: np.ndarray, missing: int, rng: np.random.Generator
) -> int:
    """Try once to share, or to stop sharing, each of the other network's ``links``.

    ``missing`` is how many more links should be shared; the new value is returned. Swaps that
    leave it unchanged are made too, as they open the way for better ones.
    """
    for link in range(len(links)):
        if missing == 0:
            break
        a, b = int(links[link, 0]), int(links[link, 1])
        if _linked(own, a, b) == (missing > 0):
            continue
        # Every swap turns a–c and b–d into a–b and c–d.
        if missing > 0:
            c = _spare_neighbour(own, other, a, rng)
        else:
            c, b = b, int(own[1][int(rng.random() * len(own[1]))])
        d = _spare_neighbour(own, other, b, rng)
        if c < 0 or d < 0 or a == b or c == d or _linked(own, a, b) or _linked(own, c, d):
            continue
        gain = _linked(other, a, b) + _linked(other, c, d)
        gain -= _linked(other, a, c) + _linked(other, b, d)
        if abs(missing - gain) <= abs(missing):
            _redirect(own, a, c, b)
            _redirect(own, b, d, a)
            _redirect(own, c, a, d)
            _redirect(own, d, b, c)
            missing -= gain
    return missing
