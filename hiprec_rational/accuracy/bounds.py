"""The classical results on E(n, n), the least error of type (n, n) for |x| on [−1, 1]."""

import gmpy2
from gmpy2 import mpfr

from hiprec_rational.arithmetic.convert import rounded, to_mpmath
from hiprec_rational.arithmetic.precision import bits_for, extra_bits, working
from hiprec_rational.arithmetic.public_types import Real, RealLike
from hiprec_rational.errors import InputError
from hiprec_rational.limits import check_digits, check_integer
from hiprec_rational.problem.constants import as_constant, evaluate_constant

# exp(−√n) loses as many bits as √n has, and these cover the largest n.
_GUARD_BITS = 64
# Within these limits, every value is inside the range of the numbers.
_MAX_DEGREE = 10**9
_MAX_EXPONENT = 1000


def newman_bounds(n: int, *, digits: int = 30) -> tuple[Real, Real]:
    """Newman's bounds for |x|, to `digits`: exp(−9√n)/2 ≤ E(n, n) ≤ 3·exp(−√n), for n ≥ 4.

    >>> print(*newman_bounds(4))
    7.61498987235631e-9 0.406005849709838
    """
    n = check_integer("n", n, 4, _MAX_DEGREE)
    with working(bits_for(check_digits(digits))):
        with extra_bits(_GUARD_BITS):
            decay = gmpy2.exp(-gmpy2.sqrt(n))
        return to_mpmath(decay**9 / 2), to_mpmath(3 * decay)


def bulanov_bound(n: int, *, digits: int = 30) -> Real:
    """Bulanov's lower bound for |x|, to `digits`: E(n, n) ≥ exp(−π√(n + 1)), for n ≥ 0.

    >>> print(bulanov_bound(3))
    0.00186744273170799
    """
    n = check_integer("n", n, 0, _MAX_DEGREE)
    with working(bits_for(check_digits(digits))):
        with extra_bits(_GUARD_BITS):
            exponent = -gmpy2.const_pi() * gmpy2.sqrt(n + 1)
        return to_mpmath(gmpy2.exp(exponent))


def stahl_limit(n: int, *, alpha: RealLike | None = None, digits: int = 30) -> Real:
    """Stahl's asymptotic form of the least error of type (n, n). It is a limit, not a bound.

    Args:
        n: The order. For |x| on [−1, 1], the result is 8·exp(−π√n).
        alpha: α > 0, for x^α on [0, 1]. The result is then 4^(1+α)·|sin πα|·exp(−2π√(αn)).
        digits: The digits of the result.

    >>> print(stahl_limit(76), stahl_limit(38, alpha="1/2"))
    1.02031129006951e-11 1.02031129006951e-11
    """
    n = check_integer("n", n, 0, _MAX_DEGREE)
    with working(bits_for(check_digits(digits))):
        with working(2 * bits_for(digits) + _GUARD_BITS):
            # |x| at degree n is √x at degree n/2.
            power, degree = (mpfr(0.5), mpfr(n) / 2) if alpha is None else (_exponent(alpha), n)
            pi = gmpy2.const_pi()
            sine = abs(gmpy2.sin(pi * (power - gmpy2.rint(power))))
            value = 4 ** (1 + power) * sine * gmpy2.exp(-2 * pi * gmpy2.sqrt(power * degree))
        return to_mpmath(+value)


def _exponent(alpha: RealLike) -> mpfr:
    power = evaluate_constant(as_constant(alpha, "alpha"))
    if not 0 < power <= _MAX_EXPONENT:
        raise InputError(f"alpha must be positive and at most {_MAX_EXPONENT}, not {alpha}.")
    return power


# Entry A073001 of the On-Line Encyclopedia of Integer Sequences.
_BERNSTEIN = "0.280169499023869133036436491230672"
_BERNSTEIN_DIGITS = len(_BERNSTEIN) - 2


def bernstein_constant(*, digits: int = 30) -> Real:
    """β = lim n·E_n, where E_n is the least error of a polynomial of degree n for |x| on [−1, 1].

    No formula for β is known. This is the published value (OEIS A073001), not a computed one, so
    `digits` is at most 33. `scripts/constants.py` recomputes it from minimax errors.

    >>> print(bernstein_constant())
    0.280169499023869
    """
    if check_digits(digits) > _BERNSTEIN_DIGITS:
        raise InputError(
            f"Bernstein's constant is held to {_BERNSTEIN_DIGITS} published digits, not {digits}."
        )
    with working(bits_for(digits)):
        return to_mpmath(rounded(_BERNSTEIN))
