"""What the products declare, as values for the placeholders of sql/. All of it is our own text."""

from collections.abc import Iterable
from itertools import pairwise

from . import PIXEL_PRODUCTS, VARIABLES
from .product import Product, Variable

_GRIDDED = [product for product in PIXEL_PRODUCTS if product.has_grid]
GRIDS_OF_A_TABLE = 4  # one for each viewpoint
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


def _first_grid(product: Product) -> int:
    return GRIDS_OF_A_TABLE * _GRIDDED.index(product)


def _grid_of(product: Product) -> str:
    """Give the branch of a CASE that numbers a product's grid, or that of its nearest viewpoint."""
    lons, first = list(product.viewpoints), _first_grid(product)
    nearest = " ".join(
        f"when satellite_lon <= {(west + east) / 2} then {first + lons.index(west)}"
        for west, east in pairwise([*sorted(lons), 1000])
    )
    return f"when product in ({_labels(product)}) then {f'case {nearest} end' if lons else first}"


def _of_grid(what: str, arguments: str, products: Iterable[Product] = _GRIDDED) -> str:
    """Give the branches of a CASE that asks a grid's own product for such a thing as a cell's centre."""
    branches = []
    for product in products:
        lons, first = list(product.viewpoints), _first_grid(product)
        viewpoint = f", ({lons}::double[])[grid - {first} + 1]" if lons else ""
        branches.append(
            f"when grid // {GRIDS_OF_A_TABLE} = {_GRIDDED.index(product)}"
            f" then _{product.table}_{what}({arguments}{viewpoint})"
        )
    return " ".join(branches)


def _of_grids() -> dict[str, str]:
    tiled = [product for product in _GRIDDED if product.is_tiled]
    grids = (_first_grid(p) + n for p in _GRIDDED for n in range(len(p.viewpoints) or 1))
    return {
        "gridded_products": _labels(*_GRIDDED),
        "tiled_products": _labels(*tiled),
        "geostationary_products": _labels(*(product for product in _GRIDDED if product.viewpoints)),
        "grids": str(list(grids)),
        "grids_of_a_table": str(GRIDS_OF_A_TABLE),
        "share_from_each_viewpoint": ", ".join(
            f"sum(case when viewpoint = {n} then share end)" for n in range(GRIDS_OF_A_TABLE)
        ),
        "usual_viewpoints": " ".join(
            f"when '{platform}' then {lon}"
            for product in _GRIDDED
            for lon, platforms in product.viewpoints.items()
            for platform in platforms
        ),
        "grid_of": " ".join(map(_grid_of, _GRIDDED)),
        "grid_positions": _of_grid("position", "lat, lon"),
        "native_centres": _of_grid("centre", "grid_row, grid_col"),
        "native_tiles": _of_grid("tile", "grid_row, grid_col", tiled),
    }


def of_all_products() -> dict[str, str]:
    """Give the values that speak of every product with pixels."""
    return {
        "variable_value": "case variable "
        + " ".join(f"when '{name}' then held.{name}" for name in VARIABLES)
        + " end",
        "pixel_tables": str([product.table for product in PIXEL_PRODUCTS]),
        "table_of": " ".join(
            f"when product in ({_labels(p)}) then '{p.table}'" for p in PIXEL_PRODUCTS
        ),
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
        "paints_from": " ".join(
            f"when product in ({_labels(each)}) then _narrower_from({each.widest_pixel_km}, size)"
            for each in PIXEL_PRODUCTS
            if each.widest_pixel_km
        ),
        "changes_by_day": " ".join(
            f"when product in ({_labels(each)}) and day >= date '{day}' then {count}"
            for each in PIXEL_PRODUCTS
            for count, (day, _) in reversed(list(enumerate(sorted(each.breaks), 1)))
        ),
        **_of_grids(),
    }


def of_product(product: Product) -> dict[str, str]:
    """Give the values for SQL that is repeated for each product."""
    others = [variable.name for variable in product.variables if variable.name != "aod_550"]
    return {
        "product_table": f"'{product.table}'",
        "product_first_grid": str(_first_grid(product)) if product.has_grid else "null",
        "product_labels": _labels(product),
        "product_in_aod": f"_{product.table}_in_aod",
        "product_pixels": f"_{product.table}_pixels",
        "product_aod_550": "aod_550" if product.has("aod_550") else "null::double as aod_550",
        "product_column_pattern": "".join(f"|{name}" for name in (*others, *product.rule_columns)),
    }
