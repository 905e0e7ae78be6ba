"""The cells of an Excel workbook."""

import io
import warnings
import zipfile
from collections.abc import Iterator
from typing import Any

from busvote.files.errors import InputError
from busvote.files.text import LIMIT_BYTES, MEBIBYTE

Cell = str | float
"""A spreadsheet's numbers stay numbers, so that 1.234 is never taken for grouped thousands."""
Record = tuple[int, list[Cell]]
"""A line or row number, and its cells."""

LIMIT_CELLS = 5_000_000
_ZIP = b"PK\x03\x04"
_OLD_OFFICE = b"\xd0\xcf\x11\xe0"


def is_workbook(data: bytes) -> bool:
    return data.startswith((_ZIP, _OLD_OFFICE))


def read_sheets(data: bytes, source: str) -> dict[str, list[Record]]:
    """The rows of each visible sheet, by the sheet's name."""
    if data.startswith(_OLD_OFFICE):
        raise InputError(f"{source}: an old (.xls) or password-protected workbook; save it as .xlsx or CSV")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # openpyxl warns of styles and extensions, which hold no data
            return _sheets(data, source)
    except InputError:
        raise
    except Exception:  # a damaged file raises whatever zipfile, zlib, expat or openpyxl happens to meet
        raise InputError(f"{source}: not a readable xlsx workbook; save it again as .xlsx or CSV") from None


def _sheets(data: bytes, source: str) -> dict[str, list[Record]]:
    import openpyxl

    # zipfile never unpacks more than a member declares, so the declared sizes can be trusted.
    if sum(member.file_size for member in zipfile.ZipFile(io.BytesIO(data)).infolist()) > LIMIT_BYTES:
        raise InputError(
            f"{source}: unpacks to more than the limit of {LIMIT_BYTES // MEBIBYTE} MiB; "
            "save the one sheet that is needed as CSV"
        )
    results, formulas = (
        openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=only, keep_links=False)
        for only in (True, False)
    )
    sheets: dict[str, list[Record]] = {}
    cells_read = 0
    for sheet in results.worksheets:
        if sheet.sheet_state != "visible":
            continue
        sheets[sheet.title] = []
        for record in _records(sheet, formulas[sheet.title]):
            cells_read += len(record[1]) + 1
            if cells_read > LIMIT_CELLS:
                raise InputError(f"{source}: more than the limit of {LIMIT_CELLS:,} cells; trim the workbook")
            if record[1]:
                sheets[sheet.title].append(record)
    return sheets


def _records(results: Any, formulas: Any) -> Iterator[Record]:
    # Some exporters declare a smaller sheet than they write, which would lose rows.
    results.reset_dimensions()
    formulas.reset_dimensions()
    rows = zip(results.iter_rows(), formulas.iter_rows(values_only=True), strict=True)
    for number, (cells, typed) in enumerate(rows, 1):
        yield number, [_value(cell, formula) for cell, formula in zip(cells, typed, strict=True)]


def _value(cell: Any, formula: object) -> Cell:
    if cell.value is None:
        # A formula that was never calculated must not pass for an empty cell; one that gave "" is empty.
        return "" if formula is None or cell.data_type == "str" else str(formula)
    return float(cell.value) if type(cell.value) in (int, float) else str(cell.value)
