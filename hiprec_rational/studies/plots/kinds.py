"""The kinds of plot, which results each can show, and the public function that picks among them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeAlias

from hiprec_rational.errors import InputError
from hiprec_rational.files import PathLike
from hiprec_rational.limits import check_choice, check_flag
from hiprec_rational.methods.fit import Fit, target_of
from hiprec_rational.plotting import Plottable, References
from hiprec_rational.rational.function import Rational, core
from hiprec_rational.studies.compare import Comparison
from hiprec_rational.studies.plots import figures
from hiprec_rational.studies.plots.charts import Chart, draw_charts
from hiprec_rational.studies.plots.convergence import decay_chart, history_chart
from hiprec_rational.studies.plots.curves import Curve, error_chart
from hiprec_rational.studies.plots.plane import draw_domain, draw_poles
from hiprec_rational.studies.plots.references import with_references
from hiprec_rational.studies.plots.samples import (
    draw_bode,
    draw_phase,
    is_frequency_response,
    sample_error_chart,
)
from hiprec_rational.studies.plots.sweeps import (
    SWEEP_AXES,
    Arrangement,
    KeysLike,
    drawable,
    sweep_chart,
    target_of_run,
)
from hiprec_rational.studies.sweep import Run, SweepTable

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# Results by their labels. They are fits, spectra, runs or Rationals, as their kind of plot needs.
Results: TypeAlias = Mapping[str, Any]

# In the order of the default figure's panels.
_OF_RESULTS = (
    "bode",
    "phase",
    "error",
    "signed_error",
    "sample_errors",
    "singular_values",
    "history",
    "domain",
    "poles",
)
KINDS = (*_OF_RESULTS, *SWEEP_AXES)

# These draw themselves. The others are charts, which take reference curves and a sweep's styles.
_PICTURES = {"bode": draw_bode, "phase": draw_phase, "poles": draw_poles}
# A run holds these itself. For the others, its stored model is drawn.
_OF_A_RUN = ("singular_values", "history")


def plot(
    result: Plottable | Rational | SweepTable | Mapping[str, Plottable | Rational],
    kind: str | None = None,
    *,
    file: PathLike | None = None,
    ax: "Axes | None" = None,
    reference: References | None = None,
    normalize: bool | None = None,
    color: KeysLike = None,
    style: KeysLike = None,
    panels: KeysLike = (),
    exponents: bool = True,
) -> "Figure":
    """Draw a result, and return the Matplotlib figure.

    Args:
        result: A fit, a spectrum, a comparison, a `Rational`, a sweep's table or one of its runs. A
            dict of labelled results draws them on the same axes.
        kind: "error", "signed_error", "sample_errors", "singular_values", "history", "poles",
            "domain", "bode" or "phase", or for a table also "order", "digits", "count" or
            "numerator_degree". By default the figure has a panel for each kind that suits the
            result.
        file: Save the figure, as .png, .pdf, .svg, .eps or .jpg.
        ax: Draw one panel into your own axes.
        reference: Further curves for a plot of errors or singular values, as a dict by their
            labels. Each is a function of the abscissa, an expression in x, a level, a value for
            each abscissa, or a pair (x, y). With no `kind`, they go with the singular values if
            there are any.
        normalize: Draw σ_k/σ_1 in place of σ_k. That is the default unless a result is balanced, in
            which case Stahl's curve is added where it applies.
        color, style, panels: For a table, as in the `plot` method of a `SweepTable`.
        exponents: By default the logarithmic axes hold exponents, with 1e-20 at −20. If this is
            false they hold the values, as they do for the `plot` method of a result.

    >>> from hiprec_rational import newman
    >>> len(plot(newman(9)).axes)
    2
    """
    if kind is not None:
        check_choice("kind of plot", kind, KINDS)
    if file is not None:
        figures.check_plot_file(file)
    if ax is not None and not hasattr(ax, "plot"):
        raise InputError(f"ax must be one Matplotlib Axes, not {ax!r:.60}.")
    if normalize is not None:
        normalize = check_flag("normalize", normalize)
    request = _Request(reference, normalize, check_flag("exponents", exponents))
    kinds = _chosen_kinds(result, kind, reference is not None)
    if isinstance(result, SweepTable):
        figure = _draw_table(result, kinds[0], request, ax, (color, style, panels))
    elif color or style or panels:
        raise InputError(
            "color, style and panels name keys of a grid, so they need a sweep's table."
        )
    else:
        figure, axes = _canvas(ax, len(kinds))
        for panel, name in zip(axes, kinds, strict=False):
            _draw_result(panel, result, name, request)
    if file is not None:
        figures.save(figure, file)
    return figure


@dataclass(frozen=True)
class _Request:
    """The user's options that every panel follows."""

    reference: References | None
    normalize: bool | None
    exponents: bool

    def chart(self, results: Results, kind: str, everything: Results) -> Chart:
        """One panel's chart of `results`. `everything` holds those of all the panels."""
        if kind == "singular_values":
            is_any_balanced = any(map(_is_balanced, everything.values()))
            chart = decay_chart(
                {label: result.singular_values for label, result in results.items()},
                normalize=not is_any_balanced if self.normalize is None else self.normalize,
                balanced=[
                    target_of_run(result) if isinstance(result, Run) else target_of(result)
                    for result in filter(_is_balanced, results.values())
                ],
            )
        elif kind == "history":
            chart = history_chart(results)
        elif kind == "sample_errors":
            chart = sample_error_chart(results)
        else:
            curves = {label: Curve.of(fit) for label, fit in _fits(results).items()}
            chart = error_chart(curves, signed=kind == "signed_error", native=not self.exponents)
        return with_references(chart, self.reference)

    def draw_picture(self, ax: "Axes", results: Results, kind: str) -> None:
        """Draw a kind that is no chart."""
        if self.reference is not None:
            raise InputError(f"The {kind!r} plot takes no reference curves.")
        if kind != "domain":
            _PICTURES[kind](ax, _fits(results), not self.exponents)
        elif len(results) == 1:
            draw_domain(ax, *_fits(results).values())
        else:
            raise InputError("The 'domain' plot shows one fit. Draw each in a panel of its own.")


def _is_chart(kind: str) -> bool:
    return kind not in (*_PICTURES, "domain")


def _canvas(ax: "Axes | None", count: int, shared: bool = False) -> tuple["Figure", list["Axes"]]:
    if ax is None:
        return figures.new_figure(count, wide=count == 1, shared=shared and count > 1)
    return ax.figure.figure, [ax]  # The second step leads from a subfigure to its figure.


def _draw_result(ax: "Axes", result: Any, kind: str, request: _Request) -> None:
    results = _labelled(result)
    if not _is_chart(kind):
        request.draw_picture(ax, results, kind)
        return
    draw_charts([ax], [request.chart(results, kind, results)], as_exponents=request.exponents)
    if isinstance(result, Comparison) and kind == "singular_values" and result.double:
        right = result.singular_values_agree or 0
        ax.axvline(right + 0.5, color="0.35", linewidth=0.8, label=f"{right} are right in float64")
        figures.add_legend(ax, figures.legend_entries([ax]))


def _draw_table(
    table: SweepTable,
    kind: str,
    request: _Request,
    ax: "Axes | None",
    keys: tuple[KeysLike, KeysLike, KeysLike],
) -> "Figure":
    color, style, split = keys
    if kind in SWEEP_AXES:
        runs, along = drawable(list(table), kind), SWEEP_AXES[kind][1]
    else:
        runs, along = [run for run in table if kind in _kinds_of(run)], ()
    if ax is not None and split:
        raise InputError("Give ax or panels, not both: ax is a single panel.")
    arrangement = Arrangement.of(runs, along, color, style, split if ax is None else ())
    panels = arrangement.panels()
    # Error curves choose their own x axis, so only the other kinds can share one.
    is_marked = kind in (*SWEEP_AXES, *_OF_A_RUN)
    figure, axes = _canvas(ax, len(panels), shared=is_marked)
    firsts = [{label: group[0] for label, group in curves.items()} for curves in panels.values()]
    for panel, title in zip(axes, panels, strict=True):
        panel.set_title(title or panel.get_title(), fontsize="medium")
    if not _is_chart(kind):
        for panel, results in zip(axes, firsts, strict=True):
            request.draw_picture(panel, results, kind)
        return figure
    if kind in SWEEP_AXES:
        charts = [with_references(sweep_chart(c, kind), request.reference) for c in panels.values()]
    else:
        everything = {str(k): run for k, run in enumerate(runs)}
        charts = [request.chart(results, kind, everything) for results in firsts]
    # In the user's axes, a lone curve takes the next colour, so that it differs from earlier ones.
    is_styled = ax is None or len(firsts[0]) > 1
    styles = arrangement.styles(marked=is_marked) if is_styled else {}
    draw_charts(axes, charts, as_exponents=request.exponents, styles=styles)
    if is_styled:
        figures.set_legend(axes, arrangement.legend(figures.legend_entries(axes), marked=is_marked))
    return figure


def _fits(results: Results) -> Results:
    return {label: r.fit if isinstance(r, Run) else r for label, r in results.items()}


def _is_balanced(result: Any) -> bool:
    """Whether the singular values estimate the best errors."""
    if isinstance(result, Run):
        return "balanced" in (result["method"], result.get("scaling"))
    names = (getattr(result, name, None) for name in ("method", "scaling"))
    return any(isinstance(name, str) and name == "balanced" for name in names)


def _labelled(result: Any) -> Results:
    if isinstance(result, Comparison):
        both = {f"{result.multi.digits} digits": result.multi, "float64": result.double}
        return {label: item for label, item in both.items() if item is not None}
    if not isinstance(result, Mapping) or isinstance(result, Run):
        return {"": result}
    return {
        ", ".join(filter(None, [figures.plain(str(label)), part])): item
        for label, entry in result.items()
        for part, item in _labelled(entry).items()
    }


def _chosen_kinds(result: Any, kind: str | None, has_reference: bool) -> list[str]:
    if isinstance(result, SweepTable):
        # These need no stored model, and reading all the models of a large sweep is slow.
        along = [name for name in SWEEP_AXES if drawable(list(result), name)]
        if (chosen := kind or _widest_axis(result, along)) in along:
            return [chosen]
    possible = _possible_kinds(result)
    if not possible:
        raise InputError(
            "There is nothing to draw: no run succeeded, or the results share no plot."
        )
    if kind is not None:
        if kind not in possible:
            raise InputError(
                f"This result has no {kind!r} plot. Choose from: {', '.join(possible)}."
            )
        return [kind]
    if isinstance(result, SweepTable):
        return [next(name for name in possible if name in _OF_RESULTS)]
    if has_reference:
        suited = ("singular_values", *filter(_is_chart, possible), possible[0])
        return [next(name for name in suited if name in possible)]
    return _default_kinds(result, possible)


def _possible_kinds(result: Any) -> list[str]:
    if isinstance(result, SweepTable):
        of_runs = {kind for run in result for kind in _kinds_of(run)}
        along = [kind for kind in SWEEP_AXES if drawable(list(result), kind)]
        return along + [kind for kind in _OF_RESULTS if kind in of_runs]
    each = [_kinds_of(item) for item in _labelled(result).values()]
    return [kind for kind in _OF_RESULTS if each and all(kind in kinds for kinds in each)]


def _kinds_of(result: Any) -> set[str]:
    kinds = {kind for kind in _OF_A_RUN if getattr(result, kind, None)}
    if isinstance(result, Run):
        if result["max_error"] is None:
            return kinds
        result = result.fit
    if isinstance(result, Rational):
        return {"poles"}
    if not isinstance(result, Fit):
        if hasattr(result, "singular_values"):
            return kinds
        raise InputError(
            "plot takes a fit, a spectrum, a comparison, a Rational or a sweep's table, "
            f"not {result!r:.60}."
        )
    target = target_of(result)
    if target.is_continuum and not target.continuum()[1].is_real:
        kinds |= {"error", "domain"}
    elif target.is_continuum:
        real = core(result.rational).is_real and not result.rational.shape
        kinds |= {"error", "signed_error"} if real else {"error"}
    if target.samples is not None:
        kinds.add("sample_errors")
    if is_frequency_response(result):
        kinds |= {"bode", "phase"}
    return kinds | {"poles"}


def _default_kinds(result: Any, possible: list[str]) -> list[str]:
    results = _labelled(result)
    best = all(getattr(item, "method", "") == "minimax" for item in results.values())
    left_out = {"error" if best and "signed_error" in possible else "signed_error"}
    if "error" in possible or "bode" in possible:
        left_out.add("sample_errors")
    left_out.add("poles" if "domain" in possible and len(results) == 1 else "domain")
    if isinstance(result, Comparison):
        left_out.add("poles")
    return [kind for kind in possible if kind not in left_out]


def _widest_axis(table: SweepTable, kinds: list[str]) -> str:
    """The kind whose setting takes the most values, or "" if none of them varies."""
    spread = {
        kind: len({tuple(run[name] for name in SWEEP_AXES[kind][1]) for run in table})
        for kind in kinds
    }
    return max(spread, key=lambda kind: spread[kind]) if max(spread.values(), default=0) > 1 else ""
