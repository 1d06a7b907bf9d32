"""How netmeta tells a user that something is wrong, or worth knowing."""

import difflib
import logging
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

log = logging.getLogger("netmeta")


class InputError(ValueError):
    """A mistake in what the user gave. The message names the place and the cause."""


def note(message: str) -> None:
    """Tell the user something on standard error, through the ``netmeta`` logger."""
    log.warning(message)


@contextmanager
def place(where: object) -> Iterator[None]:
    """Put ``where`` in front of any :class:`InputError` raised inside."""
    try:
        yield
    except InputError as error:
        raise type(error)(f"{where}: {error}") from None


def listing(items: Iterable[object], most: int = 8) -> str:
    """Quote the first few items, and count the rest."""
    names = [repr(str(item)) for item in items]
    rest = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest


def unknown(what: str, name: object, known: Iterable[str]) -> InputError:
    """The error for a name that does not exist, with the nearest one that does."""
    choices = list(known)
    lowered = {choice.lower(): choice for choice in choices[:10_000]}
    nearest = difflib.get_close_matches(str(name).lower(), lowered, n=1)
    if nearest:
        hint = f"did you mean {lowered[nearest[0]]!r}?"
    else:
        hint = f"choose from {listing(choices, 16)}" if choices else "there are none"
    return InputError(f"unknown {what} {str(name)!r}; {hint}")
