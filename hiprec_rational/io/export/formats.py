"""Export: choose the form, measure what rounding to doubles does to it, and write it."""

import io
import json
import math
import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from hiprec_rational.arithmetic.arrays import Array, to_doubles
from hiprec_rational.arithmetic.precision import DOUBLE_BITS, DOUBLE_DIGITS, bits_for, working
from hiprec_rational.arithmetic.result import Result
from hiprec_rational.arithmetic.text import decimal, show, to_json
from hiprec_rational.errors import HiprecWarning, InputError
from hiprec_rational.files import PathLike, check_writable, write_atomically
from hiprec_rational.io.export import horner, probes, source, systems, tables
from hiprec_rational.io.export.factored import factored, to_complex
from hiprec_rational.io.export.identifiers import check_name
from hiprec_rational.io.export.state_space import StateSpace, state_spaces
from hiprec_rational.io.export.systems import Rounded
from hiprec_rational.io.saving.document import as_fit
from hiprec_rational.io.saving.problem import LostDomain
from hiprec_rational.limits import check_choice
from hiprec_rational.methods.fit import Fit, target_of
from hiprec_rational.problem.domain import Domain, DomainLike, as_domain
from hiprec_rational.rational.function import Rational, core

_FRACTIONS = ("poles", "csv", "sections")
_TABLES = ("coefficients", *_FRACTIONS, "barycentric")
_SOURCES = {"python": source.python_source, "c": source.c_source}
_HORNER_SOURCES = {"python": horner.python_source, "c": horner.c_source}
_FORMS = ("factored", "horner")
_OBJECTS = ("scipy", "scipy-zpk", "control")
FORMATS = (*_TABLES, "npz", "mat", *_SOURCES, *_OBJECTS)

# Rounding errors scatter, so other points and other compilers exceed the largest one seen.
_MARGIN = 2
# A form this close to the size of the values is as good as doubles allow.
_GOOD_ENOUGH = 1e-13
# Horner's rule stays well below this many ulps unless its terms cancel.
_LOST_ULPS = 100


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Export(Result):
    """An exported model.

    Attributes:
        format: The name of its format.
        content: Text, bytes, or the other library's object.
        rounding_error: Where the format rounds to doubles, twice the largest difference from the
            exact model that was seen.
        rounding_error_at: Where it was seen.
        measured_on: The domain or the samples on which it was looked for.
        rounding_ulps: For Horner's form, the largest error seen against the exact model, in units
            of the last place.
        ulps: The same against the function that the model approximates, or None if that is not at
            hand. For a bare `Rational` the two are equal.
        warnings: Each caveat, as a sentence.
    """

    format: str
    content: Any = field(repr=False)
    rounding_error: float | None = None
    rounding_error_at: float | complex | None = None
    measured_on: str | None = None
    ulps: float | None = None
    rounding_ulps: float | None = None
    warnings: tuple[str, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        """The object that `--json` prints, but for the content."""
        entries = {name: getattr(self, name) for name in self._fields() if name != "content"}
        return to_json({k: v for k, v in entries.items() if v is not None}, DOUBLE_DIGITS)


@dataclass(frozen=True)
class _Probes:
    points: Array  # Doubles.
    text: str
    warnings: tuple[str, ...] = ()
    span: Domain | None = None  # None if the points are samples.


def export(
    model: Fit | Rational,
    format: str,
    path: PathLike | None = None,
    *,
    name: str = "model",
    interval: DomainLike | None = None,
    form: str = "factored",
    digits: int | None = None,
) -> Export:
    """A fit or a rational function in another tool's form.

    Args:
        model: A fit or a `Rational`.
        format: These keep the model's precision: "coefficients" and "barycentric" as JSON, and its
            partial fractions as "poles" (JSON), "csv" or "sections" (a CSV of real fractions of
            first and second order). These round to doubles, and report the error that this adds:
            "npz" and "mat" with state-space matrices, "python" and "c" with code, and the objects
            "scipy", "scipy-zpk" and "control".
        path: A file to write it to.
        name: The name of the function in code.
        interval: The domain on which the rounding is measured. By default that is the fit's own, or
            its samples, or [−1, 1].
        form: For code, "factored" is accurate at any degree. "horner" is the fast one, for a real
            scalar model of low degree, and reports ulps.
        digits: For partial fractions. By default there are enough that their sum has all of the
            model's digits.

    Returns:
        An `Export`, with the text or object as `content`.

    >>> code = export(Rational([1], [1, 0, 25], digits=30), "c", name="runge", form="horner")
    >>> "double runge(double x)" in code.content, code.rounding_error < 2e-15, code.ulps < 3
    (True, True, True)
    """
    fit = as_fit(model)
    check_choice("format", format, FORMATS)
    check_name(name, format)
    if check_choice("form", form, _FORMS) == "horner" and format not in _SOURCES:
        raise InputError(f"Horner's form is for the formats c and python, and not for {format}.")
    if digits is not None and format not in _FRACTIONS:
        raise InputError(f"digits is for poles, csv and sections, and not for {format}.")
    if path is not None and format in _OBJECTS:
        raise InputError(f"The format {format} is a Python object. For a file, use npz or mat.")
    if path is not None:
        check_writable(path)
    with np.errstate(all="ignore"):
        if format in _FRACTIONS:
            result = _fractions_export(fit.rational, format, digits)
        elif format in _TABLES:
            result = Export(format=format, content=_table(fit, format, interval))
        elif form == "horner":
            result = _horner_export(fit, format, name, _probes(fit, interval))
        else:
            result = _rounded_export(fit, format, name, _probes(fit, interval))
    if path is not None:
        write_atomically(path, result.content)
    for text in result.warnings:
        warnings.warn(text, HiprecWarning, stacklevel=2)
    return result


def _fractions_export(r: Rational, format: str, digits: int | None) -> Export:
    with warnings.catch_warnings(action="ignore", category=HiprecWarning):
        fractions = r.partial_fractions(digits)
    if format == "poles":
        content = json.dumps(tables.poles(fractions), indent=1) + "\n"
    else:
        content = (tables.terms_csv if format == "csv" else tables.sections_csv)(fractions)
    return Export(format=format, content=content, warnings=fractions.warnings)


def _table(fit: Fit, format: str, interval: DomainLike | None) -> str:
    r = fit.rational
    if format == "coefficients":
        table = tables.coefficients(r)
    else:
        own = getattr(fit, "barycentric", None)
        form = own or tables.stable_barycentric(r, _probes(fit, interval).points)
        table = tables.barycentric(r, form)
    return json.dumps(table, indent=1) + "\n"


def _probes(fit: Fit, interval: DomainLike | None) -> _Probes:
    r = fit.rational
    span = target_of(fit).domain if interval is None else as_domain(interval)
    if (span is None or isinstance(span, LostDomain)) and target_of(fit).samples is not None:
        with working(bits_for(fit.digits)):
            x = target_of(fit).table().x
            to_complex(max(map(abs, x)))
        points = probes.thinned(to_doubles(x))
        return _Probes(points, f"{len(points)} samples")
    span = span or as_domain((-1, 1))
    points = probes.domain_probes(r, span)
    with working(DOUBLE_BITS):
        caveats = tuple(
            f"The model has a pole at x = {show(pole)}. Near it, the rounding error is unbounded."
            for pole in span.poles_on(core(r).poles())[:1]
        )
    return _Probes(points, f"{len(points)} points of {span}", caveats, span)


def _rounded_export(fit: Fit, format: str, name: str, domain: _Probes) -> Export:
    r = fit.rational
    rounded, gaps = _most_accurate(r, _candidates(r, format, domain), domain.points)
    error = _rounded_up(_MARGIN * gaps.max(), 2)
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


def _horner_export(fit: Fit, format: str, name: str, domain: _Probes) -> Export:
    r, function = fit.rational, target_of(fit).function
    if np.iscomplexobj(domain.points):
        raise InputError(
            "Horner's form takes real x, and the model's points are complex. "
            "Give a real interval, or use the default form."
        )
    forms, spread = horner.horner_forms(r), np.unique(domain.points)
    hard = {form: probes.with_hard_points(spread, form.values, domain.span) for form in forms}

    def worst(form: horner.Horner, exact: Callable[[Array], Array]) -> float:
        return _rounded_up(probes.worst_ulps(hard[form], form.values(hard[form]), exact), 3)

    tried = {form: worst(form, core(r).values) for form in forms}
    form = min(tried, key=tried.__getitem__)
    points = hard[form]
    gaps = probes.deviations(r, points, form.values(points))
    error, ulps = (
        _rounded_up(_MARGIN * gaps.max(), 2),
        tried[form] if fit.max_error is None else None,
    )
    notes = [f"The largest error seen against the exact model is {tried[form]} ulp."]
    # A callable that computes in doubles cannot judge a last place.
    if function is not None and function.accuracy_bits is None:
        ulps = worst(form, function.limit_values)
        notes.append(f"Against {function.text} it is {ulps} ulp.")
    caveats = domain.warnings + (_loss_warnings(fit, error) if error == math.inf else ())
    if tried[form] > _LOST_ULPS and error < math.inf:
        caveats += (
            f"Horner's form is off by up to {tried[form]:.2g} ulp from the exact model, since its "
            "terms cancel. The default form keeps its relative accuracy.",
        )
    return Export(
        format=format,
        content=_HORNER_SOURCES[format](form, name, [*_description(fit), *notes]),
        rounding_error=error,
        rounding_error_at=points[np.argmax(gaps)].item(),
        measured_on=domain.text
        if domain.span is None
        else f"{len(points)} points of {domain.span}",
        ulps=ulps,
        rounding_ulps=tried[form],
        warnings=caveats,
    )


def _rounded_up(error: float, digits: int) -> float:
    return float(decimal(error, digits, "U"))


def _candidates(r: Rational, format: str, domain: _Probes) -> Iterable[Rounded]:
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
