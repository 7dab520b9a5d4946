"""Progress on standard error."""

import json

import pytest

from hiprec_rational.cli.main import main


@pytest.mark.parametrize("line", ["{} spectrum --count 16", "spectrum --count 16 {}"])
@pytest.mark.parametrize("flag", ["--progress", ""])
def test_progress_gives_a_log_whole_lines_and_leaves_the_output_alone(line, flag, capsys):
    with pytest.raises(SystemExit):
        main([*line.format(flag).split(), "--digits", "20", "--json"])
    out, err = capsys.readouterr()
    assert json.loads(out)["digits"] == 20
    assert err.count("20 digits: elimination\n") == bool(flag)
    assert "\r" not in err and bool(err) == bool(flag)
