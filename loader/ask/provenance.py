"""What a file says of how it was made: version, query, products, quality rule, dates and references."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress

from ..catalog import describe
from ..errors import in_words, one_line
from ..products import BY_LABEL, PRODUCTS, VARIABLES
from ..version import __version__
from .calls import BAD_ARGUMENTS
from .citations import Dataset, by_processing, citations_for, datasets_held
from .origin import Origin
from .session import Session
from .warnings.parts import Question
from .warnings.selection import parts_read

Provenance = Mapping[str, str]


def provenance_of(session: Session, origin: Origin) -> Provenance:
    """Give the attributes that every kind of file records. Those with nothing to say are left out."""
    tables = sorted(origin.unselected_tables)
    datasets, rules = datasets_held(session, tables), []
    for question in origin.questions:
        selected = _selected(session, question)
        datasets += selected
        rules.append(_quality(session, question, {each.table for each in selected}))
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


def _selected(session: Session, question: Question) -> list[Dataset]:
    """Give the datasets that have selected pixels. A `source` is not read again to find them."""
    values, parts = question.values, []
    if not values.get("source"):
        with suppress(*BAD_ARGUMENTS):
            parts = parts_read(session.connection, question)
    variable = values.get("variable", "aod_550")
    found = [
        Dataset(BY_LABEL[part.product].table, *part[:3], str(part.first_date), str(part.last_date))
        for part in parts
        if BY_LABEL[part.product].has(variable)
        and values.get("surface") in (None, part.surface)
        and getattr(part, f"n_{question.counted_quality}")
    ]
    return [each for dataset in found for each in by_processing(session, dataset)]


def _quality(session: Session, question: Question, tables: set[str]) -> str:
    """Name a question's quality, with each product's rule for it."""
    values = question.values
    if values.get("where"):
        return "a rule of the user's own"
    if "quality" not in values:
        return "none but the query's own"
    quality, variable = values["quality"], values.get("variable", "aod_550")
    named = f"{quality} for {variable}"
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
