"""The Python API as a user of pandas, Polars or xarray meets it."""

import inspect

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import aodlake
from support.builders import centre, patch
from support.helpers import Lake

pytestmark = pytest.mark.filterwarnings("ignore::aodlake.PlacesWarning")


@pytest.fixture(scope="module")
def root(tmp_path_factory):
    lake = Lake(tmp_path_factory.mktemp("results"))
    lake.load(patch([[[0.1, 0.2, 0.3]]]))
    return lake.root


@pytest.fixture
def subjects():
    frame = pd.DataFrame([centre(600, n) for n in range(3)], columns=["lat", "lon"])
    frame = frame.assign(id=np.array([7, 8, 9], "int32"), sex=pd.Categorical(["f", "m", "f"]))
    return frame.assign(date=pd.Timestamp("2020-01-15"), wanted=[0.1, 0.2, 0.3])


@pytest.mark.parametrize("index", [[2, 0, 1], pd.Index(["c", "a", "a"], name="subject")])
def test_match_keeps_the_index_and_the_types(root, subjects, index):
    subjects.index = index
    matched = aodlake.match(subjects, root, box_pixels=1).df()
    pd.testing.assert_frame_equal(matched[list(subjects)], subjects)
    assert list(subjects.assign(aod=matched.aod_mean).aod) == [0.1, 0.2, 0.3]


def test_extract_keeps_the_type_of_an_id(root, subjects):
    found = aodlake.extract(subjects[["id", "lat", "lon"]], root, box_pixels=1).df()
    assert list(subjects.merge(found, left_on="id", right_on="name").aod_mean) == [0.1, 0.2, 0.3]


@pytest.mark.parametrize("ask", [aodlake.match, aodlake.extract])
@pytest.mark.parametrize("convert", [pl.from_pandas, pa.Table.from_pandas])
def test_polars_and_arrow_are_taken(root, subjects, ask, convert):
    assert list(ask(convert(subjects), root, box_pixels=1).df().aod_mean) == [0.1, 0.2, 0.3]


def test_the_shared_arguments_are_in_every_signature():
    shared = {"quality", "start", "end", "bbox", "product", "platform", "local_day", "months"}
    for function in (aodlake.query, aodlake.extract, aodlake.match):
        assert shared <= inspect.signature(function).parameters.keys()


def test_an_error_names_the_argument(root, subjects):
    with pytest.raises(aodlake.UsageError, match=r"^`min_days` is for .* period=.month."):
        aodlake.extract(subjects, root, min_days=3)


def test_a_macro_runs_by_name_and_its_result_saves_itself(root, tmp_path):
    result = aodlake.query("series", root, period="day", quality="best")
    assert result.df().aod_mean.tolist() == [0.2] and result.request.quality == "best"
    assert "<table" in result._repr_html_() and result.select("n_pixels").fetchall() == [(3,)]
    footer = str(pq.read_metadata(result.save(tmp_path / "day.parquet")).metadata)
    assert "best" in footer and "MCD19A2" in footer and str(root) not in footer


def test_a_result_lists_its_warnings(root):
    far = pd.DataFrame({"name": ["far"], "lat": [-30], "lon": [20]})
    assert "far" in " ".join(aodlake.extract(far, root).warnings)


def test_a_native_map_has_positions(root):
    cells = aodlake.query("maiac_map", root).to_xarray().squeeze()
    np.testing.assert_allclose(cells.lon, [centre(600, n)[1] for n in range(3)], atol=1e-4)
    np.testing.assert_allclose(cells.lat, centre(600, 0)[0], atol=1e-4)


def test_describe_is_the_commands_function(root):
    assert "min_coverage" in str(aodlake.describe("series", root))


def test_a_cursor_reads_a_file_of_stations_too(root, tmp_path):
    (file := tmp_path / "sites.csv").write_text(
        "Site;Latitude;Longitude\nA;{};{}\n".format(*centre(600, 1))
    )
    query = f"select name, aod_mean from station_series('{file}', box_pixels := 1)"
    assert aodlake.connect(root).cursor().sql(query).fetchall() == [("A", 0.2)]
