"""Seasons and periods, as literal rows in and rows out."""

from datetime import date, datetime

from pytest import approx

import aodlake
from support.builders import swath

# Each month of 2019: its season, that season's year, and the season's first day.
MONTHS = [
    *[("DJF", 2019, date(2018, 12, 1))] * 2,
    *[("MAM", 2019, date(2019, 3, 1))] * 3,
    *[("JJA", 2019, date(2019, 6, 1))] * 3,
    *[("SON", 2019, date(2019, 9, 1))] * 3,
    ("DJF", 2020, date(2019, 12, 1)),
]


def test_every_month_is_in_its_season(lake):
    lake.load(*(swath(datetime(2019, month, 28), month / 100, lat=0) for month in range(1, 13)))
    assert lake.rows("select season, season_year from aod order by date") == [m[:2] for m in MONTHS]
    each_alone = " union all ".join(
        f"select aod_550 from pixels(start_date := '2019-{month}-28', end_date := '2019-{month}-28')"
        for month in (1, 9, 10, 12)  # the folders of these are matched in different ways
    )
    assert sorted(lake.rows(each_alone)) == [(0.01,), (0.09,), (0.1,), (0.12,)]
    wanted = [(*season, MONTHS.count(season)) for season in dict.fromkeys(MONTHS)]
    by_view = "select season, season_year, date, n_pixels from aod_seasonal order by date"
    assert lake.rows(by_view) == wanted
    assert lake.rows("select season, season_year, aod_mean from seasonal()") == [
        *(("DJF", 2019, 0.015), ("MAM", 2019, 0.04), ("JJA", 2019, 0.07)),
        *(("SON", 2019, 0.1), ("DJF", 2020, 0.12)),
    ]


def test_every_period_has_its_label_and_first_day(lake):
    lake.load(swath(datetime(2019, 12, 30), lat=0))
    for period, wanted in {
        "day": ("2019-12-30", date(2019, 12, 30)),
        "month": ("2019-12", date(2019, 12, 1)),
        "season": ("2020-DJF", date(2019, 12, 1)),
        "year": ("2019", date(2019, 1, 1)),
        "calendar_month": ("12", None),
        "calendar_season": ("DJF", None),
        "all": ("all", None),
    }.items():
        assert lake.rows(f"select period, date from zonal(period := '{period}')") == [wanted]
    assert lake.rows("select year from anomalies(period := 'season')") == [(2020,)]


def test_a_complete_season_has_every_month_and_both_ends(lake):
    seasons = {
        2015: ("06-16", "07-01", "08-16"),
        2016: ("06-17", "07-01", "08-16"),
        2017: ("06-16", "07-01", "08-15"),
        2018: ("06-01", "08-31"),
    }
    days = (f"{year}-{day}" for year, own in seasons.items() for day in own)
    lake.load(*(swath(datetime.fromisoformat(day)) for day in days))
    assert lake.rows("select is_complete from seasonal()") == [
        (True,),
        (False,),
        (False,),
        (False,),
    ]
    for cut in ("start_date := '2015-06-02'", "end_date := '2015-08-30'"):
        assert lake.rows(f"select is_complete from seasonal({cut}) limit 1") == [(False,)]


def test_the_real_granules_of_2026_show_the_drift_in_local_solar_time(real_warehouse):
    """The hours are from the layers' stamps and the tiles' longitudes."""
    client = aodlake.connect(real_warehouse)
    for rows in ("aod", "maiac", "pixels()"):
        query = f"select platform, min(local_solar_time), max(local_solar_time) from {rows}"
        where = "where year = 2026 and product = 'maiac' and not is_time_doubtful"
        aqua, terra = client.sql(f"{query} {where} group by 1 order by 1").fetchall()
        assert [*terra[1:], *aqua[1:]] == approx([8.3, 9.83, 14.55, 15.87], abs=0.06)
