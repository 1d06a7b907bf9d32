"""How long the command line takes to answer."""

import os
import subprocess
import sys
import tempfile

from experiments.benchmarks.timing import clock


def table() -> list[dict]:
    """Whole commands, with an empty cache of compiled code and then with a full one."""
    rows = [{"command": "--help", "first s": float("nan"), "later s": _time("--help", {}, 5)}]
    for command in ("compare multiplex", "compare levins", "compare food-chain"):
        with tempfile.TemporaryDirectory() as folder:
            cache = {"NUMBA_CACHE_DIR": folder}
            first, later = _time(command, cache, 1), _time(command, cache, 3)
        rows.append({"command": command, "first s": first, "later s": later})
    return rows


def _time(command: str, variables: dict[str, str], repeats: int) -> float:
    words, environment = [sys.executable, "-m", "netmeta", *command.split()], os.environ | variables
    return clock(
        lambda: subprocess.run(words, env=environment, check=True, capture_output=True), repeats
    )[0]
