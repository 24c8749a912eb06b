"""Publishing as Delta Lake tables, to a folder."""

import json
import os
import shutil
from datetime import date

import duckdb
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from deltalake import DeltaTable, write_deltalake
from polars.testing import assert_frame_equal

import aodlake
from support.builders import DAY, minutes, swath, tile
from support.helpers import cli

LATER = {"production": "2021001000000"}
OTHER = date(2020, 2, 1)


def publish(lake, **options):
    return aodlake.publish(
        lake.root.with_name("delta"), lake.root, delta=True, pixels=True, **options
    )


def table(lake, name):
    return DeltaTable(lake.root.with_name("delta") / name)


def means(lake, name="maiac"):
    rows = pl.read_delta(table(lake, name)).group_by("date").agg(pl.col("aod_550").mean().round(3))
    return dict(rows.rows())


def snapshot(folder):
    return {path: path.stat().st_mtime_ns for path in folder.rglob("*") if path.is_file()}


@pytest.mark.slow
@pytest.mark.parametrize("name", ["sample", "real", "scans"])
def test_every_table_equals_its_view(request, name, tmp_path):
    root, target = request.getfixturevalue(f"{name}_warehouse"), tmp_path / "a b"
    sent, views = aodlake.publish(target, root, delta=True, pixels=True).sent, aodlake.connect(root)
    held = {own for (own,) in views.sql("select distinct view_name from granules").fetchall()}
    assert held < sent.keys()
    for own in sent.keys() - {"status"}:
        copy = DeltaTable(target / own)
        assert copy.protocol().min_reader_version == 1
        assert all(field.metadata["comment"] for field in copy.schema().fields)
        some = "where row_index % 50 = 0" * (own == "goes")
        found = pl.scan_delta(copy).sql(f"select * from self {some}").collect()
        found = found.with_columns(pl.col(pl.Datetime).dt.replace_time_zone(None))
        assert_frame_equal(found, views.sql(f"from {own} {some}").pl(), check_row_order=False)


@pytest.mark.slow
def test_only_changed_days_are_sent_in_one_commit(lake):
    lake.load(tile(), tile(OTHER), minutes(0), minutes(5))
    assert publish(lake).sent["maiac"] == 200
    before = snapshot(lake.root.with_name("delta"))
    aodlake.compact(lake.root)
    assert publish(lake).sent == {} and snapshot(lake.root.with_name("delta")) == before

    lake.load(tile(aod=0.4, **LATER), tile(date(2020, 3, 1)))
    aodlake.remove(lake.root, product="mod04")
    report = publish(lake)
    assert (report.sent["maiac"], report.deleted["mod04"], report.deleted["aod_daily"]) == (
        200,
        6,
        1,
    )
    assert (table(lake, "maiac").version(), table(lake, "flags").version()) == (1, 0)
    assert (
        means(lake) == {DAY: 0.4, OTHER: 0.2, date(2020, 3, 1): 0.2} and means(lake, "mod04") == {}
    )
    assert before.items() <= snapshot(lake.root.with_name("delta")).items()
    assert pl.read_delta(table(lake, "maiac").table_uri, version=0)["aod_550"].max() == 0.2
    assert aodlake.publish(lake.root.with_name("delta"), lake.root, delta=True).left == [
        "maiac",
        "mod04",
    ]


def test_a_large_day_has_several_files_and_a_lost_one_is_sent_again(lake, monkeypatch):
    monkeypatch.setattr("aodlake.publishing.delta_files._MOST_ROWS", 100)
    lake.load(tile(), tile(name="h19v04"), tile(OTHER))
    publish(lake)
    assert len(table(lake, "maiac").file_uris()) == 3
    table(lake, "maiac").delete("tile = 'h19v04'")
    assert publish(lake).sent == {"maiac": 200}
    assert len(pl.read_delta(table(lake, "maiac"))) == 300


@pytest.mark.slow
def test_old_files_are_cleared_after_their_time(lake):
    lake.load(tile())
    publish(lake)
    [old] = (folder := lake.root.with_name("delta") / "maiac").glob("*.parquet")
    abandoned, theirs = folder / old.name.replace("_1of1", "_1of2"), folder / "notes.txt"
    for path in (abandoned, theirs):
        os.utime(shutil.copy(old, path), (0, 0))
    os.utime(old, (0, 0))
    lake.load(tile(aod=0.4, **LATER))
    for _ in range(2):
        publish(lake)
    assert (old.exists(), abandoned.exists()) == (True, False)
    kept_for = {"delta.deletedFileRetentionDuration": "interval 0 days"}
    table(lake, "maiac").alter.set_table_properties(kept_for)
    assert publish(lake).sent == {}
    assert (old.exists(), theirs.exists(), means(lake)) == (False, True, {DAY: 0.4})


@pytest.mark.slow_after(1)
@pytest.mark.parametrize("is_delta", [True, False])
def test_nobody_elses_table_is_touched(lake, tmp_path, is_delta):
    lake.load(tile())
    if is_delta:
        write_deltalake(tmp_path / "delta/maiac", pa.table({"n": [1]}))
    else:  # as `aws s3 sync` leaves it
        shutil.copytree(lake.root / "maiac", tmp_path / "delta/maiac")
    before = snapshot(tmp_path / "delta")
    with pytest.raises(aodlake.AodlakeError, match="maiac is not aodlake's"):
        publish(lake)
    assert snapshot(tmp_path / "delta") == before


def test_a_target_belongs_to_one_warehouse(lake, tmp_path):
    lake.load(tile())
    older = shutil.copytree(lake.root, tmp_path / "older")
    lake.load(tile(OTHER))
    publish(lake)
    aodlake.load([], empty := tmp_path / "unmounted")
    for other, what in ((empty, "another warehouse"), (older, "another copy")):
        with pytest.raises(aodlake.AodlakeError, match=what):
            aodlake.publish(tmp_path / "delta", other, delta=True)
    taken = cli(
        "publish", tmp_path / "delta", "--delta", "--pixels", "--replace", "--json", "-w", empty
    )
    assert json.loads(taken.stdout)["deleted"]["maiac"] == 200
    with pytest.raises(aodlake.AodlakeError, match="another warehouse"):
        publish(lake)


@pytest.mark.slow
@pytest.mark.parametrize("is_first", [True, False])
def test_a_publisher_that_is_overtaken_doubles_nothing(lake, is_first):
    lake.load(tile())
    if not is_first:
        publish(lake)
    lake.load(tile(OTHER))

    class Rival(aodlake.Observer):
        def progress(self, stage, done, total):
            if stage == "publishing maiac" and len(list(lake.inbox.iterdir())) == 2:
                lake.load(tile(OTHER, aod=0.4, **LATER))
                publish(lake)

    publish(lake, observer=Rival())
    assert len(pl.read_delta(table(lake, "maiac"))) == 200 and means(lake) == {DAY: 0.2, OTHER: 0.4}


@pytest.mark.slow
def test_places_may_gain_columns_with_any_names(lake):
    lake.load(swath())
    for more in ({}, {"Site Name (a)": "x", "site_name__a_": 1}):
        aodlake.add_places(
            "towns", pd.DataFrame({"name": ["a"], "lat": 11, "lon": 20} | more), lake.root
        )
        publish(lake, places="towns")
    places, series = (pl.read_delta(table(lake, f"{own}_towns")) for own in ("places", "series"))
    both = duckdb.connect().register("p", places).register("s", series)
    query = "select Site_Name__a_, site_name__a__, aod_sum / n_pixels from p join s using (name, lat, lon)"
    assert both.sql(query).fetchall() == [("x", 1, pytest.approx(0.2))]


@pytest.mark.parametrize(
    "arguments",
    [["lake"], ["a.duckdb", "--pixels"], ["a.duckdb", "--delta"], ["s3://key:hush@lake"]],
)
def test_a_doubtful_target_is_refused(empty_warehouse, arguments, tmp_path):
    result = cli("publish", *arguments, "-w", empty_warehouse, cwd=tmp_path)
    assert result.returncode == 2 and "hush" not in result.stderr and not any(tmp_path.iterdir())
