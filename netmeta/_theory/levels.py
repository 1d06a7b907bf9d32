"""The ladder of theory: equilibria and trajectories at each level."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import TYPE_CHECKING, Any, TypeVar
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import ArrayLike

from netmeta._checks import choice
from netmeta._errors import InputError, note
from netmeta._model.clock import record_times
from netmeta._model.model import Model, require_model
from netmeta._model.timeline import settled, stages
from netmeta._theory.ladder.build import joint_is_patch, mean_field, obstacle, rough_seconds
from netmeta._theory.ladder.exact import master_equation
from netmeta._theory.ladder.solver import solve
from netmeta._theory.ladder.stationary import exact_equilibrium
from netmeta._theory.ladder.system import Process
from netmeta._theory.results import Equilibrium

if TYPE_CHECKING:
    import xarray as xr

LEVELS = ("implicit", "patch", "joint", "pair", "exact")
Kind = TypeVar("Kind", bound=Process)
Value = TypeVar("Value")
_PATCH_RESULTS: WeakKeyDictionary[Model, dict[bool, tuple[bytes | None, Any]]] = WeakKeyDictionary()


def equilibrium(model: Model, *, level: str = "patch") -> Equilibrium:
    """Where the model settles from its initial state, once every habitat change has happened.

    With seasons or an environment series it is the mean over a cycle.

    Args:
        level: "implicit" (closed forms), "patch", "joint" (species in a patch depend on each
            other), "pair" (linked patches do too) or "exact" (the master equation).
    """
    _require(model, level)
    given, model = model, settled(model)
    if level == "implicit":
        from netmeta._theory.implicit import implicit_equilibrium, implicit_weights

        weighted = implicit_weights(model) is not None
        return Equilibrium(level, model, implicit_equilibrium(model), weighted=weighted)
    if level == "exact":
        result = exact_equilibrium(model)
    else:
        incidence, converged, residual = _once(given, level, None, lambda: _solved(model, level))
        result = Equilibrium(level, model, incidence.copy(), converged, residual)
    if not result.converged:
        note(
            f"The {level} level did not settle (residual {result.residual:.2g}): it may cycle, or "
            "change very slowly. Its values are not an equilibrium; look at the trajectory."
        )
    return result


def trajectory(
    model: Model, *, duration: float, level: str = "patch", record_every: float | None = None
) -> "xr.DataArray":
    """The predicted share of patches occupied, time × species, at the times that a run records."""
    require_model(model)
    return trajectory_at(model, record_times(model, duration, record_every), level)


def trajectory_at(model: Model, times: ArrayLike, level: str) -> "xr.DataArray":
    """:func:`trajectory` at any ascending times."""
    _require(model, level)
    times = np.asarray(times, dtype=float)
    if level == "implicit":
        from netmeta._theory.implicit import implicit_trajectory

        values = implicit_trajectory(model, times)
    else:
        values = _once(model, level, times.tobytes(), lambda: _followed(model, times, level)).copy()
    return _over_time(model, times, values, "occupancy").assign_attrs(level=level)


def survival(model: Model, *, duration: float, record_every: float | None = None) -> "xr.DataArray":
    """The exact chance that each species is present somewhere: time × species."""
    _require(model, "exact")
    times = record_times(model, duration, record_every)
    chains = _history(model, times, master_equation(model))
    return _over_time(
        model, times, np.array([c.survival(state) for c, state in chains]), "survival"
    )


def why_not(model: Model, level: str) -> str | None:
    """Why a level does not apply to the model, or None if it does."""
    require_model(model)
    if choice(level, LEVELS, "level") == "implicit":
        from netmeta._theory.implicit import implicit_why_not

        return implicit_why_not(model)
    return obstacle(model, level)


def estimated_seconds(model: Model, level: str, duration: float | None = None) -> float:
    """A rough cost of the equilibrium, plus the trajectory if a ``duration`` is given."""
    if why_not(model, level) is not None:
        return float("inf")
    return 0.1 if level == "implicit" else rough_seconds(model, level, duration or 0.0)


def _require(model: Model, level: str) -> None:
    if (reason := why_not(model, level)) is not None:
        raise InputError(f"the {level!r} level does not apply: {reason}")


def _once(model: Model, level: str, times: bytes | None, compute: Callable[[], Value]) -> Value:
    """Spare ``joint`` the work if it has the equations of ``patch``, which was just solved."""
    kind = times is None
    last = _PATCH_RESULTS.get(model, {}).get(kind)
    if level == "joint" and last and last[0] == times and joint_is_patch(model):
        return last[1]
    value = compute()
    if level == "patch":
        _PATCH_RESULTS.setdefault(model, {})[kind] = times, value
    return value


def _solved(model: Model, level: str) -> tuple[np.ndarray, bool, float]:
    system = mean_field(model, level)
    return solve(system, system.start())[1:]


def _followed(model: Model, times: np.ndarray, level: str) -> np.ndarray:
    build: Callable[[Model], Process] = partial(mean_field, level=level)
    history = _history(model, times, master_equation(model) if level == "exact" else build)
    return np.array([process.incidence(state).mean(axis=1) for process, state in history])


def _history(
    model: Model, times: np.ndarray, build: Callable[[Model], Kind]
) -> Iterator[tuple[Kind, np.ndarray]]:
    """The state at each time. A habitat change acts just after the state at its own time."""
    history = stages(model, until=max(times[-1], np.finfo(float).tiny))
    ends = [stage.start for stage in history[1:]] + [times[-1]]
    process, done = build(history[0].model), 0
    state = process.start()
    for position, (stage, end) in enumerate(zip(history, ends, strict=True)):
        if position:
            earlier, process = process, build(stage.model)
            kept = np.searchsorted(history[position - 1].kept, stage.kept)
            state = process.inherit(earlier, state, kept)
        due = times[done : np.searchsorted(times, end * (1 + 1e-12), side="right")]
        states = process.walk(state, stage.start, [*np.minimum(due, end), end])
        for _ in due:
            yield process, next(states)
        state, done = next(states), done + len(due)


def _over_time(model: Model, times: np.ndarray, values: np.ndarray, name: str) -> "xr.DataArray":
    import xarray as xr

    coords = {"time": times, "species": list(model.species)}
    return xr.DataArray(values, coords=coords, dims=list(coords), name=name)
