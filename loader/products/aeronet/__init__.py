"""AERONET: sun photometers on the ground."""

from ..product import Product
from .citations import CITATIONS

PRODUCT = Product(
    table="aeronet",
    title="AERONET",
    reads="AERONET",
    labels={"aeronet": "AERONET"},
    partition="month",
    citations=CITATIONS,
)
