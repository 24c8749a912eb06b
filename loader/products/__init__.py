"""One module per product: identify a file, declare a schema, flatten to Arrow."""

from . import aeronet, caliop, maiac, mod04, synaer
from .base import Product

PRODUCTS: dict[str, Product] = {
    module.PRODUCT.table: module.PRODUCT for module in (maiac, mod04, synaer, caliop, aeronet)
}
