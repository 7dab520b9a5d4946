import base64
import re
from dataclasses import replace

import mpmath
import pytest

import hiprec_rational as hr
from hiprec_rational.studies.paper import report, write_report
from hiprec_rational.studies.paper.page import Page, Value, agrees
from hiprec_rational.studies.paper.variants import count_in_doubles, error_with_origin_on_both_sides
from hiprec_rational.studies.sweep.grid import read_grid

pytest.importorskip("matplotlib")


def rows(html):
    return [re.findall("<td>(.*?)</td>", row) for row in re.findall("<tr.*?</tr>", html)]


def test_every_grid_is_valid():
    grids = [grid for part in report.PARTS.values() for grid in part.grids.values()]
    assert len(read_grid({"grid": grids})) > 500


def test_agreement_is_to_one_unit_of_the_last_printed_digit():
    assert agrees("1.6486e-06", mpmath.mpf("1.64869e-6"))
    assert not agrees("1.6486e-06", mpmath.mpf("1.64871e-6"))
    assert not agrees("1.6486e-06", mpmath.inf)
    assert agrees("54", 54) and not agrees("54", 53)


def test_a_difference_without_a_cause_says_so(tmp_path):
    page = Page(tmp_path)
    values = [
        Value(("a<b",), "2", 2, "Unused."),
        Value(("c",), "2", 3),
        Value(("d",), "2", 4, "Why."),
    ]
    page.compare("Caption", ["Name"], values)
    assert [(row[0], row[-1]) for row in rows(page.html[0])[1:]] == [
        ("a&lt;b", "They agree."),
        ("c", "Not explained."),
        ("d", "Why."),
    ]


def test_a_page_is_kept_until_it_is_damaged(tmp_path, monkeypatch):
    first = write_report(tmp_path, only=["points"]).read_text(encoding="utf-8")
    images = re.findall('base64,(.*?)"', first)
    assert base64.b64decode(images[1]) == (tmp_path / "figures" / "figure-04.png").read_bytes()
    assert first.count("not computed yet") == len(report.PARTS) - 1

    written = []
    part = replace(report.PARTS["points"], write=lambda page, _: written.append(page.text("New.")))
    monkeypatch.setitem(report.PARTS, "points", part)
    assert write_report(tmp_path, only=["points"]).read_text(encoding="utf-8") == first
    (tmp_path / "sections" / "points.json").write_text('{"checksum": "0", "sec')
    assert "New." in write_report(tmp_path, only=["points"]).read_text(encoding="utf-8")
    assert len(written) == 1


def test_a_part_is_redrawn_when_its_runs_change_and_others_stay(tmp_path, monkeypatch):
    def part(order):
        def write(page, tables):
            page.compare(
                "Best", ["n"], [Value(("n",), "4.3689e-02", tables["best"][0]["max_error"])]
            )

        grid = {"method": "minimax", "order": order, "digits": 20}
        return report.Part("Title", {"best": grid}, write)

    monkeypatch.setattr(report, "PARTS", {"one": part(2), "two": part(2)})
    assert write_report(tmp_path, workers=0).read_text(encoding="utf-8").count("1 of 1 agree") == 2
    report.PARTS["two"] = part(4)
    html = write_report(tmp_path, only=["two"], workers=0).read_text(encoding="utf-8")
    assert [row[-1] for row in rows(html)[1:3]] == ["1 of 1 agree", "0 of 1 agree"]


def test_the_variants(tmp_path):
    grid = {"count": 256, "partition": "split", "order": 28, "digits": 30}
    (run,) = hr.sweep(grid, out=tmp_path, workers=0)
    assert run["max_error"] == mpmath.inf
    # Both are far above rounding, so they follow the paper's table: 28 values, and 1.6347e-3.
    assert count_in_doubles(run, "1e-9") == 28
    assert 1 / 3 < error_with_origin_on_both_sides(run) / 1.6347e-3 < 3
