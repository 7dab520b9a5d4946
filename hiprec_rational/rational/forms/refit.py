"""Move a rational function closer to another one, keeping its degrees and its symmetry."""

from flint import acb_mat, acb_poly, arb

from hiprec_rational.arithmetic.arrays import Array
from hiprec_rational.arithmetic.convert import to_ball
from hiprec_rational.rational.forms.resolvent import BallMatrix
from hiprec_rational.rational.function import Rational, core
from hiprec_rational.rational.polynomial import Polynomial


def refit(start: Rational, target: Rational, points: Array) -> tuple[list[acb_poly], acb_poly]:
    """The numerators p and the monic q that minimise Σ |(p − target·q)/q₀|² over the points.

    q₀ is the denominator of `start`, which must be close already. These are normal equations in
    the monomial basis, so the working precision must be generous.
    """
    below = Polynomial(core(start).q)
    step = 2 if _is_symmetric(start) else 1
    p_powers, q_powers = (range(degree % step, degree + 1, step) for degree in start.degrees)
    weights = [(1 / below(to_ball(x))).mid() for x in points]
    basis = _columns(points, weights, p_powers)
    gram = _inner(basis, basis, core(start).is_real)
    # For a given q the best p is linear in q, which leaves a small problem in q alone.
    projections, reduced = [], acb_mat(len(q_powers), len(q_powers))
    for values in core(target).values(points).reshape(len(points), -1).T:
        factors = [weight * to_ball(value) for weight, value in zip(weights, values, strict=True)]
        products = _columns(points, factors, q_powers)
        projection = gram.solve(_inner(basis, products, core(start).is_real), algorithm="approx")
        rest = (products - basis * projection).mid()
        projections.append(projection)
        reduced += _inner(rest, rest, core(start).is_real)
    q = _monic_minimiser(reduced)
    return [_polynomial(part * q, p_powers) for part in projections], _polynomial(q, q_powers)


def _is_symmetric(r: Rational) -> bool:
    """Whether p and q are each even or odd."""
    return all((coefficients[-2::-2] == 0).all() for coefficients in (core(r).p, core(r).q))


def _columns(points: Array, factors: list[arb], powers: range) -> BallMatrix:
    pairs = zip(map(to_ball, points), factors, strict=True)
    return acb_mat([[factor * x**k for k in powers] for x, factor in pairs]).mid()


def _inner(left: BallMatrix, right: BallMatrix, real: bool) -> BallMatrix:
    product = (left.conjugate().transpose() * right).mid()
    return acb_mat(product.real) if real else product


def _monic_minimiser(form: BallMatrix) -> BallMatrix:
    """The column q that ends in 1 and minimises qᴴ·form·q."""
    size = form.nrows()
    right = acb_mat(size, 1)
    for k in range(size):
        form[size - 1, k] = 0
    form[size - 1, size - 1] = right[size - 1, 0] = 1
    return form.solve(right, algorithm="approx")


def _polynomial(column: BallMatrix, powers: range) -> acb_poly:
    polynomial = acb_poly()
    for power, value in zip(powers, column.mid().entries(), strict=True):
        polynomial[power] = value
    return polynomial
