"""The multiplex rules as plain Mesa agents."""

import mesa
import numpy as np

import netmeta as nm

EMPTY, STRONG, WEAK = range(3)


class Patch(mesa.Agent):
    """Holds at most one species."""

    def __init__(self, model: "Multiplex") -> None:
        super().__init__(model)
        self.state = self.following = self.random.randrange(3)
        self.neighbours: dict[int, list[Patch]] = {}

    def step(self) -> None:
        """Decide from the states at the start of the step."""
        if self.state != EMPTY:
            self.following = EMPTY if self.random.random() < self.model.extinction else self.state
            return
        for species in (STRONG, WEAK):
            sources = sum(other.state == species for other in self.neighbours[species])
            if self.random.random() < 1 - (1 - self.model.colonization) ** sources:
                self.following = species
                return

    def advance(self) -> None:
        """Take on the decision."""
        self.state = self.following


class Multiplex(mesa.Model):
    """Two exclusive species, each on its own layer."""

    def __init__(self, model: nm.Model, seed: int) -> None:
        super().__init__(rng=seed)
        strong, weak = model.species.values()
        self.colonization, self.extinction = strong.colonization, strong.extinction
        patches = [Patch(self) for _ in range(len(model.landscape))]
        for code, species in ((STRONG, strong), (WEAK, weak)):
            graph = model.layer(str(species.layer)).to_igraph()
            for patch, linked in zip(patches, graph.get_adjlist(), strict=True):
                patch.neighbours[code] = [patches[j] for j in linked]

    def step(self) -> None:
        """Update every patch at once."""
        self.agents.do("step")
        self.agents.do("advance")


def multiplex(model: nm.Model, duration: int, burn_in: int, replicates: int) -> np.ndarray:
    """Mean occupancy: replicate × species."""
    totals = np.zeros((replicates, 3))
    for replicate in range(replicates):
        world = Multiplex(model, replicate)
        for step in range(duration):
            world.step()
            if step >= burn_in:
                totals[replicate] += np.bincount([one.state for one in world.agents], minlength=3)
    return totals[:, 1:] / (duration - burn_in) / len(model.landscape)
