"""The table `_matched`: our columns for each row of `_keys`, by sql/places/matching.sql."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from ..errors import UsageError, argument, count_of, in_words
from ..places.parquet import has_polygons
from ..places.read.files import LOG
from .request import Request
from .sampler import Sampler
from .session import Session
from .steps import Steps
from .warnings.places import warn_of_what_was_found

# How many days from a row's interval its pixels may be dated. Pooled periods have no limit.
REACH = {"day": 0, "days": 0, "month": 31, "season": 92, "year": 366, "interval": 1, "overpass": 1}
_OF_SEVERAL_DAYS = ("days", "month", "season", "year")
_TIMED = ("interval", "overpass")
_AMONG = "select place from _keys"


def make_matched(
    session: Session,
    requests: dict[str, Request],
    lags: Sequence[str],
    file: Path,
    kind: str,
    includes_end: bool,
) -> Request:
    """Make the table, and give the first request as it was run.

    The requests and the lags are each given by the ending of its columns' names.
    `_keys` has all the rows for each lag in turn.
    """
    shared = _scan_once(session, list(requests.values()), file, kind, includes_end)
    run: list[Request] = []
    parts: list[str] = []
    for (ending, request), totals in zip(requests.items(), shared, strict=True):
        sampler = Sampler(session, request, file, _AMONG)
        wanted = _ask(sampler, kind, includes_end)
        sampler.find(kind in _TIMED, "_asked" * (kind in ("interval", "days")), wanted, totals)
        products = _keep_one_product(sampler)
        if not run:
            warn_of_what_was_found(sampler)
        _pair(sampler, kind, products)
        run.append(sampler.request)
        for n, lag in enumerate(lags):
            parts.append(f"_part_{len(parts)}")
            _keep_part(sampler, parts[-1], n, len(lags), ending + lag)
    sampler.make("_matched", f"from {' positional join '.join(parts)}")
    return run[0]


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
    sampler.make("_found", "from _paired('_asked', '_found', $period = 'overpass')")
    counts = sampler.rows(
        "select product, count_if(has_value)::bigint as n from _found group by all order by n = 0, product"
    )
    if len(several := [f"{name} for {count_of(n, 'row')}" for name, n in counts if n]) > 1:
        raise UsageError(
            f"a row takes one product, and there is {in_words(several, 'and')}; choose with {argument('product')}"
        )
    if counts:
        sampler.rows("delete from _found where product != $own", own=counts[0][0])
    return [counts[0][0]] if several else sampler.products_held()


def _pair(sampler: Sampler, kind: str, products: list[str]) -> None:
    """Make `_rows`, with the columns that this kind of row has."""
    tables = "'_places', '_tiles', '_looks', '_unkept'"
    sampler.make(
        "_rows",
        f"from _matched_rows('_asked', '_found', {tables}, $kind, $products::varchar[], $local_day)",
        kind=kind,
        products=products,
    )
    for column in {"overpass": (), "interval": ("platform",)}.get(
        kind, ("platform", "observed_at")
    ):
        sampler.rows(f"alter table _rows drop column {column}")
    if kind in _OF_SEVERAL_DAYS:
        names = sampler.session.connection.table("_rows").columns
        before = ", ".join(names[: names.index("n_days") + 1])
        # A day that has pixels was loaded, at least in part.
        sampler.make(
            "_rows",
            f"""
            select {before}, n_days_asked, greatest(n_days_loaded, n_days) as n_days_loaded,
                _rows.* exclude ({before})
            from _rows
            left join _days_loaded(
                '_asked', {tables}, $products::varchar[], $start_date, $end_date, $months, $local_day
            ) using (_row)
            """,
            products=products,
        )


def _keep_part(steps: Steps, table: str, nth_lag: int, n_lags: int, ending: str) -> None:
    """Make a table of one lag's rows, in the user's order."""
    steps.make(
        table,
        "select * exclude (_row) from _rows"
        f" where _row * {n_lags} // (select count(*) from _keys) = {nth_lag} order by _row",
    )
    [(n_found, n_rows)] = steps.rows(f"select count(product), count(*) from {table}")
    LOG.info(
        "found an AOD%s for %s of %s",
        ending and f" in aod_mean{ending}",
        f"{n_found:,}",
        count_of(n_rows, "row"),
    )
    for name in steps.session.connection.table(table).columns if ending else ():
        steps.rename(table, name, name + ending)
