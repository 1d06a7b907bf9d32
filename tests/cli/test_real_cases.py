"""Full-size scenarios, beside the values of an independent NumPy implementation."""

import json
import math

import pytest


@pytest.fixture
def compare(netmeta, shared):
    def run(name):
        return json.loads(netmeta("compare", shared / f"cases/real/{name}.toml", "--json").stdout)

    return run


def agrees(found, value, error):
    return abs(found["occupancy"] - value) < 4.5 * math.hypot(error, found["occupancy_se"])


def test_rock_pools(compare):
    found = compare("tvarminne")["species"]
    assert agrees(found["longispina"], 0.1914, 0.0005)
    assert agrees(found["magna"], 0.1646, 0.0010)
    assert agrees(found["pulex"], 0.1093, 0.0014)


def test_meadows(compare):
    result = compare("aland")
    found = result["species"]["cinxia"]
    assert result["patches"] == 4292
    assert agrees(found, 0.3587, 0.0003)
    assert found["capacity"] == pytest.approx(12.110428, abs=5e-7)
    assert found["equilibrium"]["patch"] == pytest.approx(0.3707, abs=5e-5)


def test_reefs(compare):
    found = compare("reefs")["species"]["coral"]
    assert found["capacity"] == pytest.approx(1.837316, abs=5e-7)
    assert found["equilibrium"]["patch"] == pytest.approx(0.04534, abs=5e-6)
