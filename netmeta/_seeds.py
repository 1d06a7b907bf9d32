"""One seed, and an independent random stream for each purpose."""

import hashlib
import secrets

import numpy as np

from netmeta._checks import whole
from netmeta._errors import place

MAX_SEED = 2**63 - 1  # what netCDF and TOML can store


def settle_seed(seed: int | None) -> int:
    """The user's seed, checked, or a newly drawn one that is short enough to retype."""
    if seed is None:
        return secrets.randbits(32)
    with place("seed"):
        return whole(seed, least=0, most=MAX_SEED)


def derive_seed(seed: int, *purpose: object) -> int:
    """A seed for ``purpose``, the same on every machine and for any PYTHONHASHSEED."""
    text = "\0".join(str(part) for part in (seed, *purpose))
    return int.from_bytes(hashlib.sha256(text.encode()).digest()[:8], "little") & MAX_SEED


def stream(seed: int, *purpose: object) -> np.random.Generator:
    """A generator that is independent of the one for any other purpose."""
    return np.random.Generator(np.random.PCG64(derive_seed(seed, *purpose)))
