"""The options of the method commands, in groups. One that is not given takes Python's default."""

from typing import Any

import click


def _option(*names: str, **settings: Any) -> click.Option:
    return click.Option(names, **settings)


def _flag(*names: str, help: str) -> click.Option:
    return click.Option(names, is_flag=True, default=None, help=help)


def _choice(name: str, choices: str, help: str) -> click.Option:
    return click.Option([name], type=click.Choice(choices.split(), case_sensitive=False), help=help)


def partition(default: str) -> click.Option:
    text = f"How the points divide into left and right.  [default: {default}]"
    return _choice("--partition", "alternating split same hermite", text)


FUNCTION = [
    _option("--function", metavar="EXPR", help="A function of x.  [default: abs(x)]"),
    _option(
        "--interval", nargs=2, metavar="A B", help="Where it is approximated.  [default: -1 1]"
    ),
]
POINTS = [
    _choice(
        "--points",
        "linspace logspace chebyshev newman zolotarev",
        "The kind of points.  [default: newman]",
    ),
    _option(
        "--count", type=int, metavar="N", help="Points in all, the origin aside.  [default: 256]"
    ),
    _flag("--no-origin", help="Leave out the origin."),
    _flag("--endpoints", help="Add the ends of the interval."),
    _option("--inner", metavar="A", help="How near the points come to 0.  [default: 2^-10]"),
]
DATA = [
    _option("--data", metavar="FILE", help="Samples from a table, a Touchstone file or an .npz."),
    _choice("--frequency-unit", "hz khz mhz ghz rad/s", "The table's first column is a frequency."),
    _option("--columns", metavar="LIST", help="The table's columns, by number or name: 1,3,4."),
    _option(
        "--decimal", type=click.Choice([".", ","]), help="The table's decimal mark, if in doubt."
    ),
]
SYSTEMS = [
    _choice(
        "--projection", "auto loewner stacked", "The SVD of L alone, or of [L Ls] and [L; Ls]."
    ),
    _choice("--directions", "block tangential", "For matrix values.  [default: block]"),
]
LOEWNER = [
    _option(
        "--order", type=int, metavar="R", help="The order.  [default: from the singular values]"
    ),
    _option("--tol", metavar="T", help="Keep the singular values above T times the largest."),
    _flag("--stable", help="Reflect unstable poles, and refit the residues."),
    _flag("--refit", help="Refit the residues by least squares."),
]
ITERATE = [
    _option("--order", type=int, metavar="R", required=True, help="The order of every step."),
    _option("--target", metavar="XI", help="Stop at this maximum error."),
    _option("--max-steps", type=int, metavar="M", help="Stop after this step.  [default: 25]"),
    _choice("--rule", "paper weighted", "How each step follows the error.  [default: paper]"),
]
AAA = [
    _option("--degree", type=int, metavar="N", help="Stop at this degree."),
    _option("--tol", metavar="T", help="Stop at this error, relative to the largest value."),
    _option(
        "--lawson", type=int, metavar="STEPS", help="Then take Lawson steps toward the best fit."
    ),
    _flag("--no-cleanup", help="Keep spurious pole-zero pairs."),
]
MINIMAX = [
    _option(
        "--type",
        "degrees",
        type=int,
        nargs=2,
        metavar="M N",
        required=True,
        help="The degrees of the numerator and the denominator.",
    ),
    _option("--weight", metavar="EXPR", help="Multiply the error by this positive function."),
    _flag("--relative", help="Minimise the relative error."),
]
NEWMAN = [_option("--n", type=int, metavar="N", required=True, help="Newman's parameter.")]
PRECISION = [
    _option("--digits", type=int, metavar="D", help="Working precision.  [default: automatic]"),
    _option(
        "--verify",
        type=int,
        metavar="D",
        help="Digits that automatic precision confirms.  [default: 15]",
    ),
    _choice("--backend", "fast mpmath float64", "float64 is a cross-check only.  [default: fast]"),
]
FIT = [
    _flag("--force", help="Warn, and do not fail, where digits or convergence fall short."),
    _flag("--certify", help="Prove an enclosure of the maximum error."),
    _option("--save", metavar="FILE", help="Save the model, with every bit."),
]
OUTPUT = [
    _option("--plot", metavar="FILE", help="Draw the result, as .png, .pdf or .svg."),
    _flag("--json", help="Print one JSON object."),
]
