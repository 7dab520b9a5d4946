"""The forms that keep the precision of a model, as JSON or CSV with decimal text."""

import math
from typing import Any

import gmpy2
import mpmath
import numpy as np

from hiprec_rational.arithmetic.arrays import Array, from_doubles, to_doubles
from hiprec_rational.arithmetic.precision import BITS_PER_DIGIT, bits_for, working
from hiprec_rational.arithmetic.public_types import Number, Real, Value
from hiprec_rational.arithmetic.text import decimal, to_json
from hiprec_rational.errors import InputError
from hiprec_rational.rational.forms.barycentric import Barycentric, to_barycentric
from hiprec_rational.rational.function import Rational, core
from hiprec_rational.rational.partial_fractions import PartialFractions

# Decimal text with these extra digits reads back to the same binary number.
_SPARE_DIGITS = 3


def coefficients(r: Rational) -> dict[str, Any]:
    """p and q, with digits for every bit, since the monomial basis can cancel any number."""
    numbers = (part for z in (*core(r).p.flat, *core(r).q) for part in (z.real, z.imag) if part)
    mantissas = (abs(number.as_mantissa_exp()[0]) for number in numbers)
    bits = max(m.bit_length() - gmpy2.bit_scan1(m) for m in mantissas)
    digits = max(r.digits, math.ceil(bits / BITS_PER_DIGIT)) + _SPARE_DIGITS
    return to_json({"numerator": core(r).p, "denominator": core(r).q}, digits)


def poles(fractions: PartialFractions) -> dict[str, Any]:
    """The terms as lists. Their coefficients are called residues only if every pole is simple."""
    is_simple = all(power == 1 for power in fractions.powers)
    parts = {
        "poles": fractions.poles,
        "residues" if is_simple else "coefficients": fractions.coefficients,
        "polynomial_part": fractions.polynomial_part,
        "powers": fractions.powers,
        "digits": fractions.digits,
    }
    return to_json(parts, fractions.digits)


def terms_csv(fractions: PartialFractions) -> str:
    """A line for each power of the polynomial part, and for each term."""
    lines = [
        (["polynomial", power, *place], [None, None, value.real, value.imag])
        for power, coefficient in enumerate(fractions.polynomial_part)
        for place, value in _entries(coefficient)
    ]
    lines += [
        (["pole", term.power, *place], [term.pole.real, term.pole.imag, value.real, value.imag])
        for term in fractions.terms
        for place, value in _entries(term.coefficient)
    ]
    return _csv(fractions, "pole_real,pole_imag,coefficient_real,coefficient_imag", lines)


def sections_csv(fractions: PartialFractions) -> str:
    """A line for each (b0 + b1·x)/(a0 + a1·x + a2·x²)^power, after those of the polynomial part."""
    if fractions.sections is None:
        raise InputError("Only a model with real coefficients has real sections. Export it as csv.")
    lines = [
        (["polynomial", power, *place], [value, None, None, None, None])
        for power, coefficient in enumerate(fractions.polynomial_part)
        for place, value in _entries(coefficient)
    ]
    for section in fractions.sections:
        b0, b1 = [*section.numerator, 0 * section.numerator[0]][:2]
        for (place, first), (_, second) in zip(_entries(b0), _entries(b1), strict=True):
            numbers = [first, second, *section.denominator, 0][:5]
            lines.append((["section", section.power, *place], numbers))
    return _csv(fractions, "b0,b1,a0,a1,a2", lines)


def _entries(value: Value) -> list[tuple[tuple[int, ...], Number]]:
    """Each entry of a matrix with its row and column, counted from 1, or else the number alone."""
    if not isinstance(value, mpmath.matrix):
        return [((), value)]
    return [((i + 1, j + 1), value[i, j]) for i, j in np.ndindex(value.rows, value.cols)]


def _csv(
    fractions: PartialFractions, names: str, lines: list[tuple[list[Any], list[Real | None]]]
) -> str:
    places = "row,column," if isinstance(fractions.polynomial_part[0], mpmath.matrix) else ""
    text = f"kind,power,{places}{names}\n"
    for labels, numbers in lines:
        cells = ("" if number is None else decimal(number, fractions.digits) for number in numbers)
        text += ",".join([*map(str, labels), *cells]) + "\n"
    return text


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
