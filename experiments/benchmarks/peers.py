"""The ratios to other implementations, on one thread."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np

import netmeta as nm
from experiments.benchmarks import epidemic_peers, mesa_peer, numpy_peers
from experiments.benchmarks.timing import Skipped, Timed, clock, row, time_netmeta

Case = Callable[[], dict]


def cases(tvarminne: Path | None, quick: bool) -> Iterator[tuple[str, Case]]:
    """Each comparison by name. ``quick`` shortens them until their times mean little."""
    shorter = 50 if quick else 1
    yield "Mesa", partial(_multiplex, "plain Mesa agents", 800, mesa_peer.multiplex, 2, shorter)
    yield "NumPy", partial(_multiplex, "NumPy, columns", 5, numpy_peers.multiplex, 64, shorter)
    for name, peer, update, duration, target in (
        ("graph-tool", epidemic_peers.graph_tool, "contact", 5000, 20),
        ("EoN", epidemic_peers.eon, "continuous", 500, 200),
        ("FastGEMF", epidemic_peers.fastgemf, "continuous", 500, 200),
    ):
        yield name, partial(_one_species, name, target, peer, update, duration // shorter)
    yield "Tvärminne, singly", partial(_tvarminne, tvarminne, "NumPy, one at a time", 6, 1, quick)
    yield "Tvärminne", partial(_tvarminne, tvarminne, "NumPy, columns", 1.5, 100, quick)
    yield "LSODA", partial(_food_chains, 2 if quick else 20)
    for update, duration in (("contact", 20_000), ("continuous", 1000)):
        yield "threads", partial(_two_threads, update, duration // shorter)


def _multiplex(name: str, target: float, peer: Callable, replicates: int, shorter: int) -> dict:
    model, duration = nm.load_scenario("multiplex").model, 5000 // shorter
    ours = time_netmeta(model, duration=duration, burn_in=duration // 2, replicates=64)
    theirs = Timed(*clock(lambda: peer(model, duration, duration // 2, replicates)))
    return row("multiplex", name, target, ours, theirs, duration * len(model.landscape))


def _one_species(name: str, target: float, peer: Callable, update: str, duration: int) -> dict:
    layer, rate = nm.networks.scale_free(1000, mean_degree=6, seed=1), epidemic_peers.RATE
    species = {"one": nm.Species(colonization=rate, extinction=rate)}
    model = nm.Model(layers={"hubs": layer}, species=species, update=update)  # type: ignore[arg-type]
    theirs = peer(layer, duration, duration // 5, 4)
    ours = time_netmeta(model, duration=duration, burn_in=duration // 5, replicates=64)
    per_patch = 1 if update == "contact" else 2 * rate * ours.occupancy.mean()
    return row(f"one species, {update}", name, target, ours, theirs, per_patch * duration * 1000)


def _tvarminne(path: Path | None, name: str, target: float, columns: int, quick: bool) -> dict:
    if path is None:
        raise Skipped("give its scenario with --tvarminne; see data/README.md")
    scenario, replicates = nm.load_scenario(path), 100 if quick else 500
    model, duration = scenario.model, int(scenario.run["duration"])
    ours = time_netmeta(model, duration=duration, replicates=replicates)
    theirs = Timed(*clock(lambda: numpy_peers.seasonal(model, duration, replicates, columns)))
    return row("Tvärminne", name, target, ours, theirs, duration * len(model.landscape))


def _food_chains(count: int) -> dict:
    """Chains drawn as for Fig. 2 of Wang et al. (2021)."""
    rng, ours, theirs, gap = np.random.default_rng(1), 0.0, 0.0, 0.0
    for seed in range(count):
        top_down = rng.uniform(0.5, 3)
        model = nm.models.food_chain(
            nm.random_landscape(20, areas="loguniform", area_min=0.25, area_max=4, seed=seed),
            levels=8,
            colonization=rng.uniform(1, 2),
            extinction=rng.uniform(1, 2),
            scale=1 / rng.uniform(0.3, 0.6),
            top_down=top_down,
        )
        mine, occupancy = clock(lambda model=model: nm.equilibrium(model).occupancy, 5)  # type: ignore[misc]
        other, integrated = clock(partial(numpy_peers.food_chain, model, top_down), 3)
        ours, theirs = ours + mine, theirs + other
        gap = max(gap, np.abs(occupancy - integrated).max())
    return {
        "work": "food chain of 8, equilibrium",
        "beside": "SciPy LSODA",
        "netmeta ns": 1e9 * ours / count,
        "peer ns": 1e9 * theirs / count,
        "ratio": theirs / ours,
        "target": 20,
        "difference": f"{gap:.0e}",
        "agree": bool(gap < 1e-5),  # ten times the integrator's tolerance
    }


def _two_threads(update: str, duration: int) -> dict:
    model = nm.load_scenario("multiplex").model.replace(update=update)
    two, one = (time_netmeta(model, duration=duration, threads=n, repeats=3) for n in (2, 1))
    return row(f"multiplex, {update}, two threads", "one thread", 1.7, two, one, duration * 1000)
