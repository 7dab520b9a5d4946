"""A proof that a real pole lies in a piece."""

from flint import arb, arb_poly, fmpq_poly
from gmpy2 import mpq

from hiprec_rational.accuracy.proof.pieces import Piece
from hiprec_rational.arithmetic.arrays import Array, imag_part, real_part
from hiprec_rational.arithmetic.convert import to_fmpq
from hiprec_rational.arithmetic.precision import extra_bits, working_bits
from hiprec_rational.expressions.enclosures.intervals import Range
from hiprec_rational.rational.function import Rational, core


class RealPoles:
    """The real poles of r are the real zeros of an exact polynomial that changes sign at each."""

    def __init__(self, r: Rational) -> None:
        q = _real_factor(core(r).q)
        simple = q // q.gcd(q.derivative())
        self._exact = simple // simple.gcd(_real_factor(core(r).p))
        self._balls = arb_poly([arb(c) for c in self._exact.numer().coeffs()])

    def bracket(self, piece: Piece) -> Range | None:
        """A narrow range that holds a pole in the piece, if the signs at its ends prove one."""
        if isinstance(piece.anchor, mpq) and self._exact(to_fmpq(piece.anchor)) == 0:
            return Range.of(arb(to_fmpq(piece.anchor)))
        if piece.reaches_infinity:
            return None
        a, b = piece.ends()
        left, right = self._balls(a), self._balls(b)
        if left.is_zero() or right.is_zero():
            return Range.of(a if left.is_zero() else b)
        if not left * right < 0:
            return None
        steps = 2 * working_bits()
        with extra_bits(steps):
            for _ in range(steps):
                middle = (a + b) / 2
                value = self._balls(middle)
                if value.is_zero():
                    return Range.of(middle)
                if value.contains(0):  # As near as rounding allows: try either side of it.
                    middle = (3 * a + 4 * b) / 7
                    value = self._balls(middle)
                if value.contains(0):
                    break
                a, b = (middle, b) if value * left > 0 else (a, middle)
            return Range.of(a).hull(Range.of(b))


def _real_factor(coefficients: Array) -> fmpq_poly:
    """A real polynomial with the same real zeros."""
    real, imag = (
        fmpq_poly([to_fmpq(mpq(c)) for c in part(coefficients)]) for part in (real_part, imag_part)
    )
    return real.gcd(imag)
