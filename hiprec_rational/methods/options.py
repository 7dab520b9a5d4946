"""What an option is, and those that several methods share.

Like the table of methods, this imports no numerical library, so that `--help` is instant.
"""

from dataclasses import dataclass
from typing import Any, Literal

from hiprec_rational.limits import MAX_DIGITS, MAX_ORDER, MAX_SAMPLES

Kind = Literal[
    "flag",
    "choice",
    "integer",
    "digits",  # An integer, or "auto".
    "tolerance",  # A constant that is not negative.
    "expression",
    "text",
    "file",
    "interval",  # A pair of ends.
    "domain",
    "type",  # The pair (m, n). A sweep holds it as `numerator_degree` and `order`.
]


@dataclass(frozen=True)
class Option:
    """A keyword of a method's function, with its command-line flag and its sweep key.

    All three are spelt as `key` is, unless `keyword` or `flag` says otherwise. A flag that begins
    with "no_" turns the keyword off. An option that is not given takes Python's default.
    """

    key: str
    kind: Kind
    help: str
    metavar: str | None = None
    choices: tuple[str, ...] = ()
    bounds: tuple[int, int] = (0, MAX_ORDER)
    required: bool = False
    keyword: str = ""
    flag: str = ""
    negatable: bool = False  # Whether a flag also has a --no- form, since its default varies.
    # A sweep writes this into the identity of each run that lacks the key. Stored runs would no
    # longer be found if a released method gained one, so leave it None in new options.
    default: object = None
    # A sweep ignores this key where the one named here is given too.
    yields_to: str | None = None

    @property
    def python_name(self) -> str:
        return self.keyword or self.key

    @property
    def command_name(self) -> str:
        return self.flag or self.python_name

    def settings(self, given: Any) -> dict[str, Any]:
        """What a value that was given to the flag means, under the sweep's keys."""
        if self.kind == "type":
            m, n = given
            return {self.key: n} if m == n else {self.key: n, "numerator_degree": m}
        return {self.key: not given if self.flag.startswith("no_") else given}


def choice(key: str, choices: str, help: str, default: str | None = None) -> Option:
    """An option that takes one of the words in `choices`."""
    return Option(key, "choice", help, choices=tuple(choices.split()), default=default)


FUNCTION = (
    Option(
        "function", "expression", "A function of x.  [default: abs(x)]", "EXPR", default="abs(x)"
    ),
    Option(
        "interval",
        "interval",
        "Where it is approximated.  [default: -1 1]",
        "A B",
        default=["-1", "1"],
    ),
    Option(
        "domain", "domain", "In place of an interval: '[-1, -0.1] + [0.1, 1]', 'disc(0, 1)'.", "SET"
    ),
)
POINTS = (
    choice(
        "points",
        "linspace logspace chebyshev newman zolotarev",
        "The kind of points.  [default: newman]",
        default="newman",
    ),
    Option(
        "count",
        "integer",
        "Points in all, the origin aside.  [default: 256]",
        "N",
        bounds=(1, MAX_SAMPLES),
    ),
    Option("inner", "tolerance", "How near the points come to 0.  [default: 2^-10]", "A"),
    Option("origin", "flag", "Leave out the origin.", flag="no_origin", default=True),
    Option("endpoints", "flag", "Add the ends of the interval.", default=False),
)
# The others are keywords of `read_samples`.
DATA = (
    Option(
        "data", "file", "Samples from a table, or a Touchstone, .xlsx, .npz or .mat file.", "FILE"
    ),
    choice("frequency_unit", "hz khz mhz ghz rad/s", "The table's first column is a frequency."),
    Option("columns", "text", "The table's columns, by number or name: 1,3,4.", "LIST"),
    Option("imaginary_axis", "flag", "The first column is ω, and x = iω with no symmetry."),
    choice("polar", "deg rad db-deg db-rad", "The table's values are a magnitude and a phase."),
    choice("decimal", ". ,", "The table's decimal mark, if in doubt."),
    Option("sheet", "text", "The workbook's sheet.  [default: the first with a table]", "NAME"),
)
PRECISION = (
    choice(
        "backend",
        "fast mpmath float64",
        "float64 is a cross-check only.  [default: fast]",
        default="fast",
    ),
    Option("digits", "digits", "Working precision.  [default: automatic]", "D"),
    Option(
        "verify",
        "integer",
        "Digits that automatic precision confirms.  [default: 15]",
        "D",
        bounds=(1, MAX_DIGITS),
    ),
)
FORCE = Option("force", "flag", "Warn, and do not fail, where digits or convergence fall short.")
CERTIFY = Option("certify", "flag", "Prove an enclosure of the maximum error.")
