"""The one definition of the shared arguments. To add one, add it at the end of SHARED.

In sql/ and queries/, these stand for them:

    $shared_defaults     in a macro's signature: each with its default
    $shared              in a call: each passed on by name
    $shared_but_dates    the same without start_date and end_date
    $shared_but_NAME     the same without that argument
    $shared_filters      the same without those that change what the rows say
    $shared_checks       gives 1, or raises an error that names the wrong one
    $shared_conditions   true of a row, called `pixel`, that they select
    $summaries_suffice   true unless one is given that asks for a column that summaries lack
    $summary_conditions  $shared_conditions for a summary row, when they do suffice
"""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ..errors import UsageError, in_words
from ..products import PIXEL_LABELS, PLATFORMS
from .parameter_types import (
    BOOLEAN,
    COLLECTION,
    DATE,
    LATITUDE,
    LONGITUDE,
    MONTHS,
    TEXT,
    Kind,
    one_of,
)
from .quoting import fill, literal

QUALITIES = ("best", "recommended", "all")
SURFACES = ("land", "water", "coast", "snow", "ice")
VARIABLES = ("aod_550", "aod_470", "aod_550_dt", "aod_550_db")
_IN_SUMMARIES = {
    "product",
    "platform",
    "collection",
    "date",
    "surface",
    "is_best",
    "is_recommended",
    "lat",
    "lon",
}


class Limit(NamedTuple):
    """Another argument that this one must not pass."""

    argument: str
    relation: str
    sql_type: str


@dataclass(frozen=True)
class Argument:
    name: str
    kind: Kind
    meaning: str
    default: str = "null"
    condition: str | None = None  # SQL, with each argument as $name
    limit: Limit | None = None
    reshapes: bool = False  # it changes what the rows say, which sql/macros/pixels.sql does

    @property
    def default_in_sql(self) -> str:
        return self.default if self.default in ("null", "false") else literal(self.default)

    def value(self, given: object) -> object:
        if isinstance(given, Iterable) and not isinstance(given, str):
            given = ",".join(map(str, given))
        text = "null" if given is None else str(given)
        if text == "null" == self.default:
            return None
        try:
            return self.kind.convert(text)
        except ValueError:
            raise UsageError(f"{self.name} must be {self.kind.wanted}; got {text!r}") from None

    @property
    def needs_pixels(self) -> bool:
        columns = set(re.findall(r"pixel\.(\w+)", self.condition or ""))
        return self.reshapes or not columns <= _IN_SUMMARIES

    @property
    def past_limit(self) -> str:
        assert self.limit
        return f"{self.name} must not be {self.limit.relation} {self.limit.argument}"


def _label(name: str, choices: Sequence[str]) -> Argument:
    """Selects one value of the column of the same name."""
    condition = f"${name} is null or pixel.{name} = ${name}"
    return Argument(name, one_of(choices), in_words(choices), condition=condition)


SHARED = (
    Argument(
        "quality",
        one_of(QUALITIES),
        "best, recommended or all; describe is_best or is_recommended for each product's rule",
        default="recommended",
        condition="_has_quality($quality, pixel.is_best, pixel.is_recommended)",
    ),
    Argument(
        "start_date",
        DATE,
        "first day to include",
        condition="_between_dates(pixel.date, $start_date, $end_date)",
        limit=Limit("end_date", "after", "date"),
    ),
    Argument("end_date", DATE, "last day to include"),
    Argument(
        "west",
        LONGITUDE,
        "western edge in degrees; greater than east crosses the dateline",
        condition="_in_box(pixel.lat, pixel.lon, $west, $south, $east, $north)",
    ),
    Argument(
        "south",
        LATITUDE,
        "southern edge in degrees",
        limit=Limit("north", "greater than", "double"),
    ),
    Argument("east", LONGITUDE, "eastern edge in degrees"),
    Argument("north", LATITUDE, "northern edge in degrees"),
    _label("platform", PLATFORMS),
    _label("product", list(PIXEL_LABELS)),
    _label("surface", SURFACES),
    Argument("variable", one_of(VARIABLES), in_words(VARIABLES), default="aod_550", reshapes=True),
    Argument(
        "collection",
        COLLECTION,
        "the producer's version, such as 061 or 006",
        condition="$collection is null or pixel.collection = _three_digits($collection)",
    ),
    Argument(
        "months",
        MONTHS,
        "only these months; if they wrap the new year, they count toward the later year",
        condition="$months is null or list_contains($months::integer[], month(pixel.date)::integer)",
    ),
    Argument(
        "local_day", BOOLEAN, "use local solar days, not UTC days", default="false", reshapes=True
    ),
    Argument("source", TEXT, "a view, table or CTE to read in place of aod", reshapes=True),
)
PERIODS = ("day", "month", "season", "year", "calendar_month", "calendar_season", "all")
PERIOD = Argument("period", one_of(PERIODS), in_words(PERIODS), default="day")
# Programs may pass arguments by position, so any beyond these go at the very end of a signature.
_IN_FIRST_RELEASE = 10

_SIGNATURE = re.compile(r"(?<=create macro )(\w+)\(([^()]*\$shared_defaults[^()]*?)\s*\)")


def _with_defaults(signature: re.Match[str]) -> str:
    """An argument that the signature names itself keeps that place and that default."""

    def defaults(arguments: Sequence[Argument]) -> list[str]:
        return [
            f"{each.name} := {each.default_in_sql}"
            for each in arguments
            if not re.search(rf"\b{each.name} :=", signature[2])
        ]

    first, later = defaults(SHARED[:_IN_FIRST_RELEASE]), defaults(SHARED[_IN_FIRST_RELEASE:])
    listed = fill(signature[2], {"shared_defaults": ", ".join(first)})
    return f"{signature[1]}({', '.join([listed, *later])})"


def _checks() -> str:
    checks = []
    for each in SHARED:
        check = each.kind.check.format(name=each.name)
        if each.default == "null":
            check = f"case when {each.name} is null then 1 else {check} end"
        checks.append(check)
        if limit := each.limit:
            in_order = f"{each.name}::{limit.sql_type} <= {limit.argument}::{limit.sql_type}"
            checks.append(f"_require(coalesce({in_order}, true), {literal(each.past_limit)})")
    return "\n    * ".join(checks)


def _conditions(arguments: Iterable[Argument]) -> str:
    return "\n    and ".join(f"({each.condition})" for each in arguments if each.condition)


def expand_in_query(sql: str, taken: Sequence[Argument]) -> str:
    """Write out these shared arguments, as parameters to bind."""
    passed = {each.name: f"{each.name} := ${each.name}" for each in taken}
    uses = {
        "shared": ", ".join(passed.values()),
        "shared_but_dates": ", ".join(v for k, v in passed.items() if not k.endswith("_date")),
        "shared_filters": ", ".join(passed[each.name] for each in taken if not each.reshapes),
        "shared_conditions": _conditions(taken),
    }
    for name in passed:
        uses[f"shared_but_{name}"] = ", ".join(v for k, v in passed.items() if k != name)
    return fill(sql, uses)


def expand_in_macros(sql: str) -> str:
    """Write out all the shared arguments, as a macro's own."""
    sql = expand_in_query(_SIGNATURE.sub(_with_defaults, sql), SHARED)
    unset = (
        f"{each.name} is not distinct from {each.default_in_sql}"
        for each in SHARED
        if each.needs_pixels
    )
    uses = {
        "shared_checks": _checks(),
        "summaries_suffice": " and ".join(unset),
        "summary_conditions": _conditions(each for each in SHARED if not each.needs_pixels),
    }
    return fill(fill(sql, uses), {each.name: each.name for each in SHARED})
