"""Newman's explicit approximant to |x| on [−1, 1]."""

import gmpy2
from flint import arb, arb_poly

from hiprec_rational.accuracy.search.extrema import ErrorCurve
from hiprec_rational.arithmetic.arrays import vector
from hiprec_rational.arithmetic.convert import midpoint, to_mpmath
from hiprec_rational.arithmetic.precision import extra_bits
from hiprec_rational.limits import MAX_ORDER, check_integer
from hiprec_rational.methods.driver import run_method
from hiprec_rational.methods.fit import Fit
from hiprec_rational.problem.domain import as_interval
from hiprec_rational.problem.function import as_function
from hiprec_rational.problem.target import Target
from hiprec_rational.rational.function import Rational, from_coefficients


def newman(
    n: int,
    *,
    digits: int | None = None,
    backend: str = "fast",
    verify: int = 15,
    force: bool = False,
) -> Fit:
    """Newman's approximant x·(p(x) − p(−x))/(p(x) + p(−x)) to |x|, with its error on [−1, 1].

    Here p(x) = (x + a)(x + a²)…(x + aⁿ⁻¹) and a = exp(−1/√n). It interpolates |x| at 0 and at each
    ±aᵏ, and errs by less than 3·exp(−√n).

    Args:
        n: The type is (n, n − 2) for even n, and (n − 1, n − 1) for odd n.
        digits, verify, force: As for `hr.loewner`.
        backend: The formula needs no linear algebra, so this matters only in that "float64" rounds
            the coefficients to 53 bits.

    >>> fit = newman(9, digits=20)
    >>> print(fit.rational.degrees, fit.max_error < 0.15)
    (8, 8) True
    """
    n = check_integer("n", n, 1, MAX_ORDER)
    target = Target(as_function("abs(x)"), as_interval((-1, 1)))

    def run(digits: int) -> Fit:
        # The error is near exp(−√n), and that much of |x| − r cancels.
        guard = 0 if backend == "float64" else 2 * int(gmpy2.isqrt(n)) + 32
        with extra_bits(guard):
            r = _approximant(n, digits)
        curve = ErrorCurve(r, target)
        peak = curve.maximum()
        return Fit(
            method="newman",
            backend=backend,
            digits=digits,
            rational=r,
            max_error=to_mpmath(abs(peak.error)),
            max_error_at=to_mpmath(peak.x),
            warnings=curve.warnings,
            _target=target,
        )

    return run_method(run, digits=digits, backend=backend, verify=verify)


def _approximant(n: int, digits: int) -> Rational:
    """x times the odd part of p, over its even part. The terms are positive, so none cancel."""
    p = arb_poly([1])
    for k in range(1, n):
        p *= arb_poly([(-k / arb(n).sqrt()).exp(), 1])
    coefficients = vector(map(midpoint, p.coeffs()))
    odd, even = coefficients.copy(), coefficients.copy()
    odd[0::2] = even[1::2] = gmpy2.mpfr(0)
    return from_coefficients(vector([gmpy2.mpfr(0), *odd]), even, digits)
