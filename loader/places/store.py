"""Keeping sets of places in a warehouse. Each becomes a view of its own name."""

import os
import uuid
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from ..catalog import build, describe
from ..catalog.connection import connect
from ..errors import AodlakeError, UsageError, argument, in_words, needs_extra
from ..maintenance.opening import open_warehouse
from ..masks.mask import Mask
from ..masks.of_places import of_places
from ..options import PathLike
from ..warehouse import fs, tree
from ..warehouse.layout import PLACES_NAME, Warehouse
from ..warehouse.lock import write_lock
from . import boxes, parquet
from .model import Hints, Places
from .read.files import read_places


class PlaceSet(NamedTuple):
    name: str
    kind: str  # points or polygons
    n_places: int


def add(name: str, source: Any, location: PathLike | None, hints: Hints, wait: float) -> PlaceSet:
    """Store a set of places under a name, replacing any set of that name."""
    if not PLACES_NAME.fullmatch(name := name.lower()):
        raise UsageError(
            f"a name for places is a letter, then up to 62 letters, digits, _ or -; got {name!r}"
        )
    spec = open_warehouse(location, is_for_answers=False).spec
    warehouse = spec.warehouse
    with closing(connect(spec)) as connection:
        if name in describe.relations(connection).keys() - tree.stored_places(warehouse).keys():
            raise UsageError(f"{name} is one of aodlake's own views; choose another name")
    places = read_places(source, hints)
    with write_lock(warehouse, wait):
        with warehouse.writing(warehouse.places_file(name, places.kind)) as staged:
            parquet.write(replace(places, ids=None), staged)  # SQL takes a stored name for text
        other_kind = "points" if places.kind == "polygons" else "polygons"
        if (replaced := warehouse.places_file(name, other_kind)).exists():
            fs.remove(replaced)
        build.refresh(spec)
    return PlaceSet(name, places.kind, len(places.names))


def remove(name: str, location: PathLike | None, wait: float) -> None:
    spec = open_warehouse(location, is_for_answers=False).spec
    with write_lock(spec.warehouse, wait):
        if (found := find(spec.warehouse, name)) is None:
            raise AodlakeError(f"no places called {name!r}; {what_there_is(spec.warehouse)}")
        fs.remove(found)
        build.refresh(spec)


def sets(warehouse: Warehouse) -> list[PlaceSet]:
    return [
        PlaceSet(name, kind, len(parquet.read(warehouse.places_file(name, kind), "name")))
        for name, (kind, _) in sorted(tree.stored_places(warehouse).items())
    ]


def find(warehouse: Warehouse, name: object) -> Path | None:
    key = name.lower() if isinstance(name, str) else ""
    found = tree.stored_places(warehouse).get(key)
    return found and warehouse.places_file(key, found[0])


def stored_or_file(warehouse: Warehouse, places: Any) -> Path | None:
    """Give the path of the stored set of this name, or None for a file or a DataFrame."""
    if (found := find(warehouse, places)) or not isinstance(places, str):
        return found
    if PLACES_NAME.fullmatch(places.lower()) and not os.path.lexists(places):
        raise AodlakeError(
            f"no file or stored places called {places!r}; {what_there_is(warehouse)}"
        )
    return None


def file_of(
    warehouse: Warehouse,
    places: Any,
    hints: Hints,
    scratch: Path,
    types: dict[str, Any] | None = None,
) -> Path:
    """Give the file of a stored set, or else write one in `scratch`. `types` is given a DataFrame's."""
    if stored := stored_or_file(warehouse, places):
        if replace(hints, preferred_id=None) != Hints():
            raise UsageError(f"{places} is stored, so its columns were chosen when it was added")
        return stored
    read = places if isinstance(places, Places) else read_places(places, hints)
    if types is not None:
        types |= read.types
    parquet.write(read, file := scratch / f"{uuid.uuid4().hex}.{read.kind}.parquet")
    return file


def masks_of(
    warehouse: Warehouse,
    places: Any,
    radius_km: float | None,
    hints: Hints,
    box_pixels: float | None = None,
) -> Callable[[str], Mask | None]:
    """Give each table's mask for a stored set, a file, a DataFrame or shapes, if any is given."""
    sizes = {"radius_km": radius_km, "box_pixels": box_pixels}
    if places is None:
        named = [name for name, value in vars(hints).items() if isinstance(value, str)]
        for name in named + [name for name, size in sizes.items() if size is not None]:
            raise UsageError(f"{argument(name)} needs {argument('places')}")
        return lambda _: None
    if stored := stored_or_file(warehouse, places):
        lats, lons = (parquet.read(stored, axis) for axis in ("lat", "lon"))
        shapes: Sequence[Any] | None = parquet.shapes(stored)
    else:
        read = read_places(places, replace(hints, is_id_needed=False))
        lats, lons, shapes = list(read.lats), list(read.lons), read.shapes
    if box_pixels is None:
        mask = of_places(lats, lons, shapes, radius_km)
        return lambda _: mask
    if radius_km is not None or shapes is not None:
        raise UsageError(
            f"{argument('box_pixels')} is for points, and in place of {argument('radius_km')}"
        )
    return partial(boxes.mask_of_boxes, lats=lats, lons=lons, side=boxes.check_side(box_pixels))


def what_there_is(warehouse: Warehouse) -> str:
    """Say which sets are stored, for the end of an error message."""
    names = sorted(tree.stored_places(warehouse))
    return f"the warehouse has {in_words(names, 'and')}" if names else "see `aodlake places add`"


def outlines(warehouse: Warehouse, places: Any) -> list[Any]:
    """Give the rings of a stored set's or a file's polygons, as (lon, lat), for drawing."""
    with needs_extra("geo"):
        import shapely  # noqa: PLC0415

    stored = stored_or_file(warehouse, places)
    shapes = (
        parquet.shapes(stored) if stored else read_places(places, Hints(is_id_needed=False)).shapes
    )
    if shapes is None:
        raise UsageError(f"only polygons can be outlined, and {places} holds points")
    return [shapely.get_coordinates(r) for r in shapely.get_rings(shapely.get_parts(shapes))]
