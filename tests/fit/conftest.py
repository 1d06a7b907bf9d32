import importlib
from pathlib import Path

import pytest


@pytest.fixture
def experiment(monkeypatch):
    """Import one of the scripts in experiments/fitting."""
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "experiments" / "fitting")
    return importlib.import_module
