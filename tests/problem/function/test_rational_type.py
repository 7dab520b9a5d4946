"""The type of a rational expression, by exact algebra."""

import pytest

from hiprec_rational.arithmetic.precision import working
from hiprec_rational.problem.domain import as_domain
from hiprec_rational.problem.function import as_function
from hiprec_rational.problem.function.rational_type import rational_type


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("(x^2-1)/(x+1)", (1, 0)),
        ("1/(x-pi) + 1/(x+sqrt(2))^2", (2, 3)),
        ("(x+pi)/(x+pi+1e-300)", (1, 1)),
        ("x - x", (0, 0)),
        ("abs(x-3)*sign(x+1) + max(x^3, -5)", (3, 0)),
        ("abs(x-1/3)", None),
        ("x^1.5", None),
        ("erf(x+200)", None),
        ("(1+x)^100000", None),
    ],
)
def test_types(text, expected):
    with working(100):
        assert rational_type(as_function(text), as_domain((0, 1))) == expected
