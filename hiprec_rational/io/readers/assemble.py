"""What every reader finds in a file, and the samples that it makes."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from gmpy2 import mpq

from hiprec_rational.arithmetic.arrays import Array
from hiprec_rational.arithmetic.exact import ComplexRational, Exact, exact_complex, is_finite
from hiprec_rational.arithmetic.text import show
from hiprec_rational.errors import InputError
from hiprec_rational.problem.samples import Provenance, Samples, recorded_samples

FREQUENCY_UNITS = {"hz": 1, "khz": 10**3, "mhz": 10**6, "ghz": 10**9, "rad/s": 1}
_NAMED_PLACES = 5  # A warning lists this many dropped rows.
_BOTH_HALVES = (
    "The samples lie on both sides of the real axis. A fit to a Green's function then puts poles "
    "on its cut, and is wrong near it. To continue from above, keep only the rows with ω > 0."
)


@dataclass(frozen=True)
class Options:
    """What the user says about a file: the arguments of `read_samples`, once checked."""

    picks: list[str] | None = None
    unit: str | None = None
    decimal: str | None = None
    polar: str | None = None
    sheet: str | None = None
    imaginary_axis: bool = False

    @property
    def holds_frequencies(self) -> bool:
        """Whether the first column is ω or a frequency, so that x = iω."""
        return self.unit is not None or self.imaginary_axis


@dataclass(frozen=True)
class Records:
    """Exact numbers, a record for each sample."""

    x: list[Exact]  # Frequencies, if there is a unit.
    y: Array  # (n,) or (n, outputs, inputs)
    places: list[int]  # Where each record stands in the file.
    unit: str | None
    accuracy: int | None  # The digits that the values hold, if they look rounded.
    warnings: tuple[str, ...] = ()
    place_name: str = "line"
    derivatives: Array | None = None
    is_scattering: bool = False

    def where(self, index: int) -> str:
        """The place of a record, for a message."""
        return f"{self.place_name} {self.places[index]}"


def assemble(records: Records, imaginary_axis: bool) -> Samples:
    """Samples from records. What is refused or dropped is named by its place in the file."""
    rows = records.y.reshape(len(records.x), -1)
    finite = np.array([all(map(is_finite, row)) for row in rows])
    points = [_point(records, index, imaginary_axis) for index in range(len(rows))]
    kept = np.flatnonzero(finite)
    _check_repeats(records, rows, kept)
    if not finite.any():
        raise InputError("No sample has a finite value.")
    warnings = records.warnings + _dropped(records, np.flatnonzero(~finite))
    if imaginary_axis and min(x.imag for x in points) < 0 < max(x.imag for x in points):
        warnings += (_BOTH_HALVES,)
    is_response = records.unit is not None and not imaginary_axis
    source = Provenance(
        accuracy=records.accuracy,
        is_frequency_response=is_response,
        is_scattering=records.is_scattering and is_response,
        is_imaginary_axis=imaginary_axis,
    )
    return recorded_samples(
        [points[index] for index in kept],
        records.y[kept],
        source,
        derivatives=None if records.derivatives is None else records.derivatives[kept],
        warnings=warnings,
        in_hertz=records.unit not in (None, "rad/s"),
    )


def _point(records: Records, index: int, imaginary_axis: bool) -> Exact:
    x = records.x[index]
    if not is_finite(x):
        raise InputError(f"The point at {records.where(index)} is missing or not finite.")
    if records.unit is None and not imaginary_axis:
        return x
    if isinstance(x, ComplexRational) and records.unit is None and not x.real:
        return x  # It is on the imaginary axis already.
    if isinstance(x, ComplexRational):
        raise InputError(
            f"A frequency must be real, but {records.where(index)} has {show(x)}. "
            "For complex points, give no frequency unit and no imaginary-axis option."
        )
    return exact_complex(mpq(0), x * FREQUENCY_UNITS[records.unit or "rad/s"])


def _check_repeats(records: Records, rows: Array, kept: Array) -> None:
    first: dict[Any, int] = {}
    for index in kept:
        earlier = first.setdefault(records.x[index], index)
        if earlier != index and list(rows[earlier]) != list(rows[index]):
            raise InputError(
                f"The point {show(records.x[index], 15)} is repeated with different values, "
                f"at {records.where(earlier)} and {records.where(index)}."
            )


def _dropped(records: Records, lost: Array) -> tuple[str, ...]:
    if not len(lost):
        return ()
    names = [f"{records.where(i)} (at {show(records.x[i])})" for i in lost[:_NAMED_PLACES]]
    more = f" and {len(lost) - len(names)} more" * (len(lost) > len(names))
    return (f"Dropped for a missing or non-finite value: {', '.join(names)}{more}.",)
