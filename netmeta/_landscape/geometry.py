"""Distances between patches, on a plane or on the globe."""

import numpy as np
from scipy.spatial.distance import cdist

from netmeta._errors import InputError
from netmeta._landscape.patches import Landscape

EARTH_RADIUS = 6_371_008.8  # metres


def points(landscape: Landscape) -> np.ndarray:
    """Positions whose straight-line distances :func:`true_distance` turns into real ones."""
    if landscape.x is not None and landscape.y is not None:
        return np.column_stack([landscape.x, landscape.y])
    if landscape.lon is None or landscape.lat is None:
        raise InputError(
            "the patches have no positions; give them x and y or lon and lat, "
            "or give the kernel distances"
        )
    lon, lat = np.radians(landscape.lon), np.radians(landscape.lat)
    unit = np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
    return EARTH_RADIUS * unit


def true_distance(straight: np.ndarray, *, spherical: bool) -> np.ndarray:
    """The arc over a chord on the globe; on a plane, the straight line itself."""
    if not spherical:
        return straight
    return 2 * EARTH_RADIUS * np.arcsin(np.minimum(straight / (2 * EARTH_RADIUS), 1.0))


def distances_between(some: np.ndarray, others: np.ndarray) -> np.ndarray:
    """The matrix of distances between two sets of :func:`points`."""
    return true_distance(cdist(some, others), spherical=some.shape[1] == 3)
