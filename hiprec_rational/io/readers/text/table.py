"""Text tables, read exactly: find the rows, choose the columns, then read their cells."""

import re
from dataclasses import replace

from hiprec_rational.arithmetic.arrays import vector
from hiprec_rational.arithmetic.exact import ComplexRational, Exact, exact_complex, is_finite
from hiprec_rational.errors import InputError
from hiprec_rational.io.readers.assemble import Options, Records
from hiprec_rational.io.readers.text.cells import (
    DOUBLE_ACCURACY,
    SURVEYED_VALUES,
    Cell,
    apparent_accuracy,
    decimal_mark,
    placing,
    read_numbers,
)
from hiprec_rational.io.readers.text.grid import Grid, read_grid
from hiprec_rational.io.readers.text.layout import column_names, find_layout
from hiprec_rational.io.readers.text.names import Name
from hiprec_rational.io.readers.text.notation import from_polar, is_missing

_ANGULAR = re.compile(r"omega|ω|w|angular.*")
_MATSUBARA = re.compile(r"matsubara.*|i?(?:omega|ω|w|nu)n")


def read_table(text: str, options: Options, is_sheet: bool = False) -> Records:
    """A record for each row of the table in `text`."""
    grid = read_grid(text, is_sheet)
    names = column_names(grid)
    layout = find_layout(grid, names, options.picks, options.polar)
    if options.holds_frequencies and len(layout.x) == 2:
        raise InputError(
            "With a frequency unit, or on the imaginary axis, the columns are (frequency, f) or "
            "(frequency, Re f, Im f). Pick them with the columns option."
        )
    if options.holds_frequencies and names[layout.x[0]].is_rescaled:
        raise InputError(
            f"The column {names[layout.x[0]].text!r} holds logarithms. Convert them to frequencies."
        )
    cells = {column: _cells(grid, names, column) for column in layout.x + layout.y}
    warnings = grid.warnings + layout.warnings + _unit_warnings(names[layout.x[0]], options)
    if not options.picks and not grid.headers:
        warnings += _split_decimals(grid) + _counts_as_sample(grid)
    mark = options.decimal
    if mark is None:
        mark, doubts = decimal_mark([c for part in cells.values() for c in part], grid.separator)
        warnings += doubts
    size = layout.y[0]
    if "db" in (layout.polar or "") and names[size].is_loss and _is_mostly_positive(cells[size]):
        names[size] = replace(names[size], negated=True)
        warnings += (f"The column {names[size].text!r} was read as a loss, −20·log10|f|.",)
    x, y = (
        _joined([(names[column], cells[column]) for column in quantity], mark, polar)
        for quantity, polar in ((layout.x, None), (layout.y, layout.polar))
    )
    for cell, point in zip(cells[layout.x[0]], x, strict=True):
        if not is_finite(point):
            raise InputError(
                f"The point at line {cell.line} is missing or not finite: "
                f"column {cell.column} has {cell.text[:40]!r}."
            )
    if len(layout.y) == 1 and not options.picks and names[layout.y[0]].part:
        warnings += (f"The column {names[layout.y[0]].text!r} is only one part of a value.",)
    step = len(y) // SURVEYED_VALUES + 1
    surveyed = [cell.text for column in layout.y for cell in cells[column][::step]]
    accuracy = apparent_accuracy(surveyed)
    if layout.polar or "°" in surveyed[0]:  # The conversion has rounded even exact figures.
        accuracy = accuracy or DOUBLE_ACCURACY
    lines = [row.line for row in grid.rows]
    return Records(x, vector(y), lines, options.unit, accuracy, warnings)


def _cells(grid: Grid, names: list[Name], column: int) -> list[Cell]:
    cells = [Cell(row.line, column + 1, row.cells[column]) for row in grid.rows]
    if column and names[-1].text == "type":  # gnuplot writes any number where f is undefined.
        pairs = zip(cells, grid.rows, strict=True)
        cells = [cell._replace(text="") if row.cells[-1] == "u" else cell for cell, row in pairs]
    if all(is_missing(cell.text) for cell in cells):
        raise InputError(f"Column {column + 1} has no values. Pick others with the columns option.")
    return cells


def _is_mostly_positive(cells: list[Cell]) -> bool:
    return 2 * sum(cell.text.startswith(("-", "−")) for cell in cells) < len(cells)


def _joined(
    columns: list[tuple[Name, list[Cell]]], mark: str | None, polar: str | None
) -> list[Exact]:
    """The numbers of one column, or the complex numbers whose parts are in two."""
    if len(columns) == 1:
        return read_numbers(columns[0][1], mark)
    first, second = (_part(name, cells, mark) for name, cells in columns)
    if polar is None:
        return list(map(exact_complex, first, second))
    numbers = []
    for cell, modulus, angle in zip(columns[0][1], first, second, strict=True):
        with placing(cell):
            numbers.append(from_polar(modulus, angle, polar))
    return numbers


def _part(name: Name, cells: list[Cell], mark: str | None) -> list[Exact]:
    numbers = read_numbers(cells, mark)
    for cell, number in zip(cells, numbers, strict=True):
        if isinstance(number, ComplexRational):
            raise InputError(
                f"{cell} is complex, but its column is a real or an imaginary part. "
                "Pick x and f with the columns option."
            )
    return [-number for number in numbers] if name.negated else numbers


def _unit_warnings(name: Name, options: Options) -> tuple[str, ...]:
    unit = options.unit
    if name.is_frequency and not options.holds_frequencies:
        return (
            f"The column {name.text!r} was taken as a real x. "
            "For a frequency response, at x = iω, give the frequency unit. "
            "For Matsubara data, give the imaginary-axis option.",
        )
    if unit and not options.imaginary_axis and _MATSUBARA.fullmatch(name.stem):
        return (
            f"If {name.text!r} holds Matsubara frequencies, give the imaginary-axis option. "
            "A frequency unit imposes f(−iω) = conj f(iω), which spoils the continuation.",
        )
    stated = name.unit or ("rad/s" if _ANGULAR.fullmatch(name.stem) else None)
    if unit is not None and stated not in (None, unit):
        return (f"The column {name.text!r} was read in {unit}, as the frequency unit says.",)
    return ()


def _counts_as_sample(grid: Grid) -> tuple[str, ...]:
    """A warning for a first row that may give the size of the table, as Fortran programs do."""
    line, cells = grid.rows[0]
    is_size = cells == [str(len(grid.rows) - 1), str(len(cells))]
    is_size = is_size and not any(row.cells[1].lstrip("-").isdigit() for row in grid.rows[1:])
    note = f"Line {line} was read as a sample. If it gives the table's size, start it with #."
    return (note,) * is_size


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
