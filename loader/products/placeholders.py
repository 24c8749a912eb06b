"""What the products declare, as values for the placeholders of sql/. All of it is our own text."""

from collections.abc import Callable
from itertools import pairwise

from . import PIXEL_PRODUCTS, VARIABLES
from .product import Product, Variable

_CELLS_OF_A_GRID = 10**10  # over twice what any has
_GRIDDED = [product for product in PIXEL_PRODUCTS if product.has_grid]
# By each value of the column `product` that has a grid, the number at which `_native_cell` starts its cells.
FIRST_CELLS = {
    label: n * _CELLS_OF_A_GRID
    for n, label in enumerate(label for product in _GRIDDED for label in product.labels)
}
_RULE_COLUMNS = list(dict.fromkeys(c for product in PIXEL_PRODUCTS for c in product.rule_columns))
_OTHER_VARIABLES = [name for name in VARIABLES if name != "aod_550"]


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


def _native_cell(product: Product) -> str:
    """Give the branch of a CASE that numbers a position's cell on this product's grid."""
    firsts = " ".join(f"when '{label}' then {FIRST_CELLS[label]}" for label in product.labels)
    own = f"_{product.table}_cell(lat, lon{', satellite_lon' * bool(product.viewpoints)})"
    return f"when product in ({_labels(product)}) then case product {firsts} end + {own}"


def _of_cell(what: str, has_it: Callable[[Product], object] = bool, otherwise: str = "") -> str:
    """Give the branches of a CASE that asks a cell's own product for such a thing as its centre."""
    half, branches = _CELLS_OF_A_GRID // 2, []
    for product in _GRIDDED:
        firsts = [FIRST_CELLS[label] for label in product.labels]
        own = f"(cell + {half}) % {_CELLS_OF_A_GRID} - {half}" if firsts[-1] else "cell"
        answer = f"_{product.table}_{what}({own})" if has_it(product) else otherwise
        branches.append(f"when cell < {firsts[-1] + half} then {answer}")
    return " ".join(branches)


def _nearest_viewpoint(product: Product) -> str:
    """Give the branches of a CASE that numbers the viewpoint nearest to `satellite_lon`."""
    lons = list(product.viewpoints)
    return " ".join(
        f"when satellite_lon <= {(west + east) / 2} then {lons.index(west)}"
        for west, east in pairwise([*sorted(lons), 1000])
    )


def _of_grids() -> dict[str, str]:
    viewpoints = [(product, lon) for product in _GRIDDED for lon in product.viewpoints or ["null"]]
    return {
        "gridded_products": _labels(*_GRIDDED),
        "grids": ", ".join(
            f"('{label}', {lon}::double)" for product, lon in viewpoints for label in product.labels
        ),
        "usual_viewpoints": " ".join(
            f"when '{platform}' then {lon}"
            for product in _GRIDDED
            for lon, platforms in product.viewpoints.items()
            for platform in platforms
        ),
        **{f"{p.table}_viewpoints": f"({list(p.viewpoints)}::double[])" for p in _GRIDDED},
        **{f"{p.table}_nearest": _nearest_viewpoint(p) for p in _GRIDDED if p.viewpoints},
        "native_cells": " ".join(map(_native_cell, _GRIDDED)),
        "native_centres": _of_cell("centre"),
        "native_tiles": _of_cell("tile", lambda product: product.is_tiled, "''"),
        "native_viewpoints": _of_cell("viewpoint", lambda product: product.viewpoints, "0"),
    }


def of_all_products() -> dict[str, str]:
    """Give the values that speak of every product with pixels."""
    return {
        "variable_value": "case variable "
        + " ".join(f"when '{name}' then held.{name}" for name in VARIABLES)
        + " end",
        "quality_rules": _quality_rules(),
        "null_variables": ", ".join(f"null::double as {name}" for name in VARIABLES),
        "other_variables": "|".join(_OTHER_VARIABLES),
        "declared_columns": ", ".join(
            [
                *(f"{name} double" for name in _OTHER_VARIABLES),
                *(f"{code} tinyint" for code in _RULE_COLUMNS),
            ]
        ),
        "rule_columns": ", ".join(_RULE_COLUMNS),
        "rule_column_pattern": "|".join(_RULE_COLUMNS),
        "overpass_gaps": " ".join(
            f"when product in ({_labels(each)}) then {each.overpass_gap_minutes}"
            for each in PIXEL_PRODUCTS
        ),
        **_of_grids(),
    }


def of_product(product: Product) -> dict[str, str]:
    """Give the values for one product's side of the union behind `aod`."""
    others = [variable.name for variable in product.variables if variable.name != "aod_550"]
    return {
        "product_pixels": f"_{product.table}_pixels",
        "product_aod_550": "aod_550" if product.has("aod_550") else "null::double as aod_550",
        "product_column_pattern": "".join(f"|{name}" for name in (*others, *product.rule_columns)),
    }
