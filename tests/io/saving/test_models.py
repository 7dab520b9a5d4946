"""Saving and loading: every bit is kept, and damage is refused."""

import contextlib
import copy
import dataclasses
import json
import os
import pickle
from functools import cache
from pathlib import Path

import mpmath
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import hiprec_rational as hr
from hiprec_rational.arithmetic.convert import to_mpmath
from hiprec_rational.io.saving.envelope import seal
from hiprec_rational.io.saving.models import model_from_dict, model_to_dict
from hiprec_rational.io.saving.numbers import decode_number, encode_number
from hiprec_rational.methods.fit import target_of
from hiprec_rational.problem.domain import as_domain, curve

MODELS = Path(__file__).parent / "models"


def system():
    s = [mpmath.mpc(0, k) for k in range(1, 9)]
    with mpmath.workdps(60):
        y = [[[1 / (z + 1), 1 / (z + 2)], [2 / (z + 1), 1 / (z + 3)]] for z in s]
    return hr.Samples(s, y, frequency_response=True)


FITS = {
    "loewner": lambda: hr.loewner(hr.sample("abs(x)", hr.points.newman(16)), order=6, digits=50),
    "system": lambda: hr.loewner(system(), order=3, digits=40),
    "iterate": lambda: hr.iterate(
        hr.sample("abs(x)", hr.points.newman(16)), order=6, max_steps=2, digits=30
    ),
    "aaa": lambda: hr.aaa("exp(x)", (0, "pi/2"), degree=3, lawson=2, digits=40),
    "aaa system": lambda: hr.aaa(system(), degree=3, digits=30),
    "minimax": lambda: hr.minimax("sqrt(x)", ("1/3", 1), (2, 1), weight="1+x", digits=30),
    "callable": lambda: hr.minimax(mpmath.exp, (0, 1), (1, 1), weight=mpmath.cosh, digits=20),
    "newman": lambda: hr.newman(5, digits=30),
}


@cache
def fit(name):
    return FITS[name]()


def same(loaded, original):
    """Equality to the last bit, through the parts of records and forms."""
    if isinstance(original, list | tuple):
        pairs = zip(loaded, original, strict=True)
        return type(loaded) is type(original) and all(same(a, b) for a, b in pairs)
    if hasattr(original, "E"):
        return all(getattr(loaded, name) == getattr(original, name) for name in "EABCD")
    if dataclasses.is_dataclass(original):
        names = [f.name for f in dataclasses.fields(original) if not f.name.startswith("_")]
        return all(same(getattr(loaded, name), getattr(original, name)) for name in names)
    return loaded == original


@pytest.mark.parametrize("name", FITS)
def test_every_bit_survives(tmp_path, name):
    original, path = fit(name), tmp_path / "model.json"
    assert mpmath.mp.prec == 53
    hr.save(original, path)
    for loaded in (hr.load(path), pickle.loads(pickle.dumps(hr.load(path)))):
        assert same(loaded, original)
        for form in ("singular_values", "barycentric", "realization"):
            assert same(getattr(loaded, form, None), getattr(original, form, None))
        assert loaded("0.3") == original("0.3")
        assert loaded.to_dict() == original.to_dict()
        assert loaded._repr_html_() == original._repr_html_()
        hr.save(loaded, tmp_path / "again.json")
        assert (tmp_path / "again.json").read_bytes() == path.read_bytes()


def test_a_loaded_fit_can_be_used():
    loaded = model_from_dict(model_to_dict(fit("minimax")))
    assert (loaded.function, loaded.interval[1]) == ("sqrt(x)", 1)
    certificate = hr.certify(loaded)
    assert certificate.covers_best and certificate.upper == hr.certify(fit("minimax")).upper
    assert hr.export(loaded, "c").content == hr.export(fit("minimax"), "c").content
    with pytest.raises(dataclasses.FrozenInstanceError):
        loaded.lower_bound = 0
    with pytest.raises(AttributeError, match="no 'singular_values'"):
        loaded.singular_values  # noqa: B018


@pytest.mark.parametrize("name", ["loewner", "system", "aaa", "minimax"])
def test_a_loaded_fit_can_be_plotted(tmp_path, name):
    pytest.importorskip("matplotlib")
    for model, file in ((fit(name), "a.png"), (model_from_dict(model_to_dict(fit(name))), "b.png")):
        hr.plot(model, file=tmp_path / file)
    assert (tmp_path / "a.png").read_bytes() == (tmp_path / "b.png").read_bytes()


def test_a_lost_weight_is_not_ignored():
    loaded = model_from_dict(model_to_dict(fit("callable")))
    assert loaded.function == fit("callable")._target.function.text
    with pytest.raises(hr.InputError, match="not saved"):
        loaded._target.weight(decode_number("0x1p-1"))


def test_a_bare_rational(tmp_path):
    r = hr.Rational(["1e-5000", "2i"], ["1/3", 0, "1e5000"], digits=200)
    hr.save(r, tmp_path / "r.json")
    loaded = hr.load(tmp_path / "r.json")
    assert (loaded.rational, loaded.max_error, loaded.interval) == (r, None, None)
    assert loaded.to_dict()["order"] == 2


def test_compact_leaves_out_the_large_parts():
    loaded = model_from_dict(model_to_dict(fit("loewner"), compact=True))
    assert loaded.singular_values == fit("loewner").singular_values
    assert not hasattr(loaded, "realization") and loaded._target.samples is None


@given(st.integers(-(2**700), 2**700), st.integers(-(10**6), 10**6))
def test_numbers_keep_every_bit(mantissa, exponent):
    with mpmath.workprec(701):
        real = mpmath.ldexp(mantissa, exponent)
        values = [real, mpmath.mpc(1, real), mpmath.inf, -mpmath.inf, mpmath.mpf(0)]
    assert [to_mpmath(decode_number(encode_number(value))) for value in values] == values


@given(st.floats(allow_nan=False))
def test_numbers_are_hexadecimal_floats(value):
    assert float.fromhex(encode_number(mpmath.mpf(value))) == value


@pytest.mark.parametrize(
    "rewrite",
    [
        lambda d: json.dumps(d, indent=4, sort_keys=True).replace("\n", "\r\n").encode(),
        lambda d: json.dumps(d, ensure_ascii=False).encode("utf-16"),
        lambda d: json.dumps(d | {"version": 1.0, "digits": 30.0}).encode("utf-8-sig"),
    ],
)
def test_a_file_may_be_written_again(tmp_path, rewrite):
    original = dataclasses.replace(fit("minimax"), warnings=("Near x = ±∞.",))
    (tmp_path / "m.json").write_bytes(rewrite(model_to_dict(original)))
    assert same(hr.load(tmp_path / "m.json"), original)


def test_every_cut_and_altered_digit_is_refused(tmp_path):
    path = tmp_path / "m.json"
    hr.save(fit("minimax"), path)
    text = path.read_text().rstrip()
    damaged = [text[:cut] for cut in range(0, len(text), 7)]
    digits = [place for place, character in enumerate(text) if character.isdigit()]
    damaged += [f"{text[:k]}{(int(text[k]) + 1) % 10}{text[k + 1 :]}" for k in digits]
    for content in damaged:
        path.write_text(content)
        with pytest.raises(hr.InputError, match=r"m\.json: .*(damaged|not a saved|empty)"):
            hr.load(path)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('{"format": "hiprec-rational model", "version": 3}', "version 3.*Install a newer"),
        ('{"method": "aaa"}', "not a saved model"),
        ("[1]", "not a saved model"),
        ("[" * 100_000, "too deep"),
        ("x,f\n1,2\n", "not a saved model"),
    ],
    ids=range(5),
)
def test_other_files_are_refused(tmp_path, content, message):
    (tmp_path / "m.json").write_text(content)
    with pytest.raises(hr.InputError, match=message):
        hr.load(tmp_path / "m.json")


@settings(max_examples=300)
@given(st.data(), st.sampled_from(["aaa", "minimax"]))
def test_wrong_types_are_refused_even_with_a_right_checksum(data, name):
    document = copy.deepcopy(json.loads((MODELS / f"{name}.json").read_text()))
    del document["sha256"]
    node = document
    while True:
        key = data.draw(st.sampled_from(list(node) if isinstance(node, dict) else range(len(node))))
        if not (isinstance(node[key], dict | list) and node[key] and data.draw(st.integers(0, 3))):
            break
        node = node[key]
    node[key] = data.draw(
        st.sampled_from([None, True, -1, 0.5, "x", "inf", [], {}, [[]], {"a": 1}])
    )
    with contextlib.suppress(hr.InputError):
        assert model_from_dict(seal(document)).rational.order == 2


def test_a_huge_exponent_is_refused():
    with pytest.raises(hr.InputError, match="limit"):
        decode_number("0x1p+999999999999")


def test_a_failed_save_leaves_the_old_file(tmp_path, monkeypatch):
    def full_disk(descriptor):
        raise OSError(28, "No space left on device")

    path = tmp_path / "m.json"
    hr.save(fit("minimax"), path)
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(hr.InputError, match="No space"):
        hr.save(fit("aaa"), path)
    assert hr.load(path).rational == fit("minimax").rational
    assert list(tmp_path.iterdir()) == [path]


def test_version_1_opens_for_ever():
    """The files were written by release 0.1.0. Never write them again."""
    best = hr.load(MODELS / "minimax.json")
    assert mpmath.nstr(best.max_error, 20) == "0.043689012692076361571"
    assert (best.function, best.interval, best.degrees) == ("abs(x)", (-1, 1), (2, 2))
    assert mpmath.almosteq(best(0), best.max_error, 1e-20)
    assert 0 in best.alternation_points

    row = hr.load(MODELS / "aaa.json")  # Of (1/(s + 1), 1/(s + 2)).
    assert [mpmath.nstr(pole.real, 20) for pole in row.rational.poles()] == ["-2.0", "-1.0"]
    assert mpmath.norm(row(0) - mpmath.matrix([[1, 0.5]])) < 1e-25
    assert [step.degree for step in row.history] == [0, 1, 2]
    assert row.barycentric.values[0].cols == row.realization.B.cols == 2


def on_domain(domain):
    """A fit whose target has this domain. Saving does not depend on the method."""
    plain = fit("aaa")
    target = dataclasses.replace(target_of(plain), domain=as_domain(domain))
    return dataclasses.replace(plain, _target=target)


@pytest.mark.parametrize(
    "domain",
    [[(-1, -0.1), ("1/3", "inf")], "disc(0, 1/2) + segment(2i, 3i)", curve("x+i*x^2", (0, 1))],
    ids=str,
)
def test_only_a_domain_that_is_not_one_interval_needs_version_2(domain):
    assert model_to_dict(fit("aaa"))["version"] == 1
    document = model_to_dict(on_domain(domain))
    loaded = model_from_dict(document)
    assert (document["version"], loaded.interval, loaded.domain) == (2, None, as_domain(domain))
    assert model_to_dict(loaded) == document
    assert hr.export(loaded, "python").measured_on.endswith(str(loaded.domain))


def test_a_python_curve_is_reported_and_nothing_else_is_lost(tmp_path):
    original = on_domain(curve(mpmath.expj, (0, 1)))
    with pytest.warns(hr.HiprecWarning, match="cannot be saved as text"):
        hr.save(original, tmp_path / "m.json")
    loaded = hr.load(tmp_path / "m.json")
    assert same(loaded, original) and loaded.function == "exp(x)"
    assert model_to_dict(loaded) == model_to_dict(original)
    with pytest.raises(hr.InputError, match=r"domain curve\(expj"):
        hr.max_error(loaded, "exp(x)")


def test_version_2_opens_for_ever():
    """The file was written when version 2 was new. Never write it again."""
    best = hr.load(MODELS / "union.json")
    assert (best.function, best.interval, best.degrees) == ("sign(x)", None, (1, 2))
    assert best.domain == as_domain([(-1, "-1/4"), ("1/4", 1)])
    # The best is 10x/(9x² + 9/4), which is 8/9 at the ends and 10/9 at x = 1/2.
    assert mpmath.almosteq(9 * best.max_error, 1, 1e-15)
    assert hr.certify(best, width="1e-10").proved


@pytest.mark.parametrize(
    "make",
    [
        lambda: hr.balanced("sign(x)", "[-1, -0.1] + [0.1, 1]", order=3, digits=20),
        lambda: hr.least_squares(system(), order=3, digits=20),
        lambda: hr.minimax("exp(x)", "disc(0, 1)", (1, 1), digits=20),
    ],
    ids=["balanced", "least_squares", "disc"],
)
def test_each_method_saves_loads_and_exports(make):
    original = make()
    loaded = model_from_dict(json.loads(json.dumps(model_to_dict(original))))
    assert same(loaded, original) and loaded.to_dict() == original.to_dict()
    assert hr.export(loaded, "csv").content == hr.export(original, "csv").content
    assert hr.export(loaded, "python").rounding_error < 1e-14
