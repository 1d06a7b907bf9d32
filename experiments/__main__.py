"""Run the studies. Each writes a figure, and a table of the paper's values beside ours."""

import argparse
import multiprocessing
import os
import pkgutil
import sys
import time
import traceback
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from importlib import import_module
from pathlib import Path
from types import ModuleType

import matplotlib

from experiments import studies
from experiments.study import STYLE, Study, use_one_thread


def discover() -> dict[str, ModuleType]:
    """Every script in studies/, by name."""
    names = [found.name for found in pkgutil.iter_modules(studies.__path__)]
    return {name: import_module(f"{studies.__name__}.{name}") for name in names if name[0] != "_"}


def main(arguments: list[str] | None = None) -> int:
    """Run the chosen studies in turn. The status is 1 if any failed."""
    scripts = discover()
    options = _options(arguments, scripts)
    failed = []
    with ExitStack() as stack:
        stack.enter_context(matplotlib.rc_context(STYLE))
        executor = None
        if options.threads > 1:
            spawn = multiprocessing.get_context("spawn")
            executor = ProcessPoolExecutor(options.threads, spawn, initializer=use_one_thread)
            stack.callback(executor.shutdown, cancel_futures=True)
        for name, script in scripts.items():
            if not any(_matches(name, word) for word in options.study or [name]):
                continue
            if reason := _reason_to_skip(script, options):
                print(f"{name}: skipped; {reason}\n", flush=True)
                continue
            study = Study(name, options.out, options.quick, options.data, options.threads, executor)
            if not _run(script, study):
                failed.append(name)
    print(f"Results are in {options.out}." + (f" Failed: {', '.join(failed)}." if failed else ""))
    if options.quick:
        print("The quick mode only checks that the studies run. Its verdicts mean little.")
    return 1 if failed else 0


def _options(arguments: list[str] | None, scripts: dict[str, ModuleType]) -> argparse.Namespace:
    titles = {name: (script.__doc__ or "\n").splitlines()[0] for name, script in scripts.items()}
    parser = argparse.ArgumentParser(
        prog="python -m experiments",
        description=__doc__,
        epilog="studies:\n" + "\n".join(f"  {name:22}{title}" for name, title in titles.items()),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add = parser.add_argument
    add("study", nargs="*", metavar="STUDY", help="a name, or its first word; all by default")
    add("--quick", action="store_true", help="tiny samples, to check that it all runs")
    add("--data", type=Path, default="data", metavar="FOLDER", help="the field data (data)")
    add("--out", type=Path, default="output", metavar="FOLDER", help="for results (output)")
    add("--fits", action="store_true", help="include the studies that need Bayesian fits")
    add("--threads", type=int, default=_cores(), metavar="N", help="all cores by default")
    options = parser.parse_args(arguments)
    for word in options.study:
        if not any(_matches(name, word) for name in scripts):
            parser.error(f"there is no study {word!r}; choose from {', '.join(scripts)}")
    if options.threads < 1:
        parser.error("--threads must be at least 1")
    try:
        options.out.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        parser.error(f"cannot make the folder {options.out}: {error.strerror}")
    return options


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _matches(name: str, word: str) -> bool:
    return word in (name, name.split("_")[0])


def _reason_to_skip(script: ModuleType, options: argparse.Namespace) -> str | None:
    for file in getattr(script, "DATA", ()):
        if not (options.data / file).is_file():
            return (
                f"there is no {options.data / file}. "
                "data/README.md says where to get it; name its folder with --data."
            )
    if getattr(script, "FITS", False) and not options.fits:
        return "it needs a Bayesian fit, which is slow. Add --fits."
    return None


def _run(script: ModuleType, study: Study) -> bool:
    start = time.perf_counter()
    try:
        script.run(study)
        study.save()
    except Exception:
        print(f"{study.name}: failed\n{traceback.format_exc()}", file=sys.stderr, flush=True)
        return False
    print(f"{study.name}: {time.perf_counter() - start:.1f} s")
    for row in study.claims:
        paper = "" if row["verdict"] == "new" else f" (paper: {row['paper']})"
        print(f"  {row['verdict']:11}{row['claim']}: {row['ours']}{paper}")
    print(flush=True)
    return True


if __name__ == "__main__":
    sys.exit(main())
