"""Publishing again to a DuckDB file loses nothing that its user added or set."""

import os
import shutil
import stat
from contextlib import closing
from datetime import datetime

import duckdb
import pandas as pd
import pytest

import aodlake
from aodlake.publishing.earlier_file import EarlierFile
from support.builders import swath
from support.helpers import cli

TOWN = pd.DataFrame({"name": ["a"], "lat": 11.0, "lon": 20.0})
ADDITIONS = {
    "alter table aod_daily add column note text": "the column aod_daily.note",
    "alter table published add column note text": "the column published.note",
    "alter table runs rename column paths to inputs": "the column runs.inputs",
    'create table "it\'s ""mine""" (n int)': 'the table it\'s "mine";',
    "create view mine as from flags": "the view mine;",
    "create macro twice(x) as 2 * x": "the macro twice",
    "create macro few() as table from flags": "the macro few",
    "create schema mine": "the schema mine",
    "create schema mine; create table mine.flags (n int)": "the table mine.flags",
    "create index by_year on aod_daily (year)": "the index by_year",
    "create sequence counter": "the sequence counter",
    "create type mood as enum ('hazy')": "the type mood",
}
EDITS = {
    "comment on table flags is 'mine'": "the comment on flags",
    "comment on column flags.code is 'mine'": "the comment on flags.code",
    "comment on table published is 'mine'": "the comment on published",
    "alter table status alter n_rows set default 0": "the column status.n_rows",
    "alter table status alter n_rows set not null": "the column status.n_rows",
    "alter table status alter n_rows type hugeint": "the column status.n_rows",
    "insert into status (product) values ('mine')": "the rows of status",
    "update aod_daily set aod_mean = aod_mean + 1e-15": "the rows of aod_daily",
    "update runs set error = ''": "the rows of runs",
    "delete from flags where code = 1": "the rows of flags",
}


def run(file, statements):
    with closing(duckdb.connect(file)) as connection:
        return connection.execute(statements).fetchall()


@pytest.fixture(scope="module")
def original(sample_warehouse, tmp_path_factory):
    file = tmp_path_factory.mktemp("published") / "original.duckdb"
    aodlake.publish(file, sample_warehouse)
    return file


@pytest.fixture
def file(original, tmp_path):
    return shutil.copyfile(original, tmp_path / "aerosol.duckdb")


@pytest.mark.parametrize(("change", "named"), (ADDITIONS | EDITS).items())
@pytest.mark.slow_after(6)
def test_each_kind_of_change_is_named(file, tmp_path, change, named):
    run(file, change)
    with pytest.raises(aodlake.AodlakeError, match="would lose") as refusal:
        EarlierFile(duckdb.connect(), file, tmp_path)
    assert named in str(refusal.value)


@pytest.mark.skipif(duckdb.__version__ < "2", reason="triggers came with DuckDB 2")
def test_a_trigger_is_named(file, tmp_path):
    newer = tmp_path / "newer.duckdb"
    duckdb.connect().execute(f"""
        attach '{file}' as old; attach '{newer}' as new; copy from database old to new; use new;
        create trigger tidy after insert on runs for each statement delete from status;
        use memory; detach new; detach old""")
    with pytest.raises(aodlake.AodlakeError, match="the trigger tidy"):
        EarlierFile(duckdb.connect(), newer, tmp_path)


def test_the_refusal_is_one_line_and_leaves_the_file(file, sample_warehouse):
    run(file, "alter table aod_daily add column note text; create macro twice(x) as 2 * x")
    before = file.read_bytes()
    result = cli("publish", file, "-w", sample_warehouse)
    [line] = result.stderr.splitlines()
    assert result.returncode and str(file) in line
    assert "the macro twice" in line and "the column aod_daily.note" in line
    assert (file.read_bytes(), list(file.parent.iterdir())) == (before, [file])


def test_access_and_a_link_are_kept(file, empty_warehouse):
    if os.geteuid() == 0:
        os.chown(file, 1234, 5678)
    file.chmod(0o440)
    before = file.stat()
    (link := file.with_name("link.duckdb")).symlink_to(file)
    aodlake.publish(link, empty_warehouse, replace=True)
    after = file.stat()
    assert link.is_symlink() and stat.S_IMODE(after.st_mode) == 0o440
    assert (after.st_uid, after.st_gid) == (before.st_uid, before.st_gid)
    assert duckdb.connect(file, read_only=True).sql("from aod_daily").fetchall() == []


def test_unsaved_changes_behind_a_link_are_not_lost(file, empty_warehouse):
    (link := file.with_name("link.duckdb")).symlink_to(file)
    with closing(duckdb.connect(file)) as writer:
        writer.execute("create table mine (n int)")
        with pytest.raises(aodlake.AodlakeError, match=r"aerosol\.duckdb\.wal"):
            aodlake.publish(link, empty_warehouse)


def test_a_change_made_meanwhile_is_not_lost(file, empty_warehouse):
    class Colleague(aodlake.Observer):
        def progress(self, stage, done, total):
            if done == total:
                run(file, "create table mine as select 7")

    with pytest.raises(aodlake.AodlakeError, match="changed while publishing"):
        aodlake.publish(file, empty_warehouse, replace=True, observer=Colleague())
    assert run(file, "from mine") == [(7,)]


@pytest.mark.slow
def test_a_series_that_is_no_longer_named_stays_until_it_is_dropped(lake, tmp_path):
    file = tmp_path / "aerosol.duckdb"
    lake.load(swath(datetime(2020, 1, 15, 12), 0.2))
    aodlake.add_places("towns", TOWN, lake.root)
    aodlake.publish(file, lake.root, places="towns")
    described = "select sql, comment from duckdb_tables() where table_name = 'series_towns'"
    before = run(file, described)
    assert aodlake.publish(file, lake.root).left == ["places_towns", "series_towns"]
    assert run(file, "select name, aod_mean from series_towns") == [("a", 0.2)]
    assert run(file, described) == before
    run(file, "drop table series_towns; drop table places_towns")
    assert aodlake.publish(file, lake.root).left == []


def test_a_damaged_file_is_refused(file, tmp_path):
    content = file.read_bytes()
    file.write_bytes(content[:30_000] + bytes(100_000) + content[130_000:])
    with pytest.raises(aodlake.AodlakeError, match="is damaged"):
        EarlierFile(duckdb.connect(), file, tmp_path)
