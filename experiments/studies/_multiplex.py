"""The networks and rates of Li et al.'s (2021) Fig. 2."""

import netmeta as nm

# Layer 1 of each panel. Layer 2 is always exponential.
FAMILIES = {"a": "regular", "b": "exponential", "c": "scale_free", "d": "scale_free"}
RATES = {"colonization": 0.1, "extinction": 0.1}


def build(panel: str, seed: int, patches: int = 1000) -> nm.Model:
    """The model of a panel. In d, one layer's hubs are the other's least linked patches."""
    first = getattr(nm.networks, FAMILIES[panel])(patches, mean_degree=6, seed=2 * seed)
    second = nm.networks.exponential(patches, mean_degree=6, seed=2 * seed + 1)
    if panel == "d":
        second = nm.networks.couple(second, to=first, degree_correlation="lowest", seed=seed)
    return nm.models.multiplex([first, second], **RATES)
