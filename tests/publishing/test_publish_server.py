"""Publishing to a PostgreSQL that an operator has set up: time limits, replication and privileges."""

import time
import uuid
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime

import pandas as pd
import psycopg
import pytest

import aodlake
from support.builders import swath
from support.helpers import cli
from support.postgres import address, new_database

TOWN = pd.DataFrame({"name": ["a"], "lat": 11.0, "lon": 20.0})
OURS = "application_name = 'aodlake' and datname = current_database()"


@pytest.fixture
def database(postgres):
    with new_database(postgres) as address_and_connection:
        yield address_and_connection


@pytest.fixture
def roles(database, postgres):
    """The address of a publisher that is no superuser, its role, and a reader's, quoted."""
    _, server = database
    loader, reader = f"l{uuid.uuid4().hex}", f'"R; ""%s {uuid.uuid4().hex}"'
    server.execute(f"create role {loader} login password 'x'; create role {reader}")
    server.execute(f"grant create on database {server.info.dbname} to {loader}")
    own = {"user": loader, "password": "x", "dbname": server.info.dbname}
    return address(postgres | own), loader, reader


def can_read(server, role, table="flags"):
    try:
        with server.transaction():
            server.execute(f"set local role {role}; select from aodlake.{table}")
    except psycopg.errors.InsufficientPrivilege:
        return False
    return True


def january(aod, **options):
    return swath(datetime(2020, 1, 15, 12), aod, **options)


def set_limits(server, **limits):
    for name, milliseconds in limits.items():
        server.execute(f"alter database {server.info.dbname} set {name} = {milliseconds}")


def wait_for(server, condition, publisher):
    """Until the server sees a publisher in this state, or that publisher has ended."""
    query = f"select from pg_stat_activity where {OURS} and {condition}"
    while not publisher.done() and not server.execute(query).rowcount:
        time.sleep(0.02)


def test_publishers_outlast_the_servers_limits_and_the_later_one_wins(database, lake):
    url, server = database
    lake.load(january(0.2))
    set_limits(
        server,
        statement_timeout=500,
        lock_timeout=500,
        idle_in_transaction_session_timeout=500,
        idle_session_timeout=500,
    )
    later = []

    class Slow(aodlake.Observer):
        def progress(self, stage, done, total):
            if done == 1:
                later.append(pool.submit(aodlake.publish, url, lake.root))
                waited = "wait_event = 'advisory' and now() - query_start > interval '0.7s'"
                wait_for(server, waited, later[0])
                lake.load(january(0.4, production="2021001000000"))

    with ThreadPoolExecutor() as pool:
        aodlake.publish(url, lake.root, observer=Slow())
        later[0].result()
    assert server.execute("select aod_mean from aodlake.aod_monthly").fetchall() == [(0.4,)]


def test_the_users_own_limit_and_the_limit_on_a_tables_lock_hold(database, empty_warehouse):
    url, server = database
    aodlake.publish(url, empty_warehouse)
    with server.transaction():
        server.execute("select pg_advisory_xact_lock(hashtext('aodlake aodlake'))")
        with pytest.raises(aodlake.AodlakeError, match="lock timeout"):
            aodlake.publish(f"{url}?options=-c%20lock_timeout%3D50", empty_warehouse)
    set_limits(server, lock_timeout=50)
    with server.transaction():
        server.execute("lock table aodlake.aod_daily")
        with pytest.raises(aodlake.AodlakeError, match="lock timeout"):
            aodlake.publish(url, empty_warehouse)


@pytest.mark.slow
def test_tables_can_be_in_a_publication(database, lake):
    url, server = database
    server.execute("create publication everything for all tables")
    lake.load(january(0.2))
    aodlake.add_places("towns", TOWN, lake.root)
    aodlake.publish(url, lake.root, places="towns")
    server.execute("grant select on aodlake.aod_quality_summary to public")
    lake.load(january(0.4, production="2021001000000"))
    server.execute("set lock_timeout = '5s'")
    means, seen = "select aod_mean from aodlake.aod_quality_summary", set()

    class Reader(aodlake.Observer):
        def progress(self, stage, done, total):
            seen.update(server.execute(means))

    aodlake.publish(url, lake.root, places="towns", observer=Reader())
    assert (seen, server.execute(means).fetchall()) == ({(0.2,)}, [(0.4,)])
    granted = "select has_table_privilege('public', 'aodlake.aod_quality_summary', 'select')"
    assert server.execute(granted).fetchone() == (True,)


@pytest.mark.slow_after(1)
@pytest.mark.parametrize("is_public", [False, True])
def test_default_privileges_reach_through_our_schema(database, roles, empty_warehouse, is_public):
    (_, server), (url, loader, reader) = database, roles
    grantee = "public" if is_public else reader
    server.execute(
        f"alter default privileges for role {loader} grant select on tables to {grantee}"
    )
    assert aodlake.publish(url, empty_warehouse).warnings == []
    assert can_read(server, reader) and can_read(server, reader, "published")
    server.execute(f"revoke usage on schema aodlake from {grantee}")
    aodlake.publish(url, empty_warehouse)
    assert not can_read(server, reader)


@pytest.mark.slow
def test_an_administrators_rule_for_the_schema_covers_our_tables(database, roles, lake):
    (_, server), (url, _, reader) = database, roles
    lake.load(january(0.2))
    aodlake.add_places("towns", TOWN, lake.root)
    aodlake.publish(url, lake.root)
    server.execute(f"alter default privileges in schema aodlake grant select on tables to {reader}")
    server.execute(f"revoke all on aodlake.runs from {reader}")
    aodlake.publish(url, lake.root, places="towns")
    readable = [can_read(server, reader, table) for table in ("flags", "series_towns", "runs")]
    assert readable == [True, True, False]


@pytest.mark.slow_after(1)
@pytest.mark.parametrize(
    "setup",
    [
        "alter default privileges grant select on tables to {reader}",
        "create schema aodlake authorization {loader};"
        "alter default privileges for role {loader} grant select on tables to {reader}",
    ],
)
def test_a_grant_that_is_not_ours_to_make_is_printed(database, roles, empty_warehouse, setup):
    (_, server), (url, loader, reader) = database, roles
    server.execute(setup.format(loader=loader, reader=reader))
    [warning] = cli("publish", url, "-w", empty_warehouse).stderr.splitlines()
    assert not can_read(server, reader)
    server.execute(warning.partition("run: ")[2])
    assert can_read(server, reader)


def test_a_role_gains_nothing_by_its_own_rule(database, roles, empty_warehouse):
    (_, server), (url, loader, reader) = database, roles
    server.execute(f"""
        create schema aodlake authorization {loader}; grant usage on schema aodlake to public;
        alter default privileges for role {reader} in schema aodlake grant select on tables to public""")
    assert aodlake.publish(url, empty_warehouse).warnings == []
    assert not can_read(server, reader)
