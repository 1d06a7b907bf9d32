"""Closed forms and criteria: one species, competitors, food chains and multiplex networks."""

from netmeta._theory.competitors import competitors
from netmeta._theory.food_chains import capacity_ratio, chain_length, food_chain
from netmeta._theory.food_webs import food_web
from netmeta._theory.levels import survival
from netmeta._theory.levins import levins
from netmeta._theory.multiplex import multiplex
from netmeta._theory.one_species import persistence
from netmeta._theory.patch_values import patch_values

__all__ = [
    "capacity_ratio",
    "chain_length",
    "competitors",
    "food_chain",
    "food_web",
    "levins",
    "multiplex",
    "patch_values",
    "persistence",
    "survival",
]
