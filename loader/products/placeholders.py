"""What the products declare, as values for the placeholders of sql/. All of it is our own text."""

from . import PIXEL_PRODUCTS, VARIABLES
from .product import Product, Variable

_CELLS_OF_A_GRID = 10**10  # over twice what any has
# The gridded products, by the number at which `_native_cell` starts each one's cells.
FIRST_CELLS = {
    n * _CELLS_OF_A_GRID: product
    for n, product in enumerate(each for each in PIXEL_PRODUCTS if each.has_grid)
}


_RULE_COLUMNS = list(dict.fromkeys(c for product in PIXEL_PRODUCTS for c in product.rule_columns))
_NULL_VARIABLES = ", ".join(f"null::double as {name}" for name in VARIABLES)
# A side for a union of some products, with the columns that the others would bring to the quality rules.
NO_PIXELS = (
    f"select {_NULL_VARIABLES}, "
    + ", ".join(f"null as {name}" for name in (*_RULE_COLUMNS, "qac", "is_deep_blue"))
    + " where false"
)


def _labels(*products: Product) -> str:
    return ", ".join(f"'{label}'" for product in products for label in product.labels)


def _applies(variable: Variable, owner: Product) -> str:
    """Give the condition under which a product's rule for one of its variables judges a row."""
    others = [each for each in PIXEL_PRODUCTS if each is not owner and each.has(variable.name)]
    is_own = f" and held.product not in ({_labels(*others)})" if others else ""
    return f"variable = '{variable.name}'{is_own}"


def _quality_rules() -> str:
    branches: dict[str, list[str]] = {}
    for product in PIXEL_PRODUCTS:
        for variable in product.variables:
            for column, rule in variable.rule.items():
                branches.setdefault(column, []).append(
                    f"when {_applies(variable, product)} then {rule}"
                )
    return ",\n".join(
        f"case {' '.join(own)} else held.{column} end as {column}"
        for column, own in branches.items()
    )


def _of_cell(what: str) -> str:
    """Give the branches of a CASE that asks a cell's own product for its centre or its tile."""
    return " ".join(
        f"when cell < {first + _CELLS_OF_A_GRID // 2} then "
        + (f"_{each.table}_{what}(cell - {first})" if what != "tile" or each.is_tiled else "''")
        for first, each in FIRST_CELLS.items()
    )


def of_all_products() -> dict[str, str]:
    """Give the values that speak of every product with pixels."""
    return {
        "variable_value": "case variable "
        + " ".join(f"when '{name}' then held.{name}" for name in VARIABLES)
        + " end",
        "quality_rules": _quality_rules(),
        "null_variables": _NULL_VARIABLES,
        "other_variables": "|".join(name for name in VARIABLES if name != "aod_550"),
        "rule_columns": ", ".join(_RULE_COLUMNS),
        "rule_column_pattern": "|".join(_RULE_COLUMNS),
        "overpass_gaps": " ".join(
            f"when product in ({_labels(each)}) then {each.overpass_gap_minutes}"
            for each in PIXEL_PRODUCTS
        ),
        "gridded_products": _labels(*FIRST_CELLS.values()),
        "native_cells": " ".join(
            f"when product in ({_labels(each)}) then {first} + _{each.table}_cell(lat, lon)"
            for first, each in FIRST_CELLS.items()
        ),
        "native_centres": _of_cell("centre"),
        "native_tiles": _of_cell("tile"),
    }


def of_product(product: Product) -> dict[str, str]:
    """Give the values for one product's side of the union behind `aod`."""
    others = [variable.name for variable in product.variables if variable.name != "aod_550"]
    return {
        "product_pixels": f"_{product.table}_pixels",
        "product_aod_550": "aod_550" if product.has("aod_550") else "null::double as aod_550",
        "product_column_pattern": "".join(f"|{name}" for name in (*others, *product.rule_columns)),
    }
