"""How time and memory grow. Each job runs in a fresh process, so that its peak is its own."""

import multiprocessing
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import permutations
from typing import Any

import numpy as np

import netmeta as nm
from experiments.benchmarks.timing import clock, time_netmeta
from experiments.study import peak_memory


def tables(quick: bool) -> Iterator[tuple[str, list[dict]]]:
    """Each table's caption and rows."""
    sizes = [1000] if quick else [10**4, 10**5, 10**6]
    lengths = [(size, 100) for size in sizes] + [(sizes[0], 100 if quick else 10_000)]
    yield (
        "Two sparse layers, 64 replicates, one thread",
        [_alone(partial(_multiplex, size, duration)) for size, duration in lengths],
    )
    yield "A kernel with about 200 neighbours", [_alone(partial(_kernel, 7000 if quick else 10**5))]
    yield "Demanding communities on 1,000 patches, one thread", _communities(quick)
    model, duration = nm.load_scenario("multiplex").model, 100 if quick else 5000
    yield (
        "The multiplex case by number of replicates, one thread",
        [
            {
                "replicates": n,
                "ms": 1e3 * time_netmeta(model, duration=duration, replicates=n).seconds,
            }
            for n in (1, 4, 32, 64)
        ],
    )


def _alone(job: Callable[[], dict]) -> dict:
    with ProcessPoolExecutor(1, mp_context=multiprocessing.get_context("forkserver")) as pool:
        return pool.submit(_with_peak, job).result()


def _with_peak(job: Callable[[], dict]) -> dict:
    return {**job(), "peak MB": peak_memory() / 1e6}


def _multiplex(size: int, duration: int) -> dict:
    def build(size: int) -> nm.Model:
        hubs = nm.networks.scale_free(size, mean_degree=6, seed=1)
        even = nm.networks.exponential(size, mean_degree=6, seed=2)
        return nm.models.multiplex([hubs, even], colonization=0.1, extinction=0.1)

    nm.equilibrium(build(100))  # loads the libraries
    generate, model = clock(lambda: build(size))
    simulate = time_netmeta(model, duration=duration, replicates=64, repeats=1).seconds
    solve, equilibrium = clock(lambda: nm.equilibrium(model))
    assert equilibrium.converged
    return {
        "patches": size,
        "steps": duration,
        "generate s": generate,
        "simulate s": simulate,
        "ns per update": 1e9 * simulate / (size * duration * 64),
        "patch level s": solve,
    }


def _kernel(size: int) -> dict:
    landscape = nm.random_landscape(size, size=1.16 * size**0.5, areas="lognormal", seed=1)
    model = nm.models.hanski_ovaskainen(landscape, colonization=0.1, extinction=0.3, scale=1)
    seconds, _ = clock(lambda: nm.capacity(model))
    neighbours = model.layer(next(iter(model.layers))).degrees().mean()
    return {"patches": size, "neighbours": neighbours, "layer and capacity s": seconds}


def _communities(quick: bool) -> list[dict]:
    layer = nm.networks.scale_free(1000, mean_degree=6, seed=1)
    names, plain = [f"s{k}" for k in range(50)], nm.Species(colonization=0.1, extinction=0.1)
    rivalry = [nm.Competition(by=a, on=b, strength=0.05) for a, b in permutations(names[:30], 2)]
    hunt = [nm.Predation(predator="s1", prey="s0", top_down=2)]
    communities: dict[str, tuple[list[nm.Species], list[Any]]] = {
        "one species": ([plain], []),
        "30 that all compete": ([plain] * 30, rivalry),
        "50 exclusive": ([plain] * 50, [nm.Exclusion(species=names)]),
        "a predator 10⁵ times as fast": ([plain, plain.replace(colonization=1e4)], hunt),
    }
    rows = []
    for label, (species, interactions) in communities.items():
        model = nm.Model(
            layers={"hubs": layer},
            species=dict(zip(names, species, strict=False)),
            interactions=interactions,
        )
        duration = 5 if quick else 200
        stepped = time_netmeta(model.replace(update="hazard"), duration=duration, repeats=3)
        exact = time_netmeta(model, duration=duration, replicates=4, repeats=3)
        work = 1e-9 * 1000 * duration
        rows.append(
            {
                "community": label,
                "hazard: ns per species and patch update": stepped.seconds
                / (work * 64 * len(species)),
                "continuous: ns per occupied patch and unit time": exact.seconds
                / (work * np.sum(exact.occupancy)),
            }
        )
    return rows
