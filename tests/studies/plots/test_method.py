"""The `plot` method of results: real axes, reference curves, sweeps' styles, and domains."""

import mpmath
import numpy as np
import pytest

import hiprec_rational as hr
from hiprec_rational.problem.domain import as_domain
from hiprec_rational.problem.function import as_function
from hiprec_rational.problem.target import Target
from hiprec_rational.studies.plots.references import PowerLaw

pytest.importorskip("matplotlib")


@pytest.fixture(scope="module")
def fit():
    return hr.loewner(hr.sample("abs(x)", hr.points.newman(64)), order=16, digits=25)


@pytest.fixture(scope="module")
def table(tmp_path_factory):
    points = ["newman", "chebyshev", "linspace"]
    grid = {"points": points, "count": 24, "order": [4, 6, 8, 10], "digits": [20, 25, 30]}
    return hr.sweep(grid, out=tmp_path_factory.mktemp("sweep"), workers=0)


def lines(ax):
    return {line.get_label(): line for line in ax.lines}


def close(expected):
    return pytest.approx(expected, rel=1e-9, abs=0)


def test_the_axes_hold_the_values(fit):
    error, decay, poles = fit.plot().axes
    assert (error.get_xscale(), error.get_yscale(), decay.get_yscale()) == ("asinh", "log", "log")
    x, y = error.lines[0].get_xydata().T
    assert (x[0], x[-1], np.nanmax(y)) == close((-1, 1, float(fit.max_error)))
    values = np.array(fit.singular_values, dtype=float)
    assert decay.lines[0].get_ydata() == close(values / values[0])
    assert fit.plot("singular_values", normalize=False).axes[0].lines[0].get_ydata() == close(
        values
    )
    highest = max(float(pole.imag) for pole in fit.rational.poles())
    assert lines(poles)["poles"].get_ydata().max() == close(highest)


def test_a_curve_added_by_the_user_comes_into_view(fit):
    (ax,) = fit.plot("singular_values").axes
    ax.plot([1, 30], [1e3, 1e-40])
    assert ax.get_ylim()[0] < 1e-40 < 1e3 < ax.get_ylim()[1]


def test_values_beyond_doubles_get_an_axis_that_says_what_it_holds(fit):
    spectrum = hr.spectrum(hr.sample("exp(x/1e30)", hr.points.linspace(16)), digits=500)
    (ax,) = spectrum.plot(reference={"rate": lambda k: mpmath.mpf(10) ** (-60 * k)}).axes
    values = spectrum.singular_values
    assert ax.get_yscale() == "linear" and ax.get_ylabel().startswith(r"$\log_{10}$")
    assert ax.lines[0].get_ydata()[-1] == close(float(mpmath.log10(values[-1] / values[0])))
    assert lines(ax)["rate"].get_ydata()[5] == close(-360)
    fit.plot("singular_values", ax=ax, label="later")
    assert lines(ax)["later"].get_ydata()[0] == 0
    with pytest.raises(hr.InputError, match="exponents=True"):
        spectrum.plot(ax=fit.plot("singular_values").axes[0])


@pytest.mark.parametrize(
    "curve",
    ["2^(-x)", lambda k: np.exp2(-k), ([1, 3], [0.5, "1/8"]), 0.5 ** np.arange(1, 18), 0.5],
)
def test_each_form_of_a_reference_curve(fit, curve):
    (ax,) = fit.plot(reference={"mine": curve}).axes
    assert lines(ax)["mine"].get_ydata()[0] == 0.5
    (ax,) = hr.plot(fit, reference={"mine": curve}).axes
    assert lines(ax)["mine"].get_ydata()[0] == close(np.log10(0.5))


def test_a_reference_of_x_may_be_written_for_numpy(fit):
    x, y = lines(fit.plot("error", reference=np.exp).axes[0])["reference"].get_xydata().T
    assert y == close(np.exp(x))


@pytest.mark.parametrize(
    ("function", "interval", "alpha", "order", "size"),
    [
        ("abs(x)", (-3, 3), None, 20, 3),
        ("2*abs(x-1)", (0, 2), None, 20, 2),
        ("sqrt(x)", (0, 4), "1/2", 20, 2),
        ("(1-x)^(1/3)", (-7, 1), "1/3", 20, 2),
        ("abs(x)^1.5", (-4, 4), "3/4", 10, 8),
        (abs, (-1, 1), None, 20, 1),
    ],
)
def test_stahls_curve_is_scaled_for_the_interval(function, interval, alpha, order, size):
    law = PowerLaw.of(Target(as_function(function), as_domain(interval)))
    assert float(law.stahl(20)) == close(float(size * hr.stahl_limit(order, alpha=alpha)))


@pytest.mark.parametrize(
    ("function", "domain"),
    [
        ("abs(x)", "[-1, 2]"),
        ("abs(x)", "[0, 1]"),
        ("x^2", "[-1, 1]"),
        ("abs(x)*exp(x)", "[-1, 1]"),
        ("sqrt(x)", "[0.001, 1]"),
        ("log(x)", "[0, 1]"),
        ("abs(x)", "[-1, -0.5] + [0.5, 1]"),
    ],
)
def test_stahls_curve_is_left_out_where_it_does_not_apply(function, domain):
    assert PowerLaw.of(Target(as_function(function), as_domain(domain))) is None


def test_balanced_singular_values_lie_on_stahls_curve():
    samples = hr.sample("abs(x)", hr.points.newman(128, interval=(-2, 2)))
    spectrum = hr.spectrum(samples, scaling="balanced", digits=20)
    (ax,) = spectrum.plot().axes
    k, stahl = lines(ax)["Stahl's limit"].get_xydata().T
    assert stahl == close(2 * 8 * np.exp(-np.pi * np.sqrt(k - 1)))
    assert 0.5 < ax.lines[0].get_ydata()[10] / stahl[10] < 1
    assert "Stahl's limit" not in lines(hr.spectrum(samples, digits=20).plot().axes[0])


def test_an_error_curve_breaks_in_the_gap_of_a_union():
    fit = hr.aaa("sign(x)", "[-1, -0.1] + [0.2, 2]", degree=4, digits=20)
    x, y = fit.plot("signed_error").axes[0].lines[0].get_xydata().T
    assert not ((x > -0.1) & (x < 0.2)).any()
    assert x[np.isnan(y)].tolist() == [-0.1]
    assert np.nanmax(abs(y)) == close(float(fit.max_error))


def test_a_complex_domain_shows_the_error_and_the_roots():
    fit = hr.aaa("exp(x)", "disc(1, 2)", degree=3, digits=20)
    error, *_, plane = fit.plot().axes
    assert np.nanmax(error.lines[0].get_ydata()) == close(float(fit.max_error))
    (boundary,) = plane.collections
    x, y = np.concatenate(boundary.get_segments()).T
    assert np.hypot(x - 1, y) == close(2)
    assert 10 ** boundary.get_array().max() == close(float(fit.max_error))
    for name, roots in (("poles", fit.rational.poles()), ("zeros", fit.rational.zeros())):
        assert lines(plane)[name].get_xydata() @ [1, 1j] == close([complex(z) for z in roots])


def test_a_sweep_gets_panels_and_keeps_coinciding_curves_visible(table):
    figure = table.plot()
    assert [ax.get_title() for ax in figure.axes] == ["newman", "chebyshev", "linspace"]
    for ax in figure.axes:
        curves = [lines(ax)[f"digits = {digits}"] for digits in (20, 25, 30)]
        expected = table.where(points=ax.get_title(), digits=30)["max_error"]
        finite = [float(error) for error in expected if error < mpmath.inf]
        assert [y for y in curves[0].get_ydata() if y == y] == close(finite)
        widths = [curve.get_linewidth() for curve in curves]
        assert widths[0] > widths[1] + 1 > widths[2] + 2
        assert [curve.get_color() for curve in curves] == ["C0", "C1", "C2"]
    assert len(hr.plot(table).axes) == 1


@pytest.mark.parametrize("keys", [{"color": "points"}, {"style": "digits"}])
def test_the_user_names_the_keys(table, keys):
    (ax,) = table.plot(panels=[], **keys).axes
    first, same_points, same_digits = (
        lines(ax)[label]
        for label in ("newman, digits = 20", "newman, digits = 30", "linspace, digits = 20")
    )
    assert first.get_color() == same_points.get_color() != same_digits.get_color()
    assert first.get_linestyle() == same_digits.get_linestyle() != same_points.get_linestyle()


@pytest.mark.parametrize("suffix", ["pdf", "svg"])
def test_a_vector_file_is_the_same_each_time(table, tmp_path, suffix):
    files = [tmp_path / f"{name}.{suffix}" for name in "ab"]
    for file in files:
        table[:2].plot(file=file)
    assert files[0].read_bytes() == files[1].read_bytes()
    assert b"/Type3" not in files[0].read_bytes()


def test_bad_requests(fit, table):
    (ax,) = fit.plot("poles").axes
    for result, options, message in [
        (table, {"color": "pionts"}, "Did you mean 'points'"),
        (table, {"style": "order"}, "on the x axis"),
        (table, {"panels": "points", "ax": ax}, "not both"),
        (fit, {"kind": "poles", "reference": 1}, "takes no reference"),
        (fit, {"reference": [1, 2, 3]}, "3 values for 17 abscissae"),
        (fit, {"reference": lambda k: 1 / 0}, "no value to draw"),
    ]:
        with pytest.raises(hr.InputError, match=message):
            result.plot(**options)


@pytest.mark.filterwarnings("ignore::hiprec_rational.HiprecWarning")
def test_a_real_pole_does_not_flatten_a_signed_error():
    fit = hr.loewner(hr.sample("abs(x)", hr.points.newman(64)), order=4, digits=20)
    assert fit.max_error == mpmath.inf
    at_the_end = float(abs(1 - fit(1)))  # The largest error away from the two poles.
    for figure in (fit.plot("signed_error"), hr.plot(fit, "signed_error")):
        low, high = figure.axes[0].get_ylim()
        assert at_the_end < min(-low, high) <= max(-low, high) < 3 * at_the_end


def test_a_long_table_draws_the_spectra_of_its_runs(table):
    runs = table.where(points="newman", digits=20, order=6)
    sigma = runs[0].singular_values
    drawn = runs.long().plot().axes[0].lines[0].get_ydata()
    assert list(drawn) == pytest.approx([float(s / sigma[0]) for s in sigma], rel=1e-12, abs=0)
