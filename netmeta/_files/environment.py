"""Read series that all patches share, such as temperature."""

import numpy as np

from netmeta._errors import note
from netmeta._files.headers import SERIES_NAMES, simplify, words_of
from netmeta._files.numerals import numeral
from netmeta._files.table import Source, Table, read_table

_TIME_WORDS = words_of(SERIES_NAMES)


def read_environment(
    source: Source, *, sheet: str | int | None = None, decimal: str | None = None
) -> dict[str, tuple[float, ...]]:
    """Each column of numbers as a series with a value per step. Columns of text are labels."""
    table = read_table(source, sheet=sheet, decimal=decimal, expected=_TIME_WORDS)
    series = {}
    for position, header in enumerate(table.headers):
        numerals, _ = table.numerals(position)
        if not header or not any(item and not np.isnan(item.value) for item in numerals):
            continue
        if numeral(header):
            raise table.error(f"{header!r} is not a name; put a header above each series")
        table.column(header)  # refuses a header that is there twice
        values = table.numbers(position)
        table.require(
            np.isfinite(values), position, "must be a finite number, as every step needs one"
        )
        if simplify(header) in ("year", "yr", "step"):
            _check_order(table, position, values)
        series["year" if simplify(header) == "year" else header] = tuple(values.tolist())
    if not series:
        raise table.error("it has no column of numbers under a header")
    steps = np.diff(table.rows)
    if len(table.headers) == 1 and len(set(steps)) > 1:
        raise table.error(
            "an empty row follows; delete it, or fill in that step's value",
            [int(np.argmax(steps > steps.min()))],
        )
    return series


def _check_order(table: Table, position: int, times: np.ndarray) -> None:
    """Rows are steps, so a table that is out of order would be run out of order."""
    table.require(
        np.append(True, times[1:] >= times[:-1]), position, "is out of order; sort the rows by time"
    )
    jumps = np.diff(np.unique(times.clip(-1e300, 1e300)))
    if len(set(jumps.round(6))) > 1:
        before = np.unique(times)[np.argmax(jumps)]
        note(f"{table.name}: there is a jump after {before:g}, but each row counts as one step.")
