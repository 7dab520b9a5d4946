"""Truncated power series with ball coefficients: what FLINT's own types lack."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import reduce
from math import comb
from typing import Any, TypeAlias

import flint
from flint import acb, acb_series, arb, arb_series

from hiprec_rational.arithmetic.convert import Ball

Series: TypeAlias = Any  # An arb_series or an acb_series.

# FLINT gives up at once on a ball that reaches past this, but is slow at such an exact point.
_LARGEST_END = arb((1, 1024))


class NotSmoothError(ArithmeticError):
    """The ball may hold a kink, a singularity or a point outside the domain."""


@contextmanager
def series_length(length: int) -> Iterator[None]:
    """Keep `length` terms of every series."""
    saved, flint.ctx.cap = flint.ctx.cap, length
    try:
        yield
    finally:
        flint.ctx.cap = saved


def from_terms(terms: list[Ball]) -> Series:
    """The series with these coefficients. It is complex if any of them is."""
    return (acb_series if any(isinstance(term, acb) for term in terms) else arb_series)(terms)


def terms_of(u: Series) -> list[Ball]:
    """All coefficients. FLINT leaves off the zeros at the end."""
    terms = u.coeffs()
    return terms + [acb(0) if isinstance(u, acb_series) else arb(0)] * (flint.ctx.cap - len(terms))


def head(u: Series) -> Ball:
    """The constant term."""
    return terms_of(u)[0]


def reciprocal(u: Series) -> Series:
    """1/u, if u is surely not 0."""
    if head(u).contains(0):
        raise NotSmoothError
    return u.inv()


def from_slope(value: Ball, slope: Series, u: Series) -> Series:
    """g(u), from the value g(u₀) and the series of g′(u)."""
    change = (slope * from_terms(u.derivative().coeffs())).integral()
    return from_terms([value, *terms_of(change)[1:]])


def composed(outer: list[Ball], u: Series) -> Series:
    """g(u), from the Taylor coefficients of g at u₀."""
    step = from_terms([arb(0), *terms_of(u)[1:]])
    total = from_terms([])
    for coefficient in reversed(outer):
        total = total * step + from_terms([coefficient])
    return total


def with_head(value: Ball, u: Series) -> Series:
    """The series with a constant term that was computed more sharply."""
    return from_terms([value, *terms_of(u)[1:]])


def sign(u: Series) -> int:
    """The sign of a real series that is surely not 0."""
    value = head(u)
    if isinstance(value, acb) or value.contains(0):
        raise NotSmoothError
    return 1 if value > 0 else -1


def part(name: str, u: Series) -> Series:
    """The `real` or `imag` part, as a series in a real variable."""
    return arb_series([getattr(term, name) for term in u.coeffs()])


def conjugate(u: Series) -> Series:
    """The complex conjugate, as a series in a real variable."""
    return u if isinstance(u, arb_series) else acb_series([z.conjugate() for z in u.coeffs()])


def modulus(u: Series) -> Series:
    """|u|, as a series in a real variable."""
    if isinstance(u, arb_series):
        return u * sign(u)
    real, imag = part("real", u), part("imag", u)
    return (real * real + imag * imag).sqrt()


def integer_power(u: Series, exponent: int) -> Series:
    """u^exponent by repeated squaring, so that u may be 0 or negative."""
    if exponent < 0:
        return integer_power(reciprocal(u), -exponent)
    total = from_terms([arb(1)])
    for bit in f"{exponent:b}":
        total = total * total * u if bit == "1" else total * total
    return total


def maximum(*items: Series) -> Series:
    """The largest of real series, if its constant term is surely above the others."""
    best = max(items, key=lambda u: head(u).real.mid())
    if any(sign(best - u) < 0 for u in items if u is not best):
        raise NotSmoothError
    return best


def tanh(u: Series) -> Series:
    """tanh u, which stays accurate where it is close to ±1."""
    side = -1 if head(u).real.mid() < 0 else 1  # The exponential that decays does not cancel.
    return with_head(head(u).tanh(), 2 * side * reciprocal(1 + (-2 * side * u).exp()))


def sinc(u: Series) -> Series:
    """sin(u)/u. Near 0, where that is 0/0, it comes from the Maclaurin series."""
    value = head(u)
    if not abs(value) < 1:
        return u.sin() * reciprocal(u)
    # No derivative of sinc at 0 exceeds 1, so the tail of exp bounds that of each one's series.
    count, size, remainder = 0, abs(value).upper(), arb(3)
    while remainder > arb(2) ** -flint.ctx.prec * size and count < flint.ctx.prec:
        count += 1
        remainder *= size / count
    error = arb(0, remainder.upper())
    outer = []
    for n in range(flint.ctx.cap):
        total, power = acb(error, error) if isinstance(value, acb) else error, arb(1)
        for k in range(count + 1):
            if (n + k) % 2 == 0:
                total += power * (-1) ** ((n + k) // 2) / (n + k + 1)
            power = power * value / (k + 1)
        outer.append(total / arb.fac_ui(n))
    return composed(outer, u)


def digamma(u: Series) -> Series:
    """ψ(u), whose derivatives are the polygamma functions."""
    value = head(u)
    if value.real > 0:  # Stirling's series for log Γ is far faster than polygamma on a wide ball.
        with series_length(flint.ctx.cap + 1):
            terms = terms_of(from_terms([value, arb(1)]).lgamma())
        return composed([k * term for k, term in enumerate(terms)][1:], u)
    outer = [acb(value).polygamma(n) / arb.fac_ui(n) for n in range(flint.ctx.cap)]
    return composed(outer if isinstance(value, acb) else [term.real for term in outer], u)


def bessel_value(kind: str, order: arb, z: Ball) -> Ball:
    """J, Y, I or K on a ball, for `kind` j, y, i or k.

    FLINT encloses I on a wide real ball by quadrature, which takes seconds. For a whole or positive
    order, I is monotone on each side of 0, so the values at the ends enclose it.
    """
    x = z.real
    is_wide = x.rad() > arb((1, -flint.ctx.prec // 2)) * min(abs(x.mid()), arb(1))
    is_real = isinstance(z, arb) or (z.imag.is_zero() and (x > 0 or order.is_integer()))
    is_monotone = is_real and (order.is_integer() or order > 0)
    if not (kind == "i" and is_monotone and is_wide and abs(x) < _LARGEST_END):
        return getattr(z, f"bessel_{kind}")(order)
    ends = [x.lower(), x.upper(), *([arb(0)] if x.contains(0) else [])]
    return type(z)(reduce(arb.union, (end.bessel_i(order) for end in ends)))


def bessel(kind: str, order: arb) -> Callable[[Series], Series]:
    """The series of J, Y, I or K, for `kind` j, y, i or k.

    Each derivative is a binomial sum over neighbouring orders (DLMF 10.6.7 and 10.29.5).
    """
    inner_sign, outer_sign = {"j": (-1, 1), "y": (-1, 1), "i": (1, 1), "k": (1, -1)}[kind]

    def expand(u: Series) -> Series:
        length = flint.ctx.cap
        shifts = range(1 - length, length)
        if kind == "k" and length > 1:
            near = _bessel_k_by_recurrence(head(u), order, shifts)
        else:
            near = {shift: bessel_value(kind, order + shift, head(u)) for shift in shifts}
        outer = [
            sum(inner_sign**k * comb(n, k) * near[2 * k - n] for k in range(n + 1))
            / ((2 * outer_sign) ** n * arb.fac_ui(n))
            for n in range(length)
        ]
        return composed(outer, u)

    return expand


def _bessel_k_by_recurrence(z: arb | acb, order: arb, shifts: range) -> dict[int, arb | acb]:
    """K of order + shift, from just two values, since FLINT is slow at whole orders.

    The recurrence (DLMF 10.29.1) is stable away from order 0, so it starts nearest to that.
    """
    start = min(max(-round(float(order)), shifts[0]), shifts[-1] - 1)
    near = {shift: z.bessel_k(order + shift) for shift in (start, start + 1)}
    for shift in range(start + 1, shifts[-1]):
        near[shift + 1] = near[shift - 1] + 2 * (order + shift) / z * near[shift]
    for shift in range(start, shifts[0], -1):
        near[shift - 1] = near[shift + 1] - 2 * (order + shift) / z * near[shift]
    return near
