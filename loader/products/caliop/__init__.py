"""CALIOP: aerosol profiles from the lidar on CALIPSO."""

from ..product import HDF4, Download, Product
from .citations import CITATIONS
from .names import parse_caliop_name

PRODUCT = Product(
    table="caliop",
    title="CALIOP",
    reads="CALIOP 05kmAPro",
    labels={"caliop": "CALIOP"},
    partition="day",
    parse_name=parse_caliop_name,
    downloads=(Download(("CALIOP",), "V4-51", HDF4, "CAL_LID_L2_05kmAPro-Standard-{version}"),),
    citations=CITATIONS,
)
