"""VIIRS Deep Blue (AERDB_L2): the swaths that carry on from MOD04."""

from ..product import NETCDF4, Download, Product, Variable
from .citations import CITATIONS
from .names import PLATFORMS, parse_viirs_name

# The retrieval over land, by its own score. It continues MOD04's variable of the same name.
_DEEP_BLUE = {
    "qac": "held.land_qa_code",
    "is_best": "_viirs_is_best(held.land_qa_code)",
    "is_recommended": "_viirs_is_recommended(held.land_qa_code)",
}

PRODUCT = Product(
    table="viirs",
    title="VIIRS Deep Blue",
    reads="AERDB_L2_VIIRS",
    labels={"viirs_deep_blue": "VIIRS Deep Blue"},
    variables=(Variable("aod_550", 550), Variable("aod_550_db", 550, "Deep Blue", _DEEP_BLUE)),
    rule_columns=("land_qa_code",),
    overpass_gap_minutes=20,
    has_subsets=True,
    platforms=tuple(PLATFORMS.values()),
    parse_name=parse_viirs_name,
    # No one version covers the whole record, so none is the default.
    downloads=tuple(
        Download((f"AERDB_L2_VIIRS_{satellite}{nrt}",), "", NETCDF4, granule_km2=3060 * 2400)
        for nrt in ("", "_NRT")
        for satellite in PLATFORMS
    ),
    citations=CITATIONS,
)
