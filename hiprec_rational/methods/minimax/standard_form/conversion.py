"""From an iterate in the standard form's variable back to a rational function of x."""

from dataclasses import replace

import numpy as np
from gmpy2 import mpfr

from hiprec_rational.arithmetic.arrays import Array, largest
from hiprec_rational.arithmetic.precision import epsilon, working
from hiprec_rational.methods.minimax.exchange.reference import Trial
from hiprec_rational.methods.minimax.standard_form.form import StandardForm
from hiprec_rational.rational.function import Rational, from_coefficients

# A leading term is dropped if it changes the error by less than this share of its last digit.
_NEGLIGIBLE = 1 / 64
_GUARD_BITS = 32


def to_rational(form: StandardForm, trial: Trial, digits: int) -> Rational:
    """The trial's function in powers of x, with every guard digit that it has."""
    iterate = trial.iterate
    if form.variable.mobius is None:
        # A leading coefficient that ought to be 0 is left at the size of the last correction.
        reach, peaks = largest(form.anchors), trial.peaks
        negligible = _NEGLIGIBLE * epsilon() * trial.upper * min(np.abs(peaks.q))
        p = _without_tail(iterate.p, reach, negligible / largest(peaks.weight))
        q = _without_tail(iterate.q, reach, negligible / form.scale)
        iterate = replace(iterate, p=p, q=q)
    with working(max(c.precision for c in iterate.p) + _GUARD_BITS):
        p, q = form.variable.coefficients(iterate, trial.degrees, form.narrowness)
    return from_coefficients(p, q, digits)


def _without_tail(coefficients: Array, reach: mpfr, negligible: mpfr) -> Array:
    size = len(coefficients)
    while size > 1 and abs(coefficients[size - 1]) * reach ** (size - 1) < negligible:
        size -= 1
    return coefficients[:size]
