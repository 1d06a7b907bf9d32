"""What the fitting experiments share: their options, their data and their measurements."""

import argparse
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import psutil

import netmeta as nm

SOURCES = {
    "tvarminne": "github.com/ebertlab/Daphnia_metacommunity (V. I. Pajunen, D. Ebert and others)",
    "aland": "github.com/oysteiop/AlandInteractions (Opedal and others, 2020)",
}


def parser(description: str | None, *, data: bool = True) -> argparse.ArgumentParser:
    """The options of every experiment here."""
    result = argparse.ArgumentParser(description=description)
    if data:
        result.add_argument("data", type=Path, help="the folder that holds tvarminne/ and aland/")
    result.add_argument("--out", type=Path, default=Path("output"), help="a folder for results")
    result.add_argument("--quick", action="store_true", help="a short run that will not converge")
    result.add_argument("--threads", type=int, help="all cores by default")
    result.add_argument("--max-iterations", type=int, default=50_000, help="per chain")
    return result


def options(parser: argparse.ArgumentParser) -> argparse.Namespace:
    """Read the command line, and make the folder for results."""
    chosen = parser.parse_args()
    chosen.out.mkdir(parents=True, exist_ok=True)
    return chosen


def data_file(data: Path, study: str, name: str) -> Path:
    """A file of field data, or an end to the program that says where to get it."""
    for path in (data / study / name, data / name):
        if path.is_file():
            return path
    sys.exit(f"There is no {data / study / name}. See data/README.md; it is from {SOURCES[study]}.")


def peak_memory() -> float:
    """The most that this process has held, in bytes."""
    if sys.platform == "win32":
        return psutil.Process().memory_info().peak_wset
    import resource

    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit


@contextmanager
def measured(what: str) -> Iterator[None]:
    """Print the time that the block takes, and the peak memory so far."""
    wall, cpu = time.perf_counter(), time.process_time()
    yield
    print(
        f"{what}: {time.perf_counter() - wall:.1f} s, {time.process_time() - cpu:.1f} CPU-s, "
        f"peak memory {peak_memory() / 1e9:.2f} GB",
        flush=True,
    )


def posterior(name: str, chosen: argparse.Namespace, *given: Any, **settings: Any) -> "nm.Fit":
    """Fit, measure and save. A run that was cut short is resumed, and then timed only in part."""
    checkpoint = chosen.out / f"{name}.checkpoint"
    if chosen.quick:
        settings |= {"max_iterations": 40, "chains": 2}
    else:
        settings |= {"max_iterations": chosen.max_iterations, "checkpoint": checkpoint}
    with measured("Posterior"):
        fit = nm.fit(*given, seed=1, threads=chosen.threads, **settings)
    fit.save(chosen.out / f"{name}.nc")
    if fit.converged:
        checkpoint.unlink(missing_ok=True)
    return fit
