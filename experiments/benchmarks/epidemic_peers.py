"""Network epidemic simulators, whose SIS model is one species on a graph."""

import importlib
import json
import random
import subprocess
from pathlib import Path
from types import ModuleType

import numpy as np
from scipy import sparse

import netmeta as nm
from experiments.benchmarks.timing import Skipped, Timed, clock

RATE = 0.1  # of colonization and of extinction
_SYSTEM_PYTHON = "/usr/bin/python3"


def graph_tool(layer: nm.Layer, duration: int, burn_in: int, replicates: int) -> Timed:
    """``SISState.iterate_sync``, from Debian's python3-graph-tool."""
    job = {
        "edges": layer.to_igraph().get_edgelist(),
        "colonization": RATE,
        "extinction": RATE,
        "duration": duration,
        "burn_in": burn_in,
        "replicates": replicates,
    }
    script = Path(__file__).with_name("graph_tool_peer.py")
    if not Path(_SYSTEM_PYTHON).exists():
        raise Skipped("there is no system Python")
    done = subprocess.run(
        [_SYSTEM_PYTHON, str(script)], input=json.dumps(job), capture_output=True, text=True
    )
    if "ModuleNotFoundError" in done.stderr:
        raise Skipped("install Debian's python3-graph-tool")
    done.check_returncode()
    result = json.loads(done.stdout)
    return Timed(result["seconds"], np.array(result["occupancy"]))


def eon(layer: nm.Layer, duration: int, burn_in: int, replicates: int) -> Timed:
    """``EoN.fast_SIS``."""
    package, graph = _optional("EoN"), layer.to_networkx()
    rng = np.random.default_rng(1)

    def once() -> list[float]:
        times, _, counts = package.fast_SIS(graph, RATE, RATE, rho=0.5, tmax=duration, rng=rng)
        return [_time_average(times, counts, duration, burn_in) / len(layer)]

    seconds, occupancy = clock(lambda: [once() for _ in range(replicates)])
    return Timed(seconds, np.array(occupancy))


def fastgemf(layer: nm.Layer, duration: int, burn_in: int, replicates: int) -> Timed:
    """FastGEMF's ``Simulation.run``."""
    package = _optional("fastgemf")
    schema = package.ModelSchema("SIS").define_compartment(["S", "I"]).add_network_layer("links")
    schema.add_node_transition("leave", "I", "S", rate="extinction")
    schema.add_edge_interaction("arrive", "S", "I", "I", "links", rate="colonization")
    model = package.ModelConfiguration(schema).add_parameter(colonization=RATE, extinction=RATE)
    model.get_networks(links=sparse.csr_matrix(layer.weights))
    random.seed(1)
    np.random.seed(1)  # noqa: NPY002 (it draws from the global generators)
    seconds, occupancy = 0.0, []
    for _ in range(replicates):
        simulation = package.Simulation(
            model,
            initial_condition={"percentage": {"I": 50, "S": 50}},
            stop_condition={"time": duration},
        )
        seconds += clock(simulation.run)[0]
        times, counts = simulation.get_results()
        occupancy.append([_time_average(times, counts[1], duration, burn_in) / len(layer)])
    return Timed(seconds, np.array(occupancy))


def _optional(name: str) -> ModuleType:
    try:
        return importlib.import_module(name)
    except ModuleNotFoundError:
        raise Skipped(f"pip install {name}") from None


def _time_average(times: np.ndarray, counts: np.ndarray, duration: int, burn_in: int) -> float:
    stays = np.diff(np.clip([*times, duration], burn_in, duration))
    return float(stays @ counts / (duration - burn_in))
