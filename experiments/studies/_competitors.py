"""Luo et al.'s (2022) random communities, and their test of coexistence."""

from typing import Any

import numpy as np

import netmeta as nm


def draw_community(species: int, random: np.random.Generator, **layout: Any) -> nm.Model:
    """Competitors that would each occupy 20% to 90% of a random landscape alone."""
    landscape = nm.random_landscape(
        int(random.integers(100, 201)),
        areas="lognormal",
        area_median=10,
        seed=int(random.integers(2**31)),
        **layout,
    )
    traits = [_draw_species(landscape, random) for _ in range(species)]
    competition = random.uniform(0, 3, (species, species)) * (1 - np.eye(species))
    lists = {key: [one[key] for one in traits] for key in traits[0]}
    return nm.models.competitors(landscape, competition=competition, **lists)


def criterion(model: nm.Model) -> dict[str, Any]:
    """The paper's prediction, and its two sides: Eq. 4 for two species and Eq. 5 for more."""
    theory = nm.theory.competitors(model)
    if len(model.species) == 2:
        niche, fitness = theory.niche_overlap, theory.fitness_ratio
        predicted = niche < fitness < 1 / niche
    else:
        niche, fitness = theory.normalized_niche_difference, theory.normalized_fitness_difference
        predicted = theory.structural_criterion
    return {"niche": niche, "fitness": fitness, "predicted": bool(predicted)}


def trial(species: int, seed: Any, *, starts: int, **layout: Any) -> dict[str, Any]:
    """Draw a community. It coexists if, from every start, each species is above 0.01 somewhere."""
    random = np.random.default_rng(seed)
    model = draw_community(species, random, **layout)
    row = criterion(model) | {"invade": bool((nm.invasion(model) > 1).all())}
    for _ in range(starts):
        settled = nm.equilibrium(_random_start(model, random))
        if settled.incidence.values.max(axis=1).min() <= 0.01:
            return row | {"coexist": False}
    return row | {"coexist": True}


def _draw_species(landscape: nm.Landscape, random: np.random.Generator) -> dict[str, float]:
    while True:
        traits = {
            "colonization": 2 ** random.uniform(-2, 0),
            "extinction": 2 ** random.uniform(-1, 1),
            "scale": 2 ** random.uniform(0, 1),
            "z_im": random.uniform(0, 1),
            "z_em": random.uniform(-1, 1),
            "z_ex": random.uniform(-1, 1),
        }
        capacity = nm.capacity(nm.models.hanski_ovaskainen(landscape, **traits)).iloc[0]
        if 0.2 < 1 - traits["extinction"] / (traits["colonization"] * capacity) < 0.9:
            return traits


def _random_start(model: nm.Model, random: np.random.Generator) -> nm.Model:
    columns = {name: random.random(len(model.landscape)) for name in model.species}
    return model.replace(
        landscape=model.landscape.replace(covariates=columns),
        species={name: one.replace(initial=name) for name, one in model.species.items()},
    )
