"""The cells of one sheet of an Excel workbook."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing
from itertools import islice
from typing import Any

from netmeta._errors import InputError, listing, note, unknown
from netmeta._files.grid import Grid, GridBuilder, cell_text
from netmeta._files.source import MAX_BYTES, parsing

# Stands in for a formula that no spreadsheet has calculated, which must not pass as a gap.
UNCALCULATED = "#UNCALCULATED!"
_FORMULA_TAG = re.compile(rb"<(\w+:)?f[ >/]")


def workbook_grid(data: bytes, name: str, sheet: str | int | None) -> Grid:
    """The values that a sheet shows; formulas give their saved results."""
    from openpyxl import load_workbook

    with parsing("an Excel workbook"), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about styles and extensions, which do not matter here
        has_formulas = _inspect(data)
        with closing(load_workbook(io.BytesIO(data), read_only=True, data_only=True)) as book:
            for page in book.worksheets:
                page.reset_dimensions()  # some programs record a size that is too small
            title = _choose(book.worksheets, sheet, name)
            formulas = set()
            if has_formulas:
                with closing(load_workbook(io.BytesIO(data), read_only=True)) as raw:
                    raw[title].reset_dimensions()
                    cells = (cell for row in raw[title].iter_rows() for cell in row)
                    formulas = {(cell.row, cell.column) for cell in cells if cell.data_type == "f"}
            builder = GridBuilder()
            for number, row in enumerate(book[title].iter_rows(), start=1):
                texts = [_shown(cell, formulas) for cell in row]
                while texts and not texts[-1]:
                    texts.pop()
                if texts:
                    builder.add(number, texts, [c.data_type == "n" for c in row[: len(texts)]])
            return builder.finish(f"{name}, sheet {title!r}" if len(book.worksheets) > 1 else name)


def _inspect(data: bytes) -> bool:
    """Refuse other archives and oversized ones, and say whether there may be formulas."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        names = archive.namelist()
        if "[Content_Types].xml" not in names or "xl/workbook.bin" in names:
            raise InputError(
                "it is an archive, or a spreadsheet that is not .xlsx; unpack it, "
                "or save it as .xlsx or .csv"
            )
        if sum(part.file_size for part in archive.infolist()) > MAX_BYTES:
            raise InputError(f"unpacked, it is over the limit of {MAX_BYTES / 1e9:g} GB")
        return any(_FORMULA_TAG.search(archive.read(part)) for part in names if "sheets/" in part)


def _choose(pages: list[Any], sheet: str | int | None, name: str) -> str:
    titles = [page.title for page in pages]
    if sheet is not None:
        for title in titles:
            if title.strip().casefold() == str(sheet).strip().casefold():
                return title
        if isinstance(sheet, int) and 1 <= sheet <= len(titles):
            return titles[sheet - 1]
        raise unknown("sheet", sheet, titles)
    widths = {page.title: list(islice(_widths(page), 50)) for page in pages}
    visible = [page.title for page in pages if page.sheet_state == "visible"]
    filled = [title for title in visible if widths[title]] or titles
    tables = [title for title in filled if sum(width > 1 for width in widths[title]) > 1]
    if len(filled) == 1:
        return filled[0]
    if len(tables) != 1:
        raise InputError(
            f'it has the sheets {listing(filled)}; choose one, as in sheet="{filled[0]}"'
        )
    note(f"{name}: read the sheet {tables[0]!r}, the only one with several columns.")
    return tables[0]


def _widths(page: Any) -> Iterator[int]:
    for row in page.iter_rows(values_only=True):
        if width := sum(value is not None for value in row):
            yield width


def _shown(cell: Any, formulas: set[tuple[int, int]]) -> str:
    if cell.value is None:
        # A formula whose saved result is empty text has the type "str".
        waiting = cell.data_type == "n" and hasattr(cell, "row")
        return UNCALCULATED if waiting and (cell.row, cell.column) in formulas else ""
    text = cell_text(cell.value)
    if cell.data_type == "n" and text.isdigit() and not (cell.number_format or "").strip("0"):
        return text.zfill(len(cell.number_format or ""))  # 7 in the format 000 shows as 007
    return text
