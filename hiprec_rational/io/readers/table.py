"""Text tables, read exactly: find the rows, choose the columns, then read their cells."""

from hiprec_rational.arithmetic.arrays import vector
from hiprec_rational.arithmetic.exact import ComplexRational, Exact, exact_complex
from hiprec_rational.errors import InputError
from hiprec_rational.io.readers.assemble import Records
from hiprec_rational.io.readers.cells import (
    Cell,
    apparent_accuracy,
    decimal_mark,
    is_missing,
    read_numbers,
)
from hiprec_rational.io.readers.grid import Grid, read_grid
from hiprec_rational.io.readers.layout import column_names, inferred_layout, picked_layout
from hiprec_rational.io.readers.names import Name

_SURVEYED_VALUES = 1000


def read_table(text: str, picks: list[str] | None, unit: str | None, mark: str | None) -> Records:
    grid = read_grid(text)
    names = column_names(grid)
    layout = picked_layout(grid, names, picks) if picks else inferred_layout(grid, names)
    if unit and len(layout.x) == 2:
        raise InputError(
            "With a frequency unit the columns are (frequency, f) or (frequency, Re f, Im f). "
            "Pick them with the columns option."
        )
    cells = {column: _cells(grid, column) for column in layout.x + layout.y}
    warnings = grid.warnings + layout.warnings + _unit_warnings(names[layout.x[0]], unit)
    if not picks and not grid.headers:
        warnings += _split_decimals(grid)
    if mark is None:
        mark, doubts = decimal_mark([c for part in cells.values() for c in part], grid.separator)
        warnings += doubts
    x, y = (
        _joined([(names[column], cells[column]) for column in quantity], mark)
        for quantity in (layout.x, layout.y)
    )
    step = len(y) // _SURVEYED_VALUES + 1
    accuracy = apparent_accuracy(cell.text for c in layout.y for cell in cells[c][::step])
    return Records(x, vector(y), [row.line for row in grid.rows], unit, accuracy, warnings)


def _cells(grid: Grid, column: int) -> list[Cell]:
    cells = [Cell(row.line, column + 1, row.cells[column]) for row in grid.rows]
    if all(is_missing(cell.text) for cell in cells):
        raise InputError(f"Column {column + 1} has no values. Pick others with the columns option.")
    return cells


def _joined(columns: list[tuple[Name, list[Cell]]], mark: str | None) -> list[Exact]:
    """The numbers of one column, or the complex numbers whose parts are in two."""
    if len(columns) == 1:
        return read_numbers(columns[0][1], mark)
    real, imag = (_part(name, cells, mark) for name, cells in columns)
    return list(map(exact_complex, real, imag))


def _part(name: Name, cells: list[Cell], mark: str | None) -> list[Exact]:
    numbers = read_numbers(cells, mark)
    for cell, number in zip(cells, numbers, strict=True):
        if isinstance(number, ComplexRational):
            raise InputError(
                f"{cell} is complex, but its column is a real or an imaginary part. "
                "Pick x and f with the columns option."
            )
    return [-number for number in numbers] if name.negated else numbers


def _unit_warnings(name: Name, unit: str | None) -> tuple[str, ...]:
    if unit is None and name.is_frequency:
        return (
            f"The column {name.text!r} was taken as a real x. "
            "For a frequency response, at x = iω, give the frequency unit.",
        )
    if unit is not None and name.unit not in (None, unit):
        return (f"The column {name.text!r} was read in {unit}, as the frequency unit says.",)
    return ()


def _split_decimals(grid: Grid) -> tuple[str, ...]:
    """A warning for rows such as 1,5,2,25, which may be two numbers with decimal commas."""
    could_be = (
        len(cells) == 4 and all(c.isdigit() for c in (cells[1], cells[3], cells[0].lstrip("-")))
        for _, cells in grid.rows
    )
    if grid.separator != "," or not all(could_be):
        return ()
    return (
        f"Line {grid.rows[0].line} and the rest were read as four numbers each. "
        "If they are two with decimal commas, separate them by semicolons or tabs.",
    )
