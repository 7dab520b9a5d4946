"""MATLAB's .mat files up to version 7, through SciPy, and Octave's text files of variables."""

import io
import re
import warnings

import numpy as np

from hiprec_rational.arithmetic.arrays import Array
from hiprec_rational.errors import InputError
from hiprec_rational.io.readers.arrays import check_size, read_arrays
from hiprec_rational.io.readers.assemble import Options, Records
from hiprec_rational.io.readers.text.notation import plain

_COMPLEX_BYTES = 16
_OCTAVE_NAME = re.compile(r"^# name: (\w+)\s+# type: (.*)", re.MULTILINE)


def is_mat(content: bytes, suffix: str) -> bool:
    """Whether the file is a binary .mat file. Version 4 has no signature, but starts with zeros."""
    is_version_4 = suffix == ".mat" and content[2:4] == b"\0\0"
    return content.startswith(b"MATLAB 5.0 MAT") or is_version_4


def read_mat(content: bytes, options: Options) -> Records:
    """Records from the variables of a .mat file. The fields of a struct s count as s.field."""
    import scipy.io

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            for key, shape, _ in scipy.io.whosmat(io.BytesIO(content)):
                check_size(key, shape, _COMPLEX_BYTES)
            variables = scipy.io.loadmat(io.BytesIO(content))
    except InputError:
        raise
    except Exception as error:  # SciPy raises many kinds of error for a damaged file.
        raise InputError(f"The MATLAB file is damaged or cut short ({error}).") from error
    for key, value in list(variables.items()):
        if isinstance(value, np.ndarray) and value.dtype.names and value.size == 1:
            variables |= {f"{key}.{field}": value[field].item() for field in value.dtype.names}
    return _records({k: v for k, v in variables.items() if _holds_numbers(k, v)}, options)


def holds_octave_variables(text: str) -> bool:
    """Whether the text is several variables as Octave saves them. One is a plain table."""
    return text.startswith("#") and len(_OCTAVE_NAME.findall(text)) > 1


def read_octave(text: str, options: Options) -> Records:
    """Records from the vectors and matrices in Octave's text format."""
    variables = {}
    _, *parts = _OCTAVE_NAME.split(text)
    for key, kind, body in zip(parts[::3], parts[1::3], parts[2::3], strict=True):
        rows = [line.split() for line in body.splitlines() if line.strip() and line[0] != "#"]
        if not kind.strip().endswith("matrix") or re.search("sparse|diagonal|bool", kind):
            continue
        if "# ndims" in body or len(set(map(len, rows))) != 1:
            raise InputError(f"The variable {key!r} is not a plain matrix. Save it with -v7.")
        variables[key] = np.array([[plain(cell) for cell in row] for row in rows])
    return _records(variables, options)


def _holds_numbers(key: str, value: object) -> bool:
    return isinstance(value, np.ndarray) and value.dtype.kind in "iufc" and key[0] != "_"


def _records(variables: dict[str, Array], options: Options) -> Records:
    """A saved workspace also holds constants, which cannot be samples."""
    arrays = {key: value for key, value in variables.items() if value.size > 1} or variables
    return read_arrays(list(arrays), arrays.__getitem__, options, samples_last=True)
