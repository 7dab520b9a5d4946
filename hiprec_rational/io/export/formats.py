"""Export: choose the form, measure what rounding to doubles does to it, and write it."""

import io
import json
import math
import warnings
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from hiprec_rational.arithmetic.arrays import Array, to_doubles
from hiprec_rational.arithmetic.precision import DOUBLE_BITS, DOUBLE_DIGITS, bits_for, working
from hiprec_rational.arithmetic.result import Result
from hiprec_rational.arithmetic.text import decimal, show, to_json
from hiprec_rational.errors import HiprecWarning, InputError
from hiprec_rational.files import PathLike, check_writable, write_atomically
from hiprec_rational.io.export import probes, source, systems, tables
from hiprec_rational.io.export.factored import factored, to_complex
from hiprec_rational.io.export.identifiers import check_name
from hiprec_rational.io.export.state_space import StateSpace, state_spaces
from hiprec_rational.io.export.systems import Rounded
from hiprec_rational.io.saving.document import as_fit
from hiprec_rational.io.saving.problem import LostDomain
from hiprec_rational.limits import check_choice
from hiprec_rational.methods.fit import Fit, target_of
from hiprec_rational.problem.domain import DomainLike, as_domain
from hiprec_rational.rational.function import Rational, core

_TABLES = ("coefficients", "poles", "barycentric")
_SOURCES = {"python": source.python_source, "c": source.c_source}
_OBJECTS = ("scipy", "scipy-zpk", "control")
FORMATS = (*_TABLES, "npz", "mat", *_SOURCES, *_OBJECTS)

# Rounding errors scatter, so other points and other compilers exceed the largest one seen.
_MARGIN = 2
# A form this close to the size of the values is as good as doubles allow.
_GOOD_ENOUGH = 1e-13


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Export(Result):
    """An exported model. `content` is text, bytes, or the other library's object.

    Where the format rounds to doubles, `rounding_error` is twice the largest difference from the
    exact model that was seen, at `rounding_error_at`, among the points that `measured_on` names.
    """

    format: str
    content: Any = field(repr=False)
    rounding_error: float | None = None
    rounding_error_at: float | complex | None = None
    measured_on: str | None = None
    warnings: tuple[str, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        """The object that `--json` prints, but for the content."""
        entries = {name: getattr(self, name) for name in self._fields() if name != "content"}
        return to_json({k: v for k, v in entries.items() if v is not None}, DOUBLE_DIGITS)


@dataclass(frozen=True)
class _Domain:
    points: Array  # Doubles.
    text: str
    warnings: tuple[str, ...] = ()


def export(
    model: Fit | Rational,
    format: str,
    path: PathLike | None = None,
    *,
    name: str = "model",
    interval: DomainLike | None = None,
) -> Export:
    """A fit or a rational function in another tool's form, written to `path` if one is given.

    `coefficients`, `poles` and `barycentric` are JSON at the model's precision. The other formats
    round to doubles, and report the error that this adds: state-space matrices in `npz` or `mat`,
    a function called `name` in `python` or `c`, and the objects `scipy`, `scipy-zpk` and `control`.
    That error is measured on `interval`: by default the fit's own, or its samples, or [−1, 1].

    >>> code = export(Rational([1], [1, 0, 25], digits=30), "c", name="runge")
    >>> "double runge(double x)" in code.content, code.rounding_error < 2e-15
    (True, True)
    """
    fit = as_fit(model)
    check_choice("format", format, FORMATS)
    check_name(name, format)
    if path is not None and format in _OBJECTS:
        raise InputError(f"The format {format} is a Python object. For a file, use npz or mat.")
    if path is not None:
        check_writable(path)
    with np.errstate(all="ignore"):
        if format in _TABLES:
            result = Export(format=format, content=_table(fit, format, interval))
        else:
            result = _rounded_export(fit, format, name, _domain(fit, interval))
    if path is not None:
        write_atomically(path, result.content)
    for text in result.warnings:
        warnings.warn(text, HiprecWarning, stacklevel=2)
    return result


def _table(fit: Fit, format: str, interval: DomainLike | None) -> str:
    r = fit.rational
    if format == "coefficients":
        table = tables.coefficients(r)
    elif format == "poles":
        table = tables.partial_fractions(r)
    else:
        own = getattr(fit, "barycentric", None)
        form = own or tables.stable_barycentric(r, _domain(fit, interval).points)
        table = tables.barycentric(r, form)
    return json.dumps(table, indent=1) + "\n"


def _domain(fit: Fit, interval: DomainLike | None) -> _Domain:
    r = fit.rational
    span = target_of(fit).domain if interval is None else as_domain(interval)
    if (span is None or isinstance(span, LostDomain)) and target_of(fit).samples is not None:
        with working(bits_for(fit.digits)):
            x = target_of(fit).table().x
            to_complex(max(map(abs, x)))
        points = probes.thinned(to_doubles(x))
        return _Domain(points, f"{len(points)} samples")
    span = span or as_domain((-1, 1))
    points = probes.domain_probes(r, span)
    with working(DOUBLE_BITS):
        caveats = tuple(
            f"The model has a pole at x = {show(pole)}. Near it, the rounding error is unbounded."
            for pole in span.poles_on(core(r).poles())[:1]
        )
    return _Domain(points, f"{len(points)} points of {span}", caveats)


def _rounded_export(fit: Fit, format: str, name: str, domain: _Domain) -> Export:
    r = fit.rational
    rounded, gaps = _most_accurate(r, _candidates(r, format, domain), domain.points)
    error = float(decimal(_MARGIN * gaps.max(), 2, "U"))
    content, caveats = rounded.content, domain.warnings + _loss_warnings(fit, error)
    if format in ("scipy", "scipy-zpk"):
        caveats += systems.scipy_warnings(r, content)
    if format in _SOURCES:
        note = f"Rounding to doubles adds an error of up to {error:.1e} on {domain.text}."
        content = _SOURCES[format](content, name, [*_description(fit), note])
    elif format in ("npz", "mat"):
        content = _matrix_file(content, format, error)
    return Export(
        format=format,
        content=content,
        rounding_error=error,
        rounding_error_at=domain.points[np.argmax(gaps)].item(),
        measured_on=domain.text,
        warnings=caveats,
    )


def _candidates(r: Rational, format: str, domain: _Domain) -> Iterable[Rounded]:
    if format in _SOURCES:
        form = factored(r, np.abs(domain.points).max())
        return [Rounded(form, form.values)]
    if format == "scipy-zpk":
        return [systems.scipy_zeros_poles_gain(r)]
    if format == "scipy":
        return (systems.scipy_state_space(r, system) for system in state_spaces(r))
    if format == "control" and r.degrees[0] > r.order:
        return [systems.control_transfer_function(r)]
    if format == "control":
        return (systems.control_state_space(r, system) for system in state_spaces(r))
    return (Rounded(system, system.values) for system in state_spaces(r))


def _most_accurate(r: Rational, forms: Iterable[Rounded], points: Array) -> tuple[Rounded, Array]:
    """The first form that is as good as doubles allow, or else the best, and its deviations."""
    tried = []
    for form in forms:
        values = form.values(points)
        gaps = probes.deviations(r, points, values)
        tried.append((form, gaps))
        if gaps.max() <= _GOOD_ENOUGH * np.abs(values).max() < math.inf:
            break
    return min(tried, key=lambda pair: pair[1].max())


def _loss_warnings(fit: Fit, error: float) -> tuple[str, ...]:
    if error == math.inf:
        return ("In doubles, this form overflows or underflows. Try another format.",)
    if fit.max_error is not None and not target_of(fit).is_weighted and error > fit.max_error:
        return (
            f"Rounding to doubles adds an error of up to {error:.1e}, "
            f"which is more than the fit's own {show(fit.max_error, 2)}.",
        )
    return ()


def _description(fit: Fit) -> list[str]:
    notes = [f"Type {fit.rational.degrees}, exported by hiprec-rational."]
    if target_of(fit).is_continuum:
        function, domain = target_of(fit).continuum()
        notes.append(f"It approximates {function.text} on {domain}.")
    if fit.max_error is not None:
        kind = "weighted error" if target_of(fit).is_weighted else "error"
        notes.append(f"The {fit.method} fit has a maximum {kind} of {show(fit.max_error)}.")
    return notes


def _matrix_file(system: StateSpace, format: str, error: float) -> bytes:
    from scipy.io import savemat

    arrays: dict[str, Any] = vars(system) | {"rounding_error": error}
    file = io.BytesIO()
    if format == "npz":
        np.savez_compressed(file, **arrays)
    else:
        savemat(file, arrays, do_compression=True)
    return file.getvalue()
