"""AOD at points or in polygons, in one step: `aodlake extract`."""

from collections.abc import Mapping
from typing import Any

from ..errors import UsageError
from ..places.model import Hints
from .sampling import holdings
from .sampling.parameters import checked
from .sampling.sampler import Sampled, Sampler, places_file
from .session import Session
from .warnings.places import question_of, warn_of_empty_places, warn_of_what_was_found


def extract(session: Session, places: Any, hints: Hints, given: Mapping[str, object]) -> Sampled:
    """Give the AOD at the places, as a temporary table of the session's connection."""
    values = checked("extract", given)
    with places_file(session, places, hints) as file:
        sampler = Sampler(session, values, file)
        sampler.resolve_places()
        sampler.find()
    if values["period"] != "overpass":
        for column in ("platform", "observed_at"):
            sampler.rows(f"alter table _found drop column {column}")
    warn_of_what_was_found(sampler, question := question_of(sampler))
    warn_of_empty_places(sampler)
    if values["every_day"]:
        _add_the_other_days(sampler)
    _keep_names_apart(sampler)
    sampler.make_of("_ends", holdings.first_and_last_days(session), product="varchar", date="date")
    sampler.make(
        "_extract",
        "from _extracted('_given', '_found', '_ends', $period, $start_date, $end_date, $months)",
    )
    return Sampled(session.connection.table("_extract"), question)


def _add_the_other_days(sampler: Sampler) -> None:
    sampler.find_looks()
    sampler.make(
        "_found",
        "from _every_day('_places', '_found', '_tiles', '_looks', '_unkept', $products::varchar[],"
        " $start_date, $end_date, $months, $local_day)",
        products=holdings.products_held(sampler.session, sampler.values) or [None],
    )
    if not sampler.rows("from _found limit 1"):
        raise UsageError("--every-day found no day to list; give --start and --end")


def _keep_names_apart(sampler: Sampler) -> None:
    """Rename each of the user's columns that has the name of one of ours."""
    connection = sampler.session.connection
    theirs = {name.lower(): name for name in connection.table("_given").columns}
    for ours in sorted(
        {name.lower() for name in connection.table("_found").columns if name[0] != "_"}
        & theirs.keys()
    ):
        new = f"place_{theirs[ours]}"
        while new.lower() in theirs:
            new = f"place_{new}"
        sampler.rename("_given", ours, new)
