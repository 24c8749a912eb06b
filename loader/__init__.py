"""The SQL warehouse for satellite aerosol data.

>>> report = aodlake.load("granules/", "warehouse")
>>> aodlake.connect("warehouse").sql("from seasonal(quality := 'best')").df()
"""

from .api import (
    add_places,
    catalog_script,
    cite,
    compact,
    connect,
    demo,
    describe,
    draw,
    extract,
    fetch_granules,
    list_places,
    load,
    match,
    publish,
    query,
    remove,
    remove_places,
    repair,
    status,
    sync,
    to_xarray,
    verify,
    write_catalog,
)
from .errors import (
    AnalysisWarning,
    AodlakeError,
    PlacesWarning,
    QueryError,
    UsageError,
    WarehouseBusy,
    WarehouseError,
    WarehouseWarning,
)
from .progress import Observer
from .report import LoadReport
from .version import __version__ as __version__

__all__ = [
    "AnalysisWarning",
    "AodlakeError",
    "LoadReport",
    "Observer",
    "PlacesWarning",
    "QueryError",
    "UsageError",
    "WarehouseBusy",
    "WarehouseError",
    "WarehouseWarning",
    "add_places",
    "catalog_script",
    "cite",
    "compact",
    "connect",
    "demo",
    "describe",
    "draw",
    "extract",
    "fetch_granules",
    "list_places",
    "load",
    "match",
    "publish",
    "query",
    "remove",
    "remove_places",
    "repair",
    "status",
    "sync",
    "to_xarray",
    "verify",
    "write_catalog",
]
