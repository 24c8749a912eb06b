"""The mask of a box of a product's own pixels around each point."""

from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace

import numpy as np
import pyarrow as pa

from ..catalog.connection import connect
from ..catalog.templates import render
from ..errors import UsageError, argument, count_of
from ..masks.mask import Mask
from ..products import PRODUCTS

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
    steps, centres = f"range({-(side // 2)}, {side // 2 + 1})", []
    with closing(connect()) as connection:
        connection.execute(render(f"products/{table}/grid", {}))
        connection.register("points", pa.table({"lat": lats, "lon": lons}))
        for seen_from in [f", {lon}" for lon in product.viewpoints] or [""]:
            query = f"""
                with middles as (select unnest(_{table}_position(lat, lon{seen_from})) from points)
                select unnest(_{table}_centre(floor(y) + down.range, floor(x) + across.range{seen_from}))
                from middles, {steps} as down, {steps} as across
            """
            own = connection.sql(
                f"select lat, lon from ({query}) where abs(lat) < 90 and abs(lon) <= 180"
            )
            centres.append(np.array(list(own.fetchnumpy().values())))
    own_lats, own_lons = np.concatenate(centres, axis=1)
    mask = Mask.of_circles(own_lats, own_lons, _SLACK_KM)
    label = f"in {side} by {side} pixels around {count_of(len(lats), 'point')}"
    return replace(mask, labels=(label,), is_box=False)
