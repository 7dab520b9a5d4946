"""Which columns of a table hold the points, and which the values."""

from dataclasses import dataclass, replace

from hiprec_rational.errors import InputError
from hiprec_rational.io.readers.text.grid import Grid
from hiprec_rational.io.readers.text.names import Name, normal_form, parse_name
from hiprec_rational.io.readers.text.notation import is_missing, looks_numeric

POLAR_FORMS = ("deg", "rad", "db-deg", "db-rad")
# The index of a column, or the indices of two parts: real and imaginary, or magnitude and phase.
Quantity = tuple[int, ...]
_PICK = "Pick x and f with the columns option."
_SAY_POLAR = f"say which units they have with the polar option: {', '.join(POLAR_FORMS)}"
_ROLES = {2: "x, f", 3: "x, Re f, Im f", 4: "Re x, Im x, Re f, Im f"}
# After a frequency, these name the two parts in admittance meters, receivers and lock-ins.
_PART_PAIRS = (["g", "b"], ["i", "q"], ["x", "y"])
_LISTED_COLUMNS = 12  # A message lists no more.


@dataclass(frozen=True)
class Layout:
    """The columns of the points and of the values. `polar` is one of POLAR_FORMS, or None."""

    x: Quantity
    y: Quantity
    warnings: tuple[str, ...] = ()
    polar: str | None = None


def column_names(grid: Grid) -> list[Name]:
    """A name for each column, from the likeliest header. Its unit may stand in another."""
    blank = [""] * len(grid.rows[0].cells)
    headers = [(header.names + blank)[: len(blank)] for header in grid.headers]
    first, *others = headers or [blank]
    names = [parse_name(text) for text in (blank if _has_title(grid) else first)]
    for column in range(1, len(names) - 1):
        pair = names[column : column + 2]
        stems = [name.stem for name in pair]
        # Resistance and reactance are the parts of an impedance.
        is_impedance = stems == ["r", "x"] and pair[1].text[0] == "X"
        is_plain = names[0].is_frequency and not any(name.part for name in pair)
        if is_impedance or (is_plain and stems in _PART_PAIRS):
            names[column] = replace(pair[0], stem="z", part="re")
            names[column + 1] = replace(pair[1], stem="z", part="im")
    for texts in others:
        for column, other in enumerate(map(parse_name, texts)):
            if other.polar_unit and not names[column].polar_unit:
                names[column] = parse_name(f"{first[column]} ({other.text.strip('()[]')})")
    return names


def find_layout(
    grid: Grid, names: list[Name], picks: list[str] | None, polar: str | None
) -> Layout:
    """The columns that are picked, or else those that the names or their number give."""
    if picks:
        layout = _picked(grid, names, picks)
    else:
        layout = _inferred(grid, names, is_polar=polar is not None)
        layout = replace(layout, warnings=layout.warnings + _index_doubts(grid, names, layout))
    if polar and len(layout.y) != 2:
        raise InputError(f"The polar option needs columns for x, magnitude and phase. {_PICK}")
    if len(layout.y) != 2:
        return layout
    first, second = (names[column] for column in layout.y)
    _check_scales(grid, first, second, is_polar=polar is not None)
    if polar:
        return replace(layout, polar=polar)
    # Beside a phase, volts or ohms are those of a magnitude, unless they are a resistance's.
    is_resistance = first.stem in ("r", "rs", "rp") and "ohm" in (first.linear_unit or ())
    is_size = first.linear_unit and not (first.part or first.is_rescaled or is_resistance)
    if (first.is_magnitude or is_size) and second.is_phase and second.polar_unit:
        return replace(layout, polar="db-" * (first.polar_unit == "db") + second.polar_unit)
    if any((name.is_phase or name.is_magnitude) and not name.part for name in (first, second)):
        raise InputError(
            f"{_where(grid)}The columns {_listed(layout.y, names)} are not a real and an imaginary "
            f"part. If they are a magnitude and a phase, {_SAY_POLAR}."
        )
    return layout


def _check_scales(grid: Grid, first: Name, second: Name, is_polar: bool) -> None:
    """Refuse two columns whose names show that their numbers cannot be joined as they stand."""
    if second.is_phase and second.is_rescaled:
        raise InputError(
            f"{_where(grid)}The phase {second.text!r} is not in degrees or radians. Convert it."
        )
    one, other = first.linear_unit, second.linear_unit
    if not is_polar and one and other and one != other and one[1] == other[1]:
        raise InputError(
            f"{_where(grid)}The parts {first.text!r} and {second.text!r} have different units. "
            "Convert one of them."
        )


def _picked(grid: Grid, names: list[Name], picks: list[str]) -> Layout:
    columns = [_find(grid, names, pick) for pick in picks]
    if len(set(columns)) < len(columns):
        raise InputError(f"A column is picked twice in {','.join(picks)}.")
    if [names[column].part for column in columns] == ["re", "im", None]:
        return Layout(tuple(columns[:2]), (columns[2],))
    return _in_order(columns)


def _inferred(grid: Grid, names: list[Name], is_polar: bool) -> Layout:
    if grid.headers and grid.headers[0].objection and not grid.has_row_names:
        raise InputError(f"{grid.headers[0].objection} {_PICK}")
    columns = _data_columns(grid, names)
    quantities = _quantities(columns, names)
    point = _point(quantities, names)
    x = point or quantities[0]
    others = [quantity for quantity in quantities if quantity != x]
    values = _values(others, names, is_polar)
    if len(values) == 1 and (point or len(others) <= len(values[0])):
        return _by_name(x, values[0], columns, names)
    if len(others) == 1 and point and names[point[0]].is_frequency:
        return Layout(point, others[0])
    listed = _listed(columns, names)
    if len(columns) not in _ROLES or len(quantities) < len(columns) or len(values) > 1:
        raise InputError(f"{_where(grid)}The columns of numbers are {listed}. {_PICK}")
    layout = _in_order(columns)
    if len(columns) == 2:
        note = f"The columns {listed} were taken as x, f."
        return layout if point in (None, layout.x) else replace(layout, warnings=(note,))
    roles, numbers = _ROLES[len(columns)], [str(column + 1) for column in columns]
    if _has_title(grid) and not is_polar:
        note = f"Line {grid.headers[0].line} was taken as a title, and the columns as {roles}."
        return replace(layout, warnings=(note,))
    if not is_polar and not all(names[column].is_default for column in layout.y):
        raise InputError(
            f"{_where(grid)}The names {listed} do not say what the columns hold. If that is "
            f"{roles}, give {','.join(numbers)} as the columns option, or else two of them. "
            f"For a magnitude and a phase, {_SAY_POLAR}."
        )
    return layout


def _values(quantities: list[Quantity], names: list[Name], is_polar: bool) -> list[Quantity]:
    """The quantities that may be the values. A phase or an imaginary part is never left out."""
    pairs: list[Quantity] = [quantity for quantity in quantities if len(quantity) == 2]
    singles = [quantity[0] for quantity in quantities if len(quantity) == 1]
    # Impedance analysers add the admittance, and much else, to the impedance.
    impedances = [pair for pair in pairs if names[pair[0]].stem == "z"]
    if pairs and not is_polar:
        is_spectrum = impedances and any(names[column].is_phase for column in singles)
        return impedances if is_spectrum else pairs + [(c,) for c in singles if names[c].is_value]
    phases = [column for column in singles if names[column].is_phase]
    sizes = [c for c in singles if names[c].is_magnitude or names[c].is_value]
    if phases and len(singles) > 1:
        sizes = sizes or [column for column in singles if column not in phases]
        return [(size, phase) for size in sizes for phase in phases]
    # ngspice gives both parts of a voltage the same name.
    if len(singles) == 2 and names[singles[0]].text == names[singles[1]].text:
        return [tuple(singles)] if names[singles[0]].text.startswith(("v(", "i(")) else []
    if is_polar or any(names[column].part == "im" for column in singles):
        return []
    return [(column,) for column in singles if names[column].is_value]


def _has_title(grid: Grid) -> bool:
    return bool(grid.headers) and grid.headers[0].is_title


def _where(grid: Grid) -> str:
    return f"Line {(grid.headers or grid.rows)[0].line}: "


def _find(grid: Grid, names: list[Name], pick: str) -> int:
    if pick.isascii() and pick.isdigit() and len(pick) < 10:
        if not 1 <= int(pick) <= len(names):
            raise InputError(f"There is no column {pick}: they run from 1 to {len(names)}.")
        return int(pick) - 1
    wanted = normal_form(pick)
    spellings = [[normal_form(text) for text in header.names] for header in grid.headers]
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
    """All columns but empty ones, columns of words, and the row numbers of pandas and R."""
    columns = []
    for index, name in enumerate(names):
        cells = (row.cells[index] for row in grid.rows)
        filled = [cell for cell in cells if not is_missing(cell)]
        is_aside = not any(map(looks_numeric, filled)) and (name.text or not filled)
        if (name.is_known and not (name.is_phase and filled)) or not is_aside:
            columns.append(index)
    if len(columns) > 2 and all(row.cells[columns[0]].isdigit() for row in grid.rows):
        are_named = all(names[column].text for column in columns[1:])
        if names[columns[0]].is_index and (are_named or grid.has_row_names):
            return columns[1:]
    return columns


def _index_doubts(grid: Grid, names: list[Name], layout: Layout) -> tuple[str, ...]:
    """A warning if what was left out as pandas' row numbers could as well be the points."""
    is_dropped = 0 not in layout.x + layout.y and not names[0].text and not grid.has_row_names
    cells = [row.cells[0] for row in grid.rows]
    if not (is_dropped and cells[0].isdigit() and names[layout.x[0]].is_default):
        return ()
    if cells == [str(k) for k in range(len(cells))]:
        return ()
    return (
        "Column 1 was left out as row numbers. If it holds the points, give the columns option.",
    )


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


def _in_order(columns: list[int]) -> Layout:
    cut = len(columns) // 2
    return Layout(tuple(columns[:cut]), tuple(columns[cut:]))


def _listed(columns: Quantity | list[int] | range, names: list[Name]) -> str:
    shown = (
        repr(names[c].text[:30]) if names[c].text else str(c + 1) for c in columns[:_LISTED_COLUMNS]
    )
    return ", ".join(shown) + f", … ({len(columns)} in all)" * (len(columns) > _LISTED_COLUMNS)
