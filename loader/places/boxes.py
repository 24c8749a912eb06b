"""The mask of a box of a product's own pixels around each point."""

from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace

import pandas as pd
import pyarrow as pa

from ..catalog.connection import connect
from ..catalog.templates import render
from ..errors import UsageError, argument, count_of
from ..masks.mask import Mask
from ..products import PRODUCTS

_FILLED_KM, _AROUND = 0.7, 3  # the filling reaches no further than so many pixels
_SLACK_KM = 0.005  # a stored position is rounded, to 2 m at most


def check_side(side: float) -> int:
    if side not in range(1, 100, 2):
        raise UsageError(
            f"{argument('box_pixels')} must be an odd number from 1 to 99; got {side:g}"
        )
    return int(side)


def mask_of_boxes(table: str, lats: Sequence[float], lons: Sequence[float], side: int) -> Mask:
    """A mask's cells are smaller than any grid's, so this keeps just those pixels."""
    product = PRODUCTS[table]
    if not product.has_grid:
        raise UsageError(
            f"{product.title} has no grid for {argument('box_pixels')}; give {argument('radius_km')}"
        )
    half, found = side // 2, []
    steps = f"range({-half - _AROUND}, {half + _AROUND + 1})"
    with closing(connect()) as connection:
        connection.execute(render(f"products/{table}/grid", {}))
        connection.register("points", pa.table({"lat": lats, "lon": lons}))
        for seen_from in [f", {lon}" for lon in product.viewpoints] or [""]:
            query = f"""
                with middles as (select unnest(_{table}_position(lat, lon{seen_from})) from points)
                select
                    unnest(_{table}_centre(floor(y) + down.range, floor(x) + across.range{seen_from})),
                    greatest(abs(down.range), abs(across.range)) <= {half} as is_inside
                from middles, {steps} as down, {steps} as across
            """
            found.append(
                connection.sql(f"from ({query}) where abs(lat) < 90 and abs(lon) <= 180").df()
            )
    cells = pd.concat(found)
    inside, around = cells[cells.is_inside], cells[~cells.is_inside]
    # The gaps between the centres are filled, so that a small circle or polygon inside counts as kept.
    filled = Mask.of_circles(inside.lat, inside.lon, _FILLED_KM)
    mask = filled - Mask.of_circles(around.lat, around.lon, _SLACK_KM)
    mask |= Mask.of_circles(inside.lat, inside.lon, _SLACK_KM)
    label = f"in {side} by {side} pixels around {count_of(len(lats), 'point')}"
    return replace(mask, labels=(label,), is_box=False)
