"""A made-up product that measures only at 865 nm. See tests/products/test_extending.py."""

from ..product import Product, Variable

PRODUCT = Product(
    table="balloon",
    title="Balloon",
    reads="balloon logs",
    labels={"balloon": "Balloon"},
    variables=(Variable("aod_865", 865),),
    overpass_gap_minutes=60,
    platforms=("zeppelin",),
)
