"""Answers from a table that holds only some places: the same within them, and none beyond."""

import warnings

import duckdb
import numpy as np
import pandas as pd
import pytest
import shapely

import aodlake
from support.builders import centre, patch, swath
from support.helpers import cli

SOME = "holds only some places"


def quietly(places, warehouse, **options):
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        table = aodlake.extract(places, warehouse, **options).df()
    return table, [str(each.message) for each in said if SOME in str(each.message)]


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["points", "polygons"])
def test_real_granules_answer_as_the_whole_warehouse_does(
    granules, real, real_warehouse, tmp_path, kind
):
    own = "row_number() over (partition by granule_id order by hash(lat, lon))"
    query = f"select lat, lon from aod where product != 'synaer' qualify {own} <= 2"
    places = real.sql(query).df() + 0.003
    asked = [{"radius_km": 10}, {"box_pixels": 5, "period": "overpass", "quality": "all"}]
    if kind == "polygons":
        places = list(
            shapely.buffer(shapely.points(places[["lon", "lat"]].to_numpy().clip(-179, 179)), 0.1)
        )
        asked = [{"weights": "area", "local_day": True}]
    radius = 10 if kind == "points" else None
    aodlake.load(
        [granules / "maiac", granules / "mod04"], tmp_path, places=places, radius_km=radius
    )
    for options in asked:
        (cut, said), (whole, _) = (
            quietly(places, w, **options) for w in (tmp_path, real_warehouse)
        )
        pd.testing.assert_frame_equal(cut, whole)
        assert said == [] and (cut.n_pixels > 0).sum() > 3


@pytest.fixture
def monitors(lake):
    """The first is kept to 3 km, on a clear day and a cloudy one. The last is in a tile that is not held."""
    positions = [centre(610, 10), centre(640, 10), (-40, 100)]
    table = pd.DataFrame(positions, columns=["lat", "lon"]).assign(id=list("abc"))
    days = [
        patch(np.full((1, 50, 50), 0.2)),
        patch([[[np.nan]]], day=pd.Timestamp("2020-01-16").date()),
    ]
    lake.load(*days, places=table[:1], radius_km=3)
    return table


@pytest.mark.slow
def test_a_wider_radius_or_a_new_monitor_is_named(lake, monitors):
    assert quietly(monitors[::2], lake.root, radius_km=3)[1] == []
    assert quietly(monitors[:1], lake.root, box_pixels=5)[1] == []
    for places, options, name in (
        (monitors[:1], {"radius_km": 5}, "a"),
        (monitors, {"box_pixels": 3}, "b"),
    ):
        [said] = quietly(places, lake.root, **options)[1]
        assert f"(within 3 km of 1 point), and lacks pixels at {name};" in said
    assert quietly([shapely.box(0, 44, 1, 45)], lake.root)[1]


def test_what_was_not_kept_is_not_called_cloudy(lake, monitors):
    table, _ = quietly(monitors[:2], lake.root, box_pixels=3, every_day=True)
    assert list(table.status) == ["ok", "no_retrieval", "not_loaded", "not_loaded"]


def test_a_swath_that_did_not_look_there_lacks_nothing(lake):
    monitors = pd.DataFrame({"lat": [10, -40, 12], "lon": 20})
    lake.load(swath(), places=monitors[:1])
    assert [len(quietly(some, lake.root)[1]) for some in (monitors[:2], monitors)] == [0, 1]


@pytest.mark.slow_after(1)
@pytest.mark.parametrize(
    ("command", "is_warned"),
    [
        (["sql", "from grid()"], True),
        (["sql", "select count(*) from granules"], False),
        (["status"], True),
        (["sql", "from mod04"], False),
        (["sql", "from aod_daily"], True),
        (["sql", "from maiac_map()"], True),
        (["query", "seasonal_map"], True),
        (["plot", "map", "-o", "map.png", "-p", "resolution=0.02"], True),
        (["publish", "copy.duckdb"], True),
        (["catalog"], True),
    ],
)
def test_maps_and_regional_means_say_so(lake, monitors, tmp_path, command, is_warned):
    result = cli(*command, "-w", lake.root, cwd=tmp_path)
    assert (
        result.returncode == 0 and (f"maiac {SOME}" in result.stdout + result.stderr) == is_warned
    )


def test_python_says_so_until_the_granules_are_whole(lake, monitors):
    with pytest.warns(aodlake.AnalysisWarning, match=SOME):
        lake.connect()
    lake.load()
    with warnings.catch_warnings(action="error"):
        lake.connect()


def test_the_users_columns_may_have_the_names_that_our_sql_uses(lake, monitors):
    names = ["place", "tile", "bin", "mask", "cell", "km", "n_cells", "filed_day", "run"]
    table, said = quietly(
        monitors[:2].assign(**dict.fromkeys(names, "x")),
        lake.root,
        id="id",
        box_pixels=3,
        every_day=True,
    )
    assert (table[names] == "x").all(axis=None) and len(said) == 1
    assert list(table.status) == ["ok", "no_retrieval", "not_loaded", "not_loaded"]


def box_around(lat, lon, size):
    return (
        f"west := {lon - size}, south := {lat - size}, east := {lon + size}, north := {lat + size}"
    )


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::aodlake.AnalysisWarning")
def test_no_mean_stands_for_more_than_was_kept(lake, monitors):
    client, at = lake.connect(), centre(610, 10)
    for query in ("daily()", "seasonal()", "zonal()", "trends()", f"daily({box_around(*at, 0.1)})"):
        with pytest.raises(duckdb.Error, match="give places"):
            client.sql(f"from {query}").fetchall()
    for table in (
        "aod_daily",
        "aod_monthly_grid",
        "aod_quality_summary",
        "grid(0.1)",
        "series('overpass')",
    ):
        assert client.sql(f"from {table}").fetchall() == []
    with pytest.raises(aodlake.AodlakeError, match="give places"):
        aodlake.query("quality_levels", lake.root)
    client.register("monitor", monitors[:1].assign(name="a"))
    assert client.sql("from pixels(places := 'monitor', radius_km := 9)").fetchall() == []

    queries = [f"daily({box_around(*at, 0.015)})", "grid(0.02)"]
    small_box, cells = (client.sql(f"from {query}").fetchall() for query in queries)
    lake.load()
    whole = [lake.connect().sql(f"from {query}").fetchall() for query in queries]
    assert small_box == whole[0] != [] and len(cells) > 2 and set(cells) < set(whole[1])


def test_a_box_that_was_loaded_is_a_region_like_any_other(lake):
    lake.load(swath(aod=[0.1, 0.3, 0.9], lat=[10.5, 11.2, 11.8], lon=20.5), bbox="20,10,21,11.5")
    client = lake.connect()
    for table in ("daily()", "aod_daily", "daily(north := 11.5)", "daily(west := 20.2)"):
        assert client.sql(f"select aod_mean from {table}").fetchall() == [(0.2,)]
    for table in ("grid()", "aod_monthly_grid", "zonal(1)"):
        assert client.sql(f"select lat, aod_mean from {table}").fetchall() == [(10.5, 0.1)]
    with pytest.raises(duckdb.Error, match="a box within what was kept"):
        client.sql("from daily(north := 12)").fetchall()
