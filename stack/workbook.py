"""The rows of an Excel workbook, as `csv_rows` gives those of a CSV."""

import io
import warnings
from typing import Any
from zipfile import ZipFile

from stack.csv_rows import Row, trimmed
from stack.errors import FileError

MARK = b"PK\x03\x04"

_LARGEST_UNPACKED = 20_000_000
_MOST_ROWS, _MOST_COLUMNS = 20_000, 200


def read_sheets(data: bytes, name: str) -> dict[str, list[Row]]:
    """By their titles, without the empty ones. Raises FileError."""
    try:
        import openpyxl
    except ImportError as error:
        raise FileError(
            f'{name} is a workbook, which needs an extra: pip install "identlab[xlsx]", '
            "or save it as CSV"
        ) from error
    try:
        if sum(each.file_size for each in ZipFile(io.BytesIO(data)).infolist()) > _LARGEST_UNPACKED:
            raise FileError(f"{name} has more than {_LARGEST_UNPACKED:,} bytes when unpacked")
        with warnings.catch_warnings(action="ignore"):  # about styles that it does not keep
            values, formulas = (
                openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=data_only)
                for data_only in (True, False)
            )
            sheets = {
                each.title: _rows(each, formulas[each.title], name) for each in values.worksheets
            }
    except FileError:
        raise
    except Exception as error:  # openpyxl lets those of zip, XML and its own checks through
        raise FileError(f"{name} is no .xlsx workbook, or is damaged: save it again") from error
    return {title: rows for title, rows in sheets.items() if rows}


def _rows(values: Any, formulas: Any, name: str) -> list[Row]:
    rows = []
    for sheet in (values, formulas):
        sheet.reset_dimensions()  # some programs write wrong ones, and rows would be lost
    for line, (cells, written) in enumerate(zip(values.rows, formulas.rows, strict=True), 1):
        row = trimmed(line, map(_text, cells, written))
        if line > _MOST_ROWS or len(row.cells) > _MOST_COLUMNS:
            raise FileError(
                f"{name} has more than {_MOST_ROWS:,} rows or {_MOST_COLUMNS} columns: "
                "copy the list into a new workbook"
            )
        rows += [row] if row.cells else []
    return rows


def _text(cell: Any, written: Any) -> str:
    """A formula that no program has worked out yet stays a formula, so that it is not lost."""
    value = cell.value
    if value is None:
        return "" if written.value is None or cell.data_type in ("s", "str") else str(written.value)
    if isinstance(value, int | float) and not isinstance(value, bool):
        if "E+" in cell.number_format.upper() or abs(value) >= 1e15:
            return f"{value:.2E}"  # 1234567E02 was typed
        return str(int(value) if value == int(value) else value)
    return str(value)
