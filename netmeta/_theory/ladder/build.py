"""Which equations stand for a level, whether they apply, and roughly what they cost."""

from netmeta._model.model import Model
from netmeta._theory.ladder.patches import GroupSystem, PatchSystem
from netmeta._theory.ladder.tables import interacting_groups, table_of, tied_groups


def mean_field(model: Model, level: str) -> PatchSystem:
    groups = tied_groups(model) if level == "patch" else interacting_groups(model)
    return GroupSystem(model, groups, [table_of(model, group) for group in groups])


def obstacle(model: Model, level: str) -> str | None:
    return None if level in ("patch", "joint") else "it is not available"


def rough_seconds(model: Model, level: str, duration: float) -> float:
    return 1.0
