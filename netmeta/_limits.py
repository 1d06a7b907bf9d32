"""Refuse at once what this machine cannot hold."""

import os
from contextlib import suppress
from pathlib import Path

import psutil

from netmeta._errors import InputError

MAX_PATCHES = 50_000_000
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")
_ALWAYS_FITS = 50e6


def usable_memory() -> int:
    """Bytes that are free now, within the container's limit if there is one."""
    free = psutil.virtual_memory().available
    for path in _CONTAINER_LIMITS:
        with suppress(OSError, ValueError):
            free = min(free, int(Path(path).read_text()))
    return free


def require_memory(needed: float, what: str, advice: str) -> None:
    """Raise an :class:`InputError` if ``what`` needs more bytes than are free."""
    if needed > _ALWAYS_FITS and needed > (free := usable_memory()):
        raise InputError(
            f"{what} needs about {needed / 1e9:,.1f} GB of memory and {free / 1e9:,.1f} GB "
            f"is free; {advice}"
        )


def usable_cores() -> int:
    """The cores that this process may run on."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
