"""The four ways in which species affect each other within a patch."""

from typing import Literal, Self

from pydantic import model_validator

from netmeta._checks import Flag, Name, NamedValues, Names, Seasonal, SeasonalRate, Settings
from netmeta._errors import InputError


class Competition(Settings):
    """``by`` adds ``strength`` times the base rate to the extinction rate of ``on``.

    A negative strength is facilitation; the total rate never falls below 0.
    ``strength_slopes`` makes the strength linear in environment variables.
    """

    by: Name
    on: Name
    strength: Seasonal
    strength_slopes: NamedValues = {}


class Multiplier(Settings):
    """Where ``by`` is present, the two rates of ``on`` are multiplied by these factors."""

    by: Name
    on: Name
    colonization: SeasonalRate = 1.0
    extinction: SeasonalRate = 1.0


class Predation(Settings):
    """The predator enters only patches that hold one of its prey, and goes with the last.

    ``top_down`` multiplies the prey's extinction rate where the predator is present.
    """

    predator: Name
    prey: Name
    top_down: SeasonalRate = 1.0


class Exclusion(Settings):
    """At most one of these species lives in a patch.

    With ``displace``, one listed earlier may take the patch of one listed later. Of those
    that arrive in the same step, the first listed wins, or with ``ties="random"`` one by lot.
    """

    species: Names
    displace: Flag = False
    ties: Literal["first", "random"] = "first"

    @model_validator(mode="after")
    def _at_least_two(self) -> Self:
        if len(self.species) < 2:
            raise InputError("species: must list at least two species")
        return self


Interaction = Competition | Multiplier | Predation | Exclusion
INTERACTION_KINDS: dict[str, type[Interaction]] = {
    "competition": Competition,
    "multiplier": Multiplier,
    "predation": Predation,
    "exclusion": Exclusion,
}


def species_of(interaction: Interaction) -> tuple[str, ...]:
    """The species involved; of a pair, first the one that acts and then the one affected."""
    if isinstance(interaction, Exclusion):
        return interaction.species
    if isinstance(interaction, Predation):
        return interaction.predator, interaction.prey
    return interaction.by, interaction.on
