"""A study with `columns` and `box_pixels`: little is downloaded, little is kept, and nothing passes for missing."""

import zlib
from datetime import date

import numpy as np
import pandas as pd
import pytest

import aodlake
from support.builders import KANSAS, centre, patch, scan, scan_centre, swath, tile
from support.helpers import cli, other_client

pytestmark = pytest.mark.filterwarnings("ignore::aodlake.PlacesWarning")

DAY = "start = 2020-01-01\nend = 2020-01-01"
LEAN = 'tiles = ["h18v04"]\ncolumns = ["aod_550"]'
MEANS = "select count(*), round(avg(aod_550), 6), max(qa_word) from maiac"


def noisy(aod=0.2, word=1, **identity):
    """A tile whose unwanted arrays are large, and lie between the wanted ones."""
    granule, random = (
        tile(date(2020, 1, 1), aod=aod, size=200, **identity),
        np.random.default_rng(0),
    )
    for name in ("Optical_Depth_047", "AOD_Uncertainty", "Column_WV", "FineModeFraction"):
        granule.put(name, random.uniform(0, 1, (1, 200, 200)))
    granule["AOD_QA"][:] = word
    return granule


@pytest.fixture
def path(study):
    study.ask(DAY, LEAN)
    return study.offer(noisy())


@pytest.mark.slow
def test_a_third_of_each_real_granule_gives_the_same_pixels(study, granules, real):
    kept = "granule_id, layer_index, row_index, col_index, aod_550, qa_word, observed_at, view_zenith, glint_angle"
    for file in sorted(granules.glob("maiac/*.hdf")):
        study.archive.offer(file.name, file.read_bytes())
        day = pd.to_datetime(file.name[9:16], format="%Y%j").date()
        study.ask(
            f"start = {day}\nend = {day}", f'tiles = ["{file.name[17:23]}"]\ncolumns = "aod_550"'
        )
        [foretold], study.archive.bytes_sent = study.sync(dry_run=True).sources, 0
        report = study.sync()
        assert (report.failures, report.bytes) == ([], study.archive.bytes_sent)
        assert report.bytes < 0.35 * file.stat().st_size and len(study.archive.downloads()) == 4
        assert foretold.bytes_to_download == pytest.approx(report.bytes, rel=0.2)
    query = f"select {kept} from maiac where aod_550 is not null order by all"
    assert study.rows(query) == real.sql(query).fetchall()


@pytest.mark.slow
def test_a_column_that_was_not_kept_is_refused_until_it_is_fetched(study, path):
    assert study.sync().bytes < len(study.archive.files[path]) / 5
    assert cli("sql", "from maiac limit 1", "-w", study.root).returncode == 0
    place = {
        "places": pd.DataFrame([centre(600, 600)], columns=["lat", "lon"]),
        "warehouse": study.root,
    }
    for ask in (
        lambda: aodlake.query("daily", study.root, variable="aod_470").df(),
        lambda: aodlake.extract(**place, variable="aod_470"),
        lambda: aodlake.extract(**place, columns="aod_470"),
        lambda: aodlake.extract(**place, where="aod_470 > 0"),
        lambda: list(aodlake.api.script(study.root).run("select avg(aod_470) from maiac", True)),
    ):
        with pytest.raises(aodlake.QueryError, match=r"aod_470 was not kept.*add it to `columns`"):
            ask()
    assert "aod_470" not in other_client(study.root).sql("from maiac").columns
    assert study.sync().downloaded == 0

    study.ask(DAY, LEAN.replace("550", "470"))
    assert (study.sync(dry_run=True).sources[0].wanted, study.sync().loaded, study.gaps()) == (
        1,
        1,
        [],
    )
    study.ask(DAY, LEAN.replace("aod_550", "water_vapour_cm"))
    study.sync()
    counts = "select count(*), count(aod_470), count(water_vapour_cm) from maiac"
    assert study.rows(counts) == [(40000,) * 3]
    assert "aod_uncertainty" in aodlake.status(study.root)["unkept_columns"]["maiac"]
    study.ask(DAY, LEAN.splitlines()[0])
    assert study.sync().bytes == len(study.archive.files[path])
    study.ask(DAY, LEAN)
    study.offer(noisy(0.3, production="2021001000000"))
    study.sync()
    assert study.rows("select count(aod_uncertainty), max(aod_550) from maiac") == [(40000, 0.3)]


@pytest.mark.slow
@pytest.mark.no_shortcuts("catalog")
def test_a_load_keeps_the_columns_that_it_held(lake):
    lake.load(noisy(), columns="aod_470")
    assert "aod_uncertainty" not in other_client(lake.root).sql("from maiac").columns
    assert (lake.load(columns="aod_550").loaded, lake.load(columns="aod_uncertainty").loaded) == (
        0,
        1,
    )
    assert lake.rows("select count(aod_470), count(aod_uncertainty) from maiac") == [(40000, 40000)]
    assert lake.load().loaded == 1 and aodlake.status(lake.root)["unkept_columns"] == {}
    with pytest.raises(aodlake.UsageError, match="may have aod_550, aod_470"):
        lake.load(columns="AOD")


def test_a_server_that_ignores_ranges_is_asked_once(study, path):
    study.archive.heeds_ranges = False
    assert study.sync().failures == [] and len(study.archive.downloads()) == 1
    assert study.rows(MEANS) == [(40000, 0.2, 1)]


@pytest.mark.slow
@pytest.mark.parametrize("n_before", [3, 2, 1])
@pytest.mark.parametrize("names_versions", [False, True])
def test_a_file_that_changes_is_never_mixed(study, path, names_versions, n_before, tmp_path):
    archive, later = study.archive, noisy(0.201, 2).write(tmp_path / "nasb").read_bytes()
    assert len(later) == len(archive.files[path])  # so that only their content tells them apart
    archive.names_versions = names_versions
    archive.mishaps[path] = [(200, {}, archive.files[path])] * n_before
    archive.files[path] = later
    assert study.sync().failures == [] and study.rows(MEANS) == [(40000, 0.201, 2)]


def test_an_array_that_is_damaged_on_the_way_is_never_loaded(study, path):
    damaged, granule = bytearray(study.archive.files[path]), noisy()
    stream = zlib.compress(granule["Optical_Depth_055"].astype(">i2").tobytes())
    damaged[damaged.index(stream[-4:])] ^= 1  # its checksum
    study.archive.files[path] = bytes(damaged)
    [(_, cause)] = study.sync().failures
    assert "checksum" in cause and study.gaps() == [("h18v04", 1, "failed")]


@pytest.mark.slow
def test_a_redirect_is_followed_again_when_it_has_expired(study, path):
    archive = study.archive
    content = archive.files["/signed/1"] = archive.files["/signed/2"] = archive.files[path]
    archive.mishaps = {
        path: [(307, {"Location": f"/signed/{n}"}, b"") for n in (1, 2)],
        "/signed/1": [(200, {}, content)] * 2 + [(403, {}, b"Request has expired")],
    }
    assert study.sync().failures == [] and len(archive.downloads()) == 2
    assert study.rows(MEANS) == [(40000, 0.2, 1)]


def test_a_box_keeps_just_its_cells(lake):
    aod = np.random.default_rng(0).integers(1, 999, (1, 30, 30)) / 1000
    points = [centre(607, 112), centre(622, 120), scan_centre(KANSAS[0] + 4, KANSAS[1] + 4)]
    places = pd.DataFrame(points, columns=["lat", "lon"])
    report = lake.load(
        patch(aod, 600, 100), scan(np.full((9, 9), 0.2)), swath(), places=places, box_pixels=5
    )
    [(_, cause)] = report.failures
    assert "no grid for `box_pixels`" in cause
    assert lake.rows("select product, count(*) from aod group by 1 order by 1") == [
        ("goes_conus", 25),
        ("maiac", 50),
    ]
    found = aodlake.extract(places[:2], lake.root, box_pixels=5).df()
    wanted = [aod[0, 20:25, 18:23].mean(), aod[0, 5:10, 10:15].mean()]
    assert sorted(found.aod_mean) == pytest.approx(sorted(wanted))
    assert aodlake.extract(places[:2], lake.root, box_pixels=7).df().aod_mean.isna().all()


@pytest.mark.parametrize(
    ("product", "keys"),
    [
        ("MCD19A2", "box_pixels = 5"),
        ("MCD19A2", 'places = "monitors.csv"\nbox_pixels = 4'),
        ("MCD19A2", 'places = "monitors.csv"\nbox_pixels = 5\nradius_km = 3'),
        ("MOD04", 'places = "monitors.csv"\nbox_pixels = 5'),
        ("MOD04", 'columns = ["aod_550"]'),
    ],
)
def test_keys_that_cannot_be_honoured_are_refused(study, product, keys):
    study.ask(DAY, keys, product=product)
    with pytest.raises(aodlake.UsageError, match=r"source 1: .*`(box_pixels|columns)`"):
        study.sync()
