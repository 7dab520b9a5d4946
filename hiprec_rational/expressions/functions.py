"""The table of named functions of one argument. To add a function, add its row."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from operator import methodcaller, neg

from flint import acb, arb

from hiprec_rational.arithmetic.convert import Ball
from hiprec_rational.errors import InputError
from hiprec_rational.expressions import series
from hiprec_rational.expressions.series import Series, from_slope, head, reciprocal, with_head

NAN = arb.nan()
# The time that zeta takes grows with the imaginary part.
MAX_ZETA_HEIGHT = 10**5
# Some of FLINT's functions never return for an exponent that does not fit in a machine word.
_LARGEST, _SMALLEST = arb((1, 2**48)), arb((1, -(2**48)))


@dataclass(frozen=True)
class Rule:
    """How to evaluate a function on a real or complex ball, and on a series.

    It is not smooth where its argument is one of `corners`, or where the function that `poles`
    names vanishes. `cut` tells whether a complex ball may meet a branch cut. `is_costly` marks
    one that takes FLINT seconds at some thousands of digits.
    """

    value: Callable[..., Ball]
    series: Callable[..., Series]
    corners: tuple[int, ...] = ()
    poles: str | None = None
    cut: Callable[[acb], bool] | None = None
    holomorphic: bool = True
    is_costly: bool = False


def within_range(value: Callable[[Ball], Ball]) -> Callable[[Ball], Ball]:
    """The function, without a value where the argument's exponent is too large for FLINT."""
    return lambda z: NAN if abs(z) > _LARGEST or 0 < abs(z) < _SMALLEST else value(z)


def left_of(edge: int) -> Callable[[acb], bool]:
    """The test of whether a complex ball may meet the cut (−∞, edge]."""
    return lambda z: z.imag.contains(0) and not z.real > edge


def _real_rays(z: acb) -> bool:
    return z.imag.contains(0) and not abs(z.real) < 1


def _imaginary_rays(z: acb) -> bool:
    return z.real.contains(0) and not abs(z.imag) < 1


def _native(method: str, **traits: object) -> Rule:
    """A function that FLINT has for both balls and series."""
    return Rule(methodcaller(method), methodcaller(method), **traits)  # type: ignore[arg-type]


def _built(method: str, expand: Callable[[Series], Series], **traits: object) -> Rule:
    """A function whose series, past its constant term, is that of a formula."""
    value = methodcaller(method)
    return Rule(value, lambda u: with_head(value(head(u)), expand(u)), **traits)  # type: ignore[arg-type]


def _integral(method: str, slope: Callable[[Series], Series], **traits: object) -> Rule:
    """A function whose series is the integral of that of its derivative."""
    value = methodcaller(method)
    return Rule(value, lambda u: from_slope(value(head(u)), slope(u), u), **traits)  # type: ignore[arg-type]


def _logarithm(base: int) -> Rule:
    return Rule(
        lambda z: z.log() / arb(base).log(),
        lambda u: u.log() * (1 / arb(base).log()),
        corners=(0,),
        cut=left_of(0),
    )


def _cbrt(z: Ball) -> Ball:
    if isinstance(z, acb) or z > 0:
        return z.root(3)
    return -(-z).root(3) if z < 0 else z if z.is_zero() else arb(0, z.abs_upper().root(3).upper())


def _conjugate(z: Ball) -> Ball:
    return z.conjugate() if isinstance(z, acb) else z


def _lgamma(z: Ball) -> Ball:
    """log |Γ| on the real line, as in C, and the principal branch off it."""
    return z.lgamma() if isinstance(z, acb) or z > 0 else abs(z.gamma()).log()


def _zeta(z: Ball) -> Ball:
    if abs(z.imag) > MAX_ZETA_HEIGHT:
        raise InputError(f"zeta takes imaginary parts up to the limit of ±{MAX_ZETA_HEIGHT}.")
    if z.real < -MAX_ZETA_HEIGHT:  # Past the limit on size, and slow.
        return NAN
    if z.real > MAX_ZETA_HEIGHT:  # FLINT is slow to find that only the first term counts.
        error = arb(0, (2 ** (1 - z.real.lower())).upper())
        return 1 + (acb(error, error) if isinstance(z, acb) else error)
    return z.zeta()


def _zeta_series(u: Series) -> Series:
    if not abs(head(u)) < 2 * MAX_ZETA_HEIGHT:
        raise series.NotSmoothError
    return u.zeta()


def _cosh(u: Series) -> Series:
    return (u.exp() + (-u).exp()) / 2


def _sinh(u: Series) -> Series:
    return with_head(head(u).sinh(), (u.exp() - (-u).exp()) / 2)


FUNCTIONS: dict[str, Rule] = {
    "abs": Rule(abs, series.modulus, corners=(0,), holomorphic=False),
    "sign": Rule(
        methodcaller("sgn"),
        lambda u: (
            u * reciprocal(series.modulus(u))
            if isinstance(head(u), acb)
            else series.from_terms([arb(series.sign(u))])
        ),
        corners=(0,),
        holomorphic=False,
    ),
    "re": Rule(lambda z: z.real, lambda u: series.part("real", u), holomorphic=False),
    "im": Rule(lambda z: z.imag, lambda u: series.part("imag", u), holomorphic=False),
    "conj": Rule(_conjugate, series.conjugate, holomorphic=False),
    "sqrt": _native("sqrt", corners=(0,), cut=left_of(0)),
    "cbrt": Rule(
        _cbrt,
        lambda u: (
            (from_slope(arb(0), reciprocal(u), u) / 3).exp() * series.from_terms([_cbrt(head(u))])
        ),
        corners=(0,),
        cut=left_of(0),
    ),
    "exp": _native("exp"),
    "expm1": _built("expm1", methodcaller("exp")),
    "log": _native("log", corners=(0,), cut=left_of(0)),
    "log1p": _integral("log1p", lambda u: reciprocal(1 + u), corners=(-1,), cut=left_of(-1)),
    "log2": _logarithm(2),
    "log10": _logarithm(10),
    "sin": _native("sin"),
    "cos": _native("cos"),
    "tan": _native("tan", poles="cos"),
    "cot": _built("cot", lambda u: u.cos() * reciprocal(u.sin()), poles="sin"),
    "sec": _built("sec", lambda u: reciprocal(u.cos()), poles="cos"),
    "csc": _built("csc", lambda u: reciprocal(u.sin()), poles="sin"),
    "sinc": _built("sinc", series.sinc),
    "asin": _integral("asin", lambda u: (1 - u * u).rsqrt(), corners=(-1, 1), cut=_real_rays),
    "acos": _integral("acos", lambda u: -(1 - u * u).rsqrt(), corners=(-1, 1), cut=_real_rays),
    "atan": _native("atan", cut=_imaginary_rays),
    "sinh": Rule(methodcaller("sinh"), _sinh),
    "cosh": _built("cosh", _cosh),
    "tanh": Rule(methodcaller("tanh"), series.tanh),
    "coth": _built("coth", lambda u: reciprocal(series.tanh(u)), corners=(0,)),
    "sech": _built("sech", lambda u: reciprocal(_cosh(u))),
    "csch": _built("csch", lambda u: reciprocal(_sinh(u)), corners=(0,)),
    "asinh": _integral("asinh", lambda u: (1 + u * u).rsqrt(), cut=_imaginary_rays),
    "acosh": _integral(
        "acosh", lambda u: (u - 1).rsqrt() * (u + 1).rsqrt(), corners=(1,), cut=left_of(1)
    ),
    "atanh": _integral("atanh", lambda u: reciprocal(1 - u * u), corners=(-1, 1), cut=_real_rays),
    "erf": _native("erf"),
    "erfc": _native("erfc"),
    "erfi": _native("erfi"),
    "gamma": _native("gamma", poles="rgamma"),
    "rgamma": _native("rgamma"),
    "lgamma": Rule(
        within_range(_lgamma),
        lambda u: from_slope(_lgamma(head(u)), series.digamma(u), u),
        poles="rgamma",
        cut=left_of(0),
    ),
    "digamma": Rule(
        within_range(methodcaller("digamma")), series.digamma, poles="rgamma", is_costly=True
    ),
    "zeta": Rule(_zeta, _zeta_series, corners=(1,), is_costly=True),
    "airyai": _native("airy_ai"),
    "airybi": _native("airy_bi"),
    "lambertw": _native("lambertw", cut=lambda z: left_of(-1)(z * arb.const_e())),
    "ei": _native("ei", corners=(0,), cut=left_of(0)),
    "si": _integral("si", series.sinc),
    "ci": _native("ci", corners=(0,), cut=left_of(0)),
}


def _mirrored(name: str, part: str, mirror: Callable[[acb], acb]) -> None:
    """Evaluate a function by its symmetry, where this part of a complex argument is positive."""
    value = FUNCTIONS[name].value

    def stable(z: Ball) -> Ball:
        return mirror(value(mirror(z))) if isinstance(z, acb) and getattr(z, part) > 0 else value(z)

    FUNCTIONS[name] = replace(FUNCTIONS[name], value=stable)


# In those half-planes FLINT's formula cancels, and needs as many bits as the argument's exponent.
_mirrored("asin", "imag", neg)
_mirrored("acos", "imag", _conjugate)
_mirrored("asinh", "real", neg)

BESSEL_FUNCTIONS = ("besselj", "bessely", "besseli", "besselk")

SYNONYMS = {
    "ln": "log",
    "sgn": "sign",
    "real": "re",
    "imag": "im",
    "conjugate": "conj",
    "loggamma": "lgamma",
    "psi": "digamma",
    "ai": "airyai",
    "bi": "airybi",
    **{f"arc{name}": f"a{name}" for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")},
}
