"""Excel workbooks."""

import pytest

import hiprec_rational as hr

openpyxl = pytest.importorskip("openpyxl")

TABLE = [
    ["Run 7"],
    [],
    ["x", "Re f", "Im f", "note"],
    [0.5, 1.234, -1e-30, 'a "b"\nc'],
    [2, "1/3", 0],
]
EXPECTED = hr.Samples(["0.5", 2], ["1.234-1e-30i", "1/3"]).evaluate(digits=40)


@pytest.fixture
def read(tmp_path):
    def read(sheets, **options):
        book = openpyxl.Workbook()
        for title, rows in sheets.items():
            sheet = book.create_sheet(title)
            for row in rows:
                sheet.append(row)
        book.save(tmp_path / "book.xlsx")
        return hr.read_samples(tmp_path / "book.xlsx", **options)

    return read


def test_the_first_sheet_with_a_table_is_read(read):
    samples = read({"About": [["Measured in", 2024]], "Data": TABLE})
    assert (samples.evaluate(digits=40), samples._warnings) == (EXPECTED, ())


def test_a_choice_of_sheets(read):
    sheets = {"A": [[1, 2], [3, 4]], "B": TABLE}
    assert "sheet option" in read(sheets)._warnings[0]
    assert read(sheets, sheet="B").evaluate(digits=40) == EXPECTED
    with pytest.raises(hr.InputError, match="no sheet 'C'"):
        read(sheets, sheet="C")


def test_refusals(read, tmp_path):
    with pytest.raises(hr.InputError, match="Sheet 'A': Line 3, column 2: '5 V'"):
        read({"A": [[1, 2], [], [3, "5 V"]]})
    path = tmp_path / "book.xlsx"
    path.write_bytes(path.read_bytes()[:-30])
    with pytest.raises(hr.InputError, match="damaged"):
        hr.read_samples(path)


def test_the_numbered_header_of_pandas_is_no_sample(tmp_path):
    book = openpyxl.Workbook()
    for row in [[0, 1, 2], [0.5, 0.75, -0.25], [1, 0.5, -0.5]]:
        book.active.append(row)
    book.save(tmp_path / "book.xlsx")
    found = hr.read_samples(tmp_path / "book.xlsx").evaluate(digits=20)
    assert found == ([0.5, 1], [0.75 - 0.25j, 0.5 - 0.5j])
