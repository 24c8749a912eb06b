"""The whole wins over its subsets, and different subsets are all kept, each pixel once."""

import itertools
import json
from dataclasses import replace
from datetime import timedelta

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pyproj
import pytest
from pytest import approx

import aodlake
from aodlake.products import windows
from aodlake.products.maiac.sinusoidal import TILE_SIDE, Grid
from aodlake.synthetic.modis import COMBINED, DARK_TARGET, DEEP_BLUE, mod04_granule
from aodlake.synthetic.synaer import write_synaer
from support.builders import DAY, NOON, orbit, patch, swath, tile
from support.helpers import GRANULES, data_files, tree_rows

COUNT = "select count(*), count(distinct (lat, lon)), avg(aod_550) from aod"
CASES = GRANULES.parent / "cases" / "subsets"


def whole_swath(**identity):
    """Its first ten rows each have one retrieval: 0.1, 0.2 and so on."""
    lat, lon = np.mgrid[0:203, 0:135] / 10
    granule = mod04_granule(NOON, lat, lon, **identity)
    for name in (DARK_TARGET, COMBINED, DEEP_BLUE):
        granule.put(name, lat + 0.1, (lat < 0.95) & (lon == 0))
    granule.attributes["Number_of_Instrument_Scans"] = np.int32(203)
    return granule


def band(first, end, **identity):
    granule = whole_swath(**identity)
    for name, array in granule.arrays.items():
        rows = (slice(None),) * array.values.shape.index(203) + (slice(first, end),)
        granule.arrays[name] = replace(array, values=array.values[rows].copy())
    granule.name = f"order_{first}_{granule.name}"
    return granule


def only(granule, *arrays):
    granule.arrays = {name: granule.arrays[name] for name in ("Latitude", "Longitude", *arrays)}
    granule.name = f"{arrays[0]}.hdf"
    return granule


def test_overlapping_subsets_are_joined(lake):
    report = lake.load(band(0, 4), band(2, 6))
    assert (report.loaded, report.rows, report.replaced, report.warnings) == (2, 6, 0, [])
    assert lake.load(band(8, 20)).rows == 2
    assert lake.rows(COUNT) == [(8, 8, approx(0.5))]
    assert (lake.load().loaded, lake.load(force=True).loaded) == (0, 3)
    assert lake.rows("select n_pixels from seasonal()") == [(8,)]
    assert aodlake.verify(lake.root).problems == []


@pytest.mark.parametrize("order", [(0, 1, 2), (1, 0, 2), (1, 2, 0)])
def test_the_whole_wins_even_over_a_later_version(lake, order):
    granules = [whole_swath(), band(0, 2), band(5, 7, production="2020001000000")]
    for index in order:
        lake.load(granules[index])
    assert lake.rows(COUNT) == [(10, 10, approx(0.55))]
    assert sum("held whole" in note.reason for note in lake.load().skips) == 2


LATER = {"production": "2021001000000"}


def doubled(granule):
    for name in (DARK_TARGET, COMBINED):
        granule[name][granule[name] > 0] *= 2
    return granule


@pytest.mark.slow_after(1)
@pytest.mark.parametrize("order", [1, -1, None])
def test_a_later_subset_replaces_only_its_own_part(lake, order):
    later = doubled(band(2, 6, **LATER))
    later[COMBINED][1] = later[DARK_TARGET][1] = later[DEEP_BLUE][1] = -9999  # now cloudy
    for granule in [band(0, 4), later][::order] if order else ():
        lake.load(granule)
    assert lake.load(band(0, 4), later).failures == []
    held = "select aod_550, granule_id like '%2021001%' from mod04 order by lat"
    wanted = [(0.1, False), (0.2, False), (0.6, True), (1, True), (1.2, True)]
    assert lake.rows(held) == wanted
    assert lake.rows('select "rows" from granules order by 1') == [(2,), (3,)]
    assert (lake.load().loaded, aodlake.repair(lake.root).actions) == (0, [])
    assert lake.load(force=True).loaded == 2 and lake.rows(held) == wanted
    assert aodlake.remove(lake.root, outside="-1,0.05,1,0.45").rows == 2
    assert lake.rows(held) == wanted[1:-1] and aodlake.verify(lake.root).problems == []
    assert lake.load(whole_swath()).replaced == 1 and lake.rows(
        "select count(*) from granules"
    ) == [(1,)]


def test_a_later_subset_with_fewer_arrays_is_refused_where_it_overlaps(lake):
    lake.load(band(0, 4))
    [failure] = lake.load(only(band(2, 6, **LATER), DEEP_BLUE)).failures
    assert "order both with the same arrays" in failure.reason
    assert lake.rows(COUNT) == [(4, 4, approx(0.25))]


@pytest.mark.parametrize("middle", [(0, 0), (-30, 179.9), (89.8, 40)])
def test_a_window_of_a_swath_covers_its_own_cells_and_no_neighbour(middle):
    x, y = np.mgrid[-20:21, -15:16] * 3000.0
    around = pyproj.Proj(proj="aeqd", lat_0=middle[0], lon_0=middle[1])
    lon, lat = around(x + y / 4, y + x**2 / 3e5, inverse=True)
    own = np.zeros(x.shape, bool)
    own[5:30, 3:20] = True
    window = windows.of_cells(lat[5:30, 3:20], lon[5:30, 3:20], None)
    shifted = pa.table({"lat": lat.ravel() - 0.002, "lon": lon.ravel()})
    assert (windows.covers(window, shifted) == own.ravel()).all()


@pytest.mark.slow_after(1)
@pytest.mark.parametrize("order", [1, -1])
def test_a_cut_that_does_not_show_takes_nothing_away(lake, order):
    for granule in [swath(aod=0.2), swath(aod=0.2, lat=10)][::order]:
        granule.write(lake.inbox / str(len(granule["Latitude"])))
        lake.load()
    assert lake.rows(COUNT) == [(3, 3, approx(0.2))] and lake.load().loaded == 0
    assert aodlake.load(lake.inbox, fresh := lake.root.with_name("at once")).failures == []
    assert tree_rows(fresh, "mod04", "count(*)") == [(3,)]


def test_a_swath_without_metadata_is_judged_by_its_size(lake):
    lake.load(whole_swath())
    bare = band(0, 2, **LATER)
    bare.attributes.clear()
    assert "held whole" in lake.load(bare).skips[-1].reason


def test_a_shorter_file_of_an_orbit_needs_force(lake):
    for pixels in (5, 2):
        write_synaer(lake.inbox, 28089, orbit(pixels=pixels))
        report = lake.load()
    assert "load it with --force" in report.failures[0].reason and lake.rows(COUNT)[0][0] == 5
    assert lake.load(force=True).replaced == 1 and lake.rows(COUNT)[0][0] == 2


def test_crops_of_a_real_scan(scans, lake):
    [whole] = scans.glob("camp-fire/*s20183192002157*")
    west, east = (CASES.parent / "goes_crops" / side for side in ("west", "east"))
    for paths, count in ((west, 917), (east, 930), (whole, 1_351_979), (west, 1_351_979)):
        assert aodlake.load(paths, lake.root).failures == []
        assert lake.rows("select count(*) from goes") == [(count,)]


def test_a_new_box_needs_every_subset(lake):
    first, _ = lake.add(band(0, 4), band(6, 9))
    lake.load()
    assert aodlake.load(first, lake.root, bbox="0,0.15,1,1", force=True).failed == 1
    assert lake.load(bbox="0,0.15,1,1", force=True).loaded == 2
    assert lake.rows(COUNT)[0][0] == 5


@pytest.mark.parametrize("order", [1, -1])
def test_subsets_of_different_arrays_fill_each_others_columns(lake, order):
    granule = swath(aod=(0.1, 0.2, 0.3))
    granule.put(COMBINED, [[0.15], [-9.999], [0.35]])
    pieces = [
        only(replace(granule), COMBINED, DARK_TARGET),
        only(replace(granule), DARK_TARGET, "Scan_Start_Time"),
    ]
    for piece in pieces[::order]:
        lake.load(piece)
    rows = lake.rows("select aod_550, aod_550_dt, observed_at is not null from mod04 order by lat")
    assert rows == [(0.15, 0.1, True), (None, 0.2, True), (0.35, 0.3, True)]


def test_only_the_filtered_field_is_recommended_without_scores(lake):
    filtered = swath(lat=(1, 2))
    filtered.arrays["Optical_Depth_Land_And_Ocean"] = filtered.arrays[DARK_TARGET]
    unfiltered = only(swath(NOON.replace(hour=3), lat=3), DARK_TARGET)
    report = lake.load(only(filtered, "Optical_Depth_Land_And_Ocean"), unfiltered)
    rows = lake.rows("select is_recommended, is_best, qac, dt_qac from mod04 order by lat")
    assert rows == [(True, False, None, None)] * 2 + [(False, False, None, None)]
    assert sum("no scan times" in note.reason for note in report.warnings) == 2


def as_if_never_told_apart(lake, extent=None):
    [path] = data_files(lake.root, "m*")
    rows = pq.read_table(path, partitioning=None)
    manifest = json.loads(pq.read_metadata(path).metadata[b"aodlake"])
    [entry] = manifest["granules"]
    entry |= {"is_subset": False, "is_told_apart": False, "windows": [], "extent": extent}
    path.unlink()
    if extent:
        path = path.with_name(f"{path.name.partition('@')[0]}@{'_'.join(map(str, extent))}.parquet")
    pq.write_table(rows.replace_schema_metadata({"aodlake": json.dumps(manifest)}), path)


def test_what_was_taken_for_the_whole_can_be_added_to(lake):
    lake.load(band(0, 4))
    as_if_never_told_apart(lake)
    assert (lake.load(band(3, 6), band(7, 8)).rows, lake.load().loaded) == (3, 0)
    assert lake.rows(COUNT)[0][:2] == (7, 7)


def window(row, column, **options):
    """Ten by ten of a tile's own pixels."""
    granule, side = tile(name="h18v08", layers=2, **options), TILE_SIDE / 1200
    corners = (column * side, (1200 - row) * side, (column + 10) * side, (1190 - row) * side)
    text = granule.attributes["StructMetadata.0"]
    text = text.replace(f"(0.000000,{TILE_SIDE:.6f})", "({:.6f},{:.6f})".format(*corners[:2]))
    text = text.replace(f"({TILE_SIDE:.6f},0.000000)", "({:.6f},{:.6f})".format(*corners[2:]))
    granule.attributes["StructMetadata.0"], granule.name = text, f"{row}_{column}.hdf"
    return granule


def test_windows_of_a_tile_keep_the_tiles_own_numbers(lake):
    lake.load(window(100, 700))
    as_if_never_told_apart(lake, [5, 9, 7, 10])
    lake.load(window(105, 705), window(900, 0))
    assert aodlake.verify(lake.root).problems == []
    held = lake.rows("select row_index, col_index, layer_index from maiac")
    wanted = {
        (row + down, column + across, layer)
        for row, column in ((100, 700), (105, 705), (900, 0))
        for down, across, layer in np.ndindex(10, 10, 2)
    }
    assert sorted(held) == sorted(wanted)
    assert lake.rows("select count(*) from pixels(north := 3)") == [(200,)]


@pytest.mark.parametrize("order", [1, -1])
def test_windows_of_two_versions_of_a_tile(lake, order):
    for granule in [window(100, 700), window(105, 705, aod=0.4, **LATER)][::order]:
        assert lake.load(granule).failures == []
    counts = "select aod_550, count(*) from maiac group by all order by all"
    assert lake.rows(counts) == [(0.2, 150), (0.4, 200)]
    assert aodlake.verify(lake.root).problems == []


@pytest.mark.parametrize("error_m", [0, 3e-7])
def test_a_window_and_a_whole_tile_of_another_day_make_one_map(lake, monkeypatch, error_m):
    lake.load(patch(np.full((1, 10, 10), 0.5), 100, 700, DAY + timedelta(1), "h18v08"))
    with monkeypatch.context() as patched:
        whole = Grid.of_tile("h18v08")
        patched.setattr(Grid, "of_tile", lambda _: replace(whole, top=whole.top + error_m))
        lake.load(window(100, 700))
    n_positions = "select count(distinct (lat, lon)) from maiac"
    assert lake.rows(n_positions) == [(200 if error_m else 100,)]
    for period in ("month", "all"):
        query = f"select n_days, aod_mean, count(*) from maiac_map('{period}') group by all"
        assert lake.rows(query) == [(2, approx(0.3), 100)]


@pytest.mark.slow_after(1)
@pytest.mark.parametrize(
    ("folder", "query", "wanted", "warning", "with_the_whole"),
    [
        ("two_regions", "aod_550) from aod", (3886, 0.109009), None, 7795),
        ("dt_only", "aod_550) from aod where is_recommended", (7790, 0.167885), "filter", 7795),
        ("combined_only", "aod_550) from aod", (7795, 0.167702), "no scan times", 7795),
        ("db_only", "aod_550_db) from mod04", (9691, 0.126207), "will not show", 7795),
        ("maiac_north", "aod_550) from aod", (24587, 0.21365), "nothing for aod_470", 27315),
    ],
)
def test_real_subsets(granules, lake, folder, query, wanted, warning, with_the_whole):
    said = [note.reason for note in aodlake.load(CASES / folder, lake.root).warnings]
    assert any(warning in reason for reason in said) if warning else said == []
    assert lake.rows(f"select count(*), avg({query}") == [approx(wanted, abs=1e-6)]
    [whole] = granules.glob(f"*/{next((CASES / folder).iterdir()).name[:22]}*.hdf")
    assert aodlake.load([whole, CASES / folder], lake.root).loaded == 1
    assert lake.rows(COUNT)[0][0] == with_the_whole


def test_no_real_whole_granule_is_taken_for_a_subset(real_warehouse):
    footers = (pq.read_metadata(path).metadata for path in data_files(real_warehouse, "m*"))
    entries = itertools.chain(*(json.loads(footer[b"aodlake"])["granules"] for footer in footers))
    assert [entry["is_subset"] for entry in entries] == [False] * 17
