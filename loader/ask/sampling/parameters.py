"""The parameters that `extract` and `match` share."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from ...catalog.parameter_types import BOOLEAN, INTEGER, MINUTES, POSITIVE, SHARE, TEXT, one_of
from ...catalog.parameters import PERIOD, PLACE_PERIODS, SHARED, Argument
from ...errors import UsageError, in_words
from ..binding import bind

WITHIN_A_DAY = ("day", "hour", "overpass")
PARAMETERS = (
    replace(PERIOD, kind=one_of(PLACE_PERIODS), meaning=in_words(PLACE_PERIODS)),
    Argument("radius_km", POSITIVE, "radius around each point"),
    Argument("box_pixels", INTEGER, "side of a box of native pixels"),
    Argument("min_pixels", INTEGER, "fewest pixels in a row", default="1"),
    *SHARED,
    Argument("min_coverage", SHARE, "least share of a place that a day must have seen"),
    Argument("min_days", INTEGER, "fewest days in a row"),
    Argument("where", TEXT, "a rule over a product's columns, in place of quality"),
    Argument("columns", TEXT, "further pixel columns to average"),
    Argument("every_day", BOOLEAN, "a row for every place and day", default="false"),
    Argument("weights", TEXT, "area, or a raster of counts such as people"),
)
DEFAULT_WINDOW_MINUTES = 30
_OF_COMMAND = {
    "extract": PARAMETERS,
    "match": (
        *PARAMETERS,
        Argument("window_minutes", MINUTES, "greatest difference in time, either way"),
    ),
}


def checked(command: str, given: Mapping[str, object]) -> dict[str, Any]:
    """Give a value for every parameter, and refuse those that do not go together."""
    values = bind(command, _OF_COMMAND[command], {k: v for k, v in given.items() if v is not None})
    if values["radius_km"] and values["box_pixels"] is not None:
        raise UsageError("give a radius or a box, not both")
    if values["where"]:
        if given.get("quality") not in (None, "all"):
            raise UsageError(
                "--where takes the place of --quality; add is_best or is_recommended to it"
            )
        values["quality"] = "all"
    if values["every_day"] and values["period"] != "day":
        raise UsageError("--every-day gives a row for each day, so it takes no other --period")
    if (values["min_days"] or 1) > 1 and values["period"] in WITHIN_A_DAY:
        raise UsageError("--min-days is for a period longer than a day, such as --period month")
    return values
