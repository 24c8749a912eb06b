"""MOD04 and MYD04: Dark Target and Deep Blue swaths from MODIS."""

from ..names import parse_modis_name
from ..orbits import MODIS_DRIFTS
from ..product import HDF4, Download, Product, Variable
from .citations import CITATIONS

# Each algorithm's own retrievals go by its own score. sql/products/mod04/view.sql has the rules.
_DARK_TARGET = {
    "qac": "nullif(held.dt_qac_code, -1)",
    "is_deep_blue": "false",
    "is_best": "_is_top_score(held.dt_qac_code)",
    "is_recommended": "_is_recommended_dark_target(held.dt_qac_code, held.surface = 'water')",
}
_DEEP_BLUE = {
    "qac": "held.db_qac_code",
    "is_deep_blue": "true",
    "is_best": "_is_top_score(held.db_qac_code)",
    "is_recommended": "_is_recommended_deep_blue(held.db_qac_code)",
}

PRODUCT = Product(
    table="mod04",
    title="MOD04",
    reads="MOD04/MYD04",
    labels={"mod04_10km": "MODIS 10 km", "mod04_3km": "MODIS 3 km"},
    variables=(
        Variable("aod_550", 550),
        Variable("aod_550_dt", 550, "Dark Target", _DARK_TARGET),
        Variable("aod_550_db", 550, "Deep Blue", _DEEP_BLUE),
    ),
    rule_columns=("dt_qac_code", "db_qac_code"),
    overpass_gap_minutes=20,  # granules of one overpass are minutes apart, and orbits about 100
    has_subsets=True,
    platforms=("terra", "aqua"),
    drifts=MODIS_DRIFTS,
    parse_name=parse_modis_name,
    downloads=(
        Download(("MOD04_L2", "MOD04"), "6.1", HDF4, newest_read=6),
        Download(("MYD04_L2", "MYD04"), "6.1", HDF4, newest_read=6),
        Download(("MOD04_3K",), "6.1", HDF4, label="mod04_3km", newest_read=6),
        Download(("MYD04_3K",), "6.1", HDF4, label="mod04_3km", newest_read=6),
    ),
    citations=CITATIONS,
)
