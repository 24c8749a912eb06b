"""MAIAC cases that the real granules do not cover."""

from datetime import date, datetime, timedelta

import numpy as np
import pandas as pd
import pyproj
import pytest
from pytest import approx

import aodlake
from aodlake.synthetic.hdf_writer import core_metadata
from aodlake.synthetic.modis import maiac_granule
from support.builders import DAY, patch, tile
from support.helpers import Lake, one, records

# From the producer's table: the bits from the right, and each code's name.
QA = {
    "cloud_mask": (
        0,
        3,
        "undefined clear possibly_cloudy cloudy - cloud_shadow fire_hot_spot water_sediment",
    ),
    "surface": (3, 5, "land water snow ice"),
    "adjacency": (
        5,
        8,
        "clear adjacent_to_cloud surrounded_by_cloud adjacent_to_single_cloud adjacent_to_snow previous_snow - -",
    ),
    "aod_quality": (
        8,
        12,
        "best water_sediment water_high_aod one_cloudy_neighbour several_cloudy_neighbours no_retrieval"
        " no_retrieval_near_snow climatology no_retrieval_glint low_aod_glint near_coast research_quality - - - -",
    ),
    "glint": (12, 13, "no_glint glint"),
    "aerosol_model": (13, 15, "background smoke dust -"),
}


def test_all_65536_qa_words(lake):
    granule = tile(size=260)
    granule["AOD_QA"].ravel()[:] = np.arange(260 * 260) % 65536
    rows = records(lake.filled(granule), "from maiac order by row_index, col_index limit 65536")
    for word, row in enumerate(rows):
        bits = f"{word:016b}"[::-1]
        codes = {field: int(bits[low:high][::-1], 2) for field, (low, high, _) in QA.items()}
        for field, code in codes.items():
            name = QA[field][2].split()[code].replace("-", f"unknown_{code}")
            assert (row[f"{field}_code"], row[field]) == (code, name)
        is_best = word != 0 and codes["aod_quality"] == 0
        is_sound = (
            codes["cloud_mask"] == 1 and codes["adjacency"] in (0, 3) and codes["aod_quality"] != 7
        )
        assert (row["qa_word"], row["is_best"], row["is_recommended"]) == (
            word,
            is_best,
            is_best or is_sound,
        )
    assert len(rows) == 65536


@pytest.mark.parametrize("word", [1, 865, 8193, 11014, 2639, 65535])
def test_explaining_a_word(empty, word):
    bits = f"{word:016b}"[::-1]
    codes = [int(bits[low:high][::-1], 2) for low, high, _ in QA.values()]
    names = [
        QA[f][2].split()[c].replace("-", f"unknown_{c}") for f, c in zip(QA, codes, strict=True)
    ]
    explained = empty.sql(f"select field, code, name from explain_maiac_qa({word})").fetchall()
    assert explained == list(zip(QA, codes, names, strict=True))


def test_word_zero_is_explained_as_fill(empty):
    assert empty.sql("select name from explain_maiac_qa(0)").fetchall() == [("fill",)]


@pytest.mark.parametrize(
    "name", ["h12v12", "h08v05", "h00v08", "h35v10", "h17v00", "h19v17", "h14v01"]
)
def test_pixel_centres_against_proj(lake, name):
    side = np.pi * 6371007.181 / 18
    row, col = np.indices((120, 120))
    x, y = (
        (int(name[1:3]) - 18 + (col + 0.5) / 120) * side,
        (9 - int(name[4:]) - (row + 0.5) / 120) * side,
    )
    lon, lat = pyproj.Proj("+proj=sinu +R=6371007.181 +over")(x, y, inverse=True)
    on_earth = np.abs(lon) <= 180
    connection = lake.filled(tile(name=name, size=120))
    got = connection.sql("from maiac order by row_index, col_index").df()
    assert (got.row_index * 120 + got.col_index).tolist() == np.flatnonzero(on_earth).tolist()
    np.testing.assert_allclose(got.lat, lat[on_earth], rtol=0, atol=1e-7)
    assert (np.abs(got.lon - lon[on_earth]) * np.cos(np.radians(got.lat))).max() < 1e-6  # 0.1 m
    assert on_earth.all() == (name in ("h12v12", "h08v05"))
    # The extent in the file's name must not hide any pixel from a region query.
    for edge, value in (
        ("south", got.lat.max()),
        ("north", got.lat.min()),
        ("west", got.lon.max()),
        ("east", got.lon.min()),
    ):
        assert one(connection, f"select count(*) from pixels({edge} := '{float(value)!r}')") > 0


def test_the_files_grid_wins_over_its_name(lake):
    granule = tile(name="h18v04")
    granule.attributes["StructMetadata.0"] = tile(name="h18v12").attributes["StructMetadata.0"]
    assert one(lake.filled(granule), "select avg(lat) from maiac") == approx(-35)


@pytest.mark.parametrize("layers", [1, 16])
def test_every_layer_keeps_its_time_platform_and_angles(lake, layers):
    granule = tile(layers=layers, aod=np.arange(layers)[:, None, None] / 100)
    granule.put("RelAZ", np.arange(layers * 4).reshape(layers, 2, 2))
    connection = lake.filled(granule)
    got = connection.sql(
        "select layer_index, observed_at, platform, aod_550, count(*) from maiac group by all order by 1"
    )
    assert got.fetchall() == [
        (n, datetime(2020, 1, 15, n + 4), ("terra", "aqua")[n % 2], n / 100, 100)
        for n in range(layers)
    ]
    cell = "layer_index * 4 + row_index // 5 * 2 + col_index // 5"
    assert one(
        connection, f"select bool_and(relative_azimuth is not distinct from {cell}) from maiac"
    )


def test_collection_6(lake):
    granule = tile(collection="006")
    granule.put("FineModeFraction", 0.25)
    granule.put("AOD_MODEL", 2)
    # As the paper has it.
    granule.arrays["AOD_MODEL"].attributes["scale_factor"] = np.float64(0.001)
    got = lake.filled(granule).sql(
        "select distinct collection, fine_mode_fraction, aod_model, angstrom_exponent from maiac"
    )
    assert got.fetchall() == [("006", 0.25, 2, None)]


def test_a_stamp_from_the_next_year_stays_with_its_granule(lake):
    granule = maiac_granule(
        date(2019, 12, 31), "h01v08", [(datetime(2020, 1, 1, 0, 20), "A")], size=5
    )
    granule.put("Optical_Depth_055", 0.1)
    got = lake.filled(granule).sql(
        "select distinct date, year(observed_at), year, season, season_year from maiac"
    )
    assert got.fetchall() == [(date(2019, 12, 31), 2020, 2019, "DJF", 2020)]


def test_offset_range_and_which_pixels_stay(lake):
    granule = tile(size=5)
    granule["Optical_Depth_055"][:] = -28672
    granule.arrays["Optical_Depth_055"].attributes["add_offset"] = np.float64(100)
    granule["Optical_Depth_055"][0, 0, :3] = 300, 50, 6001
    granule["AOD_Uncertainty"][0, 0, :2] = -32425, 61
    granule["Injection_Height"][0, 1, :3] = 800, np.nan, -650
    granule["AOD_QA"][0, 2:] = [[1283], [1280], [0]]  # cloudy, outside the swath, fill
    query = "select aod_550, aod_uncertainty, injection_height_m from maiac order by row_index, col_index"
    assert lake.filled(granule).sql(query).fetchall() == [
        *((0.2, None, None), (-0.05, 0.0061, None), (None, None, None)),
        *((None, None, 800), (None, None, None)),
    ]
    assert lake.rows("select count(*) from aod") == [(2,)]
    assert lake.load(pixels="observed", force=True).rows == 15


def test_a_subset_with_only_aod_and_qa(lake):
    granule = tile()
    granule.arrays = {name: granule.arrays[name] for name in ("AOD_QA", "Optical_Depth_055")}
    got = lake.filled(granule).sql(
        "select distinct aod_550, solar_zenith, aod_470, is_time_suspect from maiac"
    )
    assert got.fetchall() == [(0.2, None, None, False)]


def test_identity_from_content_or_else_from_the_name(lake):
    tile(name="h18v04", production="NRT").write(lake.inbox, "delhi_0.hdf")
    bare = tile(name="h19v04", size=1200)
    del bare.attributes["CoreMetadata.0"], bare.attributes["StructMetadata.0"]
    subset = tile(name="h20v04")
    containers = "".join(
        "OBJECT = ADDITIONALATTRIBUTESCONTAINER\n"
        f"{core_metadata(ADDITIONALATTRIBUTENAME=name, PARAMETERVALUE=value)}END_OBJECT = X\n"
        for name, value in (("HORIZONTALTILENUMBER", "20"), ("VERTICALTILENUMBER", "04"))
    )
    subset.attributes["CoreMetadata.0"] = containers + core_metadata(
        LOCALGRANULEID="order-1234.hdf",
        SHORTNAME="MCD19A2",
        VERSIONID=61,
        RANGEBEGINNINGDATE=str(DAY),
        RANGEBEGINNINGTIME="04:00:00.000000",
        PRODUCTIONDATETIME="2020-02-01T03:04:05.000Z",
    )
    subset.write(lake.inbox, "order-1234.hdf")
    assert lake.filled(bare).sql(
        "select granule_id, round(avg(lat)) from maiac group by 1 order by 1"
    ).fetchall() == [
        ("MCD19A2.A2020015.h19v04.061.2000001000000", 45),
        ("MCD19A2.A2020015.h20v04.061.2020032030405", 45),
        ("MCD19A2N.A2020015.h18v04.061", 45),
    ]


def test_each_column_comes_from_its_own_array(lake):
    stored = {
        "aod_470": ("Optical_Depth_047", 722, 0.722),
        "aod_550": ("Optical_Depth_055", 528, 0.528),
        "aod_uncertainty": ("AOD_Uncertainty", 108, 0.0108),
        "water_vapour_cm": ("Column_WV", 2591, 2.591),
        "angstrom_exponent": ("AngstromExp_470-780", 12500, 1.25),
        "solar_zenith": ("cosSZA", 5000, 60),
        "view_zenith": ("cosVZA", 7071, approx(45, abs=1e-3)),
        "relative_azimuth": ("RelAZ", -366, -3.66),
        "scattering_angle": ("Scattering_Angle", 14025, 140.25),
        "glint_angle": ("Glint_Angle", 5510, 55.1),
    }
    granule = tile(size=5)
    for array, number, _ in stored.values():
        granule[array][:] = number
    pixel = records(lake.filled(granule), "from maiac")[0]
    assert [pixel[column] for column in stored] == [value for *_, value in stored.values()]


@pytest.fixture
def scattered_days(shared_folder):
    def build(folder):
        folder.mkdir()
        lake, random = Lake(folder), np.random.default_rng(0)
        # On both sides of the blocks' edges.
        for days in (0, 1, 59, 91, 92, 243, 335, 365, 366, 400):
            for name in ("h18v08", "h18v09", "h11v04"):
                day = date(2020, 1, 1) + timedelta(days)
                granule = tile(day, name, random.random((3, 5, 5)), 3, size=5)
                granule["AOD_QA"][:] = random.choice([1, 1057], (3, 5, 5))
                lake.add(granule)
        assert lake.load().loaded == 30

    return aodlake.connect(shared_folder("scattered", build) / "warehouse")


@pytest.mark.parametrize(
    ("period", "keys"),
    [
        *(("day", ["date"]), ("season", ["season_year", "season"]), ("year", ["year"])),
        *(("calendar_month", ["month"]), ("calendar_season", ["season"]), ("all", [])),
    ],
)
def test_the_map_equals_pandas(scattered_days, period, keys):
    connection = scattered_days
    pixels = connection.sql("from maiac where is_recommended and lon <= 7").df()
    wanted = pixels.groupby([*keys, "tile", "row_index", "col_index"]).agg(
        **{"lat": ("lat", "first"), "lon": ("lon", "first"), "n_pixels": ("lat", "size")},
        **{
            "n_days": ("date", "nunique"),
            "aod_mean": ("aod_550", "mean"),
            "aod_std": ("aod_550", "std"),
        },
    )
    wanted = wanted[wanted.n_pixels >= 2].reset_index().drop(columns=keys)
    got = connection.sql(
        f"from maiac_map(period := '{period}', east := 7, min_pixels := 2, local_day := false)"
    ).df()
    assert list(got) == ["period", "date", *wanted, "n_rejected"]
    frames = (
        frame[list(wanted)].sort_values(list(wanted)[:8], ignore_index=True)
        for frame in (got, wanted)
    )
    pd.testing.assert_frame_equal(*frames, check_dtype=False, atol=1e-9, rtol=0)


def test_a_map_numbers_its_pixels_as_the_files_do_also_after_a_load_on_another_grid(lake):
    corners = {"h18v04": (0, 0), "h03v11": (1198, 1198), "h29v07": (599, 7)}
    connection = lake.filled(
        *(patch(np.full((1, 2, 2), 0.2), *at, name=n) for n, at in corners.items())
    )
    query = "select tile, row_index, col_index from maiac_map() order by all"
    wanted = [(n, r + i, c + j) for n, (r, c) in corners.items() for i in (0, 1) for j in (0, 1)]
    assert connection.sql(query).fetchall() == sorted(wanted)
    lake.load(tile(name="h19v05", size=10))
    wanted += [("h19v05", row, column) for row in range(10) for column in range(10)]
    assert connection.sql(query).fetchall() == sorted(wanted)
