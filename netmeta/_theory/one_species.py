"""One species: capacity, threshold and the value of each patch."""

import numpy as np
import pandas as pd

from netmeta._model.capacity import capacity_of
from netmeta._model.model import Model
from netmeta._theory import reduced


def capacity(model: Model) -> pd.Series:
    """Each species' metapopulation capacity λ, once every habitat change has happened.

    It is the leading eigenvalue of M_ij = A_i^(z_im+z_ex) · W_ij · A_j^z_em. Alone, and
    without covariates or seasons, a species persists if λ > extinction / colonization.
    """
    model = reduced.model_alone(model)
    values = {name: capacity_of(model, name) for name in model.species}
    return pd.Series(values, name="capacity").rename_axis("species")


def persistence(model: Model) -> pd.DataFrame:
    """Each species by itself, in continuous time and without immigration.

    It ``persists`` if its ``capacity`` is above its ``threshold``: e/c, corrected for any
    covariates. ``weighted_occupancy`` is 1 − threshold / capacity, which estimates the mean
    over patches weighted by their values.
    """
    model = reduced.model_alone(model)
    reduced.refuse(reduced.rates_why_not(model))
    species = reduced.reduce_model(model)
    empty = reduced.ratio(species.extinction, species.gain)
    columns = {
        "capacity": species.capacity,
        "threshold": reduced.ratio(species.extinction, species.colonization),
        "persists": empty < 1 - 1e-12,
        "weighted_occupancy": np.maximum(1 - empty, 0),
    }
    return pd.DataFrame(columns, index=species.index)
