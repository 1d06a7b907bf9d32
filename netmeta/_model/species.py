"""A species: its layer, its rates and where it starts."""

from typing import Annotated, Any

from pydantic import PlainValidator

from netmeta._checks import (
    Name,
    NamedValues,
    Number,
    SeasonalRate,
    Settings,
    is_list,
    name,
    number,
    patch_ids,
)


def _initial(value: Any) -> float | str | tuple[str, ...]:
    if isinstance(value, str):
        return name(value)
    return patch_ids(value) if is_list(value) else number(value, least=0, most=1)


class Species(Settings):
    """One species. A rate or slope may be a list, with one value per season.

    With areas A, covariates u, weights W and presence x, patch i has the rates

        C_i = colonization · A_i^z_im · exp(slopes·u_i) · Σ_j W_ij A_j^z_em x_j + immigration
        E_i = extinction · A_i^(−z_ex) · exp(slopes·u_i)

    Attributes:
        layer: The name of the layer that it disperses on; needless if there is only one.
        colonization_slopes, extinction_slopes: By patch column or environment variable.
        initial: A probability per patch, a list of patch ids, or the name of a patch column
            of probabilities. By default 1/2, or 1/(n + 1) for each of n exclusive species.
    """

    colonization: SeasonalRate
    extinction: SeasonalRate
    layer: Name | None = None
    immigration: SeasonalRate = 0.0
    z_im: Number = 0.0
    z_em: Number = 1.0
    z_ex: Number = 1.0
    colonization_slopes: NamedValues = {}
    extinction_slopes: NamedValues = {}
    initial: Annotated[float | str | tuple[str, ...], PlainValidator(_initial)] | None = None
