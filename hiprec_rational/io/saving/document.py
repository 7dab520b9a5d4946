"""A fit as one JSON object, and back."""

from dataclasses import fields, replace
from typing import Any, NoReturn

from hiprec_rational.arithmetic.convert import to_mpmath
from hiprec_rational.arithmetic.precision import bits_for, working
from hiprec_rational.arithmetic.text import to_json
from hiprec_rational.errors import InputError
from hiprec_rational.io.saving.envelope import check_seal, seal
from hiprec_rational.io.saving.numbers import (
    decode_array,
    decode_number,
    encode_array,
    encode_number,
    entry,
)
from hiprec_rational.io.saving.results import SavedFit, stored_items
from hiprec_rational.io.saving.values import (
    decode_items,
    decode_rational,
    encode_rational,
    encode_value,
)
from hiprec_rational.limits import check_digits
from hiprec_rational.methods.fit import Fit, details_of, summary_of, target_of
from hiprec_rational.problem.domain import as_interval
from hiprec_rational.problem.function import Function, as_function
from hiprec_rational.problem.samples import (
    Provenance,
    Samples,
    provenance,
    recorded_samples,
    table_of,
)
from hiprec_rational.problem.target import Target
from hiprec_rational.rational.function import Rational

_ERRORS = ("max_error", "max_error_at", "max_error_inside", "rms_error")
# Besides a method's public fields, these are saved, which it may compute on demand.
_PROPERTIES = ("singular_values", "barycentric", "realization")


def as_fit(model: Fit | Rational) -> Fit:
    """A fit as it is, or a bare rational function as a fit that has no errors to report."""
    if isinstance(model, Fit):
        return model
    if not isinstance(model, Rational):
        raise InputError(f"Expected a fit or a Rational, not {model!r:.60}.")
    return SavedFit(
        method="rational",
        backend="fast",
        digits=model.digits,
        rational=model,
        max_error=None,
        max_error_at=None,
        _items={},
        _report={},
        _rows=[("precision", f"{model.digits} digits"), ("order", str(model.order))],
    )


def model_to_dict(model: Fit | Rational, *, compact: bool = False) -> dict[str, Any]:
    """The object that `save` writes. A compact one lacks the samples and the realization."""
    fit = as_fit(model)
    errors = {name: getattr(fit, name) for name in _ERRORS}
    names = [name for name in _attribute_names(fit) if not (compact and name == "realization")]
    attributes = {name: encode_value(getattr(fit, name)) for name in names if hasattr(fit, name)}
    return seal(
        {
            "method": fit.method,
            "backend": fit.backend,
            "digits": fit.digits,
            "verified_digits": fit.verified_digits,
            "summary": [list(row) for row in summary_of(fit)],
            "warnings": list(fit.warnings),
            "problem": _encode_problem(fit),
            "errors": {k: encode_number(v) for k, v in errors.items() if v is not None},
            "rational": encode_rational(fit.rational),
            "attributes": attributes,
            "report": to_json(details_of(fit), fit.digits),
            "samples": None if compact else _encode_samples(target_of(fit).samples, fit.digits),
        }
    )


def model_from_dict(document: Any) -> SavedFit:
    """The inverse of `model_to_dict`. It refuses damage, and versions that it does not know."""
    try:
        check_seal(document)
        return _decode(document)
    except RecursionError:
        raise InputError("The model is damaged: it is nested too deeply.") from None


def _attribute_names(fit: Fit) -> list[str]:
    if isinstance(fit, SavedFit):
        return list(stored_items(fit))
    common = {field.name for field in fields(Fit)}
    own = [field.name for field in fields(fit) if field.name not in common]
    return [name for name in (*own, *_PROPERTIES) if not name.startswith("_")]


def _decode(document: dict[str, Any]) -> SavedFit:
    name, target = _decode_problem(entry(document, "problem", dict))
    samples = _decode_samples(entry(document, "samples", dict, optional=True), target)
    rows = [_texts(row, "summary") for row in entry(document, "summary", list)]
    if any(len(row) != 2 for row in rows):
        raise InputError("Each row of the entry 'summary' must have a label and a text.")
    return SavedFit(
        method=entry(document, "method", str),
        backend=entry(document, "backend", str),
        digits=check_digits(entry(document, "digits", int)),
        verified_digits=entry(document, "verified_digits", int, optional=True),
        warnings=_texts(document.get("warnings"), "warnings"),
        rational=decode_rational(entry(document, "rational", dict)),
        **_decode_errors(entry(document, "errors", dict)),
        function=name,
        _target=replace(target, samples=samples),
        _items=decode_items(document, "attributes"),
        _report=entry(document, "report", dict),
        _rows=[(label, text) for label, text in rows],
    )


def _decode_errors(data: dict[str, Any]) -> dict[str, Any]:
    return {key: to_mpmath(decode_number(data[key])) if key in data else None for key in _ERRORS}


def _texts(data: Any, key: str) -> tuple[str, ...]:
    if not isinstance(data, list) or not all(isinstance(item, str) for item in data):
        raise InputError(f"The entry {key!r} must be a list of texts, not {data!r:.60}.")
    return tuple(data)


def _encode_problem(fit: Fit) -> dict[str, Any]:
    target = target_of(fit)
    function = _encode_function(target.function)
    if function is None and isinstance(fit, SavedFit) and fit.function is not None:
        function = {"callable": fit.function}
    span = target.domain
    return {
        "function": function,
        "interval": None if span is None else [str(span.lower), str(span.upper)],
        "weight": _encode_function(target.weight),
        "relative": target.relative,
    }


def _decode_problem(data: dict[str, Any]) -> tuple[str | None, Target]:
    """The function's text or name, and the target without its samples."""
    function = _decode_function(entry(data, "function", dict, optional=True))
    ends = entry(data, "interval", list, optional=True)
    return None if function is None else function.text, Target(
        function if function is not None and function.is_expression else None,
        None if ends is None else as_interval(_texts(ends, "interval")),
        weight=_decode_function(entry(data, "weight", dict, optional=True)),
        relative=entry(data, "relative", bool),
    )


def _encode_function(function: Function | None) -> dict[str, str] | None:
    if function is None:
        return None
    return {"expression" if function.is_expression else "callable": function.text}


def _decode_function(data: dict[str, Any] | None) -> Function | None:
    if data is None:
        return None
    if "expression" in data:
        return as_function(entry(data, "expression", str))
    return as_function(_LostCallable(entry(data, "callable", str)))


class _LostCallable:
    """Code is never saved. This stands in, so that a weighted error never passes as unweighted."""

    def __init__(self, name: str) -> None:
        self.__name__ = name

    def __call__(self, x: object) -> NoReturn:
        raise InputError(f"The callable {self.__name__} was not saved with the model.")


def _encode_samples(samples: Samples | None, digits: int) -> dict[str, Any] | None:
    if samples is None:
        return None
    with working(bits_for(digits)):
        table = table_of(samples)
    return {
        "x": encode_array(table.x),
        "y": encode_array(table.y),
        "frequency_response": provenance(samples).is_frequency_response,
        "accuracy": provenance(samples).accuracy,
    }


def _decode_samples(data: dict[str, Any] | None, target: Target) -> Samples | None:
    if data is None:
        return None
    x, y = decode_array(entry(data, "x", dict), 1), decode_array(entry(data, "y", dict), 1, 3)
    source = Provenance(
        target.function,
        target.domain,
        entry(data, "accuracy", int, optional=True),
        entry(data, "frequency_response", bool),
    )
    return recorded_samples(x, y, source)
