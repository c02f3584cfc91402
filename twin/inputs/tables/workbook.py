"""Excel workbooks, with a grid for each sheet."""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from planning.support.errors import InputError, suggestion
from twin.inputs import limits
from twin.inputs.formats.features import Typed
from twin.inputs.tables.grid import Grid, Row
from twin.inputs.text import quoted


def workbook_grids(raw: bytes, path: Path, sheet: str | None) -> list[Grid]:
    from openpyxl import load_workbook  # slow to import. It parses with defusedxml.

    with _parsing(path):
        sheets = load_workbook(io.BytesIO(raw), read_only=True, data_only=True, keep_links=False).worksheets
    if sheet is None:
        chosen = [each for each in sheets if each.sheet_state == "visible"]
    elif not (chosen := [each for each in sheets if each.title.strip().casefold() == sheet.casefold()]):
        titles = [each.title for each in sheets]
        raise InputError(f"{path}: has no sheet {quoted(sheet)}. {suggestion(sheet, titles)}")
    if not chosen:
        raise InputError(f"{path}: shows no sheet of cells. Name a hidden one with `sheet`.")
    return [Grid(_rows(each, path), sheet=each.title) for each in chosen]


@contextmanager
def _parsing(path: Path) -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):  # they are about styles, which are not read
            yield
    except Exception as error:  # openpyxl has no error of its own for a damaged file
        raise InputError(f"{path}: not a valid workbook ({quoted(error)}). Save it again as xlsx.") from None


def _rows(sheet: Any, path: Path) -> Iterator[Row]:
    sheet.reset_dimensions()  # some programs state a wrong size
    rows = enumerate(sheet.iter_rows(values_only=True), 1)
    cell_count = characters = 0
    while True:
        with _parsing(path):
            number, values = next(((number, row) for number, row in rows if row or number > 2**20), (0, ()))
        if not number:
            return
        cell_count += len(values)
        cells = [_text(value) for value in values]
        characters += sum(map(len, cells))  # one stored text can fill any number of cells
        if characters > limits.FILE_MB * 10**6:
            raise limits.too_large(path, f"{limits.FILE_MB} MB of text")
        filled = any(cell.strip() for cell in cells)
        # Formatting alone often reaches the sheet's last row.
        limits.check_table(path, number if filled or number > 2**20 else 0, len(cells), cell_count)
        if filled:
            yield Row(number, cells)


def _text(value: object) -> str:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return Typed(repr(value).removesuffix(".0"))
    return "" if value is None else str(value)
