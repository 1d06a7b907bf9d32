"""Understand survey headers such as 2017, X2017, 2017_spring, magna_2017 and 2017-06-30."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from netmeta._errors import InputError, listing, note
from netmeta._files.headers import SURVEY_NAMES, letters, words_of
from netmeta._files.presence import YEAR_IN_TEXT

_SEASONS = ("spring", "summer", "autumn", "fall", "winter", "wet", "dry")
_FILLERS = words_of({key: SURVEY_NAMES[key] for key in ("year", "visit", "presence")}) | {
    *("x", "y", "v", "p", "occ", "pres", "obs", "survey")
}
_DATE = re.compile(r"X?(\d{4}[-./]\d\d?[-./]\d\d?|\d\d?[-./]\d\d?[-./]\d{4})")


class Heading(NamedTuple):
    """What a header says of its column; "" for what it does not say."""

    year: int
    season: str = ""
    visit: str = ""
    date: str = ""
    species: str = ""


def year_headings(headers: Mapping[int, str], species: Sequence[str]) -> dict[int, Heading]:
    """The columns that hold one year's surveys of the ``species``, or of any if none is given."""
    found = {column: _heading(header, species) for column, header in headers.items()}
    dated = {column: heading for column, heading in found.items() if heading}
    named = {column: heading for column, heading in dated.items() if heading.species in species}
    bare = {column: heading for column, heading in dated.items() if not heading.species}
    headings = named or bare or dated
    if others := [headers[column] for column in dated if column not in headings]:
        note(f"Left out the survey columns {listing(others, 4)}.")
    seen: dict[Heading, int] = {}
    for column, heading in headings.items():
        first = next(iter(headings))
        if [part == "" for part in heading] != [part == "" for part in headings[first]]:
            raise InputError(
                f"the headers {headers[first]!r} and {headers[column]!r} follow different "
                "patterns; give every survey column a season or visit, or none"
            )
        if seen.setdefault(heading, column) != column:
            raise InputError(
                f"columns {seen[heading] + 1} and {column + 1} are both the survey "
                f"{headers[column]!r}; number repeat visits, as in {heading.year}_1"
            )
    return headings


def _heading(header: str, species: Sequence[str]) -> Heading | None:
    years = YEAR_IN_TEXT.findall(header)
    if len(years) != 1:
        return None
    if _DATE.fullmatch(header):
        return Heading(int(years[0]), date=header)
    parts = {}
    rest = YEAR_IN_TEXT.sub(" ", header.removesuffix(".0"))
    for name in sorted(species, key=len, reverse=True):
        pattern = r"[\W_]*".join(map(re.escape, letters(name)))
        if match := re.search(rf"(?<![^\W_]){pattern}(?![^\W_])", rest, re.IGNORECASE):
            parts["species"], rest = name, f"{rest[: match.start()]} {rest[match.end() :]}"
            break
    words = []
    for word in re.findall(r"[^\W_]+", rest):
        visit = re.fullmatch(r"(?:v|visit|rep)?(\d\d?)", word, re.IGNORECASE)
        if word.lower() in _SEASONS and "season" not in parts:
            parts["season"] = word.lower()
        elif visit and "visit" not in parts:
            parts["visit"] = visit[1]
        elif word.lower() not in _FILLERS:
            words.append(word)
    if words:  # after a known species, further words make it another column, such as its density
        parts["species"] = " ".join(filter(None, [parts.get("species"), *words]))
    return Heading(int(years[0]), **parts)
