"""Our own decoding of HDF4: scaling, time, ODL, and the descriptor table under damage."""

import shutil
import struct
import subprocess
import sys
import zlib
from datetime import datetime
from decimal import Decimal

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyhdf.SD import SD, SDC

from aodlake.errors import BadInput
from aodlake.formats import tai93
from aodlake.formats.hdf4 import MAGIC, directory, odl
from aodlake.formats.hdf4.descriptors import DescriptorTable
from aodlake.formats.hdf4.file import HdfFile
from aodlake.formats.scaling import Scaling
from aodlake.products import parse_name
from aodlake.synthetic.hdf_writer import Sds, core_metadata, write_hdf
from support.builders import swath, tile
from support.helpers import PROJECT


@given(
    st.integers(-32768, 32767),
    st.sampled_from(["0.001", "0.0001", "0.01", "1"]),
    st.integers(-500, 500),
    st.booleans(),
)
def test_scaling_gives_the_nearest_double(stored, scale, offset, is_widened):
    factor = float(np.float32(scale)) if is_widened else float(scale)
    [value] = Scaling(factor, offset).physical(np.array([stored], np.int16))
    assert value == float((stored - offset) * Decimal(scale))


@pytest.mark.parametrize(
    ("seconds", "utc"),
    [
        (888282009.98, "2021-02-24T00:59:59.98"),
        (189302405, "1999-01-01"),
        (410227206, "2006-01-01"),
        (504921607, "2009-01-01"),
        (615254408, "2012-07-01"),
        (709862409, "2015-07-01"),
        (757382410, "2017-01-01"),
        (757382408.5, "2016-12-31T23:59:59.5"),
        (757382409.5, "2016-12-31T23:59:59.5"),  # inside the leap second
    ],
)
def test_tai93(seconds, utc):
    assert tai93.to_utc(np.array([seconds]))[0] == np.datetime64(utc)


def test_time_fills_are_missing():
    assert np.isnat(tai93.to_utc(np.array([0, -999, -9999, np.nan, np.inf, 1e30]))).all()


@given(st.datetimes(datetime(1993, 1, 2), datetime(2040, 1, 1)))
def test_tai93_round_trip(moment):
    times = np.array([moment], "datetime64[us]")
    assert abs(tai93.to_utc(tai93.from_utc(times)) - times) <= np.timedelta64(1, "us")


@given(
    st.dictionaries(
        st.from_regex(r"[A-Z]{1,9}", fullmatch=True),
        st.text("ab =\n(,)", min_size=1).map(lambda t: f"x{t}x"),
    )
)
def test_odl_gives_back_what_was_written(objects):
    tree = odl.parse(core_metadata(**objects))
    assert {name: tree.object_value(name) for name in objects} == objects


def test_names_rank_by_collection_then_kind_then_production():
    endings = [
        "051.2019001000000",
        "006.NRT",
        "006.2015001000000",
        "061.NRT",
        "061.2017001000000",
        "061.2018001000000",
    ]
    names = [parse_name(f"MOD04_L2.A2010001.0000.{ending}.hdf") for ending in endings]
    assert sorted(names, key=lambda name: name.rank) == names
    assert len({name.acquisition for name in names}) == 1
    assert parse_name("MOD04_L2.A2011366.0000.061.hdf") is None


@pytest.mark.parametrize("dtype", ["i1", "u1", "i2", "u2", "i4", "u4", "f4", "f8"])
@pytest.mark.parametrize("compress", [True, False])
def test_both_ways_of_reading_agree(tmp_path, monkeypatch, dtype, compress):
    values = np.random.default_rng(0).integers(0, 120, (3, 7, 5)).astype(dtype)
    path = write_hdf(
        tmp_path / "a.hdf", {"a": Sds(values, {"n": values[0, 0]})}, {"t": "text"}, compress
    )

    def read():
        with HdfFile(path) as file:
            assert (file.required("a").read_inflated() is not None) == compress
            np.testing.assert_array_equal(file.required("a").read(), values, strict=True)
            assert file.required("a").read().flags.writeable
            np.testing.assert_array_equal(file.required("a").read_unswapped(), values)
            np.testing.assert_array_equal(file.required("a").read_with_pyhdf(), values)
            assert (file.text("t"), file.attribute("a", "n")) == ("text", tuple(values[0, 0]))

    read()

    def unusual(*_):
        raise directory.Unusual

    monkeypatch.setattr(directory.Directory, "__init__", unusual)
    read()


def test_other_compressions_and_rewritten_arrays(tmp_path):
    values = np.random.default_rng(0).integers(0, 9999, (200, 200)).astype("i2")
    path = write_hdf(tmp_path / "a.hdf", {"grown": Sds(values * 0), "next": Sds(values)}, {})
    sd = SD(str(path), SDC.WRITE)
    sd.select("grown")[:] = values  # no longer fits its place, so it goes on in linked blocks
    run_length = sd.create("rle", SDC.INT16, values.shape)
    run_length.setcompress(SDC.COMP_RLE)
    run_length[:] = values
    run_length.endaccess()
    sd.end()
    with HdfFile(path) as file:
        np.testing.assert_array_equal(file.required("grown").read_inflated(), values)
        assert file.required("rle").read_inflated() is None
        np.testing.assert_array_equal(file.required("rle").read(), values)


CHUNK = bytes(range(256)) * 4


@pytest.mark.parametrize(
    ("spoilt", "cause"),
    [
        pytest.param(zlib.compress(CHUNK)[:-1] + b"\xff", "checksum", id="wrong checksum"),
        pytest.param(zlib.compress(CHUNK)[:-4], "checksum", id="no checksum"),
        pytest.param(zlib.compress(CHUNK * 1000), "checksum", id="far too long"),
        pytest.param(zlib.compress(CHUNK + b"x"), "length", id="a byte too long"),
        pytest.param(zlib.compress(CHUNK[:-1]), "length", id="a byte too short"),
    ],
)
def test_a_damaged_chunk_is_refused(spoilt, cause):
    def table(stream):
        header = struct.pack(">HHIHHHH", 3, 0, 1024, 1, 0, 4, 6)
        descriptors = struct.pack(
            ">HIHHIIHHII", 2, 0, 61 | 0x4000, 1, 34, 16, 40, 1, 50, len(stream)
        )
        return DescriptorTable(MAGIC + descriptors + header + stream)

    table(zlib.compress(CHUNK)).verify_chunks(2048)
    with pytest.raises(BadInput, match=cause):
        table(spoilt).verify_chunks(2048)


@pytest.mark.parametrize("is_real", [False, True])
def test_zeroed_bytes_in_an_array_never_pass(request, tmp_path, is_real):
    if is_real:
        [source] = request.getfixturevalue("granules").glob("maiac/*h29v07*")
    else:
        source = tile(size=200, aod=np.random.default_rng(0).random((200, 200))).write(tmp_path)
    with HdfFile(source) as file:
        stream = max(
            (file.descriptors.element(40, ref) for ref in file.descriptors.refs(40)[:2]), key=len
        )
    content = source.read_bytes()
    for offset in np.random.default_rng(0).integers(0, len(stream) - 4096, 20) + content.index(
        stream
    ):
        (tmp_path / "a.hdf").write_bytes(content[:offset] + bytes(4096) + content[offset + 4096 :])
        with HdfFile(tmp_path / "a.hdf") as file, pytest.raises(BadInput, match="Optical_Depth_0"):
            [file.required(name).read() for name in ("Optical_Depth_047", "Optical_Depth_055")]


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        (struct.pack(">HI", 0, 4), "loops"),
        (struct.pack(">HI", 65535, 0), "truncated"),
        (struct.pack(">HI", 0, 2**32 - 1), "truncated"),
        (struct.pack(">HIHHII", 1, 0, 702, 1, 10, 2**31), "truncated"),
        (struct.pack(">HIHHIIH", 1, 0, 702 | 0x4000, 1, 22, 2, 2), "another file"),
        (b"".join(struct.pack(">HI", 0, 10 + 6 * n) for n in range(200_002)), "descriptors"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_hostile_descriptor_tables(table, cause):
    with pytest.raises(BadInput, match=cause):
        DescriptorTable(MAGIC + table)


def test_quick_fuzz_under_a_time_and_memory_cap(tmp_path):
    seed = shutil.move(swath().write(tmp_path), tmp_path / "seed.hdf")
    command = [sys.executable, PROJECT / "tests/support/fuzz.py", "1500", seed]
    result = subprocess.run(command, capture_output=True, text=True, timeout=300)
    assert result.returncode == 0, result.stderr
    read, refused = map(int, result.stdout.split()[::2])
    assert read > 100 and refused > 100
