"""Whether each species can spread when rare among the others."""

import numpy as np
import pandas as pd

from netmeta._errors import note
from netmeta._model.model import Model, require_model
from netmeta._model.timeline import settled
from netmeta._theory.ladder.build import patch_field
from netmeta._theory.ladder.generations import reproduction_number
from netmeta._theory.ladder.solver import solve
from netmeta._theory.results import by_species


def invasion(model: Model) -> pd.Series:
    """Each species' reproduction number when it is rare; above 1 it invades.

    This is the number of patches that one occupied patch goes on to colonize, where the other
    species are at the patch-level equilibrium that they reach without it. The invader gets no
    immigration. With seasons, generations are counted over whole cycles. It is NaN if the
    others never settle, and infinite for a species that never dies out in a patch.
    """
    require_model(model)
    model = settled(model)
    system = patch_field(model)
    numbers = np.full(len(model.species), np.nan)
    for k, name in enumerate(model.species):
        system.excluded = k
        residents = system.start()
        if len(numbers) > 1:
            residents, _, converged, _ = solve(system, residents)
            if not converged:
                note(f"{name!r} has no invasion number: without it the others do not settle.")
                continue
        numbers[k] = reproduction_number(system, residents, k)
    return by_species(model, numbers, "invasion")
