"""The table of methods. The command line, sweeps and `compare` are built from it alone.

It imports no numerical library: a method's function is named here, and loaded when it runs.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pkgutil import resolve_name
from typing import Any, Literal

from hiprec_rational.limits import MAX_STEPS
from hiprec_rational.methods.options import (
    CERTIFY,
    DATA,
    FORCE,
    FUNCTION,
    POINTS,
    PRECISION,
    Option,
    choice,
)

# What a method can start from: `f(function, domain)`, or `f(samples)` with the samples taken at
# points or read from data.
Source = Literal["function", "points", "data"]


@dataclass(frozen=True)
class Method:
    """A row of the table. Its function also takes `digits`, `backend`, `verify` and, if it fits,
    `force`."""

    name: str
    function: str  # As "module:name".
    help: str
    sources: tuple[Source, ...]
    options: tuple[Option, ...] = ()
    is_fit: bool = True
    # Optionally `series(samples, reserve=, **options)`, which returns a function of `order` or
    # `tol`. A sweep uses it so that all orders up to `reserve` share their work.
    series: str | None = None

    def load(self) -> Callable[..., Any]:
        """The function that runs the method."""
        return resolve_name(self.function)

    @property
    def keywords(self) -> tuple[Option, ...]:
        """The options that go to the function itself."""
        return (*self.options, *PRECISION, *([FORCE] if self.is_fit else []))

    @property
    def all_options(self) -> tuple[Option, ...]:
        """Everything that its command and a sweep accept."""
        return (
            *(FUNCTION if {"function", "points"} & set(self.sources) else ()),
            *(POINTS if "points" in self.sources else ()),
            *(DATA if "data" in self.sources else ()),
            *self.keywords,
            *([CERTIFY] if self.is_fit else []),
        )


_PARTITION_HELP = "How the points divide into left and right.  [default: {}]"
_PARTITION = choice(
    "partition",
    "alternating split same hermite",
    _PARTITION_HELP.format("alternating"),
    default="alternating",
)
_LOEWNER_MATRIX = (
    _PARTITION,
    choice("projection", "auto loewner stacked", "The SVD of L alone, or of [L Ls] and [L; Ls]."),
    choice("directions", "block tangential", "For matrix values.  [default: block]"),
    Option(
        "scaling", "text", "Scale L's rows and columns: 'balanced', or a function of x.", "EXPR"
    ),
)

_ROWS = [
    Method(
        "loewner",
        "hiprec_rational.methods.loewner:loewner",
        "Fit samples by the Loewner framework.",
        ("points", "data"),
        (
            *_LOEWNER_MATRIX,
            Option("order", "integer", "The order.  [default: from the singular values]", "R"),
            Option("tol", "tolerance", "Keep the singular values above T times the largest.", "T"),
            Option("stable", "flag", "Reflect unstable poles, and refit the residues."),
            Option("refit", "flag", "Refit the residues by least squares."),
        ),
        series="hiprec_rational.methods.loewner:series",
    ),
    Method(
        "spectrum",
        "hiprec_rational.methods.loewner:spectrum",
        "List the singular values of the Loewner matrix.",
        ("points", "data"),
        _LOEWNER_MATRIX,
        is_fit=False,
    ),
    Method(
        "balanced",
        "hiprec_rational.methods.balanced:balanced",
        "Fit near the best, from one balanced SVD.\n\nWith neither points nor data, it grades "
        "its own samples.",
        ("function", "points", "data"),
        (
            Option("order", "integer", "The order.  [default: for an error near 1e-13]", "R"),
            Option("tol", "tolerance", "The lowest order whose error is at most T.", "T"),
        ),
    ),
    Method(
        "iterate",
        "hiprec_rational.methods.iterate:iterate",
        "Refit by Loewner, adding samples where the error peaks.",
        ("points",),
        (
            replace(_PARTITION, help=_PARTITION_HELP.format("same"), default="same"),
            Option("order", "integer", "The order of every step.", "R", required=True),
            choice("rule", "paper weighted", "How each step follows the error.  [default: paper]"),
            Option("target", "tolerance", "Stop at this maximum error.", "XI"),
            Option(
                "max_steps",
                "integer",
                "Stop after this step.  [default: 25]",
                "M",
                bounds=(0, MAX_STEPS),
            ),
        ),
    ),
    Method(
        "aaa",
        "hiprec_rational.methods.aaa:aaa",
        "Fit by AAA.\n\nWith neither points nor data, AAA chooses its own samples.",
        ("function", "points", "data"),
        (
            Option("order", "integer", "Stop at this degree.", "N", keyword="degree"),
            Option("tol", "tolerance", "Stop at this error, relative to the largest value.", "T"),
            Option(
                "lawson",
                "integer",
                "Then take Lawson steps toward the best fit.",
                "STEPS",
                bounds=(0, MAX_STEPS),
            ),
            Option("cleanup", "flag", "Keep spurious pole-zero pairs.", flag="no_cleanup"),
        ),
    ),
    Method(
        "minimax",
        "hiprec_rational.methods.minimax:minimax",
        "Find the best approximation of a given type.",
        ("function",),
        (
            Option(
                "order",
                "type",
                "The degrees of the numerator and the denominator.",
                "M N",
                keyword="degrees",
                flag="type",
            ),
            Option(
                "tol",
                "tolerance",
                "In place of a type: the lowest (N, N) whose error is at most T.",
                "T",
                yields_to="order",
            ),
            Option("weight", "expression", "Multiply the error by this positive function.", "EXPR"),
            Option("relative", "flag", "Minimise the relative error."),
            Option(
                "coefficients",
                "text",
                "Make them machine numbers: double, single or bits.",
                "FORMAT",
            ),
        ),
    ),
    Method(
        "least-squares",
        "hiprec_rational.methods.least_squares:least_squares",
        "Fit measured or noisy samples, with the least RMS error.",
        ("points", "data"),
        (
            Option("order", "integer", "The number of poles.  [default: from the data]", "R"),
            Option("tol", "tolerance", "The lowest order with this relative RMS error.", "T"),
            Option("weight", "expression", "Multiply the error by this function.", "EXPR"),
            Option("relative", "flag", "Minimise the relative error."),
            Option(
                "stable",
                "flag",
                "Keep the poles stable.  [default: for a frequency response]",
                negatable=True,
            ),
            Option("linear", "flag", "Add a term in x to the constant."),
        ),
    ),
    Method(
        "newman",
        "hiprec_rational.methods.newman:newman",
        "Build Newman's approximant to |x|.",
        (),
        (Option("order", "integer", "Newman's parameter.", "N", required=True, keyword="n"),),
    ),
]
METHODS = {method.name: method for method in _ROWS}
