"""Samples from named arrays, as NumPy, MATLAB and Octave save them."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from hiprec_rational.arithmetic.arrays import Array, elementwise
from hiprec_rational.arithmetic.exact import exact
from hiprec_rational.errors import InputError
from hiprec_rational.io.readers.assemble import Options, Records
from hiprec_rational.io.readers.text.cells import SURVEYED_VALUES, apparent_accuracy
from hiprec_rational.io.readers.text.names import parse_name
from hiprec_rational.io.readers.text.notation import from_polar
from hiprec_rational.limits import MAX_DENSE_ENTRIES, MAX_FILE_BYTES, MAX_SAMPLES

_KEY_PAIRS = [("x", "y"), ("x", "f"), ("frequency", "y"), ("arr_0", "arr_1")]
_POLAR_NEEDS = "The polar option needs x, magnitude and phase. Pick them with the columns option."
_LISTED_KEYS = 12  # A message lists no more.


def read_arrays(
    keys: list[str], load: Callable[[str], Array], options: Options, *, samples_last: bool = False
) -> Records:
    """Records from the arrays that hold x and y, or from the columns of a single matrix.

    `samples_last` says that matrix values have the shape (outputs, inputs, n), as in MATLAB.
    """
    if len(keys) == 1:
        (x_key, x), (y_key, y) = _columns(keys[0], load(keys[0]), options.picks, options.polar)
    elif options.picks and len(options.picks) > 2 and set(options.picks) <= set(keys):
        vectors = [load(key).ravel() for key in options.picks]
        if len(set(map(len, vectors))) > 1:
            raise InputError(f"The arrays {', '.join(options.picks)} differ in length.")
        names = [parse_name(key) for key in options.picks[-2:]]
        if not options.polar and any((n.is_phase or n.is_magnitude) and not n.part for n in names):
            raise InputError(
                f"The arrays {' and '.join(options.picks[-2:])} are not a real and an imaginary "
                "part. If they are a magnitude and a phase, give the polar option."
            )
        table = np.array(vectors).T
        (x_key, x), (y_key, y) = _columns(",".join(options.picks), table, None, options.polar)
    elif options.polar:
        raise InputError(_POLAR_NEEDS)
    else:
        (x_key, x), (y_key, y) = ((key, load(key)) for key in _wanted(keys, options.picks))
    slopes = load("derivatives") if "derivatives" in keys and not options.picks else None
    warnings: tuple[str, ...] = ()
    if parse_name(x_key).is_frequency and not options.holds_frequencies:
        if x_key == "frequency":
            raise InputError("The array 'frequency' needs a frequency unit.")
        warnings = (f"The array {x_key!r} was taken as x. For x = iω, give the frequency unit.",)
    if x.size not in x.shape:
        raise InputError(f"{x_key!r} must be a vector, but has the shape {x.shape}.")
    if slopes is not None and slopes.shape != y.shape:
        raise InputError(f"'derivatives' must have the shape of {y_key!r}, {y.shape}.")
    if y.ndim > 1 and y.shape[-1] == x.size and (len(y) != x.size or (samples_last and y.ndim > 2)):
        y, slopes = np.moveaxis(y, -1, 0), None if slopes is None else np.moveaxis(slopes, -1, 0)
    if not 1 <= y.ndim <= 3 or len(y) != x.size or not y.size:
        raise InputError(
            f"For {x.size} points, {y_key!r} must have the shape ({x.size},) or "
            f"({x.size}, outputs, inputs), not {y.shape}."
        )
    if options.polar:
        sizes, phases = _exact(y_key, y.real), _exact(y_key, y.imag)
        values = elementwise(partial(from_polar, form=options.polar), sizes, phases)
    else:
        values = _exact(y_key, y)
    return Records(
        list(_exact(x_key, x.ravel())),
        values,
        list(range(samples_last, x.size + samples_last)),  # MATLAB counts from 1.
        options.unit,
        _accuracy(y),
        warnings,
        place_name="index",
        derivatives=None if slopes is None else _exact("derivatives", slopes),
    )


def check_size(key: str, shape: tuple[int, ...], item_bytes: int) -> None:
    """Refuse an array that is past the limits, by its shape and before it is read."""
    if max(shape, default=0) > MAX_SAMPLES:
        raise InputError(f"{key!r} has more samples than the limit of {MAX_SAMPLES}.")
    if math.prod(shape) > min(MAX_DENSE_ENTRIES, MAX_FILE_BYTES // max(item_bytes, 1)):
        raise InputError(
            f"{key!r} is past the limit of {MAX_DENSE_ENTRIES} entries "
            f"or {MAX_FILE_BYTES // 10**6} MB."
        )


def _wanted(keys: list[str], picks: list[str] | None) -> tuple[str, str]:
    """The keys of the points and of the values: those picked, or those that the names suggest."""
    for pair in [tuple(picks)] if picks else _KEY_PAIRS:
        if len(pair) == len(set(pair) & set(keys)) == 2:
            return pair[0], pair[1]
    if len(keys) == 2 and not picks:
        # An f holds the values beside an s, but the frequencies beside an H.
        ranks = [_rank_as_points(key.rpartition(".")[2]) for key in keys]
        if ranks[0] != ranks[1]:
            return (keys[0], keys[1]) if ranks[0] > ranks[1] else (keys[1], keys[0])
    raise InputError(
        f"The file holds {', '.join(map(repr, keys[:_LISTED_KEYS])) or 'no arrays of numbers'}. "
        "Name the arrays x and y, or pick two of them by name with the columns option, "
        "or three for x, Re f, Im f. Three for x, magnitude and phase need the polar option."
    )


def _rank_as_points(key: str) -> int:
    if parse_name(key).is_frequency or key == "x":
        return 3
    return 2 if key in ("s", "z", "t") else int(key == "f")


def _columns(
    key: str, table: Array, picks: list[str] | None, polar: str | None
) -> list[tuple[str, Array]]:
    """The points and the values in a matrix, whose columns mean what a table's do.

    A magnitude and a phase come as the two parts of a complex number.
    """
    width = table.shape[1] if table.ndim == 2 else 0
    numbers = [str(k + 1) for k in range(width)]
    chosen = picks or numbers
    if not 2 <= len(chosen) <= 4 or len(set(chosen) & set(numbers)) < len(chosen):
        raise InputError(
            f"The only array, {key!r}, has the shape {table.shape}. It needs a row for each "
            "sample, and 2 to 4 columns or a choice of them by number with the columns option."
        )
    if polar and len(chosen) == 2:
        raise InputError(_POLAR_NEEDS)
    columns = [table[:, int(pick) - 1] for pick in chosen]
    quantities = [columns[: len(columns) // 2], columns[len(columns) // 2 :]]
    if any(len(q) == 2 and (q[0].dtype.kind == "U" or np.imag(q).any()) for q in quantities):
        raise InputError(f"The columns of {key!r} are complex or text: pick two by number.")
    return [(f"{key}(:, …)", q[0] if len(q) == 1 else q[0] + 1j * q[1]) for q in quantities]


def _exact(key: str, array: Array) -> Array:
    try:
        return elementwise(exact, array.astype(object))
    except InputError as error:
        raise InputError(f"In {key!r}: {error}") from error


def _accuracy(values: Array) -> int | None:
    if values.dtype.kind == "U":
        return apparent_accuracy(values.ravel()[:: values.size // SURVEYED_VALUES + 1])
    return np.finfo(values.dtype).precision + 1 if values.dtype.kind in "fc" else None
