"""Which columns of a table hold the points, and which the values."""

from dataclasses import dataclass

from hiprec_rational.errors import InputError
from hiprec_rational.io.readers.cells import is_missing, looks_numeric
from hiprec_rational.io.readers.grid import Grid
from hiprec_rational.io.readers.names import Name, normal_form, parse_name

# The index of a column, or the indices of a real and an imaginary part.
Quantity = tuple[int, ...]
_PICK = "Pick x and f with the columns option."
_ROLES = {2: "x, f", 3: "x, Re f, Im f", 4: "Re x, Im x, Re f, Im f"}
_LISTED_COLUMNS = 12


@dataclass(frozen=True)
class Layout:
    x: Quantity
    y: Quantity
    warnings: tuple[str, ...] = ()


def column_names(grid: Grid) -> list[Name]:
    header = grid.headers[0] if grid.headers else []
    width = len(grid.rows[0].cells)
    return [parse_name(text) for text in (header + [""] * width)[:width]]


def picked_layout(grid: Grid, names: list[Name], picks: list[str]) -> Layout:
    columns = [_find(grid, names, pick) for pick in picks]
    if len(set(columns)) < len(columns):
        raise InputError(f"A column is picked twice in {','.join(picks)}.")
    if [names[column].part for column in columns] == ["re", "im", None]:
        return Layout(tuple(columns[:2]), (columns[2],))
    return _in_order(columns, names)


def inferred_layout(grid: Grid, names: list[Name]) -> Layout:
    """The layout that the names give, or else the one that the number of columns gives."""
    columns = _data_columns(grid, names)
    quantities = _quantities(columns, names)
    point = _point(quantities, names)
    others = [quantity for quantity in quantities if quantity != (point or quantities[0])]
    values = [q for q in others if len(q) == 2 or names[q[0]].is_value]
    if len(values) == 1 and (point or len(others) == 1):
        return _by_name(point or quantities[0], values[0], columns, names)
    if len(others) == 1 and point and names[point[0]].is_frequency:
        return Layout(point, others[0])
    named_otherwise = len(quantities) < len(columns) or len(values) > 1
    if len(columns) not in _ROLES or named_otherwise:
        raise InputError(f"The columns of numbers are {_listed(columns, names)}. {_PICK}")
    layout = _in_order(columns, names)
    in_doubt = len(columns) > 2 or point not in (None, layout.x)
    if in_doubt and any(names[column].text for column in columns):
        note = f"The columns {_listed(columns, names)} were taken as {_ROLES[len(columns)]}."
        return Layout(layout.x, layout.y, (note,))
    return layout


def _find(grid: Grid, names: list[Name], pick: str) -> int:
    if pick.isascii() and pick.isdigit() and len(pick) < 10:
        if not 1 <= int(pick) <= len(names):
            raise InputError(f"There is no column {pick}: they run from 1 to {len(names)}.")
        return int(pick) - 1
    wanted = normal_form(pick)
    spellings = [[normal_form(text) for text in header] for header in grid.headers]
    spellings.append([normal_form(name.text).partition(" (")[0] for name in names])
    for header in spellings:
        found = [index for index, text in enumerate(header[: len(names)]) if text == wanted]
        if len(found) > 1:
            raise InputError(f"Several columns are named {pick!r}. Pick them by number.")
        if found:
            return found[0]
    if not grid.headers:
        raise InputError(f"No header names a column {pick!r}. Pick the columns by number.")
    raise InputError(f"No column is named {pick!r}. There are {_listed(range(len(names)), names)}.")


def _data_columns(grid: Grid, names: list[Name]) -> list[int]:
    """All columns but empty ones, columns of words, and the unnamed index that pandas writes."""
    columns = []
    for index, name in enumerate(names):
        cells = (row.cells[index] for row in grid.rows)
        filled = [cell for cell in cells if not is_missing(cell)]
        is_aside = not any(map(looks_numeric, filled)) and (name.text or not filled)
        if name.is_known or not is_aside:
            columns.append(index)
    if len(columns) > 2 and not names[columns[0]].text and all(names[c].text for c in columns[1:]):
        counted = [row.cells[columns[0]] for row in grid.rows]
        if all(map(str.isdigit, counted)):
            return columns[1:]
    return columns


def _quantities(columns: list[int], names: list[Name]) -> list[Quantity]:
    """The columns, with each real part joined to its imaginary part."""
    imaginary = {names[c].stem: c for c in reversed(columns) if names[c].part == "im"}
    pairs = {
        column: (column, imaginary.pop(names[column].stem))
        for column in columns
        if names[column].part == "re" and names[column].stem in imaginary
    }
    joined = {pair[1] for pair in pairs.values()}
    return [pairs.get(column, (column,)) for column in columns if column not in joined]


def _point(quantities: list[Quantity], names: list[Name]) -> Quantity | None:
    frequencies = [q for q in quantities if names[q[0]].is_frequency]
    points = [q for q in quantities if names[q[0]].is_point]
    first = quantities[0]
    # Before an impedance Z or a scattering parameter S, an f is a frequency.
    if len(first) == 1 and names[first[0]].stem == "f":
        points = [q for q in points if names[q[0]].stem == "x"]
    if len(quantities) == 2 and not names[first[0]].is_known:
        points = []  # In "time, x", x is the value.
    return next(iter(frequencies + points), None)


def _by_name(x: Quantity, y: Quantity, columns: list[int], names: list[Name]) -> Layout:
    unused = [column for column in columns if column not in x + y]
    note = (
        f"The points were read from {_listed(x, names)} and the values from {_listed(y, names)}, "
        f"leaving out {_listed(unused, names)}."
    )
    return Layout(x, y, (note,) if unused else ())


def _in_order(columns: list[int], names: list[Name]) -> Layout:
    cut = len(columns) // 2
    layout = Layout(tuple(columns[:cut]), tuple(columns[cut:]))
    if len(layout.y) == 2 and any(names[column].is_phase for column in columns[1:]):
        raise InputError(
            f"The columns {_listed(columns, names)} include a phase. "
            "Convert magnitude and phase to real and imaginary parts."
        )
    return layout


def _listed(columns: Quantity | list[int] | range, names: list[Name]) -> str:
    shown = (
        repr(names[c].text[:30]) if names[c].text else str(c + 1) for c in columns[:_LISTED_COLUMNS]
    )
    return ", ".join(shown) + f", … ({len(columns)} in all)" * (len(columns) > _LISTED_COLUMNS)
