"""An option or a parameter that is given twice."""

from datetime import datetime

from support.builders import swath
from support.helpers import cli


def test_months_add_up_and_anything_else_is_refused(lake, tmp_path):
    lake.load(
        *(swath(datetime(2020, month, 9, 12), lat=10.25, lon=-20.5) for month in (1, 2, 3, 4))
    )
    (tmp_path / "a.csv").write_text("id,lat,lon\na,10.25,-20.5\n")
    extract = ("extract", tmp_path / "a.csv", "-w", lake.root, "--format", "csv")

    result = cli(*extract, "--months", "12-1", "--months", "3", "-p", "months=4")
    days = [line.split(",")[2] for line in result.stdout.splitlines()[1:]]
    assert days == ["2020-01-09", "2020-03-09", "2020-04-09"]
    assert cli(*extract, "--months", "13", "--months", "1").returncode == 2
    for name, command in (
        ("quality", (*extract, "--quality", "best", "-p", "quality=all")),
        ("--warehouse", ("places", "list", "-w", tmp_path / "none", "-w", lake.root)),
        (
            "--outside",
            ("remove", "--outside=-21,0,0,20", "--outside=0,0,9,9", "-y", "-w", lake.root),
        ),
    ):
        result = cli(*command)
        assert (result.returncode, result.stderr.count(f"{name} takes one value")) == (2, 1)
    assert lake.rows("select count(*) from aod") == [(4,)]
