"""Which tables are published."""

from collections.abc import Sequence

from ..ask.session import Session
from ..catalog import describe
from .pixel_tables import pixel_tables
from .place_tables import places_table, series_table
from .status_table import status_table
from .tables import Series, Table, copied, described


def _view(runner: Session, name: str, key: Sequence[str], dated_by: str | None) -> Table:
    return copied(runner, name, f"from {name}", *described(runner, name), key, dated_by)


def gather(runner: Session, series: Sequence[Series], with_pixels: bool) -> list[Table]:
    """Give every table to publish."""
    of_places = [
        table
        for each in dict.fromkeys(series)
        for table in (series_table(runner, each), places_table(runner, each.places))
    ]
    return [
        *(_view(runner, name, key, "date") for name, key in describe.DASHBOARD_VIEWS.items()),
        _view(runner, "flags", ("product", "field", "code"), None),
        _view(runner, "runs", ("run_id",), "started_at"),
        _view(runner, "gaps", ("product", "tile", "date"), "date"),
        status_table(runner),
        *of_places,
        *(pixel_tables(runner) if with_pixels else ()),
    ]
