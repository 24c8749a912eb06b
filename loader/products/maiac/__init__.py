"""MAIAC: daily 1 km tiles from MODIS on Terra and Aqua."""

from ..names import parse_modis_name
from ..orbits import MODIS_DRIFTS
from ..product import HDF4, Download, OptionalColumn, Product, Variable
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
    optional_columns={
        "aod_470": OptionalColumn(("Optical_Depth_047",), 0.04),
        "aod_uncertainty": OptionalColumn(("AOD_Uncertainty",), 0.07),
        "angstrom_exponent": OptionalColumn(("AngstromExp_470-780", "AngstromExp_470-870"), 0.04),
        "fine_mode_fraction": OptionalColumn(("FineModeFraction",), 0.08),
        "water_vapour_cm": OptionalColumn(("Column_WV",), 0.49),
        "injection_height_m": OptionalColumn(("Injection_Height",), 0),
        "aod_model": OptionalColumn(("AOD_MODEL",), 0),
    },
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
