"""Sparing most tests the three fixed costs: starting Python, starting workers, building a catalog.

Each costs far more than a test's own work. The shared warehouses, and tests marked `no_shortcuts`,
pay them, so the real paths are still run. `no_shortcuts("catalog")` gives up that one alone.

    workers   tasks run in the test's own process
    catalog   one catalog is built, and then copied or borrowed and pointed at each warehouse
    attach    `connect` attaches that catalog in place of one that is out of date
"""

import gc
import multiprocessing
import os
import pickle
import shutil
import subprocess
import sys
import tempfile
import uuid
from concurrent.futures import Future
from contextlib import closing, contextmanager
from functools import cache
from pathlib import Path

import pytest

import aodlake
from aodlake import refresh
from aodlake.catalog import build, location, script
from aodlake.catalog import connection as connections
from aodlake.catalog.connection import connect
from aodlake.catalog.fingerprint import is_current
from aodlake.catalog.location import CatalogSpec
from aodlake.catalog.quoting import literal
from aodlake.cli import main
from aodlake.ingest.workers import executors
from aodlake.maintenance.opening import open_warehouse
from aodlake.products import TABLES
from aodlake.summaries import summariser as summaries
from aodlake.warehouse import tree, unkept
from aodlake.warehouse.layout import LAST_SUMMARY, Warehouse

# Environment variables, so that they reach the forked commands.
TAKEN, TEMPLATE = "AODLAKE_TEST_SHORTCUTS", "AODLAKE_TEST_TEMPLATE"
ALL = frozenset({"workers", "catalog", "attach"})
_STREAMS = ("stdin", "stdout", "stderr")
_add_catalog, _build_file = connections.add_catalog, build.build_file
_server = multiprocessing.get_context("forkserver")
_server.set_forkserver_preload(
    [
        *("pytest", "pyarrow.compute", "aodlake.cli.output", "aodlake.cli.pages"),
        *("aodlake.ingest.load", "aodlake.ingest.workers.context", "aodlake.formats.hdf4.library"),
        *(
            "aodlake.maintenance.repair",
            "aodlake.maintenance.remove",
            "aodlake.maintenance.compact",
            "pandas",
        ),
        *("xarray", "netCDF4", "aodlake.ask.writers.netcdf", "aodlake.plot.drawing"),
        *(f"aodlake.products.{table}.reader" for table in TABLES),
    ]
)


@contextmanager
def _inline_executor(jobs):
    def submit(task, settings):
        future = Future()
        future.set_result(
            pickle.loads(pickle.dumps(task)).perform(settings, frozenset(), lambda _: None)
        )
        return future

    yield executors.Executor(jobs or 2, submit)


@cache
def _engine():
    """Starting and closing DuckDB take as long as a small query, so one serves many tests."""
    template = literal(f"{os.environ[TEMPLATE]}/catalog.duckdb")
    return connect(settings={"threads": "1"}).execute(f"attach {template} as lake (read_only)")


def _pointed(connection, spec):
    """Temporary macros hide the template's own."""
    return connection.execute(location.statements(spec, temporary=True))


def _may_borrow(warehouse):
    return "catalog" in os.environ[TAKEN] and not (
        tree.stored_places(warehouse) or unkept.columns(warehouse)
    )


def _borrowed(spec):
    """Only for work that makes nothing but temporary objects, since the engine is shared."""
    return closing(_pointed(_engine().cursor().execute("use lake"), spec))


@contextmanager
def _borrowed_summariser(warehouse, columns=None):
    with _borrowed(CatalogSpec(warehouse)) as connection:
        yield summaries.Summariser(warehouse, connection)


def rows(root, query):
    """Of one query, on the warehouse as `aodlake.connect` would open it."""
    if not _may_borrow(Warehouse.at(root)):
        return aodlake.connect(root).execute(query).fetchall()
    with _borrowed(open_warehouse(root).spec) as connection:
        return connection.execute(query).fetchall()


def _copy_catalog(spec, built):
    if unkept.columns(spec.warehouse):
        _build_file(spec, built)
        return
    shutil.copyfile(Path(os.environ[TEMPLATE], "catalog.duckdb"), built)
    name = f"copy_{uuid.uuid4().hex}"
    with closing(_engine().cursor()) as connection:
        connection.execute(f"attach {literal(str(built))} as {name} (type duckdb); use {name}")
        connection.execute(
            location.for_other_clients(spec) + script.stored_places(connection, spec.warehouse)
        )
        connection.execute(f"use lake; detach {name}")


def _copy_empty_summary(warehouse):
    staged = warehouse.new_staged_file()
    shutil.copyfile(Path(os.environ[TEMPLATE], LAST_SUMMARY), staged)
    warehouse.commit_file(staged, warehouse.root / LAST_SUMMARY)


def _attach(connection, spec, is_copied):
    """The template stands in for a catalog that is out of date."""
    if is_current(CatalogSpec(spec.warehouse)) or not _may_borrow(spec.warehouse):
        _add_catalog(connection, spec, is_copied)
    else:
        _add_catalog(connection, CatalogSpec(Warehouse.at(os.environ[TEMPLATE])), False)
        _pointed(connection, spec)


_SHORTCUTS = [
    (need, module, name, shortcut, getattr(module, name))
    for need, module, name, shortcut in (
        ("workers", executors, "local_executor", _inline_executor),
        ("catalog", build, "build_file", _copy_catalog),
        ("catalog", summaries, "start_empty", _copy_empty_summary),
        ("catalog", refresh, "summariser", _borrowed_summariser),
        ("attach", connections, "add_catalog", _attach),
    )
]


def take(patch, names):
    """These shortcuts and no others. `patch` is a pytest.MonkeyPatch."""
    patch.setenv(TAKEN, " ".join(names))
    for need, module, name, shortcut, original in _SHORTCUTS:
        patch.setattr(module, name, shortcut if need in names else original)


def _child(arguments, environment, folder, streams, prepare):
    gc.freeze()  # or the collector would copy every page that the fork shares
    os.environ.clear()
    os.environ.update(environment)
    os.chdir(folder)
    take(pytest.MonkeyPatch(), environment[TAKEN].split())
    for number, name in enumerate(_STREAMS):
        os.dup2(os.open(Path(streams, name), os.O_RDWR), number)
    if prepare:
        prepare()
    for number, name in enumerate(_STREAMS):
        setattr(sys, name, os.fdopen(number, "w" if number else "r", closefd=False))
    sys.argv = ["aodlake", *arguments]
    main()


def forked(arguments, stdin, environment, folder, prepare=None):
    """Run a command in a process of its own, forked from one that has done the imports."""
    with tempfile.TemporaryDirectory() as streams:
        for name, text in (("stdin", stdin), ("stdout", ""), ("stderr", "")):
            Path(streams, name).write_text(text)
        process = _server.Process(
            target=_child, args=(arguments, environment, folder, streams, prepare)
        )
        process.start()
        process.join(300)
        process.kill()
        output = (Path(streams, name).read_text() for name in ("stdout", "stderr"))
        return subprocess.CompletedProcess(arguments, process.exitcode, *output)
