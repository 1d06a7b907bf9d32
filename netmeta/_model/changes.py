"""Habitat change. Each happens at the time ``at``; 0 is before the run starts."""

from typing import Annotated, Any, Literal, Self

from pydantic import PlainValidator, model_validator

from netmeta._checks import (
    Name,
    NamedValues,
    NonNegative,
    PatchIds,
    Positive,
    Settings,
    Share,
)
from netmeta._errors import InputError
from netmeta._seeds import settle_seed


class Shrink(Settings):
    """Multiply the area of every patch, or of those in ``ids``, by ``factor``."""

    factor: Positive
    ids: PatchIds | None = None
    at: NonNegative = 0.0


class Remove(Settings):
    """Lose the patches in ``ids``, or a ``share`` of those that are left.

    Attributes:
        order: Which go first: "random", "smallest" or "most_valuable".
        species: Whose patch values count for "most_valuable"; needless if there is only one.
        seed: Fixes a random order, so that theory and every replicate lose the same patches.
            If it is not given, one is drawn and kept here.
    """

    share: Share | None = None
    order: Literal["random", "smallest", "most_valuable"] = "random"
    ids: PatchIds | None = None
    species: Name | None = None
    seed: Annotated[int, PlainValidator(settle_seed)] | None = None
    at: NonNegative = 0.0

    @model_validator(mode="before")
    @classmethod
    def _draw_seed(cls, values: dict[str, Any]) -> dict[str, Any]:
        by_lot = values.get("ids") is None and values.get("order", "random") == "random"
        if by_lot and values.get("seed") is None:
            return {**values, "seed": settle_seed(None)}
        return values

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if (self.share is None) == (self.ids is None):
            raise InputError("give either 'share' or 'ids'")
        if self.ids is not None and self.order != "random":
            raise InputError("'order' goes with 'share', not with 'ids'")
        if self.species is not None and self.order != "most_valuable":
            raise InputError("'species' goes with the order 'most_valuable'")
        return self


class AddDistance(Settings):
    """Add ``distance`` between all patches, in one kernel ``layer`` or in every one."""

    distance: NonNegative
    layer: Name | None = None
    at: NonNegative = 0.0


class ChangeEnvironment(Settings):
    """Give environment variables new ``values``, or ``shift`` them from what they were."""

    values: NamedValues = {}
    shift: NamedValues = {}
    at: NonNegative = 0.0

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if not self.values and not self.shift:
            raise InputError("give 'values' or 'shift'")
        for key, value in (*self.values.items(), *self.shift.items()):
            if isinstance(value, tuple):
                raise InputError(f"{key}: must be one number, not a list")
            if key in self.values and key in self.shift:
                raise InputError(f"{key!r} is in both 'values' and 'shift'")
        return self


Change = Shrink | Remove | AddDistance | ChangeEnvironment
CHANGE_KINDS: dict[str, type[Change]] = {
    "shrink": Shrink,
    "remove": Remove,
    "add_distance": AddDistance,
    "change_environment": ChangeEnvironment,
}
