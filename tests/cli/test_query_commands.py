"""The query commands, as a user at a terminal or in a pipe meets them."""

import json
import re
import subprocess
from datetime import date, datetime

import duckdb
import pytest

import aodlake
from aodlake import api
from aodlake.ask.runner import Runner
from aodlake.ask.writers import text as text_results
from aodlake.cli.output import Output
from aodlake.warehouse.layout import Warehouse
from support import faulty
from support.builders import minutes, swath, tile
from support.helpers import AODLAKE, cli, data_files, sql


@pytest.mark.slow_after(1)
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
    lake.load(swath())

    def cut_short(_):
        yield text_results.Chunk("the first rows", 1)
        lake.load(tile())
        raise duckdb.IOException("Cannot open file")

    monkeypatch.setattr(text_results, "table_chunks", cut_short)
    with pytest.raises(aodlake.QueryError, match="changed while the query ran"):
        Output().run_sql(api.script(lake.root), "from aod")
    assert capsys.readouterr().out == "the first rows"


def test_a_query_that_compaction_overlaps_is_run_again_or_fails(lake):
    lake.load(swath())
    runner = Runner(lake.filled(minutes(5)), Warehouse.at(lake.root))
    assert runner.run(lambda: aodlake.compact(lake.root)).merged == 0  # the second time
    lake.load(minutes(10))
    with pytest.raises(aodlake.QueryError, match="moved files during this query"):
        runner.run(lambda: aodlake.compact(lake.root), can_retry=lambda: False)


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
    lake.load(swath(datetime(2010, 1, 6)))
    assert "holds your data" in cli("demo", "-w", lake.root).stderr
    (lake.root / "aodlake.json").write_text('{"format_version": 2, "synthetic": "only"}')
    assert lake.load().skipped == 1
    with pytest.raises(aodlake.WarehouseError, match="made-up data, so yours was not added"):
        lake.load(swath())
    assert lake.rows("select count(*) from aod") == [(3,)]


def test_a_warehouse_that_is_mixed_with_the_demo_names_its_cure(lake):
    lake.load(swath(datetime(2010, 1, 6)), swath(aod=0.5))
    (lake.root / "aodlake.json").write_text('{"format_version": 2, "synthetic": "mixed"}')
    refusal = cli("sql", "select 1", "-w", lake.root)
    assert refusal.returncode == 1
    _, *cure = refusal.stderr.split("`")[1].split()
    assert cli(*cure, "--yes", "-w", lake.root).returncode == 0
    assert lake.rows("select avg(aod_550) from aod") == [(0.5,)]


def test_no_output_takes_the_place_of_a_database_or_of_its_input(lake, tmp_path):
    lake.load(swath())
    duckdb.connect(tmp_path / "mine.db").execute("create table mine (n int)").close()
    (tmp_path / "a.csv").write_text("id,lat,lon\na,10,20\n")
    before = {path: path.read_bytes() for path in tmp_path.glob("*.*")}
    for command in (
        ["catalog", "-o", "mine.db"],
        ["catalog", "-o", "a.csv"],
        ["catalog", "--sql", "-o", "mine.db"],
        ["sql", "select 1", "--format", "csv", "-o", "mine.db"],
        ["extract", "a.csv", "-o", "./a.csv"],
    ):
        result = cli(*command, "-w", lake.root, cwd=tmp_path)
        assert result.returncode and "would be lost" in result.stderr, command
    assert {path: path.read_bytes() for path in before} == before


def test_a_day_of_the_demo(lake, monkeypatch):
    monkeypatch.setattr("aodlake.synthetic.demo.DAYS", [date(2010, 7, 6)])
    report = aodlake.demo(lake.root)
    assert (report.loaded, report.failed, aodlake.status(lake.root)["synthetic"]) == (12, 0, "only")


@pytest.mark.slow
def test_the_demo_is_believable(demo):
    seasons = demo.sql("from seasonal()").df().set_index(["product", "season"])
    assert len(seasons) == 6 * 4 and seasons.is_complete.all()
    assert (seasons.aod_mean.xs("JJA", level=1) > 1.5 * seasons.aod_mean.xs("DJF", level=1)).all()
    shares = demo.sql("select avg(is_best::int) from aod group by product").fetchall()
    assert all(0.3 < share < 0.9 for (share,) in shares)


def test_an_earlier_select_does_not_block_the_one_that_is_saved(empty_warehouse):
    result = cli("sql", "-w", empty_warehouse, "--format", "csv", "from range(9999); select 2 as n")
    assert (result.returncode, result.stdout) == (0, "n\n2\n")
