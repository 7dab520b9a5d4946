"""Curves of magnitudes, gathered first and then drawn, so that the axis can suit all of them."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeAlias
from weakref import WeakKeyDictionary

import numpy as np

from hiprec_rational.arithmetic.convert import Scalar
from hiprec_rational.arithmetic.precision import DOUBLE_BITS, working
from hiprec_rational.errors import InputError
from hiprec_rational.studies.plots.figures import Axes, finish, legend_entries
from hiprec_rational.studies.plots.scales import (
    Floats,
    Logarithmic,
    Scale,
    exponents,
    fits_doubles,
)

Style: TypeAlias = Mapping[str, Any]  # Keywords of Matplotlib's `plot`.

MARKERS = "osDv<>p"  # Without the upright triangle, which marks a pole.
DASHES = ("-", "--", ":", "-.", (0, (5, 1, 1, 1, 1, 1)), (0, (8, 3)))
POLE_LABEL = "pole in the interval"

_COLORS = 10  # In Matplotlib's cycle. Later curves repeat them with other dashes.
_LINE_WIDTH, _MARKER_SIZE = 1.2, 4.0
# Up to this many points each get a marker. Longer curves get this many markers, staggered.
_MARKED_POINTS, _SPARSE_MARKERS = 40, 8
_STAGGER = 0.382  # The golden section, whose multiples stay apart.
# Two curves coincide if this share of one lies within this share of the height of the other.
_COINCIDING_SHARE, _COINCIDING_DISTANCE = 0.3, 0.01
_STRETCH = 0.1  # An unbroken stretch of this share of its points counts as well.
# A curve is wider by this many points than the next one that covers it, and by at most the second
# number in all. Its markers grow too, and twice as fast if they lie on the other's.
_NESTING_POINTS, _MAX_NESTING_POINTS = 1.5, 4.5
_COVERED_OPACITY = 0.35  # A curve that one of its own colour covers is paler too.
# A reference curve may extend the axis by this share of the data's range, and this many decades.
_GUIDE_SHARE, _GUIDE_DECADES = 0.5, 2
# An error curve passes through zero, so its axis ends a decade below this percentile of it.
_LOWEST_PERCENTILE = 3
# Users' reference curves take these looks in turn. The classical ones are dark, with other dashes.
_GUIDE_DASHES = ((0, (8, 2)), (0, (5, 1, 1, 1, 1, 1)), "-", (0, (2, 2)), (0, (8, 2, 2, 2)))
_GUIDE_COLORS = ("0.5", "saddlebrown", "darkslateblue")
_GUIDE_LAYER = 2.5  # Above the curves, since a guide is thin and a curve may lie on it.
_TRIANGLE_HEIGHT = 0.03  # As a share of the panel's.

# The curves drawn so far, each with its plain width and marker size, for later calls on its axes.
_drawn: WeakKeyDictionary[Any, tuple[float, float]] = WeakKeyDictionary()
# The scale that each axes got, which later curves must share.
_heights: WeakKeyDictionary[Axes, Logarithmic] = WeakKeyDictionary()


@dataclass(frozen=True)
class Trace:
    """One curve. A y of None, 0 or ∞ leaves a gap. A guide with no x is a level."""

    label: str
    x: Sequence[Scalar] | None
    y: Sequence[Scalar | None]
    style: Style = field(default_factory=dict)
    infinite_at: Sequence[Scalar] = ()


@dataclass(frozen=True)
class Chart:
    """The content of one panel. `guides` are reference curves, which are drawn in grey."""

    traces: list[Trace]
    x_scale: Scale
    xlabel: str
    ylabel: str
    guides: list[Trace] = field(default_factory=list)
    bits: int = DOUBLE_BITS  # The precision that tells the abscissae apart.
    is_continuous: bool = False  # Whether the traces are errors along a domain.
    gaps: Sequence[tuple[Scalar, Scalar]] = ()  # The stretches of x that are not in the domain.
    y_scale: Scale | None = None  # By default logarithmic.
    y_reach: Scalar | None = (
        None  # A linear axis ends at ± this, though a pole takes a trace beyond.
    )

    def log_range(self) -> Floats:
        """log₁₀ of the least and the greatest value that the axis must show, if there are any."""
        logs = [y for trace in self.traces if len(y := _finite_logs(trace))]
        if not logs:
            return np.array([])
        lows = (
            np.percentile(y, _LOWEST_PERCENTILE) - 1 if self.is_continuous else y.min()
            for y in logs
        )
        low, high = min(lows), max(y.max() for y in logs)
        room = _GUIDE_SHARE * (high - low) + _GUIDE_DECADES
        everything = np.array([low, high])
        for y in filter(len, map(_finite_logs, self.guides)):
            # Some part of every guide is in view, however far it lies from the data.
            shown = np.clip(y, min(low - room, y.max()), max(high + room, y.min()))
            everything = np.append(everything, shown)
        return np.array([everything.min(), everything.max()])


def draw_charts(
    axes: Sequence[Axes],
    charts: Sequence[Chart],
    *,
    as_exponents: bool = False,
    styles: Mapping[str, Style] | None = None,
) -> None:
    """Draw each chart in its axes, all on one kind of logarithmic scale.

    `styles` overrides the look of the traces that have those labels.
    """
    fit = all(fits_doubles(chart.log_range()) for chart in charts)
    chosen = Logarithmic(native=fit and not as_exponents, as_powers=as_exponents)
    for ax, chart in zip(axes, charts, strict=True):
        height = chart.y_scale or (chosen if as_exponents else _heights.get(ax, chosen))
        if isinstance(height, Logarithmic):
            if not (fit or as_exponents) and ax.get_yscale() == "log" and ax.lines:
                raise InputError(
                    "These values are beyond the range of doubles, which the logarithmic axes "
                    "given as ax hold. Draw every curve in them with exponents=True."
                )
            _heights[ax] = height
        with working(chart.bits):
            _draw(ax, chart, height, styles or {})
    for ax in axes:
        _nest_coinciding(ax)
        finish(ax, ax.get_xlabel(), ax.get_ylabel())


def mark_at_top(ax: Axes, positions: Iterable[float], color: Any, label: str) -> None:
    """Infinite values, as triangles on the upper edge. One legend entry serves all colours."""
    places = list(positions)
    if not places:
        return
    style = {"marker": "^", "linestyle": "", "markersize": 5}
    edge = ax.get_xaxis_transform()
    # Several curves may have a pole at one place, so the triangles are stacked.
    taken = [x for line in ax.lines if line.get_transform() is edge for x in line.get_xdata()]
    heights = [1 - _TRIANGLE_HEIGHT * taken.count(place) for place in places]
    ax.plot(places, heights, color=color, transform=edge, clip_on=False, **style)
    ax.update_datalim([(place, 0) for place in places], updatey=False)
    if label not in legend_entries([ax]):
        ax.plot([], [], color="0.4", label=label, **style)


def _finite_logs(trace: Trace) -> Floats:
    logs = exponents(trace.y)
    return logs[np.isfinite(logs)]


def _draw(ax: Axes, chart: Chart, height: Scale, styles: Mapping[str, Style]) -> None:
    before = ax.dataLim.intervaly.copy()
    colors = []
    for trace in chart.traces:
        x = chart.x_scale.positions(trace.x if trace.x is not None else ())
        style = {**_default_style(ax, chart), **trace.style, **styles.get(trace.label, {})}
        (line,) = ax.plot(x, height.positions(trace.y), label=trace.label, **style)
        _drawn[line] = line.get_linewidth(), line.get_markersize()
        colors.append(line.get_color())
    for trace, color in zip(chart.traces, colors, strict=True):
        mark_at_top(ax, chart.x_scale.positions(trace.infinite_at), color, POLE_LABEL)
    for gap in chart.gaps:
        ax.axvspan(*chart.x_scale.positions(gap), color="0.94", linewidth=0, zorder=0)
    for guide in chart.guides:
        _draw_guide(ax, guide, chart.x_scale, height)
    if isinstance(height, Logarithmic) and len(logs := chart.log_range()):
        # Setting the extent of the data, and not the limits, lets the user's own curves widen it.
        low, high = height.at_logs(logs)
        ax.dataLim.intervaly = min(low, before[0]), max(high, before[1])
    elif chart.y_reach:
        low, high = height.positions([-chart.y_reach, chart.y_reach])
        ax.dataLim.intervaly = min(low, before[0]), max(high, before[1])
    if chart.is_continuous:
        ax.margins(x=0.01)
    ax.set_ylabel(height.label(ax.yaxis, chart.ylabel))
    ax.set_xlabel(chart.x_scale.label(ax.xaxis, chart.xlabel))
    ax.autoscale_view()


def _default_style(ax: Axes, chart: Chart) -> Style:
    """Matplotlib picks the next colour. Markers and dashes tell the curves apart without it."""
    index = sum(line in _drawn for line in ax.lines)
    dashes = DASHES[index // _COLORS % len(DASHES)]
    if chart.is_continuous:
        return {"linewidth": 0.9, "linestyle": dashes}
    points = max(len(trace.y) for trace in chart.traces)
    if points > _MARKED_POINTS and index == 0 and len(chart.traces) == 1:
        return {"linewidth": _LINE_WIDTH}  # A long curve on its own needs no markers.
    stride = points // _SPARSE_MARKERS
    staggered = int(index * _STAGGER % 1 * stride), stride
    return {
        "linewidth": _LINE_WIDTH,
        "linestyle": dashes,
        "marker": MARKERS[index % len(MARKERS)],
        "markersize": _MARKER_SIZE,
        "markerfacecolor": "white",
        "markevery": staggered if points > _MARKED_POINTS else None,
    }


def _draw_guide(ax: Axes, guide: Trace, x_scale: Scale, height: Scale) -> None:
    y = height.positions(guide.y)
    if (same := legend_entries([ax]).get(guide.label)) and same.get_zorder() == _GUIDE_LAYER:
        known = np.asarray(same.get_ydata())
        count = min(len(known), len(y))
        if np.allclose(known[:count], y[:count], atol=0, equal_nan=True):
            if count == len(y):
                return  # An earlier call on these axes drew it.
            same.remove()
    index = sum(line.get_zorder() == _GUIDE_LAYER for line in ax.lines)
    style = {
        "color": _GUIDE_COLORS[index % len(_GUIDE_COLORS)],
        "linestyle": _GUIDE_DASHES[index % len(_GUIDE_DASHES)],
        "linewidth": 1,
        "zorder": _GUIDE_LAYER,
        **guide.style,
    }
    if guide.x is None:
        ax.axhline(y[0], label=guide.label, **style)
    else:
        ax.plot(x_scale.positions(guide.x), y, label=guide.label, **style)


def _nest_coinciding(ax: Axes) -> None:
    """Widen each curve that later ones cover, so that it shows on both sides of them."""
    lines = [line for line in ax.lines if line in _drawn]
    ax.get_ylim()  # Brings the limits, and so the transform, up to date.
    to_panel = ax.transScale + ax.transLimits
    with np.errstate(all="ignore"):
        paths = [to_panel.transform(line.get_xydata()) for line in lines]
    paths = [path[np.isfinite(path).all(axis=1)] for path in paths]
    depths = [0] * len(lines)
    for k in reversed(range(len(lines))):
        above = [j for j in range(k + 1, len(lines)) if _covers(paths[j], paths[k])]
        depths[k] = max((depths[j] + 1 for j in above), default=0)
        if any(lines[j].get_color() == lines[k].get_color() for j in above):
            lines[k].set_alpha(_COVERED_OPACITY)
    step = min(_NESTING_POINTS, _MAX_NESTING_POINTS / max([1, *depths]))
    for line, depth in zip(lines, depths, strict=True):
        width, size = _drawn[line]
        is_staggered = line.get_markevery() is not None
        growth = step * depth * (1 if is_staggered else 2)
        line.set(linewidth=width + step * depth, markersize=size + growth)


def _covers(upper: Floats, lower: Floats) -> bool:
    if not (len(upper) and len(lower)):
        return False
    upper = upper[np.argsort(upper[:, 0])]
    beside = np.interp(lower[:, 0], upper[:, 0], upper[:, 1], left=math.inf, right=math.inf)
    is_near = abs(beside - lower[:, 1]) < _COINCIDING_DISTANCE
    stretch = np.diff(np.flatnonzero(np.concatenate([[True], ~is_near, [True]]))).max() - 1
    return bool(is_near.mean() >= _COINCIDING_SHARE or stretch > max(1, _STRETCH * len(lower)))
