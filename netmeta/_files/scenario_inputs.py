"""The files that a scenario names, and the notes that come from reading them."""

import logging
import os
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import Any, Protocol, TypeVar

from netmeta._errors import InputError, log, unknown
from netmeta._files.source import as_path

Result = TypeVar("Result")

_SHAPEFILE_PARTS = (".shx", ".dbf", ".prj", ".cpg")
_said: ContextVar[set[str] | None] = ContextVar("said", default=None)
_silent: ContextVar[bool] = ContextVar("silent", default=False)


class Inputs(Protocol):
    """Where a scenario's files come from."""

    def read(self, reader: Callable[..., Result], name: Any, **options: Any) -> Result:
        """What ``reader`` makes of the file that the scenario calls ``name``."""


class Folder:
    """Files on this computer, relative to the scenario's folder."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.used: dict[str, Path] = {}

    def read(self, reader: Callable[..., Result], name: Any, **options: Any) -> Result:
        path = self.used[name] = locate(self.path, name)
        return reader(path, **options)


def locate(folder: Path, name: Any) -> Path:
    """The existing file that a scenario in ``folder`` calls ``name``."""
    if not isinstance(name, str):
        raise InputError(f"must be the path of a file, in quotes, not {name!r}")
    path = _joined(folder, name)
    if os.path.exists(path):  # noqa: PTH110 (Path's raises for a name that is too long)
        return path
    problem = f"there is no file {path}"
    if re.match(r"[A-Za-z]:[\\/]", name) and os.name != "nt":
        problem = f"{name} is on a Windows drive; give the path relative to the scenario file"
    with suppress(OSError):
        hint = str(unknown("file", path.name, sorted(one.name for one in path.parent.iterdir())))
        if "did you mean" in hint:
            problem += hint[hint.rindex("; did you mean") :]
    raise InputError(problem)


def files_among(folder: Path, value: Any) -> dict[str, Path]:
    """Every text within ``value`` that is the name of a file."""
    found: dict[str, Path] = {}
    if isinstance(value, str):
        with suppress(InputError, OSError, ValueError):
            if (path := _joined(folder, value)).is_file():
                found[value] = path
    elif isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            found |= files_among(folder, item)
    return found


def parts_of(path: Path) -> list[Path]:
    """A file, and those that go with it if it is a shapefile."""
    if path.suffix.lower() != ".shp":
        return [path]
    others = (
        path.with_suffix(case(end)) for end in _SHAPEFILE_PARTS for case in (str.lower, str.upper)
    )
    return [path, *(other for other in others if other.is_file())]


def _joined(folder: Path, name: str) -> Path:
    return folder / as_path(name.strip().replace("\\", "/"))


@contextmanager
def notes_once(said: set[str]) -> Iterator[None]:
    """Hold back this thread's notes that are in ``said``, and add the others to it."""
    token = _said.set(said)
    try:
        yield
    finally:
        _said.reset(token)


@contextmanager
def no_notes() -> Iterator[None]:
    """Hold back all of this thread's notes, during a trial whose result may not be used."""
    token = _silent.set(True)
    try:
        yield
    finally:
        _silent.reset(token)


def _is_news(record: logging.LogRecord) -> bool:
    said, message = _said.get(), record.getMessage()
    if _silent.get() or (said is not None and message in said):
        return False
    if said is not None:
        said.add(message)
    return True


log.addFilter(_is_news)
