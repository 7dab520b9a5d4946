"""Models out and in: save with every bit, load, and export to other tools."""

import warnings

from hiprec_rational.arithmetic.arrays import Array, elementwise, vector
from hiprec_rational.arithmetic.convert import Scalar, rounded
from hiprec_rational.arithmetic.exact import Exact, exact
from hiprec_rational.arithmetic.precision import bits_for, extra_bits, working, working_bits
from hiprec_rational.arithmetic.public_types import NumberLike
from hiprec_rational.errors import HiprecWarning, InputError
from hiprec_rational.expressions import constant_value
from hiprec_rational.files import PathLike, read_bytes, write_atomically
from hiprec_rational.io.export.formats import export
from hiprec_rational.io.readers.encoding import decode, naming
from hiprec_rational.io.saving.document import model_from_dict, model_to_dict
from hiprec_rational.io.saving.envelope import from_text, to_text
from hiprec_rational.io.saving.results import SavedFit
from hiprec_rational.limits import check_digits
from hiprec_rational.methods.fit import Fit, target_of
from hiprec_rational.rational.function import Rational, core

__all__ = ["evaluate", "export", "load", "model_from_dict", "model_to_dict", "save"]


def save(model: Fit | Rational, path: PathLike) -> None:
    """Write a model as JSON that keeps every bit.

    Code is never saved: a function, weight or curve that is a Python callable is recorded by name,
    and for a curve a warning says so.

    Args:
        model: A fit or a `Rational`.
        path: The file, which is replaced in one step, so that a failure leaves the old one whole.
            It keeps its permissions, and a read-only one is refused.
    """
    write_atomically(path, to_text(model_to_dict(model)))
    domain = target_of(model).domain
    if domain is not None and domain.text is None:
        warnings.warn(
            f"The domain {domain} has a Python callable, which cannot be saved as text. The model "
            "keeps everything else. Give the curve as an expression to save it too.",
            HiprecWarning,
            stacklevel=2,
        )


def load(path: PathLike) -> SavedFit:
    """The fit that `hr.save` wrote. A damaged file, or one of a newer version, is refused.

    Args:
        path: The file.

    Returns:
        A `SavedFit`, which can be called, plotted, certified, exported and saved again. It has the
        errors and warnings of the original, and the method's own attributes. A bare `Rational`
        comes back as its `rational`, with no errors.

    >>> import pathlib, tempfile
    >>> r = Rational([1], ["1/3", 1], digits=40)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     save(r, pathlib.Path(folder, "model.json"))
    ...     load(pathlib.Path(folder, "model.json")).rational == r
    True
    """
    content = read_bytes(path)
    with naming(path):
        return model_from_dict(from_text(decode(content)))


def evaluate(r: Rational, points: list[NumberLike], digits: int) -> tuple[Array, Array]:
    """The points, which are numbers or constant expressions, and r there to `digits` digits."""
    with working(bits_for(check_digits(digits))):
        x = vector(map(_as_point, points))
        return elementwise(rounded, x), core(r).values(x)


def _as_point(point: NumberLike) -> Exact | Scalar:
    try:
        return exact(point)
    except InputError:
        try:
            with extra_bits(working_bits()):
                return constant_value(str(point))
        except InputError as error:
            raise InputError(f"The point {point!r:.60} is not a number: {error}") from error
