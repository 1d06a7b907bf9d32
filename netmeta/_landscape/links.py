"""Turn edge lists and matrices into checked links between numbered patches."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import sparse

from netmeta._checks import choice, is_list
from netmeta._errors import InputError, note, place
from netmeta._landscape.patches import positions_of, text_ids

_SAME_VALUE = 1e-9  # relative; a symmetric matrix may differ by rounding


class Links(NamedTuple):
    """One-way links, each listed once, with a weight or a distance that may be 0."""

    size: int
    ids: np.ndarray | None
    source: np.ndarray
    target: np.ndarray
    value: np.ndarray

    def describe(self, link: int) -> str:
        """Name a link for a message."""
        ends = [self.source[link], self.target[link]]
        source, target = (str(end if self.ids is None else self.ids[end]) for end in ends)
        return f"the link from {source!r} to {target!r}"

    def select(self, chosen: np.ndarray) -> "Links":
        """Some of the links."""
        return Links(self.size, self.ids, *(part[chosen] for part in self[2:]))

    def to_sparse(self) -> sparse.csr_array:
        """The values as a matrix with a row per target."""
        ends = (self.target.astype(np.int32), self.source.astype(np.int32))
        return sparse.csr_array((self.value, ends), shape=(self.size, self.size))


def links_from_edges(
    source: Iterable[Any],
    target: Iterable[Any],
    values: ArrayLike | None,
    *,
    directed: bool,
    ids: Iterable[Any] | None,
    what: str,
) -> Links:
    """Links from lists of ids. ``what`` names the values in messages."""
    for key, given in (("source", source), ("target", target)):
        if not is_list(given) or isinstance(given, set | frozenset):
            raise InputError(f"{key} must be a list of patch ids, not {given!r}")
    sources, targets = list(source), list(target)
    value = np.ones(len(sources)) if values is None else _numbers(values, what)
    if value.shape != (len(sources),) or len(sources) != len(targets):
        raise InputError(f"source, target and {what} must be lists of the same length")
    ends = [end for pair in zip(sources, targets, strict=True) for end in pair]
    missing = np.flatnonzero(pd.Index(ends, dtype=object, tupleize_cols=False).isna())
    if missing.size:
        raise InputError(f"link number {missing[0] // 2 + 1} lacks a patch id")
    texts = np.array([str(end) for end in ends], dtype=object)
    known = text_ids(pd.unique(texts) if ids is None else ids)
    codes = positions_of(known, texts)
    return tidy_links(Links(len(known), known, codes[::2], codes[1::2], value), directed, what)


def tidy_links(links: Links, directed: bool, what: str) -> Links:
    """Check values, drop self-loops, merge repeats, and list undirected links both ways."""
    links = _checked(links, what)
    if not directed:
        links = links._replace(
            source=np.concatenate([links.source, links.target]),
            target=np.concatenate([links.target, links.source]),
            value=np.concatenate([links.value, links.value]),
        )
    keys = links.source.astype(np.int64) * links.size + links.target
    _, first, inverse = np.unique(keys, return_index=True, return_inverse=True)
    earlier = links.value[first][inverse]
    clash = np.flatnonzero(links.value != earlier)
    if clash.size:
        advice = "" if directed else "; if the two directions differ, make it directed"
        raise InputError(
            f"{links.describe(clash[0])} is listed twice, with {what} "
            f"{earlier[clash[0]]} and {links.value[clash[0]]}{advice}"
        )
    return links.select(first)


def links_from_matrix(
    matrix: Any, *, rows: str | None, ids: Iterable[Any] | None, what: str, keep_zeros: bool
) -> Links:
    """Links from a square array, SciPy matrix or labelled DataFrame."""
    if isinstance(matrix, pd.DataFrame):
        matrix, ids = _by_label(matrix, ids)
    if not sparse.issparse(matrix):
        matrix = _numbers(matrix, what)
    if len(matrix.shape) != 2 or matrix.shape[0] != matrix.shape[1]:
        raise InputError(f"the matrix must be square, not of shape {matrix.shape}")
    size = matrix.shape[0]
    known = None if ids is None else text_ids(ids)
    if known is not None and len(known) != size:
        raise InputError(f"the matrix has {size:,} rows but there are {len(known):,} ids")
    if keep_zeros and not sparse.issparse(matrix):
        row, column = np.nonzero(~np.eye(size, dtype=bool) & (matrix != np.inf))
        value = matrix[row, column]
    else:
        entries = sparse.coo_array(matrix, dtype=float, copy=True)
        entries.sum_duplicates()
        if not keep_zeros:
            entries.eliminate_zeros()
        row, column, value = entries.row, entries.col, entries.data
    if rows is not None:
        with place("rows"):
            choice(rows, ("source", "target"))
    source, target = (column, row) if rows == "target" else (row, column)
    links = _checked(Links(size, known, source, target, value), what)
    if rows is None and not is_symmetric(links.to_sparse()):
        raise InputError(
            'the matrix is not symmetric, so say what its rows are: rows="source" or '
            'rows="target" (in Python, with from_matrix)'
        )
    return links


def is_symmetric(matrix: np.ndarray | sparse.csr_array) -> bool:
    """Whether every entry equals its mirror image, up to rounding."""
    if isinstance(matrix, np.ndarray):
        blocks = (slice(start, start + 256) for start in range(0, len(matrix), 256))
        return all(
            np.allclose(matrix[block], matrix[:, block].T, rtol=_SAME_VALUE, atol=0)
            for block in blocks
        )
    mirror = matrix.T.tocsr()
    return (
        np.array_equal(matrix.indptr, mirror.indptr)
        and np.array_equal(matrix.indices, mirror.indices)
        and np.allclose(matrix.data, mirror.data, rtol=_SAME_VALUE, atol=0)
    )


def _numbers(values: ArrayLike, what: str) -> np.ndarray:
    try:
        return np.asarray(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"every {what} must be a number: {error}") from None


def _by_label(frame: pd.DataFrame, ids: Iterable[Any] | None) -> tuple[np.ndarray, Any]:
    if ids is not None or frame.shape[0] != frame.shape[1]:
        return frame.to_numpy(), ids
    labels = text_ids(frame.index)
    with place("the matrix's column labels must match its row labels"):
        order = np.argsort(positions_of(labels, text_ids(frame.columns)))
    return frame.to_numpy()[:, order], labels


def _checked(links: Links, what: str) -> Links:
    loops = links.source == links.target
    if loops.any():
        if count := np.count_nonzero(links.value[loops]):
            note(f"Dropped {count:,} link(s) from a patch to itself.")
        links = links.select(~loops)
    bad = np.flatnonzero(~(np.isfinite(links.value) & (links.value >= 0)))
    if bad.size:
        raise InputError(
            f"{links.describe(bad[0])} has {what} {links.value[bad[0]]}; "
            "it must be a finite number, 0 or more"
        )
    return links
