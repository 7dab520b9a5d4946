"""The `plot` method of results. The drawing itself is in `studies.plots`, some layers above."""

from collections.abc import Callable, Iterable, Mapping
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any, TypeAlias

from hiprec_rational.arithmetic.public_types import RealLike
from hiprec_rational.files import PathLike

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# A function or an expression of the abscissa, a level, a value for each abscissa, or x and y.
Reference: TypeAlias = (
    Callable[[Any], RealLike]
    | RealLike
    | Iterable[RealLike]
    | tuple[Iterable[RealLike], Iterable[RealLike]]
)
References: TypeAlias = Mapping[str, Reference] | Reference


class Plottable:
    """A result that can draw itself."""

    def plot(
        self,
        kind: str | None = None,
        *,
        file: PathLike | None = None,
        ax: "Axes | None" = None,
        label: str | None = None,
        reference: References | None = None,
        normalize: bool | None = None,
        exponents: bool = False,
    ) -> "Figure":
        """Draw the result on Matplotlib's own logarithmic axes, and return the figure.

        The axes hold the values themselves, so `ax.plot(k, bound)` adds to them. If a value is
        beyond the range of doubles, the axis holds log₁₀ of the values instead, and says so.
        `label` names the result in the legend, for drawing several into one `ax`. The other
        arguments are those of `hiprec_rational.plot`.

        >>> import hiprec_rational as hr
        >>> hr.newman(9).plot("error").axes[0].get_yscale()
        'log'
        """
        return draw(
            self if label is None else {label: self},
            kind,
            file=file,
            ax=ax,
            reference=reference,
            normalize=normalize,
            exponents=exponents,
        )


def draw(result: Any, kind: str | None, **options: Any) -> "Figure":
    """Call `hiprec_rational.plot`, which is loaded by name as the table's methods are."""
    return resolve_name("hiprec_rational.studies.plots:plot")(result, kind, **options)
