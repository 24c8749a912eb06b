"""netCDF arrays, against netCDF4's own masking and scaling."""

import tempfile
from datetime import datetime
from pathlib import Path

import netCDF4
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from aodlake.errors import BadInput, DamagedInput
from aodlake.formats.netcdf.file import NetcdfFile
from aodlake.synthetic.netcdf_writer import NetcdfGranule, Stored


def written(folder, array, name="a.nc"):
    return NetcdfGranule(name, {"a": array}, {}).write(Path(folder))


@settings(max_examples=40)
@given(
    kind=st.sampled_from(["i1", "i2", "u2", "i4"]),
    is_unsigned=st.booleans(),
    scale=st.sampled_from([1, 0.01, 7.706e-05, -0.5]),
    offset=st.sampled_from([0, -0.05, 300]),
    seed=st.integers(0, 99),
)
def test_values_are_those_that_netcdf4_unpacks(kind, is_unsigned, scale, offset, seed):
    random, meant = np.random.default_rng(seed), f"u{kind[1]}" if is_unsigned else kind
    numbers = random.integers(np.iinfo(meant).min, np.iinfo(meant).max, 50, meant)
    attributes = {
        "_FillValue": numbers.view(kind)[0],
        "valid_range": np.sort(numbers)[[5, -5]].view(kind),
        **{"scale_factor": np.float64(scale), "add_offset": np.float64(offset)},
        "_Unsigned": str(is_unsigned).lower(),
    }
    with tempfile.TemporaryDirectory() as folder:
        path = written(folder, Stored(("x",), numbers.view(kind), attributes))
        with netCDF4.Dataset(path) as file:
            theirs = file["a"][:].astype(float).filled(np.nan)
        np.testing.assert_allclose(NetcdfFile(path).required("a").values(), theirs, atol=1e-9)


def test_axes_are_found_by_name(tmp_path):
    values = np.arange(24).reshape(2, 3, 4)
    array = NetcdfFile(written(tmp_path, Stored(tuple("bxy"), values), "é [1]#?.nc")).required("a")
    assert array.read("yxb").tolist() == values.T.tolist()
    assert array.read("yxb", {"b": slice(1, 2)}).tolist() == values[1:].T.tolist()
    with pytest.raises(BadInput, match=r"has the axes \(b, x, y\), expected \(y, x\)"):
        array.read("yx")


def test_a_time_counts_from_its_own_origin(tmp_path):
    time = Stored((), np.array(90.5), {"units": "seconds since 2000-01-01 12:00:00"})
    moment = NetcdfFile(written(tmp_path, time)).required("a").moment()
    assert moment == datetime(2000, 1, 1, 12, 1, 30, 500_000)


def test_a_file_that_is_cut_short_is_damaged(tmp_path):
    path = written(tmp_path, Stored(("x",), np.arange(9.0)))
    path.write_bytes(path.read_bytes()[:500])
    with pytest.raises(DamagedInput, match="cut short"):
        NetcdfFile(path)
