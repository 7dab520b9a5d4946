"""A file of points at which to evaluate a model."""

from hiprec_rational.arithmetic.exact import Exact
from hiprec_rational.errors import InputError
from hiprec_rational.files import PathLike, read_bytes
from hiprec_rational.io.readers.encoding import decode, naming
from hiprec_rational.io.readers.text.cells import Cell, read_numbers
from hiprec_rational.io.readers.text.lines import lines_and_comments
from hiprec_rational.io.readers.text.names import parse_name
from hiprec_rational.io.readers.text.notation import is_missing
from hiprec_rational.limits import MAX_SAMPLES


def read_points(path: PathLike) -> list[Exact]:
    """A real or complex number on each line, below a header such as `x` if there is one."""
    content = read_bytes(path)
    with naming(path):
        lines, _ = lines_and_comments(decode(content))
        cells = [Cell(number, 1, line.strip().strip('"')) for number, line in lines]
        if cells and parse_name(cells[0].text).is_point:
            del cells[0]
        if not 1 <= len(cells) <= MAX_SAMPLES:
            raise InputError(f"There must be from 1 to {MAX_SAMPLES} points, not {len(cells)}.")
        for cell in cells:
            # 1,5 could be two points, or a row of a table, as well as one number.
            if is_missing(cell.text) or ("," in cell.text and not cell.text.startswith("(")):
                raise InputError(f"{cell} is not one number with a decimal point.")
        return read_numbers(cells, ".")
