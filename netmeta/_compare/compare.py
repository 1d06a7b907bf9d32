"""Simulate a model and solve its theory."""

from collections.abc import Iterable

import numpy as np
import xarray as xr

from netmeta._checks import FrozenDict
from netmeta._compare.comparison import Comparison
from netmeta._compare.levels import choose_levels
from netmeta._engine.run import Run
from netmeta._engine.simulate import simulate
from netmeta._model.clock import record_times
from netmeta._model.model import Model, require_model
from netmeta._model.timeline import stages
from netmeta._progress import progress_bar
from netmeta._theory.implicit import implicit_weights
from netmeta._theory.invasion import invasion
from netmeta._theory.levels import equilibrium, trajectory_at
from netmeta._theory.one_species import capacity

_MOST_SAMPLES = 1000


def compare(
    model: Model,
    *,
    duration: float,
    burn_in: float = 0.0,
    replicates: int = 64,
    seed: int | None = None,
    record_every: float | None = None,
    quasi_stationary: bool = False,
    history: bool = False,
    levels: Iterable[str] | None = None,
    threads: int | None = None,
    progress: bool = True,
) -> Comparison:
    """Set the stochastic agents beside each level of theory.

    Args:
        levels: Which to solve. By default, all that apply and take less than about 30 seconds.

    The other arguments are those of :func:`simulate`.
    """
    require_model(model)
    end = record_times(model, duration, record_every)[-1]
    chosen, left_out = choose_levels(model, levels, end)
    run = simulate(
        model,
        duration=duration,
        burn_in=burn_in,
        replicates=replicates,
        seed=seed,
        record_every=record_every,
        quasi_stationary=quasi_stationary,
        history=history,
        threads=threads,
        progress=progress,
    )
    shape = len(chosen), len(model.species)
    theory = xr.Dataset(
        {
            **{
                key: (("level", "species"), np.zeros(shape)) for key in ("equilibrium", "predicted")
            },
            "agents": (("level", "species"), np.zeros(shape)),
            "trajectory": (
                ("level", "time", "species"),
                np.zeros((shape[0], run.data.sizes["time"], shape[1])),
            ),
            **{key: ("level", np.zeros(shape[0], bool)) for key in ("weighted", "converged")},
            "capacity": ("species", capacity(model).to_numpy()),
            "invasion": ("species", invasion(model).to_numpy()),
        },
        {
            "level": np.array(chosen, dtype=object),
            "time": run.data["time"],
            "species": run.data["species"],
        },
    )
    with progress_bar("Solving the theory", show=progress) as report:
        for position, level in enumerate(chosen):
            report(position / len(chosen))
            for key, values in _solve(run, level).items():
                theory[key].values[position] = values
    return Comparison(run, theory, FrozenDict(left_out))


def _solve(run: Run, level: str) -> dict[str, np.ndarray | bool]:
    """One level's predictions, with the agents' value of the same quantity."""
    settled = equilibrium(run.model, level=level)
    recorded, (sampled, shares) = run.data["time"].values, _window(run)
    times = np.union1d(recorded, sampled)
    path = trajectory_at(run.model, times, level).values
    conditioned = run.data.attrs["quasi_stationary"]
    return {
        "equilibrium": settled.occupancy.to_numpy(),
        "predicted": (
            settled.occupancy.to_numpy()
            if conditioned
            else shares @ path[np.searchsorted(times, sampled)]
        ),
        "agents": _weighted(run) if settled.weighted else run.mean_occupancy.values.mean(axis=0),
        "trajectory": path[np.searchsorted(times, recorded)],
        "weighted": settled.weighted,
        "converged": settled.converged,
    }


def _window(run: Run) -> tuple[np.ndarray, np.ndarray]:
    """Times and weights that average a trajectory over the period that the agents' mean covers."""
    model, begin, end = run.model, run.data.attrs["burn_in"], run.data.attrs["duration"]
    if not model._dynamics.discrete:
        edges = np.linspace(begin, end, _MOST_SAMPLES + 1)
        return (edges[:-1] + edges[1:]) / 2, np.full(_MOST_SAMPLES, 1 / _MOST_SAMPLES)
    first, last = int(begin / model.dt + 1e-9) + 1, model._dynamics.steps(end)
    seasons = len(model.seasons) or 1
    if last - first < _MOST_SAMPLES * seasons:
        steps = np.arange(first, last + 1)
    else:  # whole cycles, evenly spread
        cycles = np.linspace(first, last + 1 - seasons, 2 * _MOST_SAMPLES + 1)[1::2].astype(int)
        steps = (cycles[:, None] + np.arange(seasons)).ravel()
    return steps * model.dt, np.full(len(steps), 1 / len(steps))


def _weighted(run: Run) -> np.ndarray:
    last = stages(run.model)[-1]
    return (implicit_weights(last.model) * run.incidence.values[:, last.kept]).sum(axis=1)
