"""The query commands, as a user at a terminal or in a pipe meets them."""

import csv
import io
import json
import os
import pty
import re
import select
import struct
import subprocess
import sys
from contextlib import contextmanager
from datetime import date

import duckdb
import faulty
import pyarrow.parquet as pq
import pytest
import xarray
from helpers import AODLAKE, cli, data_files, download, minutes, swath, tile, track

import aodlake
from aodlake.cli.output import Output
from aodlake.cli.shell import is_finished
from aodlake.results.running import Runner
from aodlake.warehouse.layout import Warehouse

ODD = """select 0.2::double as aod, null::int as nothing, 'a,"b"' || chr(10) || 'é' as "odd, name", '' as blank,
    timestamp '2020-01-01 12:00:00' as t, 'nan'::double as nan, [1, 2] as list, true as yes, 0.1::float as f"""


def sql(warehouse, *arguments, **options):
    return cli("sql", "-w", warehouse, *arguments, **options)


@pytest.mark.no_shortcuts
@pytest.mark.parametrize("is_real", [False, True])
def test_the_main_job(request, tmp_path, is_real):
    if is_real:
        folders = [request.getfixturevalue("granules") / name for name in ("maiac", "mod04")]
    else:
        folders = [tile(date(2026, 3, day)).write(tmp_path / "granules") for day in (29, 30)]
    loaded = cli("load", *folders, cwd=tmp_path)
    assert (loaded.returncode, loaded.stderr, loaded.stdout.count("\n")) == (0, "", 1)
    seasons = cli(
        "sql",
        "from seasonal(quality := 'best')",
        env={"AODLAKE_WAREHOUSE": str(tmp_path / "warehouse")},
    )
    assert re.search(rf"maiac +2026 +MAM +{16537 + 91957 if is_real else 200} +2 ", seasons.stdout)


def test_csv_and_json_keep_every_value(empty_warehouse):
    [row] = csv.DictReader(io.StringIO(sql(empty_warehouse, ODD, "--format", "csv").stdout))
    assert list(row.values()) == [
        "0.2",
        "",
        'a,"b"\né',
        "",
        "2020-01-01 12:00:00",
        "nan",
        "[1, 2]",
        "true",
        "0.1",
    ]
    assert json.loads(sql(empty_warehouse, ODD, "--format", "json").stdout) == [
        dict(
            zip(
                row,
                [0.2, None, 'a,"b"\né', "", "2020-01-01 12:00:00", None, [1, 2], True, 0.1],
                strict=True,
            )
        )
    ]
    nothing = "select lat, lon from aod"
    assert [sql(empty_warehouse, nothing, "--format", form).stdout for form in ("csv", "json")] == [
        "lat,lon\n",
        "[]\n",
    ]


def test_text_stays_text_in_a_spreadsheet(empty_warehouse):
    query = (
        """select unnest(['=cmd()', '@x', '-1+1', '-0.05', 'a=b']) as "=name", -0.05 as number"""
    )
    rows = list(csv.reader(io.StringIO(sql(empty_warehouse, query, "--format", "csv").stdout)))
    assert [row[0] for row in rows] == ["'=name", "'=cmd()", "'@x", "'-1+1", "-0.05", "a=b"]
    assert rows[1][1] == "-0.05"


@pytest.mark.parametrize("ending", ["csv", "json", "parquet"])
def test_files_hold_every_row_in_order(empty_warehouse, tmp_path, ending):
    path = tmp_path / f"it's here.{ending}"
    assert (
        sql(
            empty_warehouse, "select range as n from range(300000) order by n desc", "-o", path
        ).stdout
        == ""
    )
    got = duckdb.connect().execute(f"from read_{ending}(?)", [str(path)]).fetchnumpy()["n"]
    assert got.tolist() == list(range(299_999, -1, -1))


def test_a_failed_export_leaves_the_old_file(empty_warehouse, tmp_path):
    (tmp_path / "out.csv").write_text("old")
    query = "select if(range < 5000000, 1, error('late')) from range(6000000)"
    result = sql(empty_warehouse, query, "-o", tmp_path / "out.csv")
    assert (result.returncode, result.stderr.count("\n")) == (1, 1) and "late" in result.stderr
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_geoparquet(empty_warehouse, tmp_path):
    path = tmp_path / "points.geoparquet"
    sql(empty_warehouse, "from (values (1.5, -20.25), (null, 3)) as t (lat, lon)", "-o", path)
    table = pq.read_table(path)
    assert table["geometry"].to_pylist() == [struct.pack("<BIdd", 1, 1, -20.25, 1.5), None]
    assert (
        json.loads(pq.read_metadata(path).metadata[b"geo"])["columns"]["geometry"]["encoding"]
        == "WKB"
    )
    assert "lat and lon" in sql(empty_warehouse, "select 1", "-o", path).stderr


def test_a_grid_becomes_netcdf(lake, tmp_path):
    connection = lake.filled(swath(lat=(10.2, 10.3, 11.7), aod=(0.1, 0.3, 0.5)))
    assert (
        sql(
            lake.root, "from grid(resolution := 0.5, period := 'month')", "-o", tmp_path / "g.nc"
        ).returncode
        == 0
    )
    with xarray.open_dataset(tmp_path / "g.nc") as saved:
        cells = saved.sel(product="mod04_10km", time="2020-01-01", lon=20.25)
        assert cells.lat.values.tolist() == [10.25, 10.75, 11.25, 11.75]
        assert cells.aod_mean.fillna(-1).values.tolist() == [0.2, -1, -1, 0.5]
        assert cells.n_pixels.values.tolist() == [2, 0, 0, 1]
        assert (saved.lat.units, saved.Conventions[:3], saved.aod_mean.units) == (
            "degrees_north",
            "CF-",
            "1",
        )
    assert aodlake.to_xarray(connection.sql("from grid()").df()).aod_mean.dims == (
        "product",
        "period",
        "lat",
        "lon",
    )
    assert aodlake.to_xarray(connection.sql("from aod_monthly_grid")).n_pixels.sum() == 3
    with pytest.raises(aodlake.QueryError, match="several rows"):
        aodlake.to_xarray(connection.sql("select 1 as lat, 1 as lon, aod_550 from aod"))


def test_a_script_from_a_file_or_stdin(empty_warehouse, tmp_path):
    script = "create table t as select 'é' as a; -- a comment\nfrom t;"
    for encoding in ("utf-8-sig", "utf-16"):
        (tmp_path / "q.sql").write_text(script, encoding)
        assert (
            sql(empty_warehouse, "--file", tmp_path / "q.sql", "--format", "csv").stdout == "a\né\n"
        )
    assert sql(empty_warehouse, stdin=script).stdout == "a\n-\né\n"


@pytest.mark.parametrize("form", ["table", "csv", "json"])
def test_head_ends_quietly(empty_warehouse, form):
    command = [*AODLAKE, "sql", "-w", empty_warehouse, "--format", form, "from range(10000000000)"]
    process = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE)
    process.stdout.readline()
    process.stdout.close()
    assert (process.stderr.read(), process.wait(60)) == (b"", 0)


@pytest.mark.parametrize(
    ("arguments", "status", "fix"),
    [
        (["sql", "select aod550 from aod"], 1, "did you mean aod_550?"),
        (["sql", "select cloud_mask from aod"], 1, "it is in maiac"),
        (["sql", "from miac"], 1, "did you mean maiac?"),
        (["sql", "from seasonal"], 1, "write seasonal()"),
        (["sql", "from seasnal()"], 1, "did you mean seasonal()?"),
        (["sql", "from seasonal(qualty := 'best')"], 1, "takes quality, start_date"),
        (["sql", "from seasonal(quality := 'good')"], 1, "best, recommended, all"),
        (["sql", "selec 1"], 1, "syntax error"),
        (["sql", ""], 2, "empty"),
        (["sql", "select 1", "-o", "x.xlsx"], 2, ".csv"),
        (["sql", "select 1", "-o", "no/such/x.csv"], 1, "cannot write"),
        (["sql", "--file", "missing.sql"], 1, "missing.sql"),
        (["query", "coverag"], 2, "did you mean coverage?"),
        (["query", "coverage", "-p", "south"], 2, "KEY=VALUE"),
        (["query", "coverage", "-p", "product=x' or '1"], 2, "one of maiac"),
        (["describe", "maiak"], 1, "did you mean maiac?"),
        (["plot", "bias", "-o", "x.png"], 1, "nothing to draw"),
        (["catalog", "--root", "data"], 2, "absolute"),
    ],
)
def test_a_mistake_is_one_line_with_the_fix(empty_warehouse, tmp_path, arguments, status, fix):
    result = cli(*arguments, "-w", empty_warehouse, cwd=tmp_path)
    assert (result.returncode, result.stdout, result.stderr.count("\n")) == (status, "", 1), (
        result.stderr
    )
    assert fix in result.stderr and not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "command",
    [
        ["sql", "select 1"],
        ["query", "coverage"],
        ["status"],
        ["verify"],
        ["compact"],
        ["catalog"],
        ["describe"],
    ],
)
def test_reading_never_creates_a_warehouse(lake, command):
    lake.load()
    result = cli(*command, "-w", lake.root.with_name("warehous"))
    assert (result.returncode, lake.root.with_name("warehous").exists()) == (1, False)
    assert f"did you mean -w {lake.root}?" in result.stderr


def test_a_query_is_retried_when_the_tree_has_changed_whatever_the_error_says(lake):
    runner = Runner(lake.filled(swath()), Warehouse.at(lake.root))
    errors = [duckdb.InvalidInputException("Out of buffer"), duckdb.Error("Invalid unicode")]

    def work():
        if errors:
            lake.load(swath(aod=len(errors)))
            raise errors.pop()
        return "answer"

    assert runner.run(work) == "answer"
    tries = []
    with pytest.raises(aodlake.QueryError, match="run `aodlake verify`"):
        runner.run(lambda: tries.append(1) or runner.connection.execute("from 'no.parquet'"))
    assert tries == [1]


def test_a_query_is_not_retried_once_output_has_begun(lake, monkeypatch, capsys):
    runner = Runner(lake.filled(swath()), Warehouse.at(lake.root))

    def cut_short(_):
        yield "the first rows"
        lake.load(tile())
        raise duckdb.IOException("Cannot open file")

    monkeypatch.setattr("aodlake.results.text.table_pieces", cut_short)
    with pytest.raises(aodlake.QueryError, match="changed while the query ran"):
        Output().run_sql(runner, "from aod")
    assert capsys.readouterr().out == "the first rows"


def test_a_query_that_compaction_overlaps_says_so(lake):
    lake.load(swath())
    runner = Runner(lake.filled(minutes(5)), Warehouse.at(lake.root))
    with pytest.warns(aodlake.WarehouseWarning, match="moved files during this query"):
        runner.run(lambda: aodlake.compact(lake.root))


def test_a_closed_pipe_hides_no_failure(lake):
    lake.load(swath())
    (lake.inbox / "bad.hdf").touch()
    data_files(lake.root)[0].unlink()
    for command in (["verify"], ["verify", "--json"], ["repair"], ["load", lake.inbox]):
        assert (
            cli(*command, "-w", lake.root, prepare=faulty.close_stdout_and_stderr).returncode == 1
        )
    assert cli("verify", "-w", lake.root, prepare=faulty.close_stdout_and_stderr).returncode == 0


def test_describe_and_the_list_of_queries(empty_warehouse):
    for name, shown in [
        ("maiac", r"water_vapour_cm +double +cm +Column water vapour.* Column_WV"),
        ("seasonal", r"quality +'recommended' +best, recommended or all"),
        ("cloud_mask", r"maiac +5 +cloud_shadow"),
        ("mod04.surface_code", r"mod04 +2 +coast"),
        ("db_spread", r"mod04 +double"),
        ("smoke_days", r"min_pixels +10"),
    ]:
        assert re.search(shown, cli("describe", name, "-w", empty_warehouse).stdout)
    assert "_selected" not in cli("describe", "-w", empty_warehouse).stdout
    assert (
        len(json.loads(cli("query", "--format", "json").stdout))
        == len(cli("query").stdout.splitlines()) - 2
        >= 12
    )


def test_the_demo_never_passes_for_real_data(lake):
    lake.load(swath())
    assert "holds your data" in cli("demo", "-w", lake.root).stderr
    (lake.root / "aodlake.json").write_text('{"format_version": 1, "synthetic": "only"}')
    lake.add(swath(aod=0.5))
    for arguments in (["load", lake.inbox], ["sql", "select 1"]):
        assert "mixes the demo's synthetic granules" in cli(*arguments, "-w", lake.root).stderr


def test_a_day_of_the_demo(lake, monkeypatch):
    monkeypatch.setattr("aodlake.synthetic.demo.DAYS", [date(2010, 7, 6)])
    report = aodlake.demo(lake.root)
    assert (report.loaded, report.failed, aodlake.status(lake.root)["synthetic"]) == (12, 0, "only")


@pytest.mark.slow
def test_the_demo_is_believable(demo):
    seasons = demo.sql("from seasonal()").df().set_index(["product", "season"])
    assert len(seasons) == 16 and seasons.is_complete.all()
    assert (seasons.aod_mean.xs("JJA", level=1) > 1.5 * seasons.aod_mean.xs("DJF", level=1)).all()
    shares = demo.sql("select avg(is_best::int) from aod group by product").fetchall()
    assert all(0.3 < share < 0.9 for (share,) in shares)


def test_a_query_imports_no_reader_and_no_ingest(empty_warehouse):
    command = [sys.executable, "-X", "importtime", "-m", "aodlake", "sql", "from seasonal()"]
    imports = subprocess.run(
        [*command, "-w", empty_warehouse], capture_output=True, text=True
    ).stderr
    assert "aodlake.catalog.build" in imports
    assert re.findall(r"aodlake\.ingest|aodlake\.products\.\w+\.reader", imports) == []


@pytest.mark.no_shortcuts("workers")
def test_no_worker_imports_pandas(lake, tmp_path, monkeypatch):
    (tmp_path / "pandas.py").write_text(f"open({str(tmp_path / 'imported')!r}, 'w')")
    monkeypatch.syspath_prepend(tmp_path)  # workers take our path
    (lake.inbox / "site.lev20").write_text(download([0, 1]))
    report = lake.load(track([0, 1]), swath(), jobs=1)
    assert (report.failures, report.loaded) == ([], 3)
    assert not (tmp_path / "imported").exists()


def test_help_imports_nothing_heavy():
    code = "import sys, aodlake.cli; print([m for m in ('numpy', 'pyarrow', 'duckdb', 'rich') if m in sys.modules])"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "[]\n"


@contextmanager
def terminal(*arguments, home):
    """Yields a function that types keys, and reads until some text has appeared."""
    master, slave = pty.openpty()
    environment = os.environ | {
        "TERM": "xterm",
        "XDG_STATE_HOME": str(home),
        "PROMPT_TOOLKIT_NO_CPR": "1",
        "COLUMNS": "80",
    }

    def own_the_terminal():
        os.login_tty(slave)

    process = subprocess.Popen(
        [*AODLAKE, *map(str, arguments)],
        env=environment,
        preexec_fn=own_the_terminal,
        pass_fds=[slave],
    )

    def converse(keys, expected):
        os.write(master, keys.encode())
        seen = b""
        while expected not in (
            text := re.sub(r"\x1b\[[0-9;?]*[A-Za-z]", "", seen.decode(errors="replace"))
        ):
            assert select.select([master], [], [], 60)[0], text
            seen += os.read(master, 1)
        return text

    try:
        yield converse
        assert process.wait(30) == 0
    finally:
        process.kill()
        os.close(master)
        os.close(slave)


def test_the_shell(empty_warehouse, tmp_path):
    with terminal("sql", "-w", empty_warehouse, home=tmp_path) as converse:
        converse("", "aodlake>")
        converse("select 6 *\r7 as answer;\r", " 42")
        converse("", "aodlake>")
        converse("from explain_mai\t", "ac_qa(")
        converse("8193);\r", "smoke")
        converse("", "aodlake>")
        converse(
            "select 'under' || 'way'; select sum(sin(range)) from range(1000000000000);\r",
            "underway",
        )
        converse("\x03", "cancelled")
        converse("", "aodlake>")
        converse("select nope;\r", "no column")
        converse("", "aodlake>")
        converse("from range(1000000000000);\r", "only the first 100 rows")
        converse("", "aodlake>")
        converse(".quit\r", "")
    assert "+select 6 *\n+7 as answer;" in (tmp_path / "aodlake/history").read_text()


def test_a_progress_bar_on_a_terminal(lake, tmp_path):
    lake.add(swath())
    with terminal("load", lake.inbox, "-w", lake.root, home=tmp_path) as converse:
        assert "1/1" in converse("", "loaded 1 file")


@pytest.mark.parametrize(
    ("text", "runs"),
    [
        ("select 1", False),
        ("select 1; -- x", True),
        ("select ';", False),
        ("select 1 -- ;", False),
        (".describe", True),
    ],
)
def test_when_enter_runs_the_text(text, runs):
    assert is_finished(text) == runs


def test_an_earlier_select_does_not_block_the_one_that_is_saved(empty_warehouse):
    result = cli("sql", "-w", empty_warehouse, "--format", "csv", "from range(9999); select 2 as n")
    assert (result.returncode, result.stdout) == (0, "n\n2\n")
