"""Where the poles of r lie beside an arc, even if they are closer to it than r's digits tell."""

from gmpy2 import get_exp, mpfr

from hiprec_rational.arithmetic.convert import Scalar, scaled
from hiprec_rational.arithmetic.precision import bits_for, working, working_bits
from hiprec_rational.problem.domain import Arc, RealArc
from hiprec_rational.rational.function import Rational, core
from hiprec_rational.rational.roots.locate import roots

# A pole that is not told from the arc with 2 to this power times the bits of r is left as it is.
_MAX_DOUBLINGS = 10
# Bits beyond those of a pole, so that mapping it to t loses none.
_SPARE_BITS = 96
# A pole that differs from a point in no more than these last bits may be that point.
_ROUNDING_BITS = 4


def poles_on_arc(r: Rational, arc: Arc) -> list[Scalar]:
    """The distinct poles on the arc, from left to right. One that is all but at an end counts."""
    # The ends are located to more bits than this.
    end_bits = 3 * working_bits() + _SPARE_BITS
    poles, bits = core(r).poles(), min(bits_for(r.digits), end_bits)
    if isinstance(arc, RealArc):
        ends = arc.lower, arc.upper
        at_an_end = any(_touches(pole, end, bits) for pole in poles for end in ends)
        if at_an_end or (bits < working_bits() and core(r).real_poles(*ends)):
            bits = end_bits
            with working(bits):
                poles = roots(core(r).q, poles)
        real = (pole for pole in set(poles) if isinstance(pole, mpfr))
        return sorted(+pole for pole in real if _touches(pole, _nearest(pole, *ends), bits))
    with working(bits):
        if not any(map(arc.holds, poles)):
            return []
    with working(end_bits):
        found = [pole for pole in set(roots(core(r).q, poles)) if arc.holds(pole)]
    return sorted((+pole for pole in found), key=lambda z: (z.real, z.imag))


def pole_parameters(r: Rational, arc: Arc, span: tuple[mpfr, mpfr] | None) -> list[Scalar]:
    """The complex t of the poles, with enough bits to show how far each is from a range of t."""
    poles, bits, offset = core(r).poles(), bits_for(r.digits), arc.offset
    for _ in range(_MAX_DOUBLINGS):
        with working(bits + _SPARE_BITS + 2 * max(get_exp(offset), 0)):
            places = [t for pole in poles for t in arc.preimages(pole)]
        if not span or not any(_touches(t, _nearest(t, *span), bits, offset) for t in places):
            break
        bits *= 2
        with working(bits):
            poles = roots(core(r).q, poles)
    return places


def _nearest(pole: Scalar, lower: mpfr, upper: mpfr) -> mpfr:
    return min(max(pole.real, lower), upper)


def _touches(pole: Scalar, x: mpfr, bits: int, offset: mpfr = 0) -> bool:
    return abs(pole - x) <= scaled(abs(pole) + offset, _ROUNDING_BITS - bits)
