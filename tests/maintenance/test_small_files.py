"""Each small file that a warehouse keeps, emptied, cut off or deleted.

Every case must end in the right answers, at once or after following the advice that is printed.
"""

import json
import re
import shutil

import pandas as pd
import pytest

import aodlake
from support.builders import download, minutes, tile
from support.helpers import Lake, cli, copy_over, one, other_client

SMALL_FILES = [
    "aodlake.json",
    "omitted/mod04/*.json",
    "summaries/none/*/*.parquet",
    "places/*.parquet",
    "catalog.duckdb",
    "log/empty.jsonl",
    "log/2*.jsonl",
    "omitted/aeronet/*.json",
    "summaries/mod04/*/*.parquet",
    "mod04/year=3000/*/*.parquet",
    ".aodlake/aodlake.json",
    ".aodlake/catalog.stamp",
    ".aodlake/index.sqlite",
    ".aodlake/last-swap",
    "log/held/mod04.*.json",
]
HARMS = {
    "empty": lambda path: path.write_bytes(b""),
    "cut": lambda path: path.write_bytes(path.read_bytes()[: path.stat().st_size * 2 // 3]),
    "missing": lambda path: path.unlink(),
}
MONITORS = "id,lat,lon\na,10,20\n"
QUESTION = """select
    (select sum(n_pixels) from aod_daily), (select count(*) from aod), (select count(*) from aeronet),
    (select count(*) from granules), (select sum(n_pixels) from station_series('monitors'))"""
ANSWER = (106, 106, 1, 4, 2)


@pytest.fixture(scope="session")
def used(shared_folder):
    """Two swaths are removed, and one AERONET download has lost its row to another."""

    def build(folder):
        folder.mkdir()
        lake = Lake(folder)
        (lake.inbox / "a.lev15").write_text(download([0], level="1.5"))
        lake.load(minutes(0), minutes(5), tile())
        (lake.inbox / "b.lev20").write_text(download([0]))
        lake.load(minutes(10), minutes(15))
        aodlake.compact(lake.root)
        aodlake.remove(lake.root, granule=[minutes(5).name, minutes(10).name])
        aodlake.add_places("monitors", pd.DataFrame({"id": ["a"], "lat": 10, "lon": 20}), lake.root)

    return shared_folder("used", build)


@pytest.fixture
def copy(used, lake):
    copy_over(used, lake.root.parent)
    (lake.root.parent / "monitors.csv").write_text(MONITORS)
    lake.load()
    return lake


def ask(lake, *command):
    """Run a command. If it gives advice, follow that, and run it again."""

    def run(*command):
        result = cli(*command, "-w", lake.root, cwd=lake.root.parent)
        assert "Traceback" not in result.stderr
        return result

    result = run(*command)
    if result.returncode or "warning" in result.stderr:
        said = result.stdout + result.stderr
        advice = re.search(r"`aodlake (repair|places add)|from its copy", said)
        assert advice, said
        cure = ["places", "add", "monitors", "monitors.csv"] if "places add" in said else ["repair"]
        followed = run(*cure)
        assert followed.returncode == 0, (said, followed.stdout, followed.stderr)
        result = run(*command)
        assert (result.returncode, "warning" in result.stderr) == (0, False), said
    return result.stdout


@pytest.mark.slow
def test_no_small_file_is_left_untried(copy):
    files = {path for path in copy.root.rglob("*") if path.is_file()}
    kinds = [re.sub(r"mod04", "*", pattern) for pattern in SMALL_FILES]
    tried = {path for kind in (*kinds, "*/year=2*/*/*") for path in copy.root.glob(kind)}
    assert files - tried <= {copy.root / ".aodlake/writer"}  # the lock, which is always empty


@pytest.mark.parametrize("first", ["sql", "load", "verify"])
@pytest.mark.parametrize("harm", HARMS)
@pytest.mark.parametrize("pattern", SMALL_FILES)
@pytest.mark.slow
def test_it_ends_in_the_right_answers(copy, pattern, harm, first):
    HARMS[harm](next(copy.root.glob(pattern)))
    commands = {"sql": ["sql", QUESTION, "--format", "json"], "load": ["load", copy.inbox]}
    ask(copy, *commands.get(first, [first]))
    assert ask(copy, *commands["load"]).startswith("loaded 0 files")
    assert tuple(json.loads(ask(copy, *commands["sql"]))[0].values()) == ANSWER
    assert other_client(copy.root).sql(QUESTION).fetchall() == [ANSWER]
    assert aodlake.verify(copy.root).problems == []


def test_cut_tombstones_that_nothing_remembers_keep_their_whole_lines(copy):
    [path] = copy.root.glob("omitted/mod04/*.json")
    HARMS["cut"](path)
    shutil.rmtree(copy.root / ".aodlake")
    assert "must be made again" in ask(copy, "repair")
    assert copy.load().loaded == 1  # of the two that were removed


def test_the_marker_comes_back_with_the_box_that_it_held(lake):
    lake.load(minutes(0))
    aodlake.remove(lake.root, outside="0,0,30,10.5")
    HARMS["empty"](lake.root / "aodlake.json")
    assert [file for file, _ in aodlake.repair(lake.root, dry_run=True).actions] == ["aodlake.json"]
    assert aodlake.repair(lake.root).is_whole
    assert lake.load(minutes(5)).rows == 1


def test_a_garbled_last_summary_is_found_and_mended(copy):
    [path] = copy.root.glob("summaries/none/*/*.parquet")
    path.write_bytes(b"PAR1" + bytes(50) + b"PAR1")
    assert [problem.file for problem in aodlake.verify(copy.root).problems] == [
        "summaries/none/year=3000/month=1.parquet"
    ]
    aodlake.repair(copy.root)
    assert one(other_client(copy.root), "select sum(n_pixels) from aod_daily") == ANSWER[0]
