"""Publishing to a real PostgreSQL, and to one file."""

import shutil
import uuid
from datetime import datetime

import duckdb
import pandas as pd
import pytest

import aodlake
from aodlake.publishing import place_tables, status_table
from support.builders import swath
from support.helpers import cli
from support.postgres import PASSWORD, new_database

VIEWS = (
    "aod_daily",
    "aod_monthly",
    "aod_seasonal",
    "aod_monthly_grid",
    "aod_quality_summary",
    "flags",
)
TOWN = pd.DataFrame({"name": ['it\'s, "0.10"'], "lat": 11.0, "lon": 20.0})
MONTHS = "select month, n_pixels, aod_mean from aodlake.aod_monthly order by date"


@pytest.fixture
def database(postgres):
    with new_database(postgres) as address_and_connection:
        yield address_and_connection


def month(number, aod=0.2, **options):
    return swath(datetime(2020, number, 15, 12), aod, **options)


@pytest.mark.slow
def test_the_copies_equal_the_views(database, sample_warehouse, sample, tmp_path):
    url, server = database
    schema = 'a %s "b"; c'
    assert cli("publish", url, "--schema", schema, "-w", sample_warehouse).stdout.startswith(
        "published "
    )
    for _ in range(2):
        aodlake.publish(tmp_path / "it's.duckdb", sample_warehouse)
    file = duckdb.connect(tmp_path / "it's.duckdb", read_only=True)
    server.execute('set search_path = "a %s ""b""; c"')
    for view in VIEWS:
        wanted = sorted(sample.sql(f"from {view}").fetchall(), key=repr)
        for copy in (server, file):
            rows = sorted(copy.execute(f"select * from {view}").fetchall(), key=repr)
            pd.testing.assert_frame_equal(pd.DataFrame(rows), pd.DataFrame(wanted), rtol=1e-12)
    status = "select granules, last_load_outcome, is_synthetic from status where product = 'maiac'"
    assert (
        server.execute(status).fetchall() == file.execute(status).fetchall() == [(2, "ok", False)]
    )
    described = server.execute("""
        select col_description('aod_monthly'::regclass, 7), pg_typeof(product)::text, pg_typeof(aod_mean)::text,
        (select pg_get_constraintdef(oid) from pg_constraint where conrelid = 'aod_monthly'::regclass)
        from aod_monthly""")
    assert described.fetchone() == (
        "Pixels of recommended quality.",
        "text",
        "double precision",
        "PRIMARY KEY (product, date)",
    )


@pytest.mark.slow
def test_only_what_changed_is_sent_and_users_things_stay(database, lake):
    url, server = database
    lake.load(month(1), month(2), month(3))
    aodlake.add_places("my-towns", TOWN, lake.root)
    aodlake.publish(url, lake.root, places="my-towns")
    role = f"r{uuid.uuid4().hex}"
    server.execute(f"create role {role}; grant select on aodlake.aod_monthly to {role}")
    server.execute(f"create view mine as {MONTHS}; create table aodlake.notes as select 1 as n")
    january = "select xmin::text from aodlake.{} where date < '2020-02-01'"
    writers = " union all ".join(map(january.format, ("aod_daily", "series_my_towns")))
    before = server.execute(writers).fetchall()
    assert aodlake.publish(url, lake.root, places="my-towns").sent == {}

    aodlake.remove(lake.root, start="2020-03-01")
    lake.load(month(2, 0.4, production="2021001000000"))
    report = aodlake.publish(url, lake.root, places="my-towns")
    assert (report.sent["aod_daily"], report.sent["series_my_towns"], "flags" in report.sent) == (
        1,
        1,
        False,
    )
    assert server.execute("select * from mine").fetchall() == [(1, 3, 0.2), (2, 3, 0.4)]
    series = server.execute("select name, aod_mean from aodlake.series_my_towns order by date")
    assert series.fetchall() == [(TOWN.name[0], 0.2), (TOWN.name[0], 0.4)]
    assert server.execute(writers).fetchall() == before
    kept = f"select has_table_privilege('{role}', 'aodlake.aod_monthly', 'select'), n from aodlake.notes"
    assert server.execute(kept).fetchall() == [(True, 1)]

    server.execute("delete from aodlake.aod_monthly where month = 1; drop table aodlake.aod_daily")
    report = aodlake.publish(url, lake.root)
    assert (report.sent, report.left) == (
        {"aod_daily": 2, "aod_monthly": 1},
        ["places_my_towns", "series_my_towns"],
    )


def test_no_reader_sees_half_and_a_lost_connection_changes_nothing(database, lake):
    url, server = database
    lake.load(month(1))
    aodlake.publish(url, lake.root)
    lake.load(month(1, 0.4, production="2021001000000"), month(2))
    server.execute("set lock_timeout = '5s'")
    seen = []

    class Saboteur(aodlake.Observer):
        def progress(self, stage, done, total):
            seen.append(server.execute(MONTHS).fetchall())
            if done == 4:
                server.execute(
                    "select pg_terminate_backend(pid, 5000) from pg_stat_activity"
                    " where application_name = 'aodlake' and datname = current_database()"
                )

    with pytest.raises(aodlake.AodlakeError, match="keeps the last complete copy"):
        aodlake.publish(url, lake.root, observer=Saboteur())
    assert [*seen, server.execute(MONTHS).fetchall()] == [[(1, 3, 0.2)]] * 5
    aodlake.publish(url, lake.root)
    assert server.execute(MONTHS).fetchall() == [(1, 3, 0.4), (2, 3, 0.2)]


def test_a_later_release_can_add_a_column(database, lake, monkeypatch):
    url, server = database
    lake.load(month(1))
    aodlake.publish(url, lake.root)
    server.execute("alter table aodlake.status drop column missing_days")
    monkeypatch.setitem(status_table._STATUS, "missing_days", ("bigint", "New"))
    assert aodlake.publish(url, lake.root).sent == {"status": 1}
    assert server.execute("select missing_days from aodlake.status").fetchall() == [(0,)]


def test_nobody_elses_table_or_file_is_touched(database, sample_warehouse, tmp_path):
    url, server = database
    server.execute("create schema aodlake; create table aodlake.flags as select 1 as n")
    with pytest.raises(aodlake.AodlakeError, match="is not aodlake's"):
        aodlake.publish(url, sample_warehouse)
    assert server.execute(
        "select tablename from pg_tables where schemaname = 'aodlake'"
    ).fetchall() == [("flags",)]
    catalog = shutil.copy(sample_warehouse / "catalog.duckdb", tmp_path)
    with pytest.raises(aodlake.AodlakeError, match="did not write"):
        aodlake.publish(catalog, sample_warehouse)


def test_no_password_is_shown(database, postgres, empty_warehouse):
    url, server = database
    host = f"127.0.0.1:{postgres['port']}"
    for wrong in (
        [f"postgresql://admin:hush@{host}/postgres"],
        [f"postgresql://admin:hush%zz@{host}/postgres"],
        [f"postgresql://admin:a@hush@{host}/postgres"],
        [f"postgresql://admin:hush/1@{host}/postgres"],
        [f"postgresql://{host}/hush?user=admin&password=hush"],
        [f"postgresq://admin:hush@{host}/postgres"],
        ["postgresql://admin:two", f"hush@{host}/postgres"],
    ):
        result = cli("publish", *wrong, "-w", empty_warehouse)
        assert result.returncode and "hush" not in result.stdout + result.stderr
    usual = {
        "PGHOST": "127.0.0.1",
        "PGPORT": str(postgres["port"]),
        "PGUSER": "admin",
        "PGPASSWORD": PASSWORD,
    }
    for target, settings in ((url, {}), (f"postgresql:///{server.info.dbname}", usual)):
        result = cli("publish", target, "-w", empty_warehouse, "--json", env=settings)
        assert result.returncode == 0 and PASSWORD[5:] not in result.stdout + result.stderr


@pytest.mark.parametrize(
    ("first", "second", "usual"),
    [
        ("x" * 60 + "b", "x" * 60 + "a", "series_" + "x" * 56),
        ("my-towns", "my_towns", "series_my_towns"),
    ],
    ids=["long", "hyphen"],
)
@pytest.mark.slow
def test_sets_with_like_names_keep_their_own_tables(database, lake, tmp_path, first, second, usual):
    url, server = database
    file = tmp_path / "aerosol.duckdb"
    lake.load(month(1))
    for places in (first, second):
        aodlake.add_places(places, TOWN.assign(name=places), lake.root)
    for target in (url, file):
        aodlake.publish(target, lake.root, places=first)
    for target in (url, file):
        report = aodlake.publish(target, lake.root, places=second)
        [other] = [name for name in report.sent if name.startswith("series_")]
        assert (
            report.left == [usual.replace("series", "places"), usual]
            and other in report.warnings[0]
        )

    server.execute(f"comment on table aodlake.{other} is 'Mine'; drop table aodlake.{usual}")
    assert aodlake.publish(url, lake.root, places=[second, first]).sent == {usual: 1}
    server.execute("set search_path = aodlake")
    for copy in (server, duckdb.connect(file, read_only=True)):
        for table, places in ((usual, first), (other, second)):
            assert copy.execute(f"select name from {table}").fetchall() == [(places,)]


def test_a_series_takes_one_query_for_small_neighbouring_months():
    small = dict.fromkeys(("2019-11", "2019-12", "2020-01", "2020-02", "2020-04"), 1000)
    spans = place_tables._spans(small | {"2020-05": 10**9, "2020-06": 1000})
    assert [f"{first} {last}" for first, last in spans] == [
        "2019-11-01 2019-12-31",
        "2020-01-01 2020-02-29",
        "2020-04-01 2020-04-30",
        "2020-05-01 2020-05-31",
        "2020-06-01 2020-06-30",
    ]


@pytest.mark.slow
def test_hundreds_of_months_and_thousands_of_places(database, lake, tmp_path):
    url, server = database
    file = tmp_path / "aerosol.duckdb"
    starts = [datetime(2001 + n // 12, n % 12 + 1, 15, 12) for n in range(300)]
    lake.load(*(swath(start, 0.2) for start in starts))
    towns = pd.DataFrame({"name": [f"town {n}" for n in range(2000)], "lat": 11.0, "lon": 20.0})
    aodlake.add_places("towns", towns, lake.root)
    for target in (url, file):
        assert aodlake.publish(target, lake.root, places="towns").sent["series_towns"] == 600_000

    aodlake.remove(lake.root, start="2021-01-01")
    lake.inbox = tmp_path / "later"
    lake.inbox.mkdir()
    lake.load(*(swath(start, 0.4, production="2031001000000") for start in starts[10:14]))
    assert aodlake.publish(url, lake.root, places="towns").sent["series_towns"] == 8000
    aodlake.publish(file, lake.root, places="towns")
    server.execute("set search_path = aodlake")
    counts = "select aod_mean, count(*) from series_towns group by 1 order by 1"
    for copy in (server, duckdb.connect(file, read_only=True)):
        assert copy.execute(counts).fetchall() == [(0.2, 236 * 2000), (0.4, 4 * 2000)]


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["server", "file"])
def test_a_target_belongs_to_one_warehouse(request, lake, tmp_path, kind):
    target = request.getfixturevalue("database")[0] if kind == "server" else tmp_path / "a.duckdb"
    lake.load(month(1))
    older = shutil.copytree(lake.root, tmp_path / "older")
    lake.load(month(2), swath(datetime(2020, 2, 20)))
    aodlake.publish(target, lake.root)
    aodlake.load([], empty := tmp_path / "unmounted")
    for other, what in ((empty, "another warehouse"), (older, "another copy")):
        with pytest.raises(aodlake.AodlakeError, match=f"{what}.*replace=True"):
            aodlake.publish(target, other)

    moved = lake.root.rename(tmp_path / "moved")
    aodlake.remove(moved, start="2020-02-20")
    assert aodlake.publish(target, moved).deleted == {"aod_daily": 1}
    shutil.rmtree(moved / "log")
    assert aodlake.publish(target, moved).deleted == {"runs": 2}
    result = cli("publish", target, "-w", empty, "--replace")
    # Two days, two months, a season, three cells twice, a class twice, and the product's status.
    assert result.stdout.endswith(", and deleted 14 rows\n")
    with pytest.raises(aodlake.AodlakeError, match="another warehouse"):
        aodlake.publish(target, moved)
