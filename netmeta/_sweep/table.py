"""The columns of a sweep's table, and the table of a journal's records."""

import json
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

_AGENTS = ("occupancy", "final", "survivor_occupancy", "mean_extinction_time")
_LABELS = ("draw", "graph", "species")
_RESULTS = (
    *(f"{name}{end}" for name in _AGENTS[:2] for end in ("", "_se")),
    "survival",
    *(f"{name}{end}" for name in _AGENTS[2:] for end in ("", "_se")),
    "weighted_occupancy",
    "theory_",
    "unsettled",
    "capacity",
    "invasion",
    "realized_",
)
_TRAILING = ("replicates", "graph_seed", "run_seed", "error")
_ROWS_AT_ONCE = 5000


def is_reserved(name: str) -> bool:
    """Whether the table has, or may have, a column of its own by this name."""
    return name in (*_LABELS, *_TRAILING) or _group(name) in _RESULTS


def _group(name: str) -> str:
    return next((start for start in ("theory_", "realized_") if name.startswith(start)), name)


def make_table(header: Mapping[str, Any], records: Iterable[str]) -> pd.DataFrame:
    """A row per record and species."""
    labels = _LABELS if header["drawn"] else _LABELS[1:]
    blocks, rows = [], []
    for line in records:
        record = json.loads(line)
        shared = {key: _cell(record["settings"][key]) for key in header["keys"]}
        shared |= {key: record[key] for key in (*labels[:-1], *_TRAILING[1:])}
        for k, species in enumerate(record["species"] or [None]):
            found = {name: values[k] for name, values in record["columns"].items()}
            rows.append({**shared, "species": species, **found})
        if len(rows) >= _ROWS_AT_ONCE:
            blocks.append(pd.DataFrame(rows))
            rows = []
    table = pd.concat([*blocks, pd.DataFrame(rows)], ignore_index=True)
    promised = ["occupancy", "occupancy_se"] * header["agents"]
    promised += [f"theory_{level}" for level in header["levels"]]
    first = [*header["keys"], *labels]
    others = [name for name in dict.fromkeys([*promised, *table]) if name not in first]
    others = [name for name in others if name not in _TRAILING]
    others.sort(key=lambda name: (*_RESULTS, _group(name)).index(_group(name)))
    table = table.reindex(columns=[*first, *others, *_TRAILING])
    for name in {"species", "unsettled", "error"} & set(table):
        table[name] = table[name].astype(object).where(table[name].notna(), np.nan)
    return table if header["agents"] else table.drop(columns=["replicates", "run_seed"])


def _cell(value: Any) -> Any:
    """A list or a table is shown as JSON, so that rows can be grouped by it."""
    if value is None:
        return "none"
    return json.dumps(value, ensure_ascii=False) if isinstance(value, list | dict) else value


def agents_beside(table: pd.DataFrame, level: str) -> pd.Series:
    """The agents' value of what a level predicts: closed forms may weight the patches."""
    if level == "implicit" and "weighted_occupancy" in table:
        return table["weighted_occupancy"].fillna(table["occupancy"])
    return table["occupancy"]


def persists(table: pd.DataFrame, levels: Sequence[str]) -> tuple[pd.Series, str, str] | None:
    """Whether each row's species persists, the column with its share, and the rule in words."""
    if "survival" in table:
        return table["survival"] >= 0.5, "occupancy", "in at least half of the replicates"
    for level in reversed(levels):
        column = f"theory_{level}"  # the exact level is conditional on survival
        if level != "exact" and column in table and table[column].notna().any():
            return table[column] >= 1e-6, column, f"at the {level} level"
    return None
