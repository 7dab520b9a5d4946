"""Pickles of an earlier release load, and new ones name no module that could move."""

import copy
import pickle
import re
import runpy
from pathlib import Path

import pytest

import hiprec_rational as hr
from hiprec_rational import pickles

FOLDER = Path(__file__).parent / "pickles"


@pytest.fixture(scope="module")
def released():
    return pickle.loads((FOLDER / "release-0.1.0.pickle").read_bytes())


def kept(old, new):
    """Whether every key of an old report has its old value. Later releases add keys."""
    if isinstance(old, dict):
        return all(kept(value, new[key]) for key, value in old.items() if key != "columns")
    if isinstance(old, list):
        return len(old) == len(new) and all(map(kept, old, new))
    return old == new


def test_old_results_report_what_they_did(released):
    results, reports = released
    assert [key for key in reports if not kept(reports[key], results[key].to_dict())] == []
    assert all(str(result) for result in results.values())


def test_old_results_still_work(released, tmp_path):
    old = released[0]
    fresh = hr.loewner(hr.sample("abs(x)", hr.points.newman(8)), order=4, digits=20)
    assert old["loewner"].with_order(4).rational == fresh.rational
    assert old["rational"] == old["loewner"].rational == old["error"].best.rational
    assert old["pencil"].L == fresh.pencil.L
    assert old["aaa"].barycentric.weights == old["barycentric"].weights
    assert float(hr.certify(old["minimax"]).upper) == float(old["minimax"].max_error)
    assert old["table"][0].fit.max_error == old["table"]["max_error"][0]
    assert old["points"] == hr.points.chebyshev(4, interval=(0, "pi"))
    for name in ("hertz", "iterate", "continuum", "loaded", "newman"):
        hr.save(old[name], tmp_path / "model.json")
        assert hr.load(tmp_path / "model.json").rational == old[name].rational


def test_new_pickles_name_only_stable_paths(tmp_path):
    made = runpy.run_path(str(FOLDER / "make.py"))["results"](tmp_path)
    few, samples = {"digits": 20}, made["samples"]
    noisy = hr.Samples(range(9), [1.0, 0.5, 0.33, 0.25, 0.2, 0.17, 0.14, 0.12, 0.11])
    made = [
        *made.values(),
        hr.balanced("abs(x)", "[-1, 0] + [1, 2]", order=2, **few),
        hr.spectrum(hr.sample("exp(x)", hr.points.linspace(6)), scaling="2+x", **few),
        hr.least_squares(noisy, order=1),
        hr.minimax("exp(x)", (0, 1), (1, 0), coefficients="single"),
        hr.minimax("exp(x)", "disc(0, 1)", (1, 0), verify=3),
        hr.sample("x", hr.points.linspace(8, interval="circle(0, 1) + polygon(2, 3, 3+i)")),
        made["rational"].partial_fractions(),
        made["table"].long(),
        hr.richardson([1, 2, 3, 4], [1, 0.5, 0.4, 0.35]),
        samples,
    ]
    packed = pickle.dumps(made)
    assert set(re.findall(rb"hiprec_rational[a-z_.]*", packed)) == {
        b"hiprec_rational.pickles",
        b"hiprec_rational.errors",
    }
    assert list(map(repr, pickle.loads(packed))) == list(map(repr, made))
    assert copy.copy(samples) is samples and repr(copy.deepcopy(samples)) == repr(samples)


def test_every_stored_name_has_its_home():
    assert all(pickles.named(name).__module__ == home for name, home in pickles._HOME_OF.items())
