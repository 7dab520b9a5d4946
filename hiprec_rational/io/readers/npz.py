"""NumPy's .npz archives. Nothing is unpickled, and sizes are checked before arrays are read."""

import io
import math
import zipfile
import zlib
from tokenize import TokenError

import numpy as np
from numpy.lib import format as npy

from hiprec_rational.arithmetic.arrays import Array, elementwise
from hiprec_rational.arithmetic.exact import exact
from hiprec_rational.errors import InputError
from hiprec_rational.io.readers.assemble import Records
from hiprec_rational.io.readers.cells import apparent_accuracy
from hiprec_rational.limits import MAX_DENSE_ENTRIES, MAX_FILE_BYTES, MAX_SAMPLES

_KEY_PAIRS = [("x", "y"), ("x", "f"), ("frequency", "y"), ("arr_0", "arr_1")]
_SURVEYED_VALUES = 1000
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError, TokenError)


def is_zip(content: bytes) -> bool:
    return content.startswith((b"PK\x03\x04", b"PK\x05\x06"))


def read_npz(content: bytes, picks: list[str] | None, unit: str | None) -> Records:
    arrays = _arrays(content, picks)
    (x_key, x), (y_key, y), *rest = arrays.items()
    if x_key == "frequency" and unit is None:
        raise InputError("The array 'frequency' needs a frequency unit.")
    if x.size not in x.shape:
        raise InputError(f"{x_key!r} must be a vector, but has the shape {x.shape}.")
    if y.shape == (1, x.size):
        y = y[0]
    if not 1 <= y.ndim <= 3 or len(y) != x.size or not y.size:
        raise InputError(
            f"For {x.size} points, {y_key!r} must have the shape ({x.size},) or "
            f"({x.size}, outputs, inputs), not {y.shape}."
        )
    if rest and rest[0][1].shape != y.shape:
        raise InputError(f"'derivatives' must have the shape of {y_key!r}, {y.shape}.")
    return Records(
        list(_exact(x_key, x.ravel())),
        _exact(y_key, y),
        list(range(x.size)),
        unit,
        _accuracy(y),
        place_name="index",
        derivatives=_exact(*rest[0]) if rest else None,
    )


def _arrays(content: bytes, picks: list[str] | None) -> dict[str, Array]:
    """The points, the values, and the derivatives if there are any."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            keys = [name[:-4] for name in archive.namelist() if name.endswith(".npy")]
            return {key: _array(archive, key) for key in _wanted(keys, picks)}
    except InputError:
        raise
    except _DAMAGE as error:
        raise InputError(f"The archive is damaged or cut short ({error}).") from error


def _wanted(keys: list[str], picks: list[str] | None) -> list[str]:
    if not keys:
        raise InputError("The archive holds no NumPy arrays. If it is a workbook, save it as CSV.")
    for pair in [picks] if picks else _KEY_PAIRS:
        if len(pair) == len(set(pair) & set(keys)) == 2:
            return [*pair, *({"derivatives"} & set(keys) - set(pair) if not picks else ())]
    raise InputError(
        f"The archive holds {', '.join(map(repr, keys[:12]))}. Name the arrays x and y, "
        "or pick two of them by name with the columns option."
    )


def _array(archive: zipfile.ZipFile, key: str) -> Array:
    with archive.open(f"{key}.npy") as file:
        is_first_version = npy.read_magic(file) == (1, 0)
        read_header = npy.read_array_header_1_0 if is_first_version else npy.read_array_header_2_0
        shape, _, dtype = read_header(file)
    if dtype.kind not in "iufcSU":
        raise InputError(
            f"{key!r} has the type {dtype}. Save numbers, or text to keep more digits: "
            "pickled objects are never loaded."
        )
    size = math.prod(shape)
    if max(shape, default=0) > MAX_SAMPLES:
        raise InputError(f"{key!r} has more samples than the limit of {MAX_SAMPLES}.")
    if size > MAX_DENSE_ENTRIES or size * dtype.itemsize > MAX_FILE_BYTES:
        raise InputError(
            f"{key!r} is past the limit of {MAX_DENSE_ENTRIES} entries "
            f"or {MAX_FILE_BYTES // 10**6} MB."
        )
    with archive.open(f"{key}.npy") as file:
        array = npy.read_array(file, allow_pickle=False)
    return np.char.decode(array, "latin-1") if dtype.kind == "S" else array


def _exact(key: str, array: Array) -> Array:
    try:
        return elementwise(exact, array.astype(object))
    except InputError as error:
        raise InputError(f"In {key!r}: {error}") from error


def _accuracy(values: Array) -> int | None:
    if values.dtype.kind == "U":
        return apparent_accuracy(values.ravel()[:: values.size // _SURVEYED_VALUES + 1])
    return np.finfo(values.dtype).precision + 1 if values.dtype.kind in "fc" else None
