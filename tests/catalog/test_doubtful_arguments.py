"""An argument that would select something other than what was meant is refused."""

import duckdb
import pytest

from support.helpers import cli, one


@pytest.mark.parametrize(
    ("query", "message"),
    [
        ("from seasonal(start_date := '01-08-17')", "start_date must be a date"),
        ("from pixels(end_date := '17/8/1')", "end_date must be a date"),
        ("from pixels(end_date := date '17-08-01')", "end_date must be a date"),
        ("from anomalies(baseline_end := '19-12-31')", "baseline_end must be a date"),
        ("from aod where between_dates(date, '01-08-17', null)", "start_date must be a date"),
        ("from aod where in_box(lat, lon, 100, 0, 260, 50)", "east must be from -180 to 180"),
        ("from aod where in_box(lat, lon, 0, 100, 50, 130)", "south must be from -90 to 90"),
        ("from aod where in_box(lat, lon, 0, 50, 10, 40)", "south must not be greater"),
    ],
)
def test_refused(sample, query, message):
    with pytest.raises(duckdb.Error, match=message):
        sample.sql(query).fetchall()


def test_plain_dates_and_open_ends_are_taken(sample):
    wanted = one(sample, "select count(*) from aod")
    for day in ("'2001/1/1'", "'0001-01-01'", "'-infinity'", "timestamp '1900-01-01'", "null"):
        query = f"select count(*) from pixels('all', {day}) where between_dates(date, {day}, null)"
        assert one(sample, query) == wanted


@pytest.mark.parametrize("call", ["seasonal(quality='best')", "grid(resolution=2)"])
def test_an_equals_sign_gets_the_hint(sample_warehouse, call):
    result = cli("sql", "-w", sample_warehouse, f"from {call}")
    assert result.returncode == 1 and ":= value, with a colon" in result.stderr


def test_no_extension_is_downloaded_unasked(sample, sample_warehouse):
    query = "select current_setting('autoinstall_known_extensions') as downloads"
    assert one(sample, query) is False
    assert cli("sql", "-w", sample_warehouse, "--format", "csv", query).stdout.split()[1] == "false"
