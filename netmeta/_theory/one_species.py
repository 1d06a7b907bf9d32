"""One species: capacity, threshold and the value of each patch."""

import pandas as pd

from netmeta._model.capacity import capacity_of
from netmeta._model.model import Model, require_model
from netmeta._model.timeline import settled


def capacity(model: Model) -> pd.Series:
    """Each species' metapopulation capacity λ, once every habitat change has happened.

    It is the leading eigenvalue of M_ij = A_i^(z_im+z_ex) · W_ij · A_j^z_em. Alone, and
    without covariates or seasons, a species persists if λ > extinction / colonization.
    """
    require_model(model)
    model = settled(model)
    values = {name: capacity_of(model, name) for name in model.species}
    return pd.Series(values, name="capacity").rename_axis("species")
