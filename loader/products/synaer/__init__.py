"""SYNAER: orbits from AATSR and SCIAMACHY on ENVISAT."""

from ..product import Product, Variable
from .citations import CITATIONS

PRODUCT = Product(
    table="synaer",
    title="SYNAER",
    reads="SYNAER",
    labels={"synaer": "SYNAER"},
    variables=(Variable("aod_550", 550),),
    overpass_gap_minutes=20,
    platforms=("envisat",),
    citations=CITATIONS,
)
