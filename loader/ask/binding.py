"""From the values that a user gives in Python or on the command line to values that SQL takes."""

import uuid
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from ..catalog.parameters import Argument
from ..errors import UsageError
from .tokens import strings, words

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection


def bind(owner: str, parameters: Sequence[Argument], given: Mapping[str, object]) -> dict[str, Any]:
    """Give a checked value for every parameter."""
    names = [parameter.name for parameter in parameters]
    for unknown in given.keys() - set(names):
        raise UsageError(f"{owner} has no parameter {unknown!r}; it has {', '.join(names)}")
    values: dict[str, Any] = {p.name: p.value(given.get(p.name, p.default)) for p in parameters}
    for parameter in parameters:
        if parameter.limit:
            ends = [values[parameter.name], values[parameter.limit.argument]]
            if None not in ends and ends[0] > ends[1]:
                raise UsageError(parameter.past_limit)
    return values


def with_named_source(connection: "DuckDBPyConnection", values: dict[str, Any]) -> dict[str, Any]:
    """Replace a query given as `source` with the name of a temporary view of it.

    A command has nowhere else to define a view.
    """
    first, *others = words(values.get("source") or "") or [""]
    if first not in ("select", "from", "with") or not (others or strings(values["source"])):
        return values
    statement, *later = connection.extract_statements(values["source"])
    if later or statement.type.name != "SELECT":
        raise UsageError("source must be a name, or a single SELECT")
    name = f"_source_{uuid.uuid4().hex}"
    connection.execute(f"create temp view {name} as {statement.query}")
    return values | {"source": name}
