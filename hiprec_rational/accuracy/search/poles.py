"""Where the poles of r lie beside an interval, even if they are closer than its digits tell."""

from gmpy2 import mpfr

from hiprec_rational.arithmetic.convert import Scalar, scaled
from hiprec_rational.arithmetic.precision import bits_for, working, working_bits
from hiprec_rational.rational.function import Rational, core
from hiprec_rational.rational.roots.locate import roots

_MAX_DOUBLINGS = 10
_SPARE_BITS = 96


def real_poles(r: Rational, lower: mpfr, upper: mpfr) -> list[mpfr]:
    """The distinct poles in [lower, upper]. One that is all but at an end counts."""
    # The ends are located to more bits than this.
    end_bits = 3 * working_bits() + _SPARE_BITS
    poles, bits = core(r).poles(), min(bits_for(r.digits), end_bits)
    at_an_end = any(_touches(pole, end, bits) for pole in poles for end in (lower, upper))
    if at_an_end or (bits < working_bits() and core(r).real_poles(lower, upper)):
        bits = end_bits
        with working(bits):
            poles = roots(core(r).q, poles)
    return sorted(
        +pole
        for pole in set(poles)
        if isinstance(pole, mpfr) and _touches(pole, _nearest(pole, lower, upper), bits)
    )


def sharp_poles(r: Rational, lower: mpfr, upper: mpfr) -> list[Scalar]:
    """The poles, none in [lower, upper], with enough bits to show how far each is from it."""
    poles, bits = core(r).poles(), bits_for(r.digits)
    for _ in range(_MAX_DOUBLINGS):
        if not any(_touches(pole, _nearest(pole, lower, upper), bits) for pole in poles):
            break
        bits *= 2
        with working(bits):
            poles = roots(core(r).q, poles)
    return list(poles)


def _nearest(pole: Scalar, lower: mpfr, upper: mpfr) -> mpfr:
    return min(max(pole.real, lower), upper)


def _touches(pole: Scalar, x: mpfr, bits: int) -> bool:
    return abs(pole - x) <= scaled(abs(pole), 4 - bits)
