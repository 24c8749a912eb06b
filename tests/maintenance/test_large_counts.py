"""Counts beyond what fits in one byte or two, which other tests meet only small."""

import json
import resource
import shutil
import zipfile
from datetime import date, datetime

import numpy as np
import pandas as pd
import pytest
import shapely

import aodlake
from aodlake.warehouse.layout import Warehouse
from aodlake.warehouse.lock import write_lock
from support.builders import download, minutes, swath, tile
from support.helpers import cli, data_files

LATER = "2021001000000"


@pytest.mark.parametrize("table", ["mod04", pytest.param("maiac", marks=pytest.mark.slow)])
def test_a_file_with_over_128_granules(lake, table):
    def granule(n, **options):
        if table == "mod04":
            return minutes(5 * n - 720, lat=10, **options)
        return tile(date(2020, 1, 15), f"h{10 + n % 15}v{4 + n // 15:02}", size=5, **options)

    paths = lake.add(*map(granule, range(140)))
    each = lake.load().rows // 140
    aodlake.compact(lake.root)
    assert len(data_files(lake.root)) == 1
    assert (aodlake.verify(lake.root).problems, aodlake.repair(lake.root).actions) == ([], [])
    assert aodlake.remove(lake.root, granule=paths[139].name).rows == each
    assert lake.load(granule(138, aod=0.7, production=LATER)).replaced == 1
    query = "select aod_550, count(distinct granule_id), count(*) from aod group by 1 order by 1"
    assert lake.rows(query) == [(0.2, 138, 138 * each), (0.7, 1, each)]
    assert lake.rows("select granule_id[:23] from aod where aod_550 = 0.7 limit 1") == [
        (paths[138].name[:23],)
    ]
    assert aodlake.verify(lake.root).problems == []


def few_open_files():
    resource.setrlimit(resource.RLIMIT_NOFILE, (64, 64))


@pytest.mark.slow
@pytest.mark.no_shortcuts("workers")
def test_more_sources_in_a_month_and_more_months_than_may_be_open(lake):
    for n in range(140):
        (lake.inbox / f"{n}.lev20").write_text(download([0], site=f"S{n}"))
    (lake.inbox / "long.lev20").write_text(download(range(-4340, 0, 31), site="Long"))
    for command in (["load", lake.inbox], ["verify"], ["remove", "--granule", "139.lev20", "-y"]):
        result = cli(*command, "-w", lake.root, prepare=few_open_files)
        assert (result.returncode, result.stderr) == (0, ""), command
    assert lake.rows("select count(distinct site), count(*) from aeronet") == [(140, 279)]


@pytest.mark.slow
def test_over_256_months_with_summaries_and_without(lake):
    lake.load(*(swath(datetime(2000 + n // 12, n % 12 + 1, 5), lat=10) for n in range(300)))
    query = "select count(*), sum(n_pixels), max(date) from monthly()"
    assert lake.rows(query) == [(300, 300, date(2024, 12, 1))]
    shutil.rmtree(lake.root / "summaries/mod04")
    with write_lock(Warehouse.at(lake.root)):
        assert lake.rows(query) == [(300, 300, date(2024, 12, 1))]
    result = cli("verify", "-w", lake.root, prepare=few_open_files)
    assert result.stdout == "checked 300 files (300 rows), problems: 0\n"


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["points", "polygons"])
def test_over_65536_places_with_ids_beyond_64_bits(lake, tmp_path, kind):
    """Each has one pixel, whose AOD tells which it is."""
    number = np.arange(66_000)
    lat, lon, aod = 10.05 + number // 300 / 10, 20.05 + number % 300 / 10, number % 4001 / 1000
    lake.load(swath(aod=aod, lat=lat, lon=lon))
    ids = [str(2**64 + n) for n in range(len(number))]
    if kind == "points":
        places, options = tmp_path / "places.csv", {"radius_km": 1}
        pd.DataFrame({"id": ids, "lat": lat, "lon": lon}).to_csv(places, index=False)
    else:
        boxes = shapely.box(lon - 0.02, lat - 0.02, lon + 0.02, lat + 0.02)
        places, options = write_polygons(tmp_path, ids, boxes), {}
    found = aodlake.extract(places, lake.root, **options).df()
    assert (list(found.name), set(found.n_pixels)) == (ids, {1})
    np.testing.assert_allclose(found.aod_mean, aod, atol=1e-9)


@pytest.mark.slow
def test_over_65536_vertices_and_over_256_polygons_on_one_pixel(lake, tmp_path):
    radii = np.arange(300) / 300 + 1 / 600  # a pixel between each two circles
    lake.load(swath(lat=10 + radii, lon=20))
    centre, sizes = shapely.Point(20, 10), (np.arange(300) + 1) / 300
    circles = [centre.buffer(size, 20_000 if size == 0.5 else 8) for size in sizes]
    found = aodlake.extract(write_polygons(tmp_path, map(str, range(300)), circles), lake.root).df()
    assert list(found.n_pixels) == list(range(1, 301))


def write_polygons(folder, ids, shapes):
    features = [
        {"type": "Feature", "properties": {"id": name}, "geometry": json.loads(geometry)}
        for name, geometry in zip(ids, shapely.to_geojson(shapes), strict=True)
    ]
    path = folder / "places.geojson"
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return path


@pytest.mark.slow
def test_a_zip_of_over_65536_members(lake, tmp_path):
    with zipfile.ZipFile(lake.inbox / "order.zip", "w") as archive:
        for n in range(66_000):
            archive.writestr(f"{n}.xml", "")
        archive.write(swath().write(tmp_path), "last.hdf")
    report = lake.load()
    assert (report.rows, len(report.passed_over), report.failures) == (3, 66_000, [])
