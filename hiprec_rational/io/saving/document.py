"""A fit as one JSON object, and back."""

from dataclasses import fields, replace
from typing import Any

from hiprec_rational.arithmetic.convert import to_mpmath
from hiprec_rational.arithmetic.text import to_json
from hiprec_rational.errors import InputError
from hiprec_rational.io.saving.envelope import check_seal, seal
from hiprec_rational.io.saving.numbers import (
    decode_number,
    encode_number,
    entry,
    texts,
)
from hiprec_rational.io.saving.problem import (
    decode_problem,
    decode_samples,
    encode_problem,
    encode_samples,
)
from hiprec_rational.io.saving.results import SavedFit, stored_items
from hiprec_rational.io.saving.values import (
    decode_items,
    decode_rational,
    encode_rational,
    encode_value,
)
from hiprec_rational.limits import check_digits
from hiprec_rational.methods.fit import Fit, details_of, target_of
from hiprec_rational.methods.summary import summary_of
from hiprec_rational.rational.function import Rational

_ERRORS = ("max_error", "max_error_at", "max_error_inside", "max_error_off_poles", "rms_error")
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
    problem = encode_problem(target_of(fit), fit.function if isinstance(fit, SavedFit) else None)
    return seal(
        {
            "method": fit.method,
            "backend": fit.backend,
            "digits": fit.digits,
            "verified_digits": fit.verified_digits,
            "summary": [list(row) for row in summary_of(fit)],
            "warnings": list(fit.warnings),
            "problem": problem,
            "errors": {k: encode_number(v) for k, v in errors.items() if v is not None},
            "rational": encode_rational(fit.rational),
            "attributes": attributes,
            "report": to_json(details_of(fit), fit.digits),
            "samples": None if compact else encode_samples(target_of(fit).samples, fit.digits),
        },
        version=2 if "domain" in problem else 1,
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
    name, target = decode_problem(entry(document, "problem", dict))
    samples = decode_samples(entry(document, "samples", dict, optional=True), target)
    rows = [texts(row, "summary") for row in entry(document, "summary", list)]
    if any(len(row) != 2 for row in rows):
        raise InputError("Each row of the entry 'summary' must have a label and a text.")
    return SavedFit(
        method=entry(document, "method", str),
        backend=entry(document, "backend", str),
        digits=check_digits(entry(document, "digits", int)),
        verified_digits=entry(document, "verified_digits", int, optional=True),
        warnings=texts(document.get("warnings"), "warnings"),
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
