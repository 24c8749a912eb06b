"""CALIOP: aerosol profiles from the lidar on CALIPSO."""

from ..product import Download, Product
from .names import parse_caliop_name

PRODUCT = Product(
    table="caliop",
    title="CALIOP",
    reads="CALIOP 05kmAPro",
    labels={"caliop": "CALIOP"},
    has_pixels=False,
    partition="day",
    parse_name=parse_caliop_name,
    downloads=(Download(("CALIOP",), "V4-51", "CAL_LID_L2_05kmAPro-Standard-{version}"),),
)
