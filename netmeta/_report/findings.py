"""One description of a result, for the terminal, the notebook and the report alike."""

import math
import numbers
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from html import escape
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

if TYPE_CHECKING:
    from matplotlib.figure import Figure

MOST_ROWS = 200


@dataclass(frozen=True)
class Findings:
    """What was done, what it means, and the numbers behind that.

    Attributes:
        title: What was done.
        verdict: What it means, a sentence each.
        tables: By caption. Only the columns are shown, with the index if it has a name.
        remarks: Small print.
        figures: By caption, drawn only when needed. ``--plot`` saves the first.
        data: What ``--json`` prints.
    """

    title: str
    verdict: Sequence[str]
    tables: Mapping[str, pd.DataFrame]
    remarks: Sequence[str] = ()
    figures: Mapping[str, Callable[[], "Figure"]] = field(default_factory=dict)
    data: Mapping[str, Any] = field(default_factory=dict)

    def to_text(self) -> str:
        """Plain text, without the figures."""
        tables = [
            f"{caption}\n{cells(table).to_string(index=False)}"
            for caption, table in self.tables.items()
        ]
        parts = [self.title, *tables, "\n".join(self.remarks), "\n".join(self.verdict)]
        return "\n\n".join(part for part in parts if part)

    def to_html(self, figures: str = "") -> str:
        """A fragment of HTML: the verdict, any ready-made ``figures``, then the tables."""
        verdict = "".join(f"<li>{escape(sentence)}</li>" for sentence in self.verdict)
        tables = "".join(
            f"<h4>{escape(caption)}</h4><div class='table'>"
            f"{cells(table).to_html(index=False, border=0)}</div>"
            for caption, table in self.tables.items()
        )
        remarks = "".join(f"<p><small>{escape(remark)}</small></p>" for remark in self.remarks)
        # The classes keep MathJax from reading a $ in someone's name as mathematics.
        return (
            f"<div class='tex2jax_ignore mathjax_ignore'><p><b>{escape(self.title)}</b></p>"
            f"<ul class='verdict'>{verdict}</ul>{figures}{tables}{remarks}</div>"
        )


def cells(table: pd.DataFrame) -> pd.DataFrame:
    """A table as text, with words for headings; a long one is cut, and says so."""
    if any(name is not None for name in table.index.names):
        table = table.reset_index(allow_duplicates=True)
    rows = [[show(value) for value in row] for row in table.head(MOST_ROWS).astype(object).values]
    if len(table) > MOST_ROWS:
        rows.append([f"and {len(table) - MOST_ROWS:,} more", *[""] * (table.shape[1] - 1)])
    return pd.DataFrame(rows, columns=[str(name).replace("_", " ") for name in table.columns])


def show(value: Any) -> str:
    """One value, for a person."""
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, numbers.Integral):
        return f"{int(value):,}" if abs(int(value)) >= 10_000 else str(value)
    if value is None or value is pd.NA or (isinstance(value, float) and math.isnan(value)):
        return "–"
    if isinstance(value, float):
        if value == 0:
            return "0"
        return f"{value:.4f}" if 1e-3 <= abs(value) < 1000 else f"{value:.4g}"
    return str(value)


def with_error(value: float, error: float) -> str:
    """A share and its standard error, where there is one."""
    if math.isnan(value):
        return show(value)
    return f"{value:.4f}" if math.isnan(error) else f"{value:.4f} ± {error:.4f}"


def plain_data(value: Any) -> Any:
    """Something that strict JSON can hold: tables become rows, and NaN or infinity null."""
    if isinstance(value, pd.DataFrame):
        named = any(name is not None for name in value.index.names)
        return plain_data((value.reset_index() if named else value).to_dict("records"))
    if isinstance(value, Mapping | pd.Series):
        return {str(key): plain_data(item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [plain_data(item) for item in value]
    if isinstance(value, np.generic):
        value = value.item()
    if value is pd.NA or (isinstance(value, float) and not math.isfinite(value)):
        return None
    return value if value is None or isinstance(value, int | float | str) else str(value)
