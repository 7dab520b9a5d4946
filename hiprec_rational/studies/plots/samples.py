"""Data beside their model: errors at the samples, and Bode plots of frequency responses."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import gmpy2
import numpy as np
from gmpy2 import mpc

from hiprec_rational.arithmetic.arrays import Array, imag_part, real_part, vector
from hiprec_rational.arithmetic.precision import bits_for, working
from hiprec_rational.methods.fit import Fit, target_of
from hiprec_rational.methods.measure import largest_entries
from hiprec_rational.problem.samples import Table
from hiprec_rational.rational.function import Rational, core
from hiprec_rational.studies.plots.charts import Chart, Trace
from hiprec_rational.studies.plots.figures import Axes, finish
from hiprec_rational.studies.plots.scales import (
    Counts,
    Floats,
    Linear,
    Logarithmic,
    Scale,
    exponents,
    fits_doubles,
)

_DECIBELS = 20  # For each decade of magnitude.
_MODEL_POINTS = 500  # Enough for a smooth line. The samples and the resonances are added.
_NAMED_ENTRIES = 4  # A legend of more entries of a matrix would cover the curves.
_LOG_AXIS_RATIO = 20  # A narrower band would have too few powers of ten for ticks.
_DOTS = {"linestyle": "", "markersize": 3, "markevery": None, "markerfacecolor": "none"}


def is_frequency_response(fit: Fit) -> bool:
    """Whether the fit's samples lie on the imaginary axis."""
    if target_of(fit).samples is None:
        return False
    with working(bits_for(fit.digits)):
        x = target_of(fit).table().x
    return all(z.real == 0 for z in x) and sum(z.imag > 0 for z in x) > 1


def sample_error_chart(fits: Mapping[str, Fit]) -> Chart:
    """|y − r(x)| at each sample, the largest entry's for matrix values."""
    bits = bits_for(max(fit.digits for fit in fits.values()))
    with working(bits):
        tables = [target_of(fit).table() for fit in fits.values()]
        points = np.concatenate([table.x for table in tables])
        on_real_line = all(x.imag == 0 for x in points)
        scale = Linear.spanning(min(real_part(points)), max(real_part(points)))
        traces = []
        for (label, fit), table in zip(fits.items(), tables, strict=True):
            errors = largest_entries(table.y - core(fit.rational).values(table.x))
            x = list(real_part(table.x)) if on_real_line else range(1, len(errors) + 1)
            traces.append(Trace(label, x, list(errors), _DOTS))
    if on_real_line:
        return Chart(traces, scale, "$x$", "$|y - r(x)|$", bits=bits)
    return Chart(traces, Counts(), "sample", "$|y - r(x)|$")


@dataclass(frozen=True)
class _Response:
    """Samples at positive frequencies, and the model on a finer grid that includes them."""

    label: str
    shape: tuple[int, ...]
    sampled_at: Floats
    data: Array  # (samples, entries)
    errors: Array
    modelled_at: Floats
    model: Array  # (grid, entries)
    sample_rows: Array  # The grid's rows that are samples.

    def entries(self) -> Iterator[tuple[int, dict[str, Any]]]:
        """Each entry's column, and the style of its model's line."""
        count = self.data.shape[1]
        for column, index in enumerate(np.ndindex(self.shape)):
            name = "model" if count == 1 else "entry ({}, {})".format(*np.add(index, 1))
            label = f"{self.label} {name}".strip() if count <= _NAMED_ENTRIES else None
            yield column, {"linewidth": 1.1, "label": label}


def draw_bode(ax: Axes, fits: Mapping[str, Fit], native: bool) -> None:
    """The magnitude of the data, the model and the error."""
    responses, xlabel = _responses(ax, fits, native)
    for response in responses:
        for column, style in response.entries():
            model, data = response.model[:, column], response.data[:, column]
            (line,) = ax.plot(response.modelled_at, _DECIBELS * exponents(model), **style)
            _draw_data(ax, response.sampled_at, _DECIBELS * exponents(data), line.get_color())
        name = "error" if response.data.shape[1] == 1 else "largest error"
        ax.plot(
            response.sampled_at,
            _DECIBELS * exponents(response.errors),
            color="black" if len(responses) == 1 else line.get_color(),
            linewidth=0.7,
            label=f"{response.label} {name}".strip(),
        )
    finish(ax, xlabel, "magnitude (dB)")


def draw_phase(ax: Axes, fits: Mapping[str, Fit], native: bool) -> None:
    """The model's phase, unwrapped, and the data's on the branch nearest to it."""
    responses, xlabel = _responses(ax, fits, native)
    for response in responses:
        for column, style in response.entries():
            model = np.unwrap(_degrees(response.model[:, column]), period=360)
            beside = model[response.sample_rows]
            data = beside + (_degrees(response.data[:, column]) - beside + 180) % 360 - 180
            (line,) = ax.plot(response.modelled_at, model, **style)
            _draw_data(ax, response.sampled_at, data, line.get_color())
    finish(ax, xlabel, "phase (degrees)")


def _draw_data(ax: Axes, x: Floats, y: Floats, color: Any) -> None:
    style = {"marker": "o", "linestyle": "", "markersize": 3, "markeredgewidth": 0, "alpha": 0.45}
    ax.plot(x, y, color=color, **style)
    if "data" not in ax.get_legend_handles_labels()[1]:
        ax.plot([], [], color="0.3", label="data", **style)


def _responses(ax: Axes, fits: Mapping[str, Fit], native: bool) -> tuple[list[_Response], str]:
    """Evaluate the fits, and set up a frequency axis that is logarithmic if the band is wide."""
    with working(bits_for(max(fit.digits for fit in fits.values()))):
        tables = [target_of(fit).table() for fit in fits.values()]
        band = [w for table in tables for w in imag_part(table.x) if w > 0]
        wide = max(band) > _LOG_AXIS_RATIO * min(band)
        scale: Scale = Linear.spanning(min(band), max(band))
        if wide:
            scale = Logarithmic(native and fits_doubles(exponents(band)), as_powers=not native)
        responses = [
            _response(label, fit.rational, table, scale)
            for (label, fit), table in zip(fits.items(), tables, strict=True)
        ]
    return responses, scale.label(ax.xaxis, r"$\omega$ (rad/s)")


def _response(label: str, r: Rational, table: Table, scale: Scale) -> _Response:
    omega = imag_part(table.x)
    rows = [k for k in np.argsort(omega) if omega[k] > 0]
    omega, data = omega[rows], table.y[rows].reshape(len(rows), -1)
    ratio = omega[-1] / omega[0]
    between = (omega[0] * ratio ** (k / _MODEL_POINTS) for k in range(1, _MODEL_POINTS))
    resonances = (pole.imag for pole in core(r).poles() if omega[0] < pole.imag < omega[-1])
    grid = vector(sorted({*omega, *between, *resonances}))
    model = core(r).values(vector(mpc(0, w) for w in grid)).reshape(len(grid), -1)
    at_samples = np.searchsorted(grid, omega)
    errors = largest_entries(data - model[at_samples])
    return _Response(
        label,
        r.shape,
        scale.positions(omega),
        data,
        errors,
        scale.positions(grid),
        model,
        at_samples,
    )


def _degrees(values: Array) -> Floats:
    return np.nan_to_num([math.degrees(gmpy2.atan2(z.imag, z.real)) for z in values])
