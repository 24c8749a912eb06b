"""A call of a public macro, as a request."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from ..catalog.describe import DASHBOARD_VIEWS
from ..catalog.parameter_types import BOOLEAN, INTEGER, NUMBER, TEXT, TIME
from ..catalog.parameters import SHARED, Argument
from ..catalog.templates import public_macros
from ..errors import UsageError, in_words
from ..products import PIXEL_PRODUCTS, PRODUCTS, TABLES
from .request import Request

_OF_ALL_PIXELS = {"aod", "aod_recommended", *DASHBOARD_VIEWS}
_SHARED = {each.name: each for each in SHARED}
# Of the arguments whose default does not show it.
_KINDS = dict.fromkeys(
    ("radius_km", "min_coverage", "lat", "lon", "lat1", "lon1", "lat2", "lon2"), NUMBER
)
_KINDS |= dict.fromkeys(("box_pixels", "min_pixels", "min_days", "word", "value", "byte"), INTEGER)
_KINDS |= {"moment": TIME, "observed_at": TIME}


def selects_pixels(macro: str) -> bool:
    return (
        macro in public_macros()
        and "start_date" in (own := public_macros()[macro].parameters)
        and "source" in own
    )


def _argument(name: str, default: str | None) -> Argument:
    text = (default or "null").strip("'")
    if name in _SHARED:
        return _SHARED[name] if text == "null" else replace(_SHARED[name], default=text)
    by_default = BOOLEAN if text in ("true", "false") else NUMBER if text[0].isdigit() else TEXT
    return Argument(name, _KINDS.get(name, by_default), "", text)


def request_of(macro: str, given: Mapping[str, object], **facts: Any) -> Request:
    defaults = public_macros()[macro].parameters
    if lacking := [name for name, default in defaults.items() if not default and name not in given]:
        raise UsageError(f"{macro} needs {in_words(lacking, 'and')}")
    reads = next((table for table in TABLES if macro == f"{table}_map"), "")
    parameters = [_argument(*each) for each in defaults.items()]
    request = Request.of(
        macro, parameters, given, reads=reads, **{"macros": frozenset([macro])} | facts
    )
    return replace(request, places=request.own.get("stations", request.places))


def call_of(macro: str) -> str:
    """Give the query that calls it, with each argument as a parameter to bind."""
    definition = public_macros()[macro]
    call = f"{macro}({', '.join(f'{name} := ${name}' for name in definition.parameters)})"
    return f"from {call}" if definition.is_table else f"select {call} as {macro}"


def tables_read(views: set[str], macros: frozenset[str]) -> frozenset[str]:
    """Give the products behind these views. One without pixels is also read by the macros named after it."""
    tables = views & PRODUCTS.keys()
    tables |= {
        t
        for t, own in PRODUCTS.items()
        if not own.has_pixels and any(m.startswith(t) for m in macros)
    }
    if views & _OF_ALL_PIXELS:
        tables |= {product.table for product in PIXEL_PRODUCTS}
    return frozenset(tables)
