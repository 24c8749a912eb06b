"""Summaries give what the pixels give, and are never silently stale."""

import os
import shutil
from datetime import date, datetime, timedelta

import duckdb
import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import aodlake
from aodlake.catalog.connection import connect
from aodlake.catalog.location import CatalogSpec
from aodlake.products.columns import position_columns
from aodlake.products.maiac import reader as maiac
from aodlake.products.solar import solar_zenith
from aodlake.summaries.partial import partial_summary_by
from aodlake.summaries.summariser import Summariser
from aodlake.synthetic.modis import maiac_granule
from aodlake.warehouse.layout import Warehouse
from aodlake.warehouse.lock import write_lock
from support import faulty
from support.builders import minutes, swath, tile
from support.frames import assert_same, by_local_day
from support.helpers import Lake, cli, data_files, leftovers, one, other_client
from support.package_copy import copy_of_the_package

LATS = [-90, -89.5, -1, -0.25, 0, 0.5, 1, 1.25, 2, 89, 89.5, 90]
LONS = [-180, -179.5, -179, -1, -0.5, 0, 0.25, 1, 179, 179.5, 180]
DAYS = [
    date(2019, 11, 30),
    date(2019, 12, 1),
    date(2019, 12, 31),
    date(2020, 2, 29),
    date(2020, 12, 2),
]
TOTAL = "select sum(n_pixels), round(sum(aod_sum), 6) from aod_monthly"
BY_MACRO = "select sum(n_pixels), round(sum(n_pixels * aod_mean), 6) from seasonal()"


@pytest.fixture(scope="module")
def on_the_edges(tmp_path_factory):
    """Pixels on whole degrees, at the poles and on both sides of the dateline; and tiles."""
    lake, random = Lake(tmp_path_factory.mktemp("edges")), np.random.default_rng(0)
    for day in DAYS:
        for name in ("MOD04_L2", "MYD04_L2", "MOD04_3K"):
            lat, lon = random.choice(LATS, 200), random.choice(LONS, 200)
            values = random.uniform(-0.05, 2, 200), lat, lon, random.integers(0, 4, 200)
            start = datetime(day.year, day.month, day.day)
            lake.add(swath(start, *values, water=random.random(200) < 0.5, short_name=name))
        for name in ("h18v08", "h35v08", "h17v09"):
            granule = tile(day, name, random.uniform(0, 1, (2, 15, 15)), layers=2, size=15)
            granule["AOD_QA"][:] = random.choice([1, 9, 865, 1057], (2, 15, 15))
            lake.add(granule)
    pixels = lake.filled().sql("from aod").df()
    east = np.where(pixels.lon == 180, -180, pixels.lon)
    pixels = pixels.assign(cell_lat=np.minimum(pixels.lat // 1, 89), cell_lon=east // 1)
    stale = (frozenset(), frozenset(["2019-12-01"]), None)
    return pixels, [connect(CatalogSpec(Warehouse.at(lake.root), stale=months)) for months in stale]


def maybe(values):
    return st.none() | st.sampled_from(values)


ARGUMENTS = st.fixed_dictionaries(
    {
        "lats": st.lists(st.sampled_from(LATS), min_size=2, max_size=2).map(sorted),
        "lons": st.tuples(maybe(LONS), maybe(LONS)),
        "has_lats": st.booleans(),
        "dates": st.none() | st.lists(st.sampled_from(DAYS), min_size=2, max_size=2).map(sorted),
        "quality": st.sampled_from(["best", "recommended", "all"]),
        "label": maybe([("platform", "aqua"), ("product", "maiac"), ("surface", "water")]),
        "macro": st.sampled_from(["seasonal", "monthly", "daily", "grid", "zonal"]),
        "size": st.sampled_from([1, 2, 5, 90]),
        "lag": st.sampled_from([0, 0, 1, 2]),
        "local_day": st.booleans(),
    }
)


@pytest.mark.parametrize("examples", [20, pytest.param(100, marks=pytest.mark.slow)])
def test_any_arguments_give_what_pandas_gives(on_the_edges, examples):
    @settings(max_examples=examples)
    @given(ARGUMENTS)
    def check(arguments):
        compare_with_pandas(on_the_edges, **arguments)

    check()


@pytest.mark.parametrize("lons", [(-179.5, None), (None, -179.5), (179.5, -179.5), (179.5, None)])
def test_a_pixel_on_the_dateline_counts_once(on_the_edges, lons):
    compare_with_pandas(on_the_edges, None, lons, False, None, "all", None, "seasonal", 1, 0, False)


def compare_with_pandas(
    on_the_edges, lats, lons, has_lats, dates, quality, label, macro, size, lag, local_day
):
    pixels, connections = on_the_edges
    if local_day:
        pixels = by_local_day(pixels)
    chosen = {"local_day": local_day, "quality": quality, "west": lons[0], "east": lons[1]}
    rows = pixels if quality == "all" else pixels[pixels[f"is_{quality}"]]
    west, east = -180 if lons[0] is None else lons[0], 180 if lons[1] is None else lons[1]
    east_of, west_of = rows.lon >= west, rows.lon <= east
    rows = rows[east_of & west_of if west <= east else east_of | west_of]
    if has_lats:
        chosen |= {"south": lats[0], "north": lats[1]}
        rows = rows[rows.lat.between(*lats)]
    if dates:
        chosen |= {"start_date": str(dates[0]), "end_date": str(dates[1])}
        rows = rows[rows.date.between(*map(str, dates))]
    if label:
        chosen[label[0]] = label[1]
        rows = rows[rows[label[0]] == label[1]]
    keys = {
        **{"seasonal": ["season_year", "season"], "monthly": ["year", "month"], "daily": ["date"]},
        **{"grid": ["period", "lat", "lon"], "zonal": ["period", "lat"]},
    }[macro]
    if "lat" in keys:
        chosen |= {"resolution": size, "period": "calendar_season"}
        lat, lon = (
            (cell + half) // size * size - half + size / 2
            for cell, half in ((rows.cell_lat, 90), (rows.cell_lon, 180))
        )
        rows = rows.assign(lat=lat, lon=lon, period=rows.season)
    call = ", ".join(f"{name} := {value!r}" for name, value in chosen.items() if value is not None)
    result = connections[lag].execute(f"from {macro}({call})")
    if rows.empty:
        assert result.fetchall() == []
    else:
        assert_same(result, rows, ["product", *keys], has_lats or lons != (None, None))


@pytest.mark.slow
def test_the_dashboard_views_are_the_same_from_summaries_and_from_pixels(on_the_edges):
    for view in ("daily", "monthly", "seasonal", "monthly_grid", "quality_summary"):
        query = f"select * exclude (date), date::text from aod_{view} order by all"
        first, *others = (connection.sql(query).fetchall() for connection in on_the_edges[1])
        assert all(rows == [pytest.approx(row, abs=1e-9) for row in first] for rows in others)


def test_other_clients_open_no_pixel_file_that_they_can_do_without(lake):
    lake.load(*(tile(name=name, size=20) for name in ("h18v04", "h18v05", "h18v06")))
    needless = [
        path for path in data_files(lake.root) if "_40_" not in path.name or "_30_" in path.name
    ]
    assert len(needless) == 2
    for path in needless:
        path.write_bytes(b"ruined")
    client = other_client(lake.root)
    for source in (
        *(
            f"aod_{name}"
            for name in ("daily", "monthly", "seasonal", "monthly_grid", "quality_summary")
        ),
        *(
            f"{name}()"
            for name in ("seasonal", "monthly", "daily", "climatology", "anomalies", "zonal")
        ),
        "grid(resolution := 2, west := -5, south := 21, east := 9, north := 49)",
        "seasonal(local_day := true)",
    ):
        assert client.sql(f"from {source}").fetchall()
    assert client.sql("select n_pixels from daily(north := 45.5)").fetchall() == [(800 + 11 * 20,)]
    with pytest.raises(duckdb.Error):
        client.sql("from daily(north := 35.5)").fetchall()


def test_a_load_reads_only_its_own_files_and_rewrites_only_their_month(lake):
    lake.load(swath(), minutes(50_000))
    january, february = sorted(lake.root.glob("summaries/mod04/*/*"))
    first, before = data_files(lake.root)[0], february.stat()
    status, content = first.stat(), first.read_bytes()
    first.write_bytes(bytes(len(content)))
    os.utime(first, ns=(status.st_atime_ns, status.st_mtime_ns))
    assert lake.load(minutes(5)).warnings == []
    assert other_client(lake.root).sql(TOTAL).fetchall() == [(9, 1.8)]
    assert february.stat().st_ino == before.st_ino and january.exists()


def test_while_a_load_runs_we_read_its_pixels_and_other_clients_see_as_of_when(lake):
    lake.load(swath())
    client, seen = other_client(lake.root), []
    [(before,)] = client.sql("select as_of from summaries").fetchall()

    class Watcher(aodlake.Observer):
        def progress(self, stage, done, total):
            if stage == "loading":
                seen.append(
                    [
                        c.sql(q).fetchall()
                        for c in (client, lake.connect())
                        for q in (TOTAL, BY_MACRO)
                    ]
                )

    lake.load(swath(aod=0.5), observer=Watcher())
    assert seen == [[[(3, 0.6)]] * 2 + [[(3, 1.5)]] * 2]
    assert client.sql(TOTAL).fetchall() == [(3, 1.5)]
    [(view, month, after, rows)] = client.sql("from summaries").fetchall()
    assert (view, month, rows) == ("mod04", date(2020, 1, 1), 3) and after > before


def close_to_writing(root):
    for path in (root, *root.rglob("*")):
        path.chmod(0o555)


@pytest.mark.no_shortcuts("catalog")
@pytest.mark.parametrize("lost", ["mod04/year=2019", "summaries", "summaries/mod04/year=2020"])
@pytest.mark.slow
def test_a_deleted_folder_with_and_without_the_right_to_write(lake, lost):
    lake.load(swath(), swath(datetime(2019, 5, 1), aod=0.5))
    shutil.rmtree(lake.root / lost)
    wanted = (3, 0.6) if lost.startswith("mod04") else (6, 2.1)
    shutil.rmtree(lake.root / ".aodlake")  # which would miss the granule, and refuse
    close_to_writing(lake.root)
    query = ["sql", "-w", lake.root, "--format", "csv", f"{TOTAL} union {BY_MACRO}"]
    for prepare in (faulty.obey_permissions, None):
        assert cli(*query, prepare=prepare).stdout.splitlines()[1:] == ["{},{}".format(*wanted)]
        for path in (lake.root, *lake.root.rglob("*")):
            path.chmod(0o755)
    assert other_client(lake.root).sql(TOTAL).fetchall() == [wanted]


def test_gaining_summaries_can_be_interrupted_and_never_shows_a_part(lake):
    lake.load(*(swath(datetime(2020, month, 1)) for month in (1, 2, 3)))
    shutil.rmtree(lake.root / "summaries")
    steps = []

    class Interrupter(aodlake.Observer):
        def progress(self, stage, done, total):
            steps.append((stage, done, total))
            if len(steps) == 2:
                raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        aodlake.load([], lake.root, observer=Interrupter())
    with pytest.raises(duckdb.IOException):
        other_client(lake.root).sql(TOTAL).fetchall()
    with write_lock(Warehouse.at(lake.root)):
        assert lake.rows(TOTAL) == [(9, 1.8)]
    aodlake.load([], lake.root, observer=Interrupter())
    assert [step[1:] for step in steps] == [(1, 3), (2, 3), (1, 2), (2, 2)]
    assert other_client(lake.root).sql(TOTAL).fetchall() == [(9, 1.8)]


@pytest.mark.slow
def test_a_changed_rule_is_summed_up_again_and_a_changed_comment_is_not(lake, tmp_path):
    granule = tile()
    granule["AOD_QA"][0, 0] = 1057  # beside a cloud
    lake.load(granule, swath())
    untouched = next(lake.root.glob("summaries/mod04/*/*")).stat().st_ino
    run = copy_of_the_package(tmp_path, "sql/products/maiac/view.sql", "(1, 97", ", 33")
    rules = tmp_path / "aodlake/sql/products/mod04/view.sql"
    rules.write_text(rules.read_text().replace("has filtered it", "has screened it"))
    query = "select n_pixels from seasonal(product := 'maiac')"
    assert (lake.rows(query), run("sql", query).split()[-1]) == ([(90,)], "100")
    assert next(lake.root.glob("summaries/mod04/*/*")).stat().st_ino == untouched


@pytest.mark.slow_after(1)
@pytest.mark.parametrize("is_disguised", [False, True])
def test_a_spoilt_summary_is_found_and_made_again(lake, is_disguised):
    lake.load(swath())
    [path] = lake.root.glob("summaries/mod04/*/*")
    with pq.ParquetFile(path) as file:
        rows, footer = file.read(), file.metadata.metadata
    rows = rows.set_column(
        rows.column_names.index("total"), "total", pc.multiply(rows["total"], 1.001)
    )
    pq.write_table(rows.replace_schema_metadata(footer), path)
    assert [problem.file for problem in aodlake.verify(lake.root).problems] == [
        str(path.relative_to(lake.root))
    ]
    if is_disguised:
        shutil.rmtree(lake.root / ".aodlake")  # which alone knew that the file had changed
        assert len(aodlake.repair(lake.root).actions) == 1
    assert (lake.rows(TOTAL), aodlake.verify(lake.root).problems) == ([(3, 0.6)], [])


@pytest.mark.no_shortcuts("catalog")
def test_a_month_that_cannot_be_summed_up_is_not_left_out_in_silence(lake):
    lake.load(swath(), minutes(50_000))
    shutil.rmtree(lake.root / "summaries")
    ruined = data_files(lake.root)[0]
    ruined.unlink()  # a query notices a change to a folder, and only `verify` one within a file
    ruined.write_bytes(b"ruined")
    assert "is damaged" in cli("sql", "-w", lake.root, "select 1").stderr
    with pytest.raises(duckdb.Error, match="is damaged"):
        other_client(lake.root).sql(TOTAL).fetchall()


def test_maiacs_partial_summaries_equal_the_plain_one_on_whole_degrees(lake):
    lake.load(tile(layers=2, size=30))
    [path], random = data_files(lake.root), np.random.default_rng(0)
    rows = pq.ParquetFile(path).read().cast(maiac.SCHEMA)
    lat, lon = random.choice(LATS, len(rows)), random.choice(LONS, len(rows))
    word = random.choice([0, 1, 9, 865, 1057, 65535], len(rows))
    aod = np.ma.masked_less(random.uniform(-0.5, 2, len(rows)), 0)
    changed = position_columns(lat, lon) | {"aod_550": aod}
    for name, values in (changed | {"qa_word": word, "surface_code": word // 8 % 4}).items():
        field = rows.schema.field(name)
        rows = rows.set_column(rows.column_names.index(name), field, pa.array(values, field.type))
    pq.write_table(rows, path, store_schema=False)
    partials = pa.Table.from_batches(
        partial_summary_by("qa_word", batch) for batch in rows.to_batches(1000)
    )
    client = other_client(lake.root)
    client.register(
        "partials",
        partials.append_column("path", pa.repeat(str(path), len(partials))),
    )
    rounded = "select * replace (round(total, 9) as total, round(squares, 9) as squares)"
    plain = "(with pixels as (from _maiac_pixels(null, null)) from _summarise('pixels'))"
    tallied, wanted = (
        client.sql(f"{rounded} from {source} order by all").fetchall()
        for source in ("_maiac_summary_of_partials('partials')", plain)
    )
    assert tallied == wanted and len(wanted) > 500


def test_a_pixel_of_another_pass_is_summed_up_under_its_true_local_day(lake):
    """Under the midnight sun the stamp is 23:40 local time, and some pixels are of 01:29."""
    stamp = datetime(2020, 6, 20, 23, 37)
    granule = maiac_granule(stamp.date(), "h18v02", [(stamp, "A")], size=100)
    granule.put("Optical_Depth_055", 0.3, (np.indices((100, 100)) < 5).all(axis=0))
    granule["AOD_QA"][:] = 1
    later = np.datetime64(stamp + timedelta(minutes=109))
    granule.put("cosSZA", np.cos(np.radians(solar_zenith(later, np.array(69.75), np.array(0.7)))))
    connection = lake.filled(granule)
    by_day = "select date, n_pixels from daily(local_day := true)"
    n_later = one(connection, "select count(*) from maiac where observed_at > layer_stamp")
    assert 0 < n_later < 25  # the others' zenith fits neither pass
    wanted = [(date(2020, 6, 20), 25 - n_later), (date(2020, 6, 21), n_later)]
    assert connection.sql(by_day).fetchall() == wanted
    assert aodlake.verify(lake.root).problems == []


def test_a_load_does_not_read_a_new_tile_again_to_sum_it_up(lake, monkeypatch):
    lake.load(tile())
    monkeypatch.delattr(Summariser, "_computed")
    lake.load(tile(aod=0.4, name="h19v04"))
    assert other_client(lake.root).sql(TOTAL).fetchall() == [(200, 60)]
    assert leftovers(lake.root) == []


def test_only_the_files_that_must_be_read_again_are_read_and_spoken_of(lake, monkeypatch):
    said, read, computed = [], [], Summariser._computed
    observer = aodlake.Observer()
    monkeypatch.setattr(observer, "message", said.append)
    monkeypatch.setattr("aodlake.summaries.summariser._WORTH_A_WORD", 0)
    lake.load(tile(), observer=observer)
    assert said == []

    monkeypatch.setattr(
        Summariser, "_computed", lambda self, files: read.extend(files) or computed(self, files)
    )
    [old] = data_files(lake.root)
    shutil.rmtree(lake.root / "summaries/maiac")
    lake.load(tile(aod=0.4, name="h19v04"), observer=observer)
    assert [lake.root / file for file in read] == [old]
    assert len(said) == 1 and said[0].startswith("summarising")
    assert other_client(lake.root).sql(TOTAL).fetchall() == [(200, 60)]
