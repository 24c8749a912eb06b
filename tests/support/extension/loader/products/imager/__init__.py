"""A made-up geostationary imager, which declares all that a product can. Copy it to start a new one."""

import re
from datetime import datetime

from ..names import GranuleName
from ..product import Download, FileType, Product, Variable


def parse_name(file_name):
    if not (match := re.search(r"IMAGER_(\d{8}T\d{4})", file_name)):
        return None
    day = datetime.fromisoformat(match[1]).date()
    return GranuleName(match[0], "IMAGER", match[0], day, "001", (10, 1, 0))


PRODUCT = Product(
    table="imager",
    title="Imager",
    reads="IMAGER",
    labels={"imager": "Imager"},
    variables=(
        Variable("aod_550", 550),
        Variable("aod_865", 865, rule={"is_recommended": "held.haze_code = 0"}),
    ),
    rule_columns=("haze_code",),
    overpass_gap_minutes=2,  # a scan every five minutes
    has_grid=True,
    platforms=("geo1",),
    parse_name=parse_name,
    downloads=(Download(("IMAGER",), "001", FileType("imager text", ".scan", b"IMAGER_")),),
)
