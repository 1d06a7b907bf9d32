"""Generated layers: families of networks, and pairs of them that are tied together."""

from netmeta._landscape.families import (
    complete,
    exponential,
    lattice,
    modular,
    random,
    regular,
    river,
    scale_free,
    small_world,
)
from netmeta._landscape.multiplex import couple, pair_statistics

__all__ = [
    "complete",
    "couple",
    "exponential",
    "lattice",
    "modular",
    "pair_statistics",
    "random",
    "regular",
    "river",
    "scale_free",
    "small_world",
]
