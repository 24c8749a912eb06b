"""A user's question, resolved once. Warnings, provenance and a file's grid all come from it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from datetime import date
from typing import Any, Self

from ..catalog.parameters import Argument
from ..errors import UsageError
from ..options import BoundingBox

_SHORT_NAMES = {"start": "start_date", "end": "end_date"}


@dataclass(frozen=True, kw_only=True)
class Request:
    """A selection of pixels, perhaps at some places and by some period."""

    name: str  # of the command, the ready analysis or the macro
    taken: tuple[str, ...]  # all the parameters that it has
    given: Mapping[str, object]  # those that the user set, as they were typed

    # The shared arguments, which catalog/parameters.py explains.
    quality: str = "all"
    start_date: date | None = None
    end_date: date | None = None
    west: float | None = None
    south: float | None = None
    east: float | None = None
    north: float | None = None
    platform: str | None = None
    product: str | None = None
    surface: str | None = None
    variable: str = "aod_550"
    collection: str | None = None
    months: list[int] | None = None
    local_day: bool = True
    source: str | None = None

    period: str | None = None
    resolution: float | None = None
    places: str | None = None  # what SQL calls them
    radius_km: float | None = None
    box_pixels: int | None = None
    min_pixels: int | None = None
    min_days: int | None = None
    min_coverage: float | None = None
    window_minutes: float | None = None
    where: str | None = None
    columns: str | None = None
    weights: str | None = None
    every_day: bool = False
    own: Mapping[str, Any] = field(default_factory=dict)  # the values of any other parameters

    reads: str | tuple[str, ...] = ""  # how the names of the products that matter begin
    macros: frozenset[str] = frozenset()  # the public ones through which it goes
    with_clause: str = ""  # SQL that defines whatever `places` and `source` name

    @classmethod
    def of(
        cls, name: str, parameters: Sequence[Argument], given: Mapping[str, object], **facts: Any
    ) -> Self:
        """Check what was given, and fill in the defaults."""
        given, names = _in_full(given), tuple(each.name for each in parameters)
        for unknown in given.keys() - set(names):
            raise UsageError(f"{name} has no parameter {unknown!r}; it has {', '.join(names)}")
        values: dict[str, Any] = {p.name: p.value(given.get(p.name, p.default)) for p in parameters}
        for each in parameters:
            ends: list[Any] = (
                [values[each.name], values[each.limit.argument]] if each.limit else [None]
            )
            if None not in ends and ends[0] > ends[1]:
                raise UsageError(each.past_limit)
        typed = {key: values.pop(key) for key in _TYPED & values.keys()}
        return cls(name=name, taken=names, given=given, own=values, **typed, **facts)

    @property
    def values(self) -> dict[str, Any]:
        """Each of its parameters, for SQL to bind."""
        values = {key: getattr(self, key) if key in _TYPED else self.own[key] for key in self.taken}
        if self.source and values.get("quality") == "recommended" and "quality" not in self.given:
            values["quality"] = None  # so a source that has no such rule is taken whole
        return values

    @property
    def counted_quality(self) -> str:
        """The quality by which its parts can be counted. The summaries know only the rules of aod_550."""
        return self.quality if self.source or self.variable == "aod_550" else "all"


_TYPED = {each.name for each in fields(Request)} - {"name"}


def _in_full(given: Mapping[str, Any]) -> dict[str, object]:
    """Write `start`, `end` and `bbox` as the shared arguments that they stand for."""
    full: dict[str, object] = {}
    for name, value in given.items():
        if value is None:
            continue
        is_box = name == "bbox"
        own = (
            BoundingBox.parse(value)._asdict() if is_box else {_SHORT_NAMES.get(name, name): value}
        )
        for twice in sorted(own.keys() & full.keys()):
            raise UsageError(
                f"{twice} is given twice, in its long and its short form; give it once"
            )
        full |= own
    return full
