"""Excel's .xlsx workbooks, through openpyxl. A sheet is read as a text table, a line for a row."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterable
from dataclasses import replace

from hiprec_rational.errors import InputError, import_extra
from hiprec_rational.io.readers.assemble import Options, Records
from hiprec_rational.io.readers.text.table import read_table
from hiprec_rational.limits import MAX_DENSE_ENTRIES, MAX_FILE_BYTES


def is_workbook(content: bytes) -> bool:
    """Whether a zip archive lists the main part of a workbook."""
    return b"xl/workbook.xml" in content


def read_workbook(content: bytes, options: Options) -> Records:
    """Records from the sheet that is named, or else from the first that holds a table."""
    sheets = _sheets(content)
    if options.sheet is not None:
        if options.sheet not in sheets:
            raise InputError(f"There is no sheet {options.sheet!r}, only {_listed(sheets)}.")
        sheets = {options.sheet: sheets[options.sheet]}
    tables = [name for name, text in sheets.items() if _rows_of_numbers(text) > 1] or list(sheets)
    try:
        records = read_table(sheets[tables[0]], options, is_sheet=True)
    except InputError as error:
        raise InputError(f"Sheet {tables[0]!r}: {error}") from error
    note = f"Sheet {tables[0]!r} was read. The sheet option picks one of {_listed(tables)}."
    return replace(records, warnings=records.warnings + (note,) * (len(tables) > 1))


def _sheets(content: bytes) -> dict[str, str]:
    """Each sheet as text. A formula gives the value that was saved with it."""
    openpyxl = import_extra("openpyxl", "excel")
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(part.file_size for part in archive.infolist()) > MAX_FILE_BYTES:
                raise InputError(f"Unpacked, it is past the limit of {MAX_FILE_BYTES // 10**6} MB.")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # They concern styles and extensions.
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            for sheet in book.worksheets:
                sheet.reset_dimensions()  # Some programs record a wrong extent.
            return {sheet.title: _as_text(sheet.values) for sheet in book.worksheets} or {"": ""}
    except InputError:
        raise
    except Exception as error:  # openpyxl raises many kinds of error for a damaged file.
        raise InputError(f"The workbook is damaged or cut short ({error}).") from error


def _as_text(values: Iterable[tuple[object, ...]]) -> str:
    rows, width = [], 0
    for row in values:
        rows.append([_cell(value) for value in row])
        width = max(width, len(row))
        if len(rows) * max(width, 1) > MAX_DENSE_ENTRIES:
            raise InputError(f"There are more cells than the limit of {MAX_DENSE_ENTRIES}.")
    return "\n".join("\t".join(row + [""] * (width - len(row))) for row in rows)


def _cell(value: object) -> str:
    if isinstance(value, float):  # With an exponent, 1.234 cannot be taken for 1234.
        return repr(value) if "e" in repr(value) else f"{value!r}e0"
    text = re.sub(r"[\t\r\n]+", " ", str("" if value is None else value))
    return '"{}"'.format(text.replace('"', '""')) if '"' in text else text


def _rows_of_numbers(text: str) -> int:
    starts = ([cell.lstrip("+-.(")[:1] for cell in row.split("\t")] for row in text.splitlines())
    return sum(sum(map(str.isdigit, row)) > 1 for row in starts)


def _listed(names: Iterable[str]) -> str:
    return ", ".join(map(repr, names))
