"""Models out and in: save with every bit, load, and export to other tools."""

from hiprec_rational.arithmetic.arrays import Array, elementwise, vector
from hiprec_rational.arithmetic.convert import Scalar, rounded
from hiprec_rational.arithmetic.exact import Exact, exact
from hiprec_rational.arithmetic.precision import bits_for, extra_bits, working, working_bits
from hiprec_rational.arithmetic.public_types import NumberLike
from hiprec_rational.errors import InputError
from hiprec_rational.expressions import constant_value
from hiprec_rational.files import PathLike, read_bytes, write_atomically
from hiprec_rational.io.export.formats import export
from hiprec_rational.io.readers.encoding import decode, naming
from hiprec_rational.io.saving.document import model_from_dict, model_to_dict
from hiprec_rational.io.saving.envelope import from_text, to_text
from hiprec_rational.io.saving.results import SavedFit
from hiprec_rational.limits import check_digits
from hiprec_rational.methods.fit import Fit
from hiprec_rational.rational.function import Rational, core

__all__ = ["evaluate", "export", "load", "model_from_dict", "model_to_dict", "save"]


def save(model: Fit | Rational, path: PathLike) -> None:
    """Write a fit or a rational function as JSON that keeps every bit.

    The file is replaced in one step, so a failure leaves the old one whole.
    """
    write_atomically(path, to_text(model_to_dict(model)))


def load(path: PathLike) -> SavedFit:
    """The fit that `save` wrote. A damaged file, or one of a newer version, is refused.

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
