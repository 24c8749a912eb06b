"""Which of NOAA's buckets holds each satellite's scans, and which satellite was where."""

from datetime import date

from ..product import NETCDF4, Download
from .names import SECTORS

_EAST = ((date(2017, 12, 18), "noaa-goes16"), (date(2025, 4, 7), "noaa-goes19"))
_WEST = ((date(2019, 2, 12), "noaa-goes17"), (date(2023, 1, 4), "noaa-goes18"))
# By sector, its area and a box around it, from the real files' grids.
_KM2 = {"conus": 2.6e7, "full-disk": 2.1e8}
_FROM_THE_EAST = {"conus": (-153, 14, -52, 57), "full-disk": (-157, -82, 7, 82)}
_FROM_THE_WEST = {"conus": (175, 14, -89, 54), "full-disk": (141, -82, -55, 82)}
# A satellite is also tested away from its post, so one that is named may have seen either.
_FROM_BOTH = {"conus": (175, 14, -52, 57), "full-disk": (141, -82, 7, 82)}

_SATELLITES = [
    *((f"GOES-{n}", ((date(2017, 1, 1), f"noaa-goes{n}"),), _FROM_BOTH) for n in range(16, 20)),
    ("GOES-East", _EAST, _FROM_THE_EAST),
    ("GOES-West", _WEST, _FROM_THE_WEST),
]

DOWNLOADS = tuple(
    Download(
        (name, name.replace("-", "")),
        "",
        NETCDF4,
        short_name,
        label=sector.product,
        granule_km2=_KM2[sector.name],
        stored_per_byte=2.5,
        buckets=buckets,
        sector=sector.name,
        sight=sights[sector.name],
    )
    for name, buckets, sights in _SATELLITES
    for short_name, sector in SECTORS.items()
)
