"""Samples from users' files: text tables, Touchstone and NumPy's .npz."""

from collections.abc import Sequence
from pathlib import Path

from hiprec_rational.errors import InputError
from hiprec_rational.files import PathLike, read_bytes
from hiprec_rational.io.readers.assemble import FREQUENCY_UNITS, assemble
from hiprec_rational.io.readers.encoding import decode, naming
from hiprec_rational.io.readers.npz import is_zip, read_npz
from hiprec_rational.io.readers.table import read_table
from hiprec_rational.io.readers.touchstone import is_touchstone, read_touchstone
from hiprec_rational.limits import check_choice
from hiprec_rational.problem.samples import Samples


def read_samples(
    path: PathLike,
    *,
    columns: str | Sequence[int | str] | None = None,
    frequency_unit: str | None = None,
    decimal: str | None = None,
) -> Samples:
    """Samples from a text table, a Touchstone file or an .npz archive.

    A table is read exactly. Its columns are (x, f), (x, Re f, Im f) or (Re x, Im x, Re f, Im f),
    and a cell may hold a complex number. `columns` picks them by header name or by number from 1,
    as a list or as comma-separated text. `frequency_unit` (hz, khz, mhz, ghz or rad/s) marks the
    first as a frequency, so that x = iω. `decimal` is "." or ",", for a table that leaves it open.

    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "gain.csv")
    ...     _ = path.write_text("omega;Re H;Im H\\n1;0,5;-0,5\\n2;0,2;-0,4\\n")
    ...     read_samples(path, frequency_unit="rad/s")
    <2 samples>
    """
    picks = None if columns is None else _as_picks(columns)
    unit = frequency_unit.lower() if isinstance(frequency_unit, str) else frequency_unit
    if unit is not None:
        check_choice("frequency unit", unit, FREQUENCY_UNITS)
    if decimal not in (None, ".", ","):
        raise InputError(f"The decimal mark is '.' or ',', not {decimal!r:.60}.")
    content = read_bytes(path)
    with naming(path):
        if is_zip(content):
            return assemble(read_npz(content, picks, unit))
        text, suffix = decode(content), Path(path).suffix.lower()
        if is_touchstone(text, suffix):
            return assemble(read_touchstone(text, suffix, picks, unit))
        return assemble(read_table(text, picks, unit, decimal))


def _as_picks(columns: object) -> list[str]:
    items = columns.split(",") if isinstance(columns, str) else columns
    if not isinstance(items, Sequence) or not 2 <= len(items) <= 4:
        raise InputError(
            f"columns must be 2, 3 or 4 names or numbers, such as 1,3,4, not {columns!r:.60}."
        )
    return [str(item).strip() for item in items]
