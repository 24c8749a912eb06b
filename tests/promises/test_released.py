"""Both promises against each release of tests/promises/releases.txt, installed from the history."""

import json
import os
import pickle
import subprocess
import sys
from datetime import date
from functools import cached_property

import duckdb
import pandas as pd
import pytest
import shapely
from test_promises import RELEASES

import aodlake
from aodlake.query.analyses import find
from aodlake.synthetic.aeronet import Observation, aeronet_text
from support.builders import swath
from support.helpers import GRANULES, PROJECT, Lake, cli, one, other_client
from support.public_names import public_names
from support.sample import SITE, VISIT, write_sample

pytestmark = [pytest.mark.slow, pytest.mark.no_shortcuts]

FIRST = RELEASES[0].commit
ARGUMENTS = {
    "point_series": f"{SITE[0]}, {SITE[1]}",
    "station_series": "'stations'",
    "region_series": "'areas'",
    "explain_maiac_qa": "8193",
    "explain_mod04_qa": "-14",
}
BY_POSITION = [
    "from seasonal('best', '2001-01-02', '2026-03-29', -130, 0, 130, 70, 'terra', null, 'land', 20)",
    "from grid(2, 'month', 'all', null, null, null, null, null, null, null, 'maiac', null, 3)",
    "from aeronet_matches(50, 20, 'best', 2, 1, 2, true, '2020-01-01', null, 0, 0, 10, 50)",
    "from caliop_matches(20, 20, 'best', false, false, 0.1, true, '2020-01-01', null, 0, 0, 10, 50)",
]
SCALARS = [
    "select distance_km(1, 2, 3, 4), in_box(0, 179, 170, 0, -170, 1), between_dates(date '2020-01-01', null, null)",
    "select unnest(validation_stats(satellite_aod, aeronet_aod, is_within_envelope)) from aeronet_matches()",
]
# The first release compared different places in these, or counted a pixel several times.
CORRECTED = {
    "maiac_cloud_adjacency": ["excess_over_clear"],
    "terra_vs_aqua": ["n_cell_days", "aod_terra", "aod_aqua", "mean_difference"],
    "caliop_bias": [
        *("solar_zenith_mean", "difference_percent", "standard_error"),
        *("slope_percent_per_degree", "change_0_to_90_percent", "intercept_percent"),
    ],
}
# Corrected since: a trend followed the mean of the pixels, which favours clear days.
AS_RELEASED = {"from trends()": "from trends(statistic := 'aod_mean')"}
STATIONS = f"create table stations as select 'a' as name, {SITE[0]} as lat, {SITE[1]} as lon"
ANSWER = """
import pickle, sys, aodlake
root, setup, queries, analyses = pickle.load(sys.stdin.buffer)
connection = aodlake.connect(root)
connection.execute("set enable_progress_bar = false; " + setup)
answers = {query: connection.sql(query).df() for query in queries}
answers |= {name: aodlake.query(name, root).df() for name in analyses}
pickle.dump((aodlake.__file__, answers), sys.stdout.buffer)
"""
# By the release's own test, which knew where that release kept them.
NAMES = """
import pickle, sys, tempfile, aodlake
sys.path.append("promises")
import test_promises
with tempfile.TemporaryDirectory() as root:
    aodlake.load([], root)
    pickle.dump(test_promises.public_names(aodlake.connect(root)), sys.stdout.buffer)
"""


class Installed:
    def __init__(self, release, folder):
        self.release, self.folder = release, folder

    def python(self, *arguments, **options):
        environment = os.environ | {"PYTHONPATH": str(self.folder / "installed")}
        options |= {"env": environment, "stdout": subprocess.PIPE, "check": True}
        return subprocess.run([sys.executable, *arguments], **options).stdout

    def aodlake(self, *arguments):
        return self.python("-m", "aodlake", *arguments).decode()

    @cached_property
    def names(self):
        return pickle.loads(self.python("-c", NAMES, cwd=self.folder / "source/tests"))

    def promised(self, kind):
        return [owner.split()[1] for owner in self.names if owner.startswith(f"{kind} ")]


@pytest.fixture(scope="session", params=RELEASES, ids=lambda release: release.commit)
def released(request, shared_folder):
    def install(folder):
        source = folder / "source"
        subprocess.run(["git", "clone", "--quiet", PROJECT, source], check=True)
        subprocess.run(["git", "checkout", "--quiet", request.param.commit], cwd=source, check=True)
        pip = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps"]
        subprocess.run([*pip, "--target", folder / "installed", source], check=True)

    return Installed(request.param, shared_folder(request.param.commit, install))


def test_its_public_names_remain_and_keep_their_order(released, empty):
    assert released.aodlake("--version").split()[-1] == released.release.version
    today = public_names(empty)
    for owner, names in released.names.items():
        if owner.split()[0] in ("command", "query"):  # which are given by name
            assert set(names) <= set(today[owner]), owner
        else:
            if names[-1:] == today.get(
                f"{owner} **"
            ):  # a release's own list ends in any **arguments
                names = names[:-1]
            assert today[owner][: len(names)] == names, owner


def assert_same(today, then, query, commit):
    """Today's may have more columns, after the released ones."""
    today = today.iloc[:, : len(then.columns)]
    if commit == FIRST and "observed_at" in then and "maiac" in set(then.get("product", ())):
        # Corrected since: the release gave a pixel of another pass its layer's stamp.
        today, then = (
            frame.assign(observed_at=frame.observed_at.mask(frame["product"] == "maiac"))
            for frame in (today, then)
        )
    if query == "from anomalies()":  # corrected since: a month was compared with itself
        then = then.assign(
            **{name: then[name].mask(then.n_years == 1) for name in then if "anomaly" in name}
        )
    exact = [name for name in then if then[name].dtype.kind != "f" or name in ("lat", "lon")]
    frames = (frame.sort_values(exact or list(then), ignore_index=True) for frame in (today, then))
    pd.testing.assert_frame_equal(*frames, rtol=1e-9, atol=1e-9, obj=query)


def test_its_warehouse_answers_the_same_and_goes_on_working(released, tmp_path):
    lake, commit, promised = Lake(tmp_path), released.release.commit, released.promised
    write_sample(lake.inbox)
    (unread := tmp_path / "goes_and_viirs").mkdir()  # which no release so far can read
    for path in lake.inbox.glob("*.nc"):
        path.rename(unread / path.name)
    real = [GRANULES / name for name in ("maiac", "mod04") if GRANULES.is_dir()]
    released.aodlake("load", lake.inbox, *real, "-w", lake.root)
    lake.add(swath(VISIT.replace(minute=5), production="NRT"))
    released.aodlake("load", lake.inbox, "-w", lake.root)
    if "places" in promised("command"):
        (tmp_path / "areas.geojson").write_text(shapely.to_geojson(shapely.box(5, 45, 6, 46)))
        released.aodlake("places", "add", "areas", tmp_path / "areas.geojson", "-w", lake.root)
    marker = json.loads((lake.root / "aodlake.json").read_text())
    assert marker["format_version"] == released.release.format_version

    queries = [f"from {view}" for view in promised("view")] + BY_POSITION + SCALARS
    changing = {
        # The lookups have gained rows for the later products, and the code -1 for subsets.
        "from flags": "from flags where code >= 0 and product not in ('goes', 'viirs')",
        "from expected_error": "from expected_error where envelope != 'viirs_deep_blue'",
        "from summaries": "select * exclude (as_of) from summaries",  # an upgrade may make them again
    }
    queries = [changing.get(query, query) for query in queries]
    queries += [f"from {macro}({ARGUMENTS.get(macro, '')})" for macro in promised("result")]
    question = pickle.dumps((lake.root, STATIONS, queries, promised("query")))
    place, answers = pickle.loads(released.python("-c", ANSWER, input=question))
    assert "installed" in place
    assert [query for query, rows in answers.items() if rows.empty] == ["from failures"]

    def assert_unchanged(queries):
        connection = lake.connect()
        connection.execute(STATIONS)
        for query in queries:
            rows = connection.sql(AS_RELEASED.get(query, query)).df()
            assert_same(rows, answers[query], query, commit)

    assert_unchanged(queries)
    for name in promised("query"):
        takes_algorithm = any(each.name == "algorithm" for each in find(name).parameters)
        as_released = {"algorithm": "combined"} if takes_algorithm and commit == FIRST else {}
        as_released |= {"statistic": "aod_mean"} if name == "series_and_trend" else {}
        rows = aodlake.query(name, lake.root, **as_released).df()
        corrected = CORRECTED.get(name, []) if commit == FIRST else []
        assert_same(*(each.drop(columns=corrected) for each in (rows, answers[name])), name, commit)
    assert (cli("verify", "-w", lake.root).returncode, lake.load().loaded) == (0, 0)
    assert aodlake.compact(lake.root).merged > 0
    assert_unchanged(query for query in queries if query != "from runs")

    later = aeronet_text([Observation("A", *SITE, VISIT.replace(hour=15), 0.5)])
    (lake.inbox / "later.lev20").write_text(later)
    report = lake.load(swath(VISIT.replace(minute=5), aod=0.7), swath(VISIT.replace(minute=10)))
    assert (report.loaded, report.replaced, report.failed) == (3, 1, 0)
    added = "select (select count(*) from aod), (select count(*) from aeronet)"
    assert lake.rows(added) == [(len(answers["from aod"]) + 3, len(answers["from aeronet"]) + 1)]
    assert aodlake.verify(lake.root).problems == []

    assert list(lake.root.glob("*/year=1000")) == []

    # The release then writes again. The first knows nothing of summaries.
    released.aodlake("load", *lake.add(swath(VISIT.replace(minute=15))), "-w", lake.root)
    total, wanted = "select sum(n_pixels_all) from aod_daily", len(answers["from aod"]) + 6
    assert one(other_client(lake.root), total) == one(lake.connect(), total) == wanted
    assert one(other_client(lake.root), total) == wanted
    assert lake.rows("select max(date) from summaries") == [(date(2026, 3, 1),)]

    seasons = lake.rows("from seasonal()")
    assert aodlake.load(unread, lake.root).loaded == 4
    earlier_products = "from seasonal() where not regexp_matches(product, 'goes|viirs')"
    assert lake.rows(earlier_products) == seasons != lake.rows("from seasonal()")


def test_its_catalog_for_a_container_works_until_it_is_written_again(released, tmp_path):
    lake, mounted = Lake(tmp_path), tmp_path / "mounted"
    released.aodlake("load", *lake.add(swath()), "-w", lake.root)
    mounted.symlink_to(lake.root)
    released.aodlake("catalog", "--root", mounted, "-w", lake.root)

    def pixels_of(year):
        query = (
            f"select count(*) from pixels(start_date := '{year}-01-01', end_date := '{year}-12-31')"
        )
        with duckdb.connect(mounted / "catalog-mounted.duckdb", read_only=True) as connection:
            return one(connection, query)

    lake.load(swath(VISIT))
    assert (pixels_of(2019), pixels_of(2020)) == (0, 6)
    aodlake.write_catalog(lake.root, root=str(mounted))
    assert (pixels_of(2019), pixels_of(2020)) == (0, 6)
    assert not (lake.root / "mod04/year=1000").exists()
