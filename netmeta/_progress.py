"""A progress bar on standard error, shown only for long work that a person is watching."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_QUIET_SECONDS = 1.0


@contextmanager
def progress_bar(label: str, *, show: bool = True) -> Iterator[Callable[[float], None]]:
    """Yield a function that takes the share of the work that is done."""
    began = time.monotonic()
    bar = None

    def report(share: float) -> None:
        nonlocal bar
        if not show or time.monotonic() - began < _QUIET_SECONDS:
            return
        if bar is None:
            from rich.console import Console
            from rich.markup import escape
            from rich.progress import Progress

            console = Console(stderr=True)
            watched = console.is_terminal or console.is_jupyter
            bar = Progress(
                console=console, transient=True, disable=not watched, redirect_stdout=False
            )
            bar.add_task(escape(label), total=1.0)
            bar.start()
        bar.update(bar.task_ids[0], completed=share)

    try:
        yield report
    finally:
        if bar is not None and not bar.disable:
            bar.stop()
