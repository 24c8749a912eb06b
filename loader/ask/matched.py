"""The view `_matched`: our columns for each row of `_keys`, by sql/places/matching.sql."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from ..catalog.quoting import quoted_name
from ..errors import UsageError, argument, count_of, in_words
from ..places.parquet import has_polygons
from ..places.read.files import LOG
from .request import Request
from .sampler import Sampler
from .session import Session
from .steps import Steps
from .warnings.parts import Part
from .warnings.places import warn_of_what_was_found

# How many days from a row's interval its pixels may be dated. Pooled periods have no limit.
REACH = {"day": 0, "days": 0, "month": 31, "season": 92, "year": 366, "interval": 1, "overpass": 1}
_OF_SEVERAL_DAYS = ("days", "month", "season", "year")
_TIMED = ("interval", "overpass")
_ONLY_FOR = {  # the columns that only some kinds of rows have
    "platform": ("overpass",),
    "observed_at": _TIMED,
    "n_days_asked": _OF_SEVERAL_DAYS,
    "n_days_loaded": _OF_SEVERAL_DAYS,
}
_AMONG = "select place from _keys"


def make_matched(
    session: Session,
    requests: dict[str, Request],
    lags: Sequence[str],
    file: Path,
    kind: str,
    includes_end: bool,
) -> tuple[Request, list[Part]]:
    """Make the view, and give the first request as it was run, with the parts that it read.

    The requests and the lags are each given by the ending of its columns' names.
    `_keys` has all the rows for each lag in turn.
    """
    shared = _scan_once(session, list(requests.values()), file, kind, includes_end)
    run: list[Request] = []
    sides: list[str] = []
    for (ending, request), totals in zip(requests.items(), shared, strict=True):
        sampler = Sampler(session, request, file, _AMONG)
        wanted = _ask(sampler, kind, includes_end)
        sampler.find(kind in _TIMED, "_asked" * (kind in ("interval", "days")), wanted, totals)
        products = _keep_one_product(sampler)
        if not run:
            parts = warn_of_what_was_found(sampler)
        _pair(sampler, table := f"_rows_{len(run)}", kind, products)
        run.append(sampler.request)
        sides += (
            _of_one_lag(sampler, table, n, len(lags), ending + lag) for n, lag in enumerate(lags)
        )
    view = f"create temp view _matched as from {' positional join '.join(sides)}"
    session.run(lambda: session.connection.execute(view))
    return run[0], parts


def _ask(sampler: Sampler, kind: str, includes_end: bool) -> str:
    """Make `_asked`. Name the table of each place's first and last day, if those are limited."""
    # A warning names a place by its first line, since its ID or its position may be a subject's.
    sampler.make(
        "_places",
        "select own.* replace ('line ' || line as name) from _places as own"
        " join (select place, min(line) as line from _keys group by place) using (place)",
    )
    sampler.make(
        "_asked",
        "from _asked_rows('_keys', '_places', $kind, $months, $local_day, $includes_end)",
        kind=kind,
        includes_end=includes_end,
    )
    if kind not in REACH:
        return ""
    sampler.make(
        "_wanted",
        "select place, min(first_day) as first_day, max(last_day) as last_day from _asked group by place",
    )
    return "_wanted"


def _scan_once(
    session: Session, requests: Sequence[Request], file: Path, kind: str, includes_end: bool
) -> list[str]:
    """Total the pixels at points for several requests together, and give the query of each one's totals."""
    if len(requests) == 1 or has_polygons(file):
        return [""] * len(requests)
    samplings = list(dict.fromkeys((each.radius_km, each.box_pixels) for each in requests))
    radius_km, box_pixels = (
        max(filter(None, own), default=None) for own in zip(*samplings, strict=True)
    )
    platforms = {each.platform for each in requests}
    widest = replace(
        requests[0],
        radius_km=radius_km,
        box_pixels=box_pixels,
        platform=platforms.pop() if len(platforms) == 1 else None,
    )
    sampler = Sampler(session, widest, file, _AMONG)
    sampler.total_each(samplings, kind in _TIMED, _ask(sampler, kind, includes_end))
    n, platform = len(samplings), "platform" if kind in _TIMED else "null::varchar"
    return [
        f"select * replace (place // {n} as place, {platform} as platform) from _of_each_sampling as own"
        f" where own.place % {n} = {samplings.index((each.radius_km, each.box_pixels))}"
        " and ($platform::varchar is null or own.platform = $platform)"
        for each in requests
    ]


def _keep_one_product(sampler: Sampler) -> list[str]:
    """Keep the one product that has pixels for the rows. Without any, give all that might have had."""
    counted = (
        "select product, count_if(has_value)::bigint as n from {}"
        " where product is not null group by all order by n = 0, product"
    )
    if len(counts := sampler.rows(counted.format("_found"))) > 1:  # some may be for no row's time
        counts = sampler.rows(counted.format("_paired('_asked', '_found', $period = 'overpass')"))
    if len(several := [f"{name} for {count_of(n, 'row')}" for name, n in counts if n]) > 1:
        raise UsageError(
            f"a row takes one product, and there is {in_words(several, 'and')}; choose with {argument('product')}"
        )
    sampler.rows("delete from _found where product != $own", own=counts[0][0] if counts else "")
    return [counts[0][0]] if several else sampler.products_held()


def _pair(sampler: Sampler, table: str, kind: str, products: list[str]) -> None:
    """Make a table of the rows in order, with the columns that this kind of row has."""
    others = ", ".join(column for column, kinds in _ONLY_FOR.items() if kind not in kinds)
    sampler.make(
        table,
        f"select * exclude ({others}) from _matched_rows('_asked', '_found', '_places', '_tiles', '_looks',"
        " '_unkept', $kind, $products::varchar[], $start_date, $end_date, $months, $local_day)",
        kind=kind,
        products=products,
    )


def _of_one_lag(steps: Steps, table: str, nth_lag: int, n_lags: int, ending: str) -> str:
    """Give the query of one lag's rows, with this ending to their columns' names."""
    rows = steps.session.connection.table(table)
    n_rows = len(rows) // n_lags
    own = f"from {table} where _row >= {nth_lag * n_rows} and _row < {(nth_lag + 1) * n_rows}"
    LOG.info(
        "found an AOD%s for %s of %s",
        ending and f" in aod_mean{ending}",
        f"{steps.column(f'select count(product) {own}')[0]:,}",
        count_of(n_rows, "row"),
    )
    names = (f"{quoted_name(name)} as {quoted_name(name + ending)}" for name in rows.columns[1:])
    return f"(select {', '.join(names)} {own})"
