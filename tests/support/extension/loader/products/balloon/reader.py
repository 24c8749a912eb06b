"""A first line of BALLOON and a day, then lines of latitude, longitude, AOD and a grade."""

import numpy as np
import pyarrow as pa

from ...identity import Identity
from .. import columns as build

SCHEMA = pa.schema(
    [
        *build.identity_fields(has_collection=False),
        *build.position_fields(),
        build.field("aod_865", pa.float64()),
        build.field("grade_code", pa.int8()),
    ]
)


def identify(source):
    if not source.head.startswith(b"BALLOON "):
        return None
    day = source.head[8:18].decode()
    return Identity("balloon", "balloon", f"balloon_{day}", day, day, platform="zeppelin")


def flatten(source, identity):
    lat, lon, aod, grade = np.loadtxt(source.path, skiprows=1, ndmin=2).T
    columns = build.identity_columns(identity, len(lat)) | build.position_columns(lat, lon)
    columns |= {"aod_865": build.without_nan(aod), "grade_code": build.column(grade, pa.int8())}
    yield build.to_table(SCHEMA, columns, len(lat))
