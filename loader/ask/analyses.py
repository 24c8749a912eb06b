"""The ready analyses of queries/. Parameters are bound as values, never pasted into the SQL.

A file starts with comment lines: a title, notes, a line for each parameter of its own, and a line
for the shared arguments, which may leave some out or give them another default:

    -- $name kind = default: what it means
    -- $shared except quality, product; south = 60

One that filters a product's own view by $shared_conditions takes only the arguments that filter, and
`local_day`. In it, $pixel_day is a pixel's day.
For its warnings, `-- $reads NAME` says that it reads only the products whose names begin so, and
`-- $losses MACRO` names the macro that says what its matching left out. `-- $averages region`
says that without places its means stand for the region, which must then have been kept whole.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from difflib import get_close_matches
from functools import cache
from importlib import resources
from itertools import takewhile

from ..catalog.describe import Page
from ..catalog.parameter_types import kind_named
from ..catalog.parameters import LOCAL_DAY_REACH, SHARED, Argument, conditions
from ..catalog.templates import expand_in_query, fill, public_macros, with_public_names
from ..errors import UsageError
from .request import Request

_PARAMETER = re.compile(r"^-- \$(\w+) (\S+) = (\S+): (.+)$", re.MULTILINE)
_SHARED_LINE = re.compile(r"^-- \$shared(?: except ([\w, ]+))?(?:; (.+))?$", re.MULTILINE)
_SETTING = re.compile(r"^-- \$(losses|reads|averages) (\w+)\n", re.MULTILINE)


@dataclass(frozen=True)
class Analysis:
    name: str
    title: str
    notes: str
    parameters: tuple[Argument, ...]
    sql: str
    reads: str = ""
    losses: str = ""
    averages: str = ""

    @property
    def page(self) -> Page:
        rows: list[tuple[object, ...]] = [
            (p.name, p.default, p.kind.name, p.meaning) for p in self.parameters
        ]
        return Page(f"{self.title} {self.notes}", ("parameter", "default", "type", "meaning"), rows)

    def request(self, given: Mapping[str, object]) -> Request:
        used = frozenset(re.findall(r"(\w+)\(", self.sql)) & public_macros().keys()
        return Request.of(
            self.name, self.parameters, given, reads=self.reads, macros=frozenset(used)
        )


def _shared_arguments(sql: str) -> list[Argument]:
    line = _SHARED_LINE.search(sql)
    if line is None:
        return []
    left_out = (line[1] or "").split(", ")
    defaults = dict(re.findall(r"(\w+) = (\w+)", line[2] or ""))
    is_of_a_view = "$shared_conditions" in sql
    return [
        replace(each, default=defaults.get(each.name, each.default))
        for each in SHARED
        if each.name not in left_out
        and not (is_of_a_view and each.reshapes and each.name != "local_day")
    ]


def _by_own_day(sql: str, shared: list[Argument]) -> str:
    """Write out the conditions for a product's own view, whose `date` is the day of its file."""
    day = "(case when $local_day::boolean then pixel.local_date else pixel.date end)"
    first, last = f"$start_date::date - {LOCAL_DAY_REACH}", f"$end_date::date + {LOCAL_DAY_REACH}"
    skips_files = f"between_dates(pixel.date, {first}, {last})"
    own = f"{conditions(shared).replace('pixel.date', day)}\n    and {skips_files}"
    return fill(sql, {"shared_conditions": own, "pixel_day": day})


def _parse(name: str, sql: str) -> Analysis:
    comments = takewhile(lambda line: line.startswith("--"), sql.splitlines())
    title, *lines = (line[2:].strip() for line in comments)
    notes = " ".join(line for line in lines if line and not line.startswith("$"))
    own = [
        Argument(parameter, kind_named(kind), meaning, default)
        for parameter, kind, default, meaning in _PARAMETER.findall(sql)
    ]
    shared = _shared_arguments(sql)
    header = "\n".join(f"-- ${a.name} {a.kind.name} = {a.default}: {a.meaning}" for a in shared)
    sql = with_public_names(
        expand_in_query(_by_own_day(_SHARED_LINE.sub(lambda _: header, sql), shared), shared)
    )
    settings = dict(_SETTING.findall(sql))
    return Analysis(name, title, notes, (*own, *shared), _SETTING.sub("", sql), **settings)


@cache
def analyses() -> dict[str, Analysis]:
    files = {file.name: file for file in resources.files("aodlake.queries").iterdir()}
    names = sorted(name.removesuffix(".sql") for name in files if name.endswith(".sql"))
    return {name: _parse(name, files[f"{name}.sql"].read_text(encoding="utf-8")) for name in names}


def find(name: str) -> Analysis:
    known = analyses()
    key = name.removesuffix(".sql").replace("-", "_")
    if key not in known:
        close = get_close_matches(key, [*known, *public_macros()], n=1, cutoff=0.5)
        hint = f"did you mean {close[0]}?" if close else "`aodlake query` lists them"
        raise UsageError(f"no query {name!r}; {hint}")
    return known[key]
