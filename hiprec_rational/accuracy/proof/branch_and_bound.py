"""Branch and bound: split the piece with the highest bound until that meets a value attained."""

import heapq
import time
from dataclasses import dataclass

import gmpy2
from flint import arb
from gmpy2 import mpfr, mpq

from hiprec_rational import progress
from hiprec_rational.accuracy.proof.pieces import Piece
from hiprec_rational.accuracy.proof.poles import RealPoles
from hiprec_rational.accuracy.proof.polynomial_bound import Peak, largest_modulus
from hiprec_rational.accuracy.proof.taylor import TaylorModel
from hiprec_rational.accuracy.proof.weighted_error import WeightedError
from hiprec_rational.arithmetic.convert import from_ball, scaled, to_ball
from hiprec_rational.arithmetic.precision import bits_for, working, working_bits
from hiprec_rational.arithmetic.text import decimal, show
from hiprec_rational.expressions.enclosures.intervals import INF, lower_end, upper_end

# The error at a point is evaluated to this many bits more than the width asks for.
_GUARD_BITS = 64
# The precision rises by at most this much to overcome cancellation within f.
_MOST_LOST_BITS = 2**11
# A model gains this many bits a term on a piece that is a sixteenth of the way to a singularity.
_BITS_PER_TERM = 4
# Shorter models need too many pieces, and longer ones cost more than splitting does.
_FEWEST_TERMS, _MOST_TERMS = 16, 400
# The digits of the bounds that a search reports when it gives up.
_SHOWN_DIGITS = 10


class NoProofError(Exception):
    """The search ended without a proof. The message says why."""


@dataclass(frozen=True)
class Enclosure:
    """The error is at least `lower` at x = `at`, and nowhere above `upper`."""

    lower: mpfr
    upper: mpfr
    at: mpfr
    pieces: int


def enclose(error: WeightedError, width: mpfr, max_pieces: int, seconds: float) -> Enclosure:
    """The maximum error, to a relative `width` if it can be had. A real pole gives [inf, inf].

    It raises NoProofError after `max_pieces` pieces or `seconds` of processor time.
    """
    with working(3 * _GUARD_BITS + abs(gmpy2.get_exp(width))):
        return _Search(error, width, max_pieces, seconds).run()


class _Search:
    def __init__(self, error: WeightedError, width: mpfr, max_pieces: int, seconds: float) -> None:
        self.error, self.width, self.poles = error, width, RealPoles(error.rational)
        self.lower, self.at = mpfr(0), gmpy2.nan()
        self.scale = mpfr(0)  # The largest |w·f| seen.
        self.rational_bits = bits_for(error.rational.digits)
        self.upper = INF  # The highest bound of any piece, as of the last split.
        self.pieces, self.max_pieces = 0, max_pieces
        self.seconds, self.deadline = seconds, time.process_time() + seconds

    @property
    def slack(self) -> mpfr:
        """The absolute width aimed at. An error far below r's own rounding counts as zero."""
        negligible = scaled(self.scale, -self.rational_bits - _GUARD_BITS)
        return self.width * max(self.lower, negligible) / 2

    def run(self) -> Enclosure:
        fresh = self.first_pieces()
        heap: list[tuple[mpfr, int, mpfr, Piece]] = []
        while fresh:
            for piece in fresh:
                self.pieces += 1
                with working(self.visit(piece, piece.middle)):
                    bound = self.bound(piece)
                    pole = self.pole_in(piece) if bound == INF else None
                if pole is not None:
                    return Enclosure(INF, INF, pole, self.pieces)
                # Of unbounded pieces the newest goes first, to reach a singular point quickly.
                heapq.heappush(heap, (-bound, -self.pieces, bound, piece))
            *_, self.upper, piece = heapq.heappop(heap)
            fresh = piece.split() if self.upper > self.lower + self.slack else []
            if self.upper == INF and not fresh:
                raise self.unbounded(piece)
            self.check_room(len(fresh))
            progress.report(f"{self.pieces} pieces")
        upper = max([self.upper, *(bound for *_, bound, _ in heap)])
        return Enclosure(self.lower, upper, self.at, self.pieces)

    def check_room(self, count: int) -> None:
        if self.pieces + count > self.max_pieces:
            raise self.spent(f"{self.max_pieces} pieces")

    def spent(self, budget: str) -> NoProofError:
        known = f"at least {decimal(self.lower, _SHOWN_DIGITS, 'D')}"
        if self.upper < INF:
            known += f" and at most {decimal(self.upper, _SHOWN_DIGITS, 'U')}"
        return NoProofError(f"The budget of {budget} was spent. The maximum error is {known}.")

    def unbounded(self, piece: Piece) -> NoProofError:
        where = piece.anchor if piece.reaches_infinity else from_ball(piece.point(piece.near))
        hint = " A relative error needs r to share each zero of f exactly." * self.error.relative
        return NoProofError(f"The error could not be bounded near x = {show(where)}.{hint}")

    def first_pieces(self) -> list[Piece]:
        """The cover, visited so that the search starts with some idea of the error's size."""
        pieces = self.error.cover
        self.check_room(len(pieces))
        for piece in pieces:
            self.visit(piece, piece.middle)
        for piece in pieces:
            if not piece.reaches_infinity:
                self.visit(piece, piece.near)
        return pieces

    def visit(self, piece: Piece, s: mpq) -> int:
        """Evaluate the error at a point, and return the precision that resolves it there."""
        if time.process_time() > self.deadline and not gmpy2.is_nan(self.at):
            raise self.spent(f"{self.seconds:.3g} seconds")
        bits = working_bits() + piece.resolution_bits
        most = _MOST_LOST_BITS + 4 * bits + 8 * self.rational_bits
        while True:
            with working(bits):
                x = piece.point(s)
                weight, f, r = self.error.at(x)
                error = abs(weight * (f - r))
                self.record(error, x)
                self.scale = max(self.scale, lower_end(abs(weight * f)))
                if upper_end(error.rad()) <= scaled(self.slack, -_GUARD_BITS):
                    return bits
            if bits > most or (s == 0 and not error.is_finite()):  # Anchors are often singular.
                is_tested = s == piece.middle and piece.near == 0 and not piece.reaches_infinity
                if is_tested and not f.is_finite():
                    raise NoProofError(f"The function has no value at x = {show(from_ball(x))}.")
                return bits
            bits *= 2

    def record(self, error: arb, x: arb) -> None:
        least = max(lower_end(error), mpfr(0))
        if least > self.lower or gmpy2.is_nan(self.at):
            self.lower, self.at = least, from_ball(x)

    def bound(self, piece: Piece) -> mpfr:
        """An upper bound of the error on the piece. Finding it may raise the lower bound."""
        bound = self.error.crude_bound(piece)
        for sharper in (self.bound_by_expansion, self.bound_by_taylor_model):
            if bound > self.lower + self.slack:
                bound = min(bound, sharper(piece))
        return bound

    def bound_by_expansion(self, piece: Piece) -> mpfr:
        near = self.error.singular_anchors.get((piece.anchor, piece.base))
        model = near and near.model(piece)
        if not model:
            return INF
        peak = self.peak_of(model)
        # The anchor itself may have no value, so the point is kept off it.
        s = piece.middle + (piece.far - piece.middle) * mpq(from_ball(peak.at))
        self.visit(piece, max(s, piece.far * mpq(self.width)))
        return upper_end(peak.upper + model.remainder)

    def bound_by_taylor_model(self, piece: Piece) -> mpfr:
        if piece.reaches_infinity:
            return INF
        a, b = piece.ends()
        centre, radius = (a + b) / 2, (b - a) / 2
        model = self.error.model(piece, centre, radius, self.model_length())
        if model is None:
            return INF
        peak = self.peak_of(model)
        x = centre + radius * peak.at
        weight, f, r = self.error.at(x)
        self.record(abs(weight * (f - r)), x)
        return upper_end(peak.upper + model.remainder)

    def peak_of(self, model: TaylorModel) -> Peak:
        floor = to_ball(self.lower) - model.remainder
        return largest_modulus(model.polynomial, floor, model.remainder + to_ball(self.slack / 8))

    def model_length(self) -> int:
        wanted = gmpy2.get_exp(max(self.scale, self.lower)) - gmpy2.get_exp(self.slack)
        return min(_FEWEST_TERMS + wanted // _BITS_PER_TERM, _MOST_TERMS)

    def pole_in(self, piece: Piece) -> mpfr | None:
        bracket = self.poles.bracket(piece)
        if bracket is None:
            return None
        pole = (bracket.lower + bracket.upper) / 2
        if not self.error.is_tame(bracket):
            raise NoProofError(
                f"There is a pole at x = {show(pole)}, where the function or the weight "
                "may cancel it."
            )
        return pole
