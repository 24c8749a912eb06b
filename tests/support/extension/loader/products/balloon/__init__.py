"""A made-up product, which tests/products/test_extending.py adds to a copy of the package."""

from ..product import Product

PRODUCT = Product(
    table="balloon",
    title="Balloon",
    reads="balloon logs",
    labels={"balloon": "Balloon"},
    platforms=("zeppelin",),
)
