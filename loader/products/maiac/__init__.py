"""MAIAC: daily 1 km tiles from MODIS on Terra and Aqua."""

from ..names import parse_modis_name
from ..orbits import MODIS_DRIFTS
from ..product import HDF4, Download, Product, Variable
from .citations import CITATIONS

PRODUCT = Product(
    table="maiac",
    title="MAIAC",
    reads="MCD19A2",
    labels={"maiac": "MAIAC 1 km"},
    variables=(Variable("aod_550", 550), Variable("aod_470", 470)),
    overpass_gap_minutes=20,  # layers of one overpass are minutes apart, and orbits about 100
    has_subsets=True,
    widest_pixel_km=0.927,
    has_grid=True,
    quality_word="qa_word",
    platforms=("terra", "aqua"),
    drifts=MODIS_DRIFTS,
    parse_name=parse_modis_name,
    downloads=(
        Download(
            ("MCD19A2", "MAIAC", "MCD19A2N"),
            "061",
            HDF4,
            is_tiled=True,
            nrt_short_name="MCD19A2N",
            granule_km2=1112**2,
            stored_per_byte=1.3,
            newest_read=6,
        ),
    ),
    citations=CITATIONS,
)
