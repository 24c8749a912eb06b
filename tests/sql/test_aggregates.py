"""The aggregation macros and BI views, against literal rows and against pandas."""

import shutil
from datetime import date, datetime

import duckdb
import numpy as np
import pandas as pd
import pytest
from pytest import approx

from aodlake.catalog import describe
from aodlake.catalog.connection import connect
from aodlake.catalog.location import CatalogSpec
from aodlake.warehouse.layout import Warehouse
from support.builders import swath, tile
from support.frames import assert_same, by_local_day
from support.helpers import Lake, data_files, haversine_km, one, records


@pytest.fixture(scope="module")
def pixels(varied):
    frame = by_local_day(varied.sql("from aod").df())
    return frame.assign(cell_lat=np.floor(frame.lat), cell_lon=np.floor(frame.lon))


@pytest.mark.parametrize("quality", ["best", "recommended", "all"])
def test_seasonal(varied, pixels, quality):
    chosen = pixels if quality == "all" else pixels[pixels[f"is_{quality}"]]
    assert_same(
        varied.sql(f"from seasonal(quality := '{quality}')"),
        chosen,
        ["product", "season_year", "season"],
    )


@pytest.mark.slow_after(1)
def test_monthly_daily_grid_and_zonal(varied, pixels):
    good = pixels[pixels.is_recommended]
    assert_same(varied.sql("from monthly()"), good, ["product", "year", "month"])
    assert_same(varied.sql("from daily()"), good, ["product", "date"])
    boxed = good.assign(
        lat=good.lat // 7.5 * 7.5 + 3.75, lon=good.lon // 7.5 * 7.5 + 3.75, period=good.season
    )
    assert_same(
        varied.sql("from grid(resolution := 7.5, period := 'calendar_season')"),
        boxed,
        ["product", "period", "lat", "lon"],
        cuts_cells=True,
    )
    banded = good.assign(lat=good.lat // 5 * 5 + 2.5, period=good.year.astype(str))
    assert_same(varied.sql("from zonal(period := 'year')"), banded, ["product", "period", "lat"])


@pytest.mark.parametrize(
    ("arguments", "condition"),
    [
        (
            "start_date := '2001-01-02', end_date := date '2017-07-29'",
            "'2001-01-02' <= date <= '2017-07-29'",
        ),
        ("start_date := '2026-03-30', end_date := '2026-03-30'", "date > '2026-03-29'"),
        ("south := 16.5, east := 122", "lat >= 16.5 and lon <= 122"),
        ("west := 150, east := -100, north := 55", "(lon >= 150 or lon <= -100) and lat <= 55"),
        ("platform := 'aqua', surface := 'water'", "platform == 'aqua' and surface == 'water'"),
        ("product := 'mod04_3km'", "product == 'mod04_3km'"),
    ],
)
def test_shared_arguments(varied, pixels, arguments, condition):
    chosen = pixels[pixels.is_recommended].query(condition)
    assert_same(
        varied.sql(f"from daily({arguments})"), chosen, ["product", "date"], "16.5" in arguments
    )
    assert one(varied, f"select count(*) from pixels({arguments})") == len(chosen)


def test_the_area_mean_does_not_lean_toward_clear_places(lake):
    first = swath(datetime(2020, 1, 1), lat=(0.1, 0.2, 0.3, 60.5), aod=(0.1, 0.1, 0.1, 0.8))
    [row] = records(
        lake.filled(first, swath(datetime(2020, 1, 2), lat=0.1, aod=0.3)), "from seasonal()"
    )
    equator, north = np.cos(np.radians([0.5, 60.5]))
    assert row["aod_mean"] == approx(1.4 / 5)
    assert row["aod_area_mean"] == approx((0.2 * equator + 0.8 * north) / (equator + north))


def test_seasons_completeness_climatology_and_thin_cells(lake):
    days = {
        "2018-12-01": 0.1,
        "2019-01-20": 0.2,
        "2019-02-28": 0.3,
        "2019-12-31": 0.5,
        "2020-03-01": 0.9,
    }
    granules = [
        swath(datetime.fromisoformat(day), aod, lat=range(3 if aod < 0.4 else 1))
        for day, aod in days.items()
    ]
    connection = lake.filled(*granules)

    def rows(query):
        return connection.sql(query).fetchall()

    assert rows(
        "select season_year, season, n_pixels, n_days, aod_mean, is_complete from seasonal()"
    ) == [
        (2019, "DJF", 9, 3, 0.2, True),
        (2020, "DJF", 1, 1, 0.5, False),
        (2020, "MAM", 1, 1, 0.9, False),
    ]
    assert rows("select aod_std from monthly() where year = 2019") == [(0,), (0,), (None,)]
    assert rows(
        "select is_complete from seasonal(start_date := '2018-12-01', end_date := '2019-02-28')"
    ) == [(True,)]
    assert rows("select season_year from seasonal(min_pixels := 2)") == [(2019,)]
    assert rows("select lat from grid(min_pixels := 4)") == [(0.5,)]
    assert rows(
        "select year, n_years, climatology_mean, anomaly from anomalies() where period = '12'"
    ) == [
        (2018, 2, 0.3, -0.2),
        (2019, 2, 0.3, 0.2),
    ]
    assert rows(
        "select period, n_years, n_pixels, aod_mean, aod_interannual_std from climatology(period := 'season')"
    ) == [
        ("DJF", 1, 9, 0.2, None),  # without the winter that has only its December
        ("MAM", 1, 1, 0.9, None),
    ]
    assert rows("select aod_interannual_std from climatology() where period = '12'") == [
        (approx(0.4 / 2**0.5),)
    ]
    assert rows("select period, date from point_series(0, 20, period := 'season')") == [
        *(
            ("2019-DJF", date(2018, 12, 1)),
            ("2020-DJF", date(2019, 12, 1)),
            ("2020-MAM", date(2020, 3, 1)),
        ),
    ]


def test_grid_edges(lake):
    connection = lake.filled(swath(lat=(90, -90, 0.25, 0), lon=(180, -180, 179.5, 0)))
    assert connection.sql("select lat, lon from grid(resolution := 0.25)").fetchall() == [
        *((-89.875, -179.875), (0.125, 0.125), (0.375, 179.625), (89.875, -179.875)),
    ]
    assert connection.sql("select lat, lon from grid(resolution := 100)").fetchall() == [
        *((-40, -130), (-40, -30), (-40, 150), (50, -130)),
    ]
    assert (
        one(
            connection,
            "select count(*) from aod_monthly_grid where abs(lat) < 90 and abs(lon) < 180",
        )
        == 4
    )


@pytest.mark.slow
@pytest.mark.parametrize("radius", [40, 300, 3000])
def test_points_and_stations_at_the_dateline_and_poles(lake, radius):
    places = {
        "dateline": (10, 179.9),
        "other side": (10, -180),
        "north": (89.8, 30),
        "south": (-90, 0),
        "near": (86, -170),
    }
    random = np.random.default_rng(radius)
    lat = np.concatenate(
        [np.clip(random.normal(p[0], radius / 111, 300), -89.99, 89.99) for p in places.values()]
    )
    lon = np.concatenate(
        [random.normal(p[1], radius / 111 if p[0] == 10 else 90, 300) for p in places.values()]
    )
    connection = lake.filled(
        swath(lat=lat, lon=(lon + 180) % 360 - 180, aod=random.uniform(0, 1, len(lat)))
    )
    stations = pd.DataFrame(
        [(name, *place) for name, place in places.items()] * 2, columns=["name", "lat", "lon"]
    )
    connection.register("stations", stations)
    table = (
        connection.sql(f"from station_series('stations', {radius}, 'all')").df().set_index("name")
    )
    held = connection.sql("from aod").df()
    for name, place in places.items():
        near = held.aod_550[haversine_km(held.lat, held.lon, *place) <= radius]
        [point] = records(connection, f"from point_series({place[0]}, {place[1]}, {radius}, 'all')")
        assert len(near) > 5
        assert (point["n_pixels"], point["aod_mean"]) == (len(near), approx(near.mean()))
        assert (table.n_pixels[name], table.aod_mean[name]) == (len(near), approx(near.mean()))


@pytest.mark.slow_after(1)
def test_bi_views_regroup_to_the_right_means(varied, pixels):
    for view, keys in [
        ("aod_daily", ["product", "date"]),
        ("aod_monthly", ["product", "year", "month"]),
        ("aod_seasonal", ["product", "season_year", "season"]),
        ("aod_monthly_grid", ["product", "month", "lat", "lon"]),
    ]:
        frame = pixels.assign(lat=pixels.cell_lat + 0.5, lon=pixels.cell_lon + 0.5)
        for ending, chosen in (
            ("", frame.is_recommended),
            ("_best", frame.is_best),
            ("_all", frame.lat < 91),
        ):
            got = (
                varied.sql(f"from {view} where n_pixels{ending} > 0")
                .df()
                .groupby(keys)[[f"aod_sum{ending}", f"n_pixels{ending}"]]
                .sum()
            )
            wanted = frame[chosen].groupby(keys).aod_550.mean()
            assert got.index.tolist() == wanted.index.tolist()
            np.testing.assert_allclose(got.iloc[:, 0] / got.iloc[:, 1], wanted, atol=1e-9)
    classes = dict(
        varied.sql(
            "select quality_class, sum(n_pixels) from aod_quality_summary group by 1"
        ).fetchall()
    )
    best, good = pixels.is_best.sum(), pixels.is_recommended.sum()
    assert classes == {
        "best": best,
        "recommended_not_best": good - best,
        "not_recommended": len(pixels) - good,
    }
    assert one(varied, "select min(date) from aod_seasonal") == date(2000, 12, 1)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        ("seasonal(quality := 'good')", "best, recommended, all"),
        ("seasonal(quality := 'x') where product = 'none'", "best, recommended, all"),
        ("monthly(platform := 'Terra')", "terra, aqua, envisat"),
        ("daily(product := 'mod04')", "mod04_10km"),
        ("pixels(surface := 'ocean')", "land, water"),
        ("pixels(west := 200)", "west must be from -180 to 180"),
        ("pixels(south := 10, north := 5)", "south must not"),
        ("pixels(start_date := '2021-01-01', end_date := '2020-01-01')", "start_date must not"),
        ("pixels(start_date := 'soon')", "soon"),
        ("grid(resolution := 0)", "resolution must be"),
        ("zonal(period := 'week')", "day, month, season"),
        ("climatology(period := 'day')", "month, season"),
        ("point_series(120, 17)", "lat must be"),
        ("aeronet_matches(quality := 'x')", "best, recommended, all"),
        ("maiac_map(period := 'week')", "day, month, season"),
        ("maiac_map(quality := 'good')", "best, recommended, all"),
        ("caliop_matches(radius_km := -1)", "radius_km must be"),
        ("explain_maiac_qa(70000)", "word must be"),
        ("explain_mod04_qa(1, byte := 2)", "0, 1, 4, 5"),
    ],
)
def test_a_wrong_argument_names_the_choices_even_with_no_rows(empty, call, message):
    with pytest.raises(duckdb.Error, match=message):
        empty.sql(f"from {call}").fetchall()


def test_every_view_is_commented_and_works_when_empty(empty, sample):
    for name in describe.relations(empty):
        assert empty.sql(f"from {name}").types == sample.sql(f"from {name}").types
        assert describe.relations(empty)[name]
    views = [
        name
        for (name,) in empty.sql(
            "select view_name from duckdb_views() where not internal"
        ).fetchall()
    ]
    assert all(
        row[3] for view in describe.relations(empty) for row in describe.columns(empty, view).rows
    )
    assert [view for view in views if empty.sql(f"from {view}").fetchall()] == ["runs"]
    assert one(empty, "select count(*) - count(distinct (product, field, code)) from flags") == 0


@pytest.mark.slow
def test_the_same_answers_in_any_time_zone(lake):
    lake.load(swath(datetime(2020, 2, 29, 23, 30)), swath(datetime(2020, 3, 1, 0, 10)), tile())
    answers = []
    for zone in ("UTC", "Asia/Tokyo", "America/Los_Angeles"):
        connection = lake.connect()
        connection.execute(f"set TimeZone = '{zone}'")
        sources = [
            *describe.relations(connection),
            "seasonal()",
            "daily()",
            "anomalies()",
            "grid(period := 'day')",
        ]
        answers.append(
            [connection.sql(f"from {source} order by all").fetchall() for source in sources]
        )
    assert answers[0] == answers[1] == answers[2]
    by_utc = "select season from seasonal(product := 'mod04_10km', local_day := false)"
    assert lake.rows(by_utc) == [("DJF",), ("MAM",)]


@pytest.mark.slow
@pytest.mark.parametrize("parent", [pytest.param("plain", marks=pytest.mark.slow), "year=1999"])
def test_a_query_opens_only_the_files_it_needs(tmp_path, parent):
    (tmp_path / parent).mkdir()
    lake = Lake(tmp_path / parent)
    days = [
        date(2020, 1, 5),
        date(2020, 2, 5),
        date(2020, 2, 6),
        date(2020, 11, 5),
        date(2021, 2, 5),
        date(2000, 2, 5),
    ]
    granules = [
        *(tile(day) for day in days),
        tile(days[1], "h25v06"),
        tile(days[0], "h12v04"),
        swath(),
        swath(short_name="MOD04_3K"),
    ]
    lake.load(*granules)

    def works_with_only(kept, *queries):
        """Every other file is ruined, so opening one is an error."""
        copy = shutil.copytree(
            lake.root, lake.root.with_name(f"copy{len(list(lake.root.parent.iterdir()))}")
        )
        for path in data_files(copy):
            if kept not in path.name:
                path.write_bytes(b"ruined")
        connection = connect(CatalogSpec(Warehouse.at(copy)))
        with pytest.raises(duckdb.Error):
            connection.sql("from aod").fetchall()
        for query in queries:
            assert connection.sql(query).fetchall() == lake.rows(query) != []

    february = "start_date := '2020-02-01', end_date := '2020-02-29'"
    works_with_only(
        "2020-02-",
        *(f"from {macro}, {february})" for macro in ("series('hour'", "grid(0.5", "zonal(0.5")),
        f"from point_series(45.5, 0.7, {february})",
        "select count(aod_550) from aod where year = 2020 and month = 2",
        f"select count(aod) from pixels({february})",
    )
    works_with_only(
        "2020-11-", "from grid(0.5, start_date := '2020-11-01', end_date := '2020-11-30')"
    )
    works_with_only(
        "_mod04_3km_",
        "select count(*) from aod where product = 'mod04_3km'",
        "from grid(0.25, product := 'mod04_3km')",
    )
    works_with_only(
        "_20_",
        "from grid(0.1, product := 'maiac', north := 35)",
        "from series('hour', product := 'maiac', west := 60, east := -170)",
        "from point_series(25.5, 83, radius_km := 100, product := 'maiac')",
    )
