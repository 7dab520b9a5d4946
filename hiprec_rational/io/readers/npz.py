"""NumPy's .npz archives. Nothing is unpickled, and sizes are checked before arrays are read."""

import io
import zipfile
import zlib
from tokenize import TokenError

import numpy as np
from numpy.lib import format as npy

from hiprec_rational.arithmetic.arrays import Array
from hiprec_rational.errors import InputError
from hiprec_rational.io.readers.arrays import check_size, read_arrays
from hiprec_rational.io.readers.assemble import Options, Records

_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError, TokenError)


def is_zip(content: bytes) -> bool:
    """Whether the file is a zip archive, as .npz and .xlsx files are."""
    return content.startswith((b"PK\x03\x04", b"PK\x05\x06"))


def read_npz(content: bytes, options: Options) -> Records:
    """Records from the arrays of an archive."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            keys = [name[:-4] for name in archive.namelist() if name.endswith(".npy")]
            if not keys:
                raise InputError("The archive holds no NumPy arrays, and is no .xlsx workbook.")
            return read_arrays(keys, lambda key: _array(archive, key), options)
    except InputError:
        raise
    except _DAMAGE as error:
        raise InputError(f"The archive is damaged or cut short ({error}).") from error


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
    check_size(key, shape, dtype.itemsize)
    with archive.open(f"{key}.npy") as file:
        array = npy.read_array(file, allow_pickle=False)
    return np.char.decode(array, "latin-1") if dtype.kind == "S" else array
