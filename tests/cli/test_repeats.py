"""An option or a parameter that is given twice."""

from datetime import datetime

from support.builders import swath
from support.helpers import cli


def test_months_add_up_and_of_anything_else_the_last_counts_with_a_warning(lake, tmp_path):
    lake.load(*(swath(datetime(2020, month, 9), lat=10.25, lon=-20.5) for month in (1, 2, 3, 4)))
    (tmp_path / "a.csv").write_text("id,lat,lon\na,10.25,-20.5\n")
    extract = ("extract", tmp_path / "a.csv", "-w", lake.root, "--format", "json")

    result = cli(*extract, "--months", "12-1", "--months", "3", "-p", "months=4", "--format=csv")
    days = [line.split(",")[2] for line in result.stdout.splitlines()[1:]]
    assert days == ["2020-01-09", "2020-03-09", "2020-04-09"]
    assert [line for line in result.stderr.splitlines() if "warning" in line] == [
        "warning: --format takes one value and was given 2 times; the last counts"
    ]
    result = cli(*extract, "--quality", "best", "-p", "quality=all")
    assert "quality takes one value" in result.stderr
    assert cli(*extract, "--months", "13", "--months", "1").returncode == 2

    result = cli("places", "list", "-w", tmp_path / "none", "-w", lake.root)
    assert (result.returncode, result.stderr.count("--warehouse takes one value")) == (0, 1)
