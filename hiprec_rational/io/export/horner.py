"""Horner's rule on coefficients that are doubles: the kernel of a math library, in C or Python."""

from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from hiprec_rational.arithmetic.arrays import Array
from hiprec_rational.arithmetic.precision import DOUBLE_BITS, working
from hiprec_rational.errors import InputError
from hiprec_rational.io.export.factored import OUT_OF_RANGE
from hiprec_rational.io.export.source import comment
from hiprec_rational.rational.function import Rational, core
from hiprec_rational.rational.polynomial import Polynomial

_TITLE = "A rational function in double precision, in Horner form."

# A variable, and the expression and the constant whose sum it is given. Either may be absent.
_Step: TypeAlias = tuple[str, str | None, float | None]


@dataclass(frozen=True)
class Horner:
    """r = x^power · P(y)/Q(y), where y is x² if `in_squares` and else x. Q(0) is 1.

    If P(0) is 1 too, `splits_lead` takes the quotient as 1 + y·(P₁ − Q₁)/Q, where P = 1 + y·P₁ and
    Q = 1 + y·Q₁. The constants are the same, but most roundings then touch only a small correction.
    """

    p: tuple[float, ...]
    q: tuple[float, ...]
    power: int
    in_squares: bool
    splits_lead: bool = False

    def values(self, x: Array) -> Array:
        """By the same operations, in the same order, as the exported code."""
        y = x * x if self.in_squares else x
        first = int(self.splits_lead)
        p, q = (np.polyval(part[first:][::-1], y) for part in (self.p, self.q))
        factor = np.prod([x] * abs(self.power), axis=0)
        if self.splits_lead:
            return factor + factor * y * (p - q) / (1 + y * q)
        return factor * p / q if self.power >= 0 else p / (factor * q)

    def steps(self) -> tuple[list[_Step], str]:
        """The assignments, and the expression of the result."""
        y = "y" if self.in_squares else "x"
        steps: list[_Step] = []
        if self.in_squares:
            steps.append(("y", "x * x", None))
        first = int(self.splits_lead)
        for name, part in (("p", self.p[first:]), ("q", self.q[first:] if self.q[1:] else ())):
            for k, constant in enumerate(reversed(part)):
                steps.append(
                    (name, f"{name} * {y}", constant or None) if k else (name, None, constant)
                )
        factor = " * ".join("x" * abs(self.power))
        times = f"{factor} * " if factor else ""
        if self.splits_lead:
            rest = f"(p - q) / (1 + {y} * q)" if self.q[1:] else "p"
            return steps, f"{factor or 1} + {times}{y} * {rest}"
        if self.power < 0:
            return steps, f"p / ({times}q)" if self.q[1:] else f"p / ({factor})"
        return steps, f"{times}p / q" if self.q[1:] else f"{times}p"


def horner_forms(r: Rational) -> list[Horner]:
    """The ways to evaluate r, with the lowest coefficient of q scaled to 1 and the rest rounded."""
    if r.shape or not core(r).is_real:
        raise InputError(
            "Horner's form is for a model with real coefficients and scalar values. "
            "Use the default form."
        )
    p, q = Polynomial(core(r).p), Polynomial(core(r).q)
    varying = [part for part in (p, q) if len(part.core) > 1]
    in_squares = bool(varying) and all(part.in_squares for part in varying)
    with working(DOUBLE_BITS):
        step = 2 if in_squares else 1
        above, below = (
            _doubles(each.coefficients[each.valuation :: step] / q.core[0]) for each in (p, q)
        )
    plain = Horner(above, below, p.valuation - q.valuation, in_squares)
    can_split = above[0] == 1 and len(above) > 1 and plain.power >= 0
    return [plain, replace(plain, splits_lead=True)] if can_split else [plain]


def _doubles(values: Array) -> tuple[float, ...]:
    doubles = tuple(map(float, values))
    # A coefficient that loses bits to underflow is refused, as one that overflows is.
    if any(double != value for double, value in zip(doubles, values, strict=True)):
        raise InputError(OUT_OF_RANGE)
    return doubles


def c_source(form: Horner, name: str, notes: list[str]) -> str:
    """A C99 file that defines `double name(double x)`, with the notes as comments."""
    steps, result = form.steps()
    lines, declared = [], set()
    for variable, expression, constant in steps:
        kind = "" if variable in declared else "double "
        lines.append(f"{kind}{variable} = {_sum(expression, constant)};")
        declared.add(variable)
    if len(form.p) == len(form.q) == 1 and not form.power:
        lines.append("(void) x;")
    heading = comment("//", [_TITLE, "C99. Fused multiply-adds change the last bit.", *notes])
    body = "".join(f"    {line}\n" for line in (*lines, f"return {result};"))
    return f"{heading}\n\ndouble {name}(double x)\n{{\n{body}}}\n"


def python_source(form: Horner, name: str, notes: list[str]) -> str:
    """A module that defines the function `name`, with the notes as comments."""
    steps, result = form.steps()
    constants: list[str] = []
    lines = []
    for variable, expression, constant in steps:
        terms = [expression] if expression else []
        if constant is not None:
            terms.append(f"_C{len(constants)}")
            constants.append(f'{terms[-1]} = float.fromhex("{constant.hex()}")\n')
        lines.append(f"{variable} = {' + '.join(terms)}")
    if len(form.p) == len(form.q) == 1 and not form.power:
        result += " + 0 * x"  # An array of points gives an array.
    body = "".join(f"    {line}\n" for line in (*lines, f"return {result}"))
    return (
        f'"""{_TITLE}"""\n\n{comment("#", notes)}\n\n{"".join(constants)}\n\n'
        f'def {name}(x):\n    """The value at x, or at each point of a NumPy array."""\n{body}'
    )


def _sum(expression: str | None, constant: float | None) -> str:
    if constant is None:
        return str(expression)
    if expression is None:
        return constant.hex()
    return f"{expression} {'-' if constant < 0 else '+'} {abs(constant).hex()}"
