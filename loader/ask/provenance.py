"""What a file says of how it was made: version, query, products, quality rule, dates and references.

A file goes to people who may see only its rows. So it gets no text of the user's, no path and no position.
"""

import shlex
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from numbers import Number

from ..catalog import describe
from ..catalog.parameter_types import TEXT
from ..catalog.parameters import SHARED
from ..catalog.quoting import literal
from ..errors import in_words, one_line
from ..products import BY_LABEL, PIXEL_PRODUCTS, PRODUCTS, VARIABLES
from ..version import __version__
from .citations import Dataset, by_processing, citations_for, datasets_held
from .macros import tables_read
from .request import Request
from .runner import BAD_ARGUMENTS
from .session import Session
from .warnings.parts import Part
from .warnings.selection import parts_read

Provenance = Mapping[str, str]

_WITHHELD = "?"
_POSITIONS = {"lat", "lon", "west", "south", "east", "north"}
_CHOICES = {each.name for each in SHARED if each.kind is not TEXT}
_CHOICES |= {"period", "statistic", "algorithm", "baseline_start", "baseline_end", "moment"}


@dataclass(frozen=True)
class Origin:
    """How a result was asked for."""

    query: str = ""  # the command, or the macros and views that some SQL reads
    requests: Sequence[Request] = ()  # one for each selection of pixels
    tables: frozenset[str] = frozenset()  # those of which no request says which rows were read
    defining: Request | None = None  # any that alone decides its periods and its grid
    is_repeatable: bool = True
    is_whole: bool = False  # it is SQL that gives every row of `defining`
    parts: Sequence[Part] | None = None  # those that the first request read, if it has been run

    @classmethod
    def of_command(
        cls, command: str, request: Request, parts: Sequence[Part] | None = None
    ) -> "Origin":
        settings = [word for setting in as_recorded(request) for word in ("-p", setting)]
        tables = set(tables_read(set(), request.macros))
        if source := request.source:
            tables |= {source} if source in PRODUCTS else {each.table for each in PIXEL_PRODUCTS}
        query = shlex.join(["aodlake", *command.split(), *settings])
        return cls(query, [request], frozenset(tables), request, parts=parts)

    @classmethod
    def of_sql(
        cls,
        requests: Sequence[Request],
        tables: frozenset[str],
        defining: Request | None,
        is_repeatable: bool,
        is_whole: bool,
    ) -> "Origin":
        read = [*dict.fromkeys(map(_as_called, requests)), *sorted(tables)]
        query = f"SQL over {in_words(read, 'and')}" if read else "SQL"
        return cls(query, requests, tables, defining, is_repeatable, is_whole)


def _is_recorded(name: str, value: object) -> bool:
    """Say whether an argument's value may go into a file."""
    is_harmless = (
        name in _CHOICES or isinstance(value, Number) or (name, value) == ("weights", "area")
    )
    return is_harmless and name not in _POSITIONS


def as_recorded(request: Request) -> list[str]:
    """Give each parameter that was set, as name=value."""
    values = request.values
    return [
        f"{name}={_as_typed(typed) if _is_recorded(name, values[name]) else _WITHHELD}"
        for name, typed in request.given.items()
    ]


def _as_typed(value: object) -> str:
    return ",".join(map(str, value)) if isinstance(value, list) else str(value)


def _as_called(request: Request) -> str:
    def written(name: str, typed: object) -> str:
        if not _is_recorded(name, request.values[name]):
            return _WITHHELD
        return literal(str(typed)) if isinstance(typed, str | date) else str(typed).lower()

    arguments = (f"{name} := {written(name, typed)}" for name, typed in request.given.items())
    return f"{request.name}({', '.join(arguments)})"


def provenance_of(session: Session, origin: Origin) -> Provenance:
    """Give the attributes that every kind of file records. Those with nothing to say are left out."""
    tables = sorted(origin.tables)
    datasets, rules = datasets_held(session, tables), []
    for n, request in enumerate(origin.requests):
        selected = _selected(session, request, None if n else origin.parts)
        datasets += selected
        rules.append(_quality(session, request, {each.table for each in selected}))
    caveats = list(_caveats(session, datasets, tables))
    is_made_up = session.warehouse.marker().get("synthetic") == "only"
    links = (each.link for own in citations_for(datasets).values() for each in own)
    fields = {
        "version": __version__,
        "query": one_line(origin.query),
        "products": _joined(_products(datasets)),
        "quality": _joined(rules) or "none but the query's own",
        "dates": _joined(_dates(datasets)),
        "references": "" if is_made_up else " ".join(links),
        "caveats": _joined(caveats),
    }
    return {f"aodlake_{name}": text for name, text in fields.items() if text}


def as_text(provenance: Provenance) -> str:
    """Give it as one text, for a file that has no attributes of our own choosing."""
    return "\n".join(f"{name}: {text}" for name, text in provenance.items())


def _joined(texts: Iterable[str]) -> str:
    return one_line("; ".join(dict.fromkeys(texts)))


def _selected(session: Session, request: Request, parts: Sequence[Part] | None) -> list[Dataset]:
    """Give the datasets that have selected pixels. A `source` is not read again to find them."""
    if "start_date" not in request.taken or request.source:
        return []
    if parts is None:
        with suppress(*BAD_ARGUMENTS):
            parts = parts_read(session.connection, request)
    found = [
        Dataset(BY_LABEL[part.product].table, *part[:3], str(part.first_date), str(part.last_date))
        for part in parts or ()
        if BY_LABEL[part.product].has(request.variable)
        and request.surface in (None, part.surface)
        and getattr(part, f"n_{request.counted_quality}")
    ]
    return [each for dataset in dict.fromkeys(found) for each in by_processing(session, dataset)]


def _quality(session: Session, request: Request, tables: set[str]) -> str:
    """Name a request's quality, with each product's rule for it."""
    if "quality" not in request.taken:
        return "none but the query's own"
    quality, variable = request.quality, request.variable
    named = f"{quality} for {variable}" + ", narrowed by a rule of the user's own" * bool(
        request.where
    )
    if quality == "all" or not tables or VARIABLES[variable].rule:
        return named
    rules = [
        f"{table}: {row[3]}"
        for table in sorted(tables)
        for row in describe.columns(session.connection, table).rows
        if row[0] == f"is_{quality}"
    ]
    return f"{named} ({'. '.join(rules)})"


def _by_product(datasets: list[Dataset]) -> Iterator[tuple[str, list[Dataset]]]:
    for product in sorted({each.product for each in datasets}):
        yield product, [each for each in datasets if each.product == product]


def _products(datasets: list[Dataset]) -> Iterator[str]:
    for product, own in _by_product(datasets):
        text = product
        for lead, names in (
            ("from", {each.platform for each in own}),
            ("in collection", {each.collection for each in own}),
        ):
            if known := sorted(filter(None, names)):
                text += f" {lead} {in_words(known, 'and')}"
        if any(each.is_nrt for each in own):
            text += (
                f", {'all' if all(each.is_nrt for each in own) else 'partly'} near-real-time (NRT)"
            )
        yield text


def _dates(datasets: list[Dataset]) -> Iterator[str]:
    for product, own in _by_product(datasets):
        if PRODUCTS[own[0].table].partition != "month":  # whose files are dated by their first day
            first, last = min(each.first_date for each in own), max(each.last_date for each in own)
            yield f"{product} {first} to {last}"


def _caveats(session: Session, datasets: list[Dataset], unselected: list[str]) -> Iterator[str]:
    if session.warehouse.marker().get("synthetic"):
        yield "the warehouse holds SYNTHETIC DATA"
    read = {each.table for each in datasets}
    # Where they are is left unsaid, as it may be a position.
    yield from (
        f"{table} holds only some places" for table in read & session.only_some_places().keys()
    )
    if any(each.is_nrt for each in datasets):
        yield "near-real-time (NRT) data are preliminary, and the standard product will replace them"
    if whole := [table for table in unselected if table in read]:
        yield (
            f"products and dates describe all that is held of {in_words(whole, 'and')}, "
            "and the query may have used less"
        )
