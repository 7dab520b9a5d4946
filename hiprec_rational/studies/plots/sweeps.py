"""The figure of a sweep: which of the grid's keys choose the panel, the colour and the dashes."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

from hiprec_rational.errors import InputError
from hiprec_rational.problem.domain import as_domain
from hiprec_rational.problem.function import as_function
from hiprec_rational.problem.target import Target
from hiprec_rational.studies.plots.charts import DASHES, MARKERS, Chart, Style
from hiprec_rational.studies.plots.convergence import error_trace
from hiprec_rational.studies.plots.figures import plain
from hiprec_rational.studies.plots.references import classical_guides
from hiprec_rational.studies.plots.scales import Counts
from hiprec_rational.studies.sweep import Run
from hiprec_rational.studies.sweep.display import describe
from hiprec_rational.studies.sweep.keys import KEYS, check_name

Keys: TypeAlias = tuple[str, ...]
KeysLike: TypeAlias = str | Sequence[str] | None

# For each kind of plot: the column on the x axis, the settings that may vary along a curve, and
# the title of the axis.
SWEEP_AXES = {
    "order": ("fitted_order", ("order", "tol"), "order"),
    "digits": ("working_digits", ("digits",), "working precision (digits)"),
    "count": ("count", ("count",), "number of points"),
    "numerator_degree": ("numerator_degree", ("numerator_degree",), "degree of the numerator"),
}

# These keys decide which classical results apply to a run.
_PROBLEM_KEYS = ("method", "function", "interval", "domain", "weight", "relative")
# These keys change the problem, so their curves are best set side by side. The first is preferred.
_PANEL_KEYS = ("function", "data", "domain", "interval", "points", "method", "partition")
_CURVES_IN_A_PANEL = 6  # More are hard to follow, so the figure is split if it can be.
_DEFAULT_PANELS, _MAX_PANELS = 9, 36  # Three rows of three fill a page.
_DISTINCT_COLORS = 10  # Matplotlib's cycle. More values get shades in their order.


def drawable(runs: Sequence[Run], kind: str) -> list[Run]:
    """The runs that have an error, and a place on the axis of this kind of plot."""
    column = SWEEP_AXES[kind][0]
    return [run for run in runs if run["max_error"] is not None and run[column] is not None]


def sweep_chart(curves: dict[str, list[Run]], kind: str, column: str = "") -> Chart:
    """The maximum error along each group of runs, with the classical results that apply.

    `column` puts another of the table's columns on the x axis, such as the order asked for.
    """
    column, title = column or SWEEP_AXES[kind][0], SWEEP_AXES[kind][2]
    traces = []
    for label, runs in curves.items():
        runs = sorted(runs, key=lambda run: run[column])
        traces.append(error_trace(label, [r[column] for r in runs], [r["max_error"] for r in runs]))
    guides = []
    runs = [run for group in curves.values() for run in group]
    if kind == "order" and all(run["numerator_degree"] is None for run in runs):
        orders = [run[column] for run in runs]
        problems = {_values(run, _PROBLEM_KEYS): run for run in runs}
        targets = [target_of_run(run) for run in problems.values()]
        guides = classical_guides(targets, min(orders), max(orders))
    return Chart(traces, Counts(doubling=kind == "count"), title, "maximum error", guides)


def target_of_run(run: Run) -> Target:
    """The function and domain of a run's settings. A weighted run, or one on data, has none."""
    if run["method"] == "newman":
        return Target(as_function("abs(x)"), as_domain((-1, 1)))
    if run["function"] is None or run["weight"] or run["relative"]:
        return Target()
    return Target(as_function(run["function"]), as_domain(run["domain"] or run["interval"]))


@dataclass(frozen=True)
class Arrangement:
    """The keys that choose the panel, the colour and the dashes of each curve."""

    runs: Sequence[Run]
    panel_keys: Keys
    color_keys: Keys
    style_keys: Keys

    @staticmethod
    def of(
        runs: Sequence[Run],
        along: Collection[str],
        color: KeysLike,
        style: KeysLike,
        panels: KeysLike,
    ) -> "Arrangement":
        """Follow the user's choices, and give each other key that tells curves apart a role."""
        colors, styles, split = (
            _checked(name, keys, along)
            for name, keys in (("color", color), ("style", style), ("panels", panels))
        )
        free = _telling(runs, along, (*split, *colors, *styles))
        if panels is None and _count(runs, (*free, *colors, *styles)) > _CURVES_IN_A_PANEL:
            suited = (k for k in _PANEL_KEYS if k in free and _count(runs, (k,)) <= _DEFAULT_PANELS)
            split = tuple(suited)[:1] if len((*free, *colors, *styles)) > 1 else ()
            free = tuple(key for key in free if key not in split)
        if style is None:
            styles = free if color is not None else _dashed(runs, free)
        colors += tuple(key for key in free if key not in styles)
        if (count := _count(runs, split)) > _MAX_PANELS:
            raise InputError(
                f"That would be {count} panels, past the limit of {_MAX_PANELS}. "
                "Narrow the table with where."
            )
        return Arrangement(runs, split, colors, styles)

    def panels(self) -> dict[str, dict[str, list[Run]]]:
        """For each panel's title, the runs of each curve by its label.

        A run to which the panels' keys do not apply, such as a best approximation among fits on
        several kinds of points, is drawn in every panel.
        """
        titles = [plain(describe(run, self.panel_keys)) for run in self.runs]
        panels: dict[str, dict[str, list[Run]]] = {t: {} for t in titles if t} or {"": {}}
        for run, title in zip(self.runs, titles, strict=True):
            for curves in [panels[title]] if title else panels.values():
                curves.setdefault(self._label(run), []).append(run)
        return panels

    def styles(self, *, marked: bool) -> dict[str, Style]:
        """The look of each curve by its label, the same in every panel."""
        colors, dashes = self._colors(), self._dashes(marked)
        shapes = list(colors)
        looks: dict[str, Style] = {}
        for run in self.runs:
            color = self._name(run, self.color_keys)
            marker = {"marker": MARKERS[shapes.index(color) % len(MARKERS)]} if marked else {}
            dash = dashes[self._name(run, self.style_keys)] if self.style_keys else {}
            looks[self._label(run)] = {**marker, **colors[color], **dash}
        return looks

    def legend(self, entries: dict[str, Any], *, marked: bool) -> dict[str, Any]:
        """The legend, with an entry for each colour and each dash if that makes it shorter."""
        from matplotlib.lines import Line2D

        curves = self.styles(marked=marked)
        colors, dashes = self._colors(), self._dashes(marked)
        looks = curves
        if self.style_keys and len(colors) + len(dashes) < len(curves):
            looks = colors | {name: {"color": "0.2", **dash} for name, dash in dashes.items()}
        common: Style = {"markerfacecolor": "white", "markersize": 4, "linewidth": 1.2}
        own = {name: Line2D([], [], **common, **look) for name, look in looks.items() if name}
        return own | {name: line for name, line in entries.items() if name not in curves}

    def _label(self, run: Run) -> str:
        keys = [key for key in KEYS if key in (*self.color_keys, *self.style_keys)]
        return self._name(run, tuple(keys))

    def _name(self, run: Run, keys: Keys) -> str:
        return plain(describe(run, keys)) or (f"default {', '.join(keys)}" if keys else "")

    def _names(self, keys: Keys) -> list[str]:
        return list(dict.fromkeys(self._name(run, keys) for run in self.runs))

    def _colors(self) -> dict[str, Style]:
        from matplotlib import colormaps

        names = self._names(self.color_keys)
        if len(names) <= _DISTINCT_COLORS:
            return {name: {"color": f"C{k}"} for k, name in enumerate(names)}
        shade = colormaps["turbo"]
        return {name: {"color": shade((k + 0.5) / len(names))} for k, name in enumerate(names)}

    def _dashes(self, marked: bool) -> dict[str, Style]:
        return {
            name: {
                "linestyle": DASHES[k % len(DASHES)],
                "marker": MARKERS[k % len(MARKERS)] if marked else "",
            }
            for k, name in enumerate(self._names(self.style_keys))
        }


def _checked(role: str, keys: KeysLike, along: Collection[str]) -> Keys:
    if keys is None:
        return ()
    if not isinstance(keys, str | list | tuple):
        raise InputError(f"{role} must be a key of the grid, or a list of keys, not {keys!r:.60}.")
    names = tuple(check_name(str(key), KEYS) for key in ([keys] if isinstance(keys, str) else keys))
    if taken := [name for name in names if name in along]:
        raise InputError(f"{taken[0]!r} is on the x axis, so it cannot choose the {role} too.")
    return names


def _values(run: Run, keys: Keys) -> tuple[Any, ...]:
    return tuple(run[key] for key in keys)


def _count(runs: Sequence[Run], keys: Keys) -> int:
    """How many combinations of these keys the runs have."""
    return len({_values(run, keys) for run in runs})


def _dashed(runs: Sequence[Run], keys: Keys) -> Keys:
    """The key with the fewest values, among those whose values each go with all the others'."""
    counts = {key: _count(runs, (key,)) for key in reversed(keys)}
    crossed = [
        key
        for key, count in counts.items()
        if count <= len(DASHES)
        and count * _count(runs, tuple(set(keys) - {key})) == _count(runs, keys) > count
    ]
    return (min(crossed, key=lambda key: counts[key]),) if crossed else ()


def _telling(runs: Sequence[Run], along: Collection[str], chosen: Keys) -> Keys:
    """The method, if it varies, and the keys that tell curves apart beside the chosen ones."""
    free = [key for key in KEYS if key not in (*along, *chosen) and _count(runs, (key,)) > 1]
    curves = _count(runs, (*chosen, *free))
    for key in reversed([key for key in free if key != "method"]):
        others = (*chosen, *(other for other in free if other != key))
        # A key that the others imply is still kept if it alone can name some curve.
        names_alone = any(describe(run, (key,)) and not describe(run, others) for run in runs)
        if _count(runs, others) == curves and not names_alone:
            free.remove(key)
    return tuple(free)
