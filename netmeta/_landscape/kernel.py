"""Dispersal kernels: layers whose weights fall with distance."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import PlainValidator, model_validator
from scipy import sparse

from netmeta._checks import Flag, Name, NonNegative, Positive, Settings, named, number
from netmeta._errors import InputError, unknown
from netmeta._landscape.distances import Distances, aligned_distances
from netmeta._landscape.geometry import distances_between, points
from netmeta._landscape.layer import Layer, Matrix, trusted_layer
from netmeta._landscape.patches import Landscape, label_column
from netmeta._limits import require_memory

_ROWS_AT_ONCE = 256


def _divisor(value: Any) -> float | Mapping[str, float]:
    if isinstance(value, Mapping):
        return named(value, lambda item: number(item, above=0))
    return number(value, above=0)


class Kernel(Settings):
    """A layer whose weights fall with r = distance / ``scale``.

    Attributes:
        scale: In the unit of x and y, or in metres for longitude and latitude.
        shape: "exponential" exp(−r), "gaussian" exp(−r²) or "fat_tailed" 1/(1 + r^power).
        power: The exponent of a fat tail.
        groups: A patch column; there are no links between its groups.
        normalize: Divide by the mean total weight into a patch, in each group alone.
        distances: Measured distances, in place of those between positions.
        added_distance: Added to the distance between any two patches.
        divisor: Divide by this instead of normalizing; a number, or one per group. Habitat
            change sets it, so that losing patches does not strengthen the remaining links.
    """

    scale: Positive
    shape: Literal["exponential", "gaussian", "fat_tailed"] = "exponential"
    power: Positive | None = None
    groups: Name | None = None
    normalize: Flag = False
    distances: Distances | None = None
    added_distance: NonNegative = 0.0
    divisor: Annotated[float | Mapping[str, float], PlainValidator(_divisor)] | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.shape == "fat_tailed" and self.power is None:
            raise InputError("a fat_tailed kernel needs a 'power'")
        if self.shape != "fat_tailed" and self.power is not None:
            raise InputError(f"'power' belongs to the fat_tailed shape, not to {self.shape}")
        if self.normalize and self.divisor is not None:
            raise InputError("give either 'normalize' or 'divisor', not both")
        if isinstance(self.divisor, Mapping) and self.groups is None:
            raise InputError("a 'divisor' per group needs 'groups'")
        return self


def kernel_weight(kernel: Kernel, distance: np.ndarray) -> np.ndarray:
    """The weight at each distance, before any division."""
    with np.errstate(over="ignore"):
        r = (distance + kernel.added_distance) / kernel.scale
        if kernel.power is not None:
            return 1 / (1 + r**kernel.power)
        return np.exp(-r * r if kernel.shape == "gaussian" else -r)


def kernel_groups(kernel: Kernel, landscape: Landscape) -> tuple[np.ndarray, np.ndarray]:
    """The groups' labels, and each patch's position among them."""
    if kernel.groups is None:
        return np.array([""], dtype=object), np.zeros(len(landscape), dtype=np.intp)
    return np.unique(label_column(landscape, kernel.groups), return_inverse=True)


def check_kernel(kernel: Kernel, landscape: Landscape) -> None:
    """Find, without building the layer, what would stop it from being built."""
    labels, _ = kernel_groups(kernel, landscape)
    if kernel.distances is None:
        points(landscape)
    else:
        aligned_distances(kernel.distances, landscape)
    if isinstance(kernel.divisor, Mapping):
        for label in labels:
            if label not in kernel.divisor:
                raise unknown("group in 'divisor'", label, kernel.divisor)


def realize_kernel(kernel: Kernel, landscape: Landscape) -> tuple[Layer, Kernel]:
    """The kernel's layer, and the same kernel with its normalization fixed as a divisor."""
    labels, group = kernel_groups(kernel, landscape)
    weights = _raw_weights(kernel, landscape, group)
    if kernel.normalize:
        means = np.bincount(group, weights.sum(axis=1)) / np.bincount(group)
        means[means == 0] = 1.0  # a group without links has nothing to divide
        divisor = means[0] if kernel.groups is None else dict(zip(labels, means, strict=True))
        kernel = kernel.replace(normalize=False, divisor=divisor)
    if kernel.divisor is not None:
        by_patch = group_divisors(kernel, labels)[group]
        if isinstance(weights, np.ndarray):
            weights /= by_patch[:, None]
        else:
            weights.data /= by_patch[weights.indices]
    return trusted_layer(weights, None), kernel


def group_divisors(kernel: Kernel, labels: np.ndarray) -> np.ndarray:
    """The kernel's fixed divisor for each of the groups ``labels``."""
    if isinstance(kernel.divisor, Mapping):
        return np.array([kernel.divisor[label] for label in labels])
    return np.full(len(labels), kernel.divisor or 1.0)


def _raw_weights(kernel: Kernel, landscape: Landscape, group: np.ndarray) -> Matrix:
    if kernel.distances is not None:
        return _measured_weights(kernel, kernel.distances, landscape, group)
    size, where = len(landscape), points(landscape)
    require_memory(8.0 * size**2, f"a kernel on {size:,} patches", "use fewer patches")
    weights = np.empty((size, size))
    for start in range(0, size, _ROWS_AT_ONCE):
        rows = slice(start, start + _ROWS_AT_ONCE)
        weights[rows] = kernel_weight(kernel, distances_between(where[rows], where))
        weights[rows] *= group[rows, None] == group
    np.fill_diagonal(weights, 0.0)
    return weights


def _measured_weights(
    kernel: Kernel, distances: Distances, landscape: Landscape, group: np.ndarray
) -> sparse.csr_array:
    links = aligned_distances(distances, landscape)
    links = links.select(group[links.source] == group[links.target])
    return links._replace(value=kernel_weight(kernel, links.value)).to_sparse()
