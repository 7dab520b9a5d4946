"""The forms that keep the model's precision, as JSON objects of decimal text."""

import math
from typing import Any

import gmpy2
import numpy as np

from hiprec_rational.arithmetic.arrays import Array, from_doubles, to_doubles
from hiprec_rational.arithmetic.precision import BITS_PER_DIGIT, bits_for, working
from hiprec_rational.arithmetic.text import to_json
from hiprec_rational.errors import InputError
from hiprec_rational.rational.forms.barycentric import Barycentric, to_barycentric
from hiprec_rational.rational.function import Rational, core

# Decimal text with these extra digits reads back to the same binary number.
_SPARE_DIGITS = 3


def coefficients(r: Rational) -> dict[str, Any]:
    """p and q, with digits for every bit, since the monomial basis can cancel any number."""
    numbers = (part for z in (*core(r).p.flat, *core(r).q) for part in (z.real, z.imag) if part)
    mantissas = (abs(number.as_mantissa_exp()[0]) for number in numbers)
    bits = max(m.bit_length() - gmpy2.bit_scan1(m) for m in mantissas)
    digits = max(r.digits, math.ceil(bits / BITS_PER_DIGIT)) + _SPARE_DIGITS
    return to_json({"numerator": core(r).p, "denominator": core(r).q}, digits)


def partial_fractions(r: Rational) -> dict[str, Any]:
    if len(set(core(r).poles())) < r.order:
        raise InputError(
            "The model has a multiple pole, so poles and residues do not describe it. "
            "Export its coefficients, its barycentric form or state-space matrices."
        )
    parts = {"poles": r.poles(), "residues": r.residues(), "polynomial_part": r.polynomial_part()}
    return to_json(parts, r.digits)


def barycentric(r: Rational, form: Barycentric) -> dict[str, Any]:
    """The nodes, values and weights of a barycentric form of r."""
    parts = {"nodes": form.nodes, "values": form.values, "weights": form.weights}
    return to_json(parts, r.digits + _SPARE_DIGITS)


def stable_barycentric(r: Rational, candidates: Array) -> Barycentric:
    """A well-conditioned barycentric form, with nodes among the candidate doubles."""
    with working(bits_for(r.digits + _SPARE_DIGITS)):
        return to_barycentric(r, from_doubles(_leja_points(r, candidates, max(r.degrees) + 1)))


def _leja_points(r: Rational, candidates: Array, count: int) -> Array:
    """Weighted Leja points: each maximises |ℓ/q|, where ℓ has the earlier ones as its roots.

    Such nodes cluster as the poles do, which keeps the barycentric form well conditioned.
    """
    poles = to_doubles(core(r).poles())
    if len(candidates) < count + len(poles):
        between = np.linspace(0, max(np.abs(candidates).max(), 1), count + len(poles) + 1)
        candidates = np.unique(np.concatenate([candidates, candidates[0] + between]))
    candidates = candidates[~np.isin(candidates, poles)]
    score = -np.log(np.abs(candidates[:, None] - poles[np.isfinite(poles)])).sum(axis=1)
    chosen = []
    with np.errstate(divide="ignore"):
        for _ in range(count):
            chosen.append(candidates[np.argmax(score)])
            score += np.log(np.abs(candidates - chosen[-1]))
    return np.sort(chosen)
