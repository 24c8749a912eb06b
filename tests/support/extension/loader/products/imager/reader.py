"""A first line with the scan's name, then lines of latitude, longitude, two AODs and a haze code."""

from datetime import datetime

import numpy as np
import pyarrow as pa

from ...identity import Identity
from .. import columns as build
from . import parse_name

SCHEMA = pa.schema(
    [
        *build.identity_fields(),
        *build.position_fields(),
        build.field("observed_at", build.TIMESTAMP),
        build.field("aod_550", pa.float64()),
        build.field("aod_865", pa.float64()),
        build.field("haze_code", pa.int8()),
    ]
)


def identify(source):
    if not source.head.startswith(b"IMAGER_"):
        return None
    name = parse_name(source.head.decode())
    scan, day = name.granule_id, name.day.isoformat()
    return Identity("imager", "imager", scan, scan, day, "geo1", name.collection, name.rank)


def flatten(source, identity):
    lat, lon, green, infrared, haze = np.loadtxt(source.path, skiprows=1, ndmin=2).T
    start = datetime.fromisoformat(identity.granule_id.removeprefix("IMAGER_"))
    columns = build.identity_columns(identity, len(lat)) | build.position_columns(lat, lon)
    columns |= {
        "observed_at": build.times(np.full(len(lat), start, "datetime64[us]")),
        "aod_550": build.without_nan(green),
        "aod_865": build.without_nan(infrared),
        "haze_code": build.column(haze, pa.int8()),
    }
    yield build.to_table(SCHEMA, columns, len(lat))
