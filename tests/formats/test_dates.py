from datetime import UTC, date, datetime, timedelta

import pytest
from hypothesis import given
from hypothesis import strategies as st

from aodlake.errors import BadInput
from aodlake.formats.text import dates

FORMATS = [
    *("%Y-%m-%d %H:%M:%S", "%Y-%m-%dT%H:%M:%SZ", "%Y/%m/%d %H:%M:%S", "%Y%m%d%H%M%S"),
    *("%d/%m/%Y %H:%M:%S", "%m/%d/%Y %I:%M:%S %p", "%d.%m.%Y, %H:%M:%S", "%d-%b-%Y - %H:%M:%S"),
    *("%B %d, %Y %I:%M:%S%p", "%Y年%m月%d日 %H:%M:%S", "%m/%d/%y %H:%M:%S.000", "%Y%m%dT%H%M%SZ"),
]


@given(st.datetimes(datetime(2000, 1, 1), datetime(2040, 1, 1)), st.sampled_from(FORMATS))
def test_what_strftime_writes_is_read_back(moment, form):
    telling = datetime(2032, 11, 25)  # whose day is no month, and whose year no day
    stamps = [dates.split_stamp(each.strftime(form)) for each in (moment, telling)]
    days, _ = dates.read_dates([stamp.day for stamp in stamps], None)
    midnight = datetime.combine(days[stamps[0].day], datetime.min.time())
    assert midnight + stamps[0].clock == moment.replace(microsecond=0)
    assert stamps[0].zone is (UTC if form.endswith("Z") else None)


def test_day_and_month_are_never_guessed():
    with pytest.raises(BadInput, match=r"3 April 2020 or 4 March 2020.*'%d/%m/%Y' or .*'%m/%d/%Y'"):
        dates.read_dates(["01/01/2020", "03/04/2020"], None)
    assert dates.read_dates(["03/04/2020"], "%m/%d/%Y")[0] == {"03/04/2020": date(2020, 3, 4)}
    assert dates.read_dates(["05/05/2020"], None)[0] == {"05/05/2020": date(2020, 5, 5)}
    with pytest.raises(BadInput, match="'04/13/2020' is no date written like '13/04/2020'"):
        dates.read_dates(["13/04/2020", "04/13/2020"], None)


@pytest.mark.parametrize(
    ("name", "hours"),
    [
        ("utc", 0),
        ("+05:30", 5.5),
        ("-0800", -8),
        ("UTC-8", -8),
        ("5.75", 5.75),
        ("asia/kolkata", 5.5),
    ],
)
def test_zones(name, hours):
    assert dates.zone_named(name).utcoffset(datetime(2020, 1, 1)) == timedelta(hours=hours)


@pytest.mark.parametrize("name", ["IST", "CST", "+25", "../../etc/passwd", "Mars/Olympus"])
def test_an_unclear_zone_is_refused(name):
    with pytest.raises(BadInput, match="no time zone is called"):
        dates.zone_named(name)


def test_stamps_that_are_no_plain_clock():
    assert dates.split_stamp("1579089600") == ("2020-01-15", timedelta(hours=12), UTC)
    assert dates.split_stamp("2020-01-15 24:00").clock == timedelta(1)
    assert dates.split_stamp("2020-01-15 25:00").clock is None
    assert dates.split_stamp("43831") == ("2020-01-01", None, None)
    assert dates.split_stamp("43831.25") == ("2020-01-01", timedelta(hours=6), None)
    assert dates.split_stamp("12 AM") == ("", timedelta(), None)
