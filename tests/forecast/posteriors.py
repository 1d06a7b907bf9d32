"""Fits whose draws are chosen, so that what follows from them can be worked out exactly."""

import json

import numpy as np
import xarray as xr

import netmeta as nm
from netmeta._fit.parameters import parameters_of


def fit_with(model, draws, last_state=None, *, steps=4, first_state=None):
    """A converged fit to ``steps`` + 1 surveys from 2000 on, with these draws by parameter."""
    known = {one.name: one for one in parameters_of(model, dict.fromkeys(model.species, 1.0))}
    values = np.array(list(draws.values()), dtype=float).T
    shape = len(values), len(model.species), len(model.landscape)
    last = np.broadcast_to(True if last_state is None else last_state, shape).astype(bool)
    histories = np.repeat(last[:, None], steps + 1, axis=1)
    if first_state is not None:
        histories[:, 0] = first_state
    year, season = np.divmod(np.arange(steps + 1), len(model.seasons) or 1)
    variables = {
        "draws": (("chain", "draw", "parameter"), values[None]),
        "estimate": ("parameter", np.median(values, axis=0)),
        "settled": ("parameter", [True] * len(draws)),
        "last_state": (("chain", "draw", "species", "patch"), last[None]),
        "histories": (("history", "time", "species", "patch"), histories),
        "history_values": (("history", "parameter"), values),
    }
    labels = {
        "parameter": list(draws),
        "species": list(model.species),
        "patch": model.landscape.ids,
        "time": [f"{2000 + y} {s}" for y, s in zip(year, season, strict=True)],
    }
    coords = {key: np.array(texts, dtype=object) for key, texts in labels.items()}
    coords |= {"year": ("time", 2000 + year), "season": ("time", season)}
    attrs = {"method": "bayes", "seed": 1, "parameters": json.dumps([known[k] for k in draws])}
    return nm.Fit(model, xr.Dataset(variables, coords, attrs))


def fading(size=200, species=None, covariates=None, **dynamics):
    """Patches that are never colonized, so that each one's survival has a closed form."""
    settings = {"colonization": 0.0, "extinction": 0.1, **(species or {})}
    return nm.Model(
        landscape=nm.Landscape(size, covariates=covariates or {}),
        layers={"air": nm.networks.complete(size)},
        species={"moth": nm.Species(**settings)},
        update="hazard",
        **dynamics,
    )


def assert_shares(found, exact, trials):
    """Within 4.5 binomial standard errors."""
    exact = np.asarray(exact)
    error = np.sqrt(np.maximum(exact * (1 - exact), 0) / trials)
    assert np.all(np.abs(np.asarray(found) - exact) <= 4.5 * error + 1e-12), (found, exact)
