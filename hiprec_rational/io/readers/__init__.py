"""Samples from users' files: text tables, workbooks, Touchstone, and NumPy and MATLAB arrays."""

from collections.abc import Sequence
from pathlib import Path

from hiprec_rational.errors import InputError
from hiprec_rational.files import PathLike, read_bytes
from hiprec_rational.io.readers.assemble import FREQUENCY_UNITS, Options, Records, assemble
from hiprec_rational.io.readers.encoding import decode, naming
from hiprec_rational.io.readers.matlab import holds_octave_variables, is_mat, read_mat, read_octave
from hiprec_rational.io.readers.npz import is_zip, read_npz
from hiprec_rational.io.readers.text.layout import POLAR_FORMS
from hiprec_rational.io.readers.text.table import read_table
from hiprec_rational.io.readers.touchstone import is_touchstone, read_touchstone
from hiprec_rational.io.readers.workbook import is_workbook, read_workbook
from hiprec_rational.limits import check_choice, check_flag
from hiprec_rational.problem.samples import Samples


def read_samples(
    path: PathLike,
    *,
    columns: str | Sequence[int | str] | None = None,
    frequency_unit: str | None = None,
    imaginary_axis: bool = False,
    polar: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
) -> Samples:
    """Samples from a text table, a Touchstone file, or an .xlsx, .npz or .mat file.

    A table is read exactly. Unless a header says otherwise, its columns are (x, f), (x, Re f, Im f)
    or (Re x, Im x, Re f, Im f), and a cell may hold a complex number. A file that is ambiguous is
    refused, with the line and the option that settles it.

    Args:
        path: The file.
        columns: Two to four columns, by header name or by number from 1, as a list or as
            comma-separated text. For a file of arrays, their names.
        frequency_unit: "hz", "khz", "mhz", "ghz" or "rad/s". The first column is a frequency, so
            that x = 2πif or x = iω, and the samples are those of a real system: f(−iω) = conj
            f(iω).
        imaginary_axis: The first column is ω and x = iω, with no symmetry assumed and no question
            of stability. This is for Matsubara data.
        polar: The values are a magnitude and a phase, in "deg" or "rad". With "db-deg" or "db-rad"
            the magnitude is 20·log10|f|. A header that states the units needs no option.
        decimal: "." or ",", for a table that leaves the decimal mark open.
        sheet: The name of a workbook's sheet. By default, the first that holds a table.

    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "gain.csv")
    ...     _ = path.write_text("omega;Re H;Im H\\n1;0,5;-0,5\\n2;0,2;-0,4\\n")
    ...     read_samples(path, frequency_unit="rad/s")
    <2 samples>
    """
    if decimal not in (None, ".", ","):
        raise InputError(f"The decimal mark is '.' or ',', not {decimal!r:.60}.")
    options = Options(
        picks=None if columns is None else _as_picks(columns),
        unit=_as_choice("frequency unit", frequency_unit, list(FREQUENCY_UNITS)),
        decimal=decimal,
        polar=_as_choice("polar form", polar, POLAR_FORMS),
        sheet=None if sheet is None else str(sheet),
        imaginary_axis=check_flag("imaginary_axis", imaginary_axis),
    )
    content = read_bytes(path)
    with naming(path):
        records = _read(content, Path(path).suffix.lower(), options)
        return assemble(records, options.imaginary_axis)


def _read(content: bytes, suffix: str, options: Options) -> Records:
    """The content decides the format, whatever the file is called."""
    if is_zip(content) and is_workbook(content):
        return read_workbook(content, options)
    if options.sheet is not None:
        raise InputError("The sheet option is for .xlsx workbooks, and this is not one.")
    if is_zip(content):
        return read_npz(content, options)
    if is_mat(content, suffix):
        return read_mat(content, options)
    text = decode(content)
    if is_touchstone(text, suffix):
        return read_touchstone(text, suffix, options)
    return (read_octave if holds_octave_variables(text) else read_table)(text, options)


def _as_choice(name: str, value: object, choices: Sequence[str]) -> str | None:
    value = value.lower() if isinstance(value, str) else value
    return None if value is None else check_choice(name, value, choices)


def _as_picks(columns: object) -> list[str]:
    items = columns.split(",") if isinstance(columns, str) else columns
    if not isinstance(items, Sequence) or not 2 <= len(items) <= 4:
        raise InputError(
            f"columns must be 2, 3 or 4 names or numbers, such as 1,3,4, not {columns!r:.60}."
        )
    return [str(item).strip() for item in items]
