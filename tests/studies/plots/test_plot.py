"""The data in the axes are checked against values that are known independently."""

import subprocess
import sys

import mpmath
import numpy as np
import pytest

import hiprec_rational as hr

pytest.importorskip("matplotlib")

from hiprec_rational.studies.plots.figures import new_figure


@pytest.fixture(scope="module")
def fit():
    return hr.loewner(hr.sample("abs(x)", hr.points.newman(64)), order=16, digits=25)


@pytest.fixture(scope="module")
def table(tmp_path_factory):
    grid = {
        "method": ["loewner", "minimax"],
        "count": 64,
        "partition": ["split", "alternating"],
        "order": [10, 20, 99],
        "digits": 20,
        "grid": [{"method": "loewner"}, {"method": "minimax", "order": [4, 10]}],
    }
    return hr.sweep(grid, out=tmp_path_factory.mktemp("sweep"), workers=0)


def panel(result, kind=None):
    (ax,) = hr.plot(result, kind).axes
    return ax


def line(ax, label):
    (found,) = (line for line in ax.lines if line.get_label() == label)
    return found.get_xydata().T


def ticks(axis):
    return [label.get_text() for label in axis.get_ticklabels()]


@pytest.mark.parametrize(
    ("suffix", "start"),
    [("png", b"\x89PNG"), ("PDF", b"%PDF"), ("svg", b"<?xml"), ("eps", b"%!PS")],
)
def test_the_suffix_picks_the_format(tmp_path, suffix, start):
    hr.plot(hr.Rational([1], [1, 1], digits=20), file=tmp_path / f"plot.{suffix}")
    assert (tmp_path / f"plot.{suffix}").read_bytes().startswith(start)


def test_pyplot_is_left_alone(tmp_path):
    program = (
        "import sys, hiprec_rational as hr\n"
        "figure = hr.plot(hr.Rational([1], [1, 1], digits=20), file=sys.argv[1])\n"
        "assert figure._repr_png_()[1:4] == b'PNG' and 'matplotlib.pyplot' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", program, tmp_path / "plot.png"], check=True)


def test_a_fit_gets_the_panels_that_suit_it(fit):
    labels = [ax.get_ylabel() for ax in hr.plot(fit).axes]
    assert labels == ["$|f - r|$", r"$\sigma_k/\sigma_1$", "imaginary part"]


def test_the_error_curve_reaches_the_maximum_and_opens_up_the_cluster(fit):
    ax = panel(fit, "error")
    x, y = ax.lines[0].get_xydata().T
    assert 10 ** np.nanmax(y) == pytest.approx(float(fit.max_error), rel=1e-9, abs=0)
    assert {"$-1$", "$0$", "$10^{-2}$", "$1$"} <= set(ticks(ax.xaxis))
    hundredth = ax.get_xticks()[ticks(ax.xaxis).index("$10^{-2}$")]
    assert np.mean(abs(x) < hundredth) > 0.3


def test_a_real_pole_is_marked_and_does_not_flatten_the_curve(table):
    ax = panel(table.where(partition="split", order=20)[0], "error")
    assert "pole in the interval" in ax.get_legend_handles_labels()[1]
    assert ax.get_ylim()[1] < 4


def test_the_axis_centres_on_a_kink_away_from_the_origin():
    best = hr.minimax("abs(x - 0.3)", (-1, 1), (10, 10), digits=20)
    assert panel(best, "error").get_xlabel() == "$x$ − 0.3"


@pytest.mark.parametrize(
    ("function", "interval", "options"),
    [
        ("exp(-x)", (0, "inf"), {}),
        ("exp(x)", (1, 5), {"relative": True}),
        ("1e-400*exp(x)", (-1, 1), {}),
    ],
)
def test_a_best_error_equioscillates_in_the_picture(function, interval, options):
    best = hr.minimax(function, interval, (3, 3), digits=20, **options)
    ax = panel(best, "signed_error")
    exponent = int(mpmath.floor(mpmath.log10(best.max_error)))
    height = float(best.max_error / mpmath.mpf(10) ** exponent)
    y = ax.lines[0].get_ydata()
    assert f"10^{{{exponent}}}" in ax.get_ylabel()
    assert np.count_nonzero(np.diff(np.sign(y[abs(y) > 0.9 * height]))) == 7
    assert abs(y).max() == pytest.approx(height)


def test_values_below_the_range_of_doubles():
    spectrum = hr.spectrum(hr.sample("exp(x/1e30)", hr.points.linspace(16)), digits=500)
    ax = panel(spectrum)
    values = spectrum.singular_values
    assert ax.lines[0].get_ydata()[-1] == pytest.approx(float(mpmath.log10(values[-1] / values[0])))
    assert ax.lines[0].get_ydata()[-1] < -350
    assert "$10^{-400}$" in ticks(ax.yaxis)
    assert line(ax, "double-precision floor")[1][0] == pytest.approx(np.log10(2.0**-52))
    ax = panel(hr.Rational([1], ["2e-900", 0, 2], digits=20))
    assert "10^{-450}" in ax.get_ylabel() or "10^{-451}" in ax.get_ylabel()
    assert abs(line(ax, "poles")[1]).min() >= 1


@pytest.mark.parametrize(
    ("limits", "label"),
    [((-401, -399.5), r"$2\times10^{-400}$"), ((-6.5, -6.3), r"$4\times10^{-7}$")],
)
def test_a_short_log_axis_has_round_ticks(fit, limits, label):
    ax = panel(fit, "singular_values")
    ax.set_ylim(limits)
    assert label in ticks(ax.yaxis)


def test_poles_and_zeros():
    ax = panel(hr.Rational([-3, 1], [5, 2, 1], digits=20))
    assert line(ax, "poles").tolist() == [[-1, -1], [-2, 2]]
    assert line(ax, "zeros").tolist() == [[3], [0]]


def test_history_by_degree_and_by_step():
    samples = hr.sample("abs(x)", hr.points.chebyshev(64, origin=False))
    for fit, title in [
        (hr.aaa(samples, degree=6, digits=20), "degree"),
        (hr.iterate(samples, order=8, max_steps=2, digits=20), "step"),
    ]:
        ax = panel(fit, "history")
        errors = [float(step.max_error) for step in fit.history]
        assert 10 ** line(ax, "maximum")[1] == pytest.approx(errors)
        assert ax.get_xlabel() == title
    assert 10 ** line(ax, "at the origin")[1][0] == pytest.approx(
        float(abs(fit.history[0].rational(0)))
    )


def test_bode_plot_of_a_third_order_lag():
    omega = np.logspace(-2, 2, 20)
    samples = hr.Samples(1j * omega, 1 / (1j * omega + 1) ** 3, frequency_response=True)
    magnitude, phase, *_ = hr.plot(hr.loewner(samples, order=3, digits=25)).axes
    x, decibels = line(magnitude, "model")
    assert decibels == pytest.approx(-30 * np.log10(1 + 100.0**x), abs=1e-6)
    assert line(phase, "model")[1] == pytest.approx(-3 * np.degrees(np.arctan(10.0**x)), abs=1e-6)
    assert phase.lines[1].get_ydata() == pytest.approx(-3 * np.degrees(np.arctan(omega)))
    assert np.nanmax(line(magnitude, "error")[1]) < -200


def test_matrix_values_get_a_curve_for_each_entry():
    s = 1j * np.arange(1, 9)
    samples = hr.Samples(s, [[[1 / (z + 1), 2 / (z + 2)]] for z in s], frequency_response=True)
    ax = panel(hr.loewner(samples, order=2, digits=25), "bode")
    omega, decibels = line(ax, "entry (1, 2)")
    assert decibels == pytest.approx(20 * np.log10(2 / np.hypot(omega, 2)))


def test_data_without_a_function_show_the_error_at_each_sample():
    fit = hr.aaa(hr.Samples(range(9), [(k - 3) ** 4 for k in range(9)]), degree=2, digits=20)
    x, y = hr.plot(fit).axes[0].lines[0].get_xydata().T
    assert (list(x), 10 ** np.nanmax(y)) == (list(range(9)), pytest.approx(float(fit.max_error)))


def test_a_sweep_against_the_order(table):
    ax = panel(table)
    orders, logs = line(ax, "minimax")
    assert (list(orders), list(10**logs)) == ([4, 10], pytest.approx([8.5014847e-3, 2.6895706e-4]))
    orders, logs = line(ax, "Stahl's limit")
    assert 10**logs == pytest.approx(8 * np.exp(-np.pi * np.sqrt(orders)))
    assert list(line(ax, "loewner, alternating")[0]) == [10, 20]
    assert [10, 20] in [list(mark.get_xdata()) for mark in ax.lines if mark.get_marker() == "^"]


def test_other_functions_get_no_classical_bounds(tmp_path):
    grid = {"method": "minimax", "function": "exp(x)", "order": [1, 2], "digits": 20}
    assert len(panel(hr.sweep(grid, out=tmp_path, workers=0)).lines) == 1


def test_runs_and_dicts_share_axes(table, fit):
    ax = panel(table.where(order=10), "error")
    assert {"loewner, alternating", "minimax"} <= {line.get_label() for line in ax.lines}
    assert len(hr.plot(table[0]).axes) == 3
    figure, (mine,) = new_figure()
    assert hr.plot({"$\\frac{$": fit, "run": table[0]}, "singular_values", ax=mine) is figure
    assert len(line(mine, "run")[0]) == 11
    assert figure._repr_png_()


def test_a_comparison_marks_where_doubles_go_wrong():
    comparison = hr.compare("loewner", hr.sample("abs(x)", hr.points.newman(64)), order=16)
    ax = panel(comparison, "singular_values")
    count = comparison.singular_values_agree
    assert line(ax, f"{count} are right in float64")[0][0] == count + 0.5
    assert len(hr.plot(comparison).axes[0].lines) == 2
    failed = type(comparison)(multi=comparison.multi, double_failure="No double run.")
    assert [len(ax.lines) for ax in hr.plot(failed).axes] == [1, 2]


def test_bad_requests(fit, table, tmp_path):
    for result, options, message in [
        (fit, {"kind": "eror"}, "Unknown kind of plot 'eror'"),
        (fit, {"kind": "bode"}, "no 'bode' plot. Choose from: error"),
        (fit, {"file": tmp_path / "plot.txt"}, "must end in one of .png"),
        (fit, {"file": tmp_path / "absent" / "plot.png"}, "does not exist"),
        (fit, {"ax": [1, 2]}, "one Matplotlib Axes"),
        ([1, 2], {}, "plot takes a fit"),
        ({}, {}, "nothing to draw"),
        (table.where(status="failed"), {}, "nothing to draw"),
    ]:
        with pytest.raises(hr.InputError, match=message):
            hr.plot(result, **options)
