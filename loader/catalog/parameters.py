"""The one definition of the shared arguments. To add one, add it to SHARED."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ..errors import UsageError, in_words
from ..products import PIXEL_LABELS, PIXEL_PRODUCTS, PLATFORMS, VARIABLES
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
from .quoting import list_literal, literal

QUALITIES = ("best", "recommended", "all")
SURFACES = ("land", "water", "snow", "ice", "coast")  # in the order of MAIAC's codes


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
    fits_summaries: bool = False  # it asks only for columns that the summaries have
    is_null_in_sql: bool = False  # by default, so that SQL can tell whether it was named

    @property
    def needs_pixels(self) -> bool:
        return bool(self.reshapes or self.condition) and not self.fits_summaries

    @property
    def default_in_sql(self) -> str:
        if self.is_null_in_sql:
            return "null"
        return self.default if self.default in ("null", "true", "false") else literal(self.default)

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
    def past_limit(self) -> str:
        assert self.limit
        return f"{self.name} must not be {self.limit.relation} {self.limit.argument}"


def _label(name: str, choices: Sequence[str]) -> Argument:
    """Make an argument that selects one value of the column of the same name."""
    condition = f"${name} is null or pixel.{name} = ${name}"
    return Argument(
        name, one_of(choices), in_words(choices), condition=condition, fits_summaries=True
    )


SHARED = (
    Argument(
        "quality",
        one_of(QUALITIES),
        "best, recommended or all. The columns is_best and is_recommended hold each product's rule",
        default="recommended",
        condition="_has_quality($quality, pixel.is_best, pixel.is_recommended)",
        is_null_in_sql=True,
        fits_summaries=True,
    ),
    Argument(
        "start_date",
        DATE,
        "first day to include",
        condition="_between_dates(pixel.date, $start_date, $end_date)",
        fits_summaries=True,
        limit=Limit("end_date", "after", "date"),
    ),
    Argument("end_date", DATE, "last day to include"),
    Argument(
        "west",
        LONGITUDE,
        "western edge in degrees. If it is greater than east, the region crosses the dateline",
        condition="_in_box(pixel.lat, pixel.lon, $west, $south, $east, $north)",
        fits_summaries=True,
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
        condition="$collection is null or pixel.collection = _collection_code($collection)",
        fits_summaries=True,
    ),
    Argument(
        "months",
        MONTHS,
        "keep only these months. A run of them across the new year belongs to the later year",
        condition="$months is null or list_contains($months::integer[], month(pixel.date)::integer)",
        fits_summaries=True,
    ),
    Argument(
        "local_day",
        BOOLEAN,
        "days run from one solar midnight to the next. false gives UTC days",
        default="true",
        reshapes=True,
        fits_summaries=True,
    ),
    Argument("source", TEXT, "a view, table or CTE to read in place of aod", reshapes=True),
)
LOCAL_DAY_REACH = 2  # the most days between a pixel's local day and the one that it is filed under
PERIODS = ("day", "month", "season", "year", "calendar_month", "calendar_season", "all", "hour")
PLACE_PERIODS = (*PERIODS, "overpass")  # those of `extract` and `match`
PERIOD = Argument("period", one_of(PERIODS), in_words(PERIODS), default="day")


def checks() -> str:
    """Give SQL that is 1, or raises an error that names the wrong argument."""
    checks = []
    for each in SHARED:
        check = each.kind.check.format(name=each.name)
        if each.default_in_sql == "null":
            check = f"case when {each.name} is null then 1 else {check} end"
        checks.append(check)
        if limit := each.limit:
            in_order = f"{each.name}::{limit.sql_type} <= {limit.argument}::{limit.sql_type}"
            checks.append(f"_require(coalesce({in_order}, true), {literal(each.past_limit)})")
    return "\n    * ".join([*checks, *_checks_of_the_default_variable()])


def _checks_of_the_default_variable() -> Iterator[str]:
    """Refuse to answer with no rows for a product that has other wavelengths than the default."""
    for product in PIXEL_PRODUCTS:
        if not product.has("aod_550"):
            is_asked = (
                f"list_contains({list_literal(product.labels)}, product) and variable = 'aod_550'"
            )
            own = in_words(variable.name for variable in product.variables)
            cure = literal(f"{product.title} has no aod_550; set variable to {own}")
            yield f"_require(not coalesce({is_asked} and source is null, false), {cure})"


def conditions(arguments: Iterable[Argument]) -> str:
    """Give SQL that is true of a row, called `pixel`, that these arguments select."""
    return "\n    and ".join(f"({each.condition})" for each in arguments if each.condition)
