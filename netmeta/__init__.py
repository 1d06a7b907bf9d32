"""Simulate species on networks of habitat patches, beside their mean-field theory."""

from importlib import import_module
from typing import Any

from netmeta._version import __version__

# Names load on first use, so that the command line starts at once.
_HOMES = {
    "AddDistance": "_model.changes",
    "ChangeEnvironment": "_model.changes",
    "Comparison": "_compare.comparison",
    "Competition": "_model.interactions",
    "Distances": "_landscape.distances",
    "Exclusion": "_model.interactions",
    "Equilibrium": "_theory.results",
    "Fit": "_fit.result",
    "Forecast": "_forecast.result",
    "InputError": "_errors",
    "Kernel": "_landscape.kernel",
    "Landscape": "_landscape.patches",
    "Layer": "_landscape.layer",
    "MesaModel": "_mesa.model",
    "Model": "_model.model",
    "Multiplier": "_model.interactions",
    "PatchAgent": "_mesa.agent",
    "Predation": "_model.interactions",
    "Remove": "_model.changes",
    "Run": "_engine.run",
    "Scenario": "_files.scenario",
    "Shrink": "_model.changes",
    "Species": "_model.species",
    "Sweep": "_sweep.result",
    "capacity": "_theory.one_species",
    "compare": "_compare.compare",
    "criteria": "_forecast.criteria",
    "equilibrium": "_theory.levels",
    "fit": "_fit.api",
    "forecast": "_forecast.api",
    "invasion": "_theory.invasion",
    "load_comparison": "_compare.comparison",
    "load_fit": "_fit.storage",
    "load_forecast": "_forecast.result",
    "load_run": "_files.runs",
    "load_scenario": "_files.scenario",
    "load_sweep": "_sweep.result",
    "loss_thresholds": "_thresholds",
    "niches": "_forecast.niches",
    "random_landscape": "_landscape.random",
    "read_distances": "_files.layers",
    "read_landscape": "_files.patches",
    "read_layer": "_files.layers",
    "read_surveys": "_files.surveys",
    "simulate": "_engine.simulate",
    "sweep": "_sweep.api",
    "trajectory": "_theory.levels",
}
_MODULES = ("models", "networks", "theory")


def __getattr__(name: str) -> Any:
    if name in _MODULES:
        return import_module(f"netmeta.{name}")
    if name in _HOMES:
        return getattr(import_module(f"netmeta.{_HOMES[name]}"), name)
    raise AttributeError(f"module 'netmeta' has no attribute {name!r}")
