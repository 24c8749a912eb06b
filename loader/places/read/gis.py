"""Places from GIS files, in any coordinate system."""

from collections import defaultdict
from itertools import compress
from pathlib import Path
from typing import Any
from warnings import catch_warnings

import numpy as np

from ...errors import BadInput, argument, count_of, needs_extra
from ..model import Columns, Hints, Places, some_of
from .ids import holds_measurements, identify
from .layers import Layer, read_layer
from .points import points

with needs_extra("geo"):
    import pyproj
    import shapely
    from shapely.affinity import translate

MAX_VERTICES = 20_000_000
_STRAIGHT_METRES = 2000  # a projected edge is a curve in degrees, to within 0.1 m at this length
_LONGEST_EDGE = 270  # degrees of longitude; a longer one is taken to cross the dateline
_BOX, _BAND = 4, 10  # height over width, of what would cross the dateline


def _in_degrees(shapes: Any, system: str | None, warnings: list[str]) -> tuple[Any, float]:
    """Give the shapes in degrees, and the jump in longitude that means crossing the dateline."""
    longest_edge: float = _LONGEST_EDGE
    if system is None:
        warnings.append("it names no coordinate system, so longitude and latitude are assumed")
    else:
        try:
            crs = pyproj.CRS(system)
            transformer = pyproj.Transformer.from_crs(crs, "EPSG:4326", always_xy=True)
        except pyproj.exceptions.ProjError:
            raise BadInput("its coordinate system has no known place on the Earth") from None
        if crs.is_projected:
            step = _STRAIGHT_METRES / crs.axis_info[0].unit_conversion_factor
            if np.nansum(shapely.length(shapes)) / step > MAX_VERTICES:
                raise BadInput("its outlines are too long; check its coordinate system")
            shapes, longest_edge = shapely.segmentize(shapes, step), 180
        shapes = shapely.transform(shapes, transformer.transform, interleaved=False)
    lon, lat = shapely.get_coordinates(shapes).T
    if not ((np.abs(lat) <= 90.000001) & (np.abs(lon) <= 540)).all():
        is_swapped = (np.abs(lon) <= 90).all() and (np.abs(lat) <= 360).all()
        cure = "they look swapped" if is_swapped else "give the file its coordinate system"
        raise BadInput(f"its positions are not longitude and latitude; {cure}")
    return shapes, longest_edge


def _polygonal(shape: Any) -> Any:
    parts = shapely.get_parts(shapely.get_parts(shape))
    return shapely.union_all(parts[shapely.get_type_id(parts) == shapely.GeometryType.POLYGON])


def _jumps(ring: Any, longest_edge: float) -> Any:
    """Give 1 or -1 for each edge that crosses the dateline, and 0 for the others.

    An edge from -180 to 180 is a line round the globe.
    """
    steps = np.diff(shapely.get_coordinates(ring)[:, 0])
    jumps = np.where((np.abs(steps) > longest_edge) & (np.abs(steps) != 360), np.sign(steps), 0)
    return jumps * (not (np.abs(jumps).sum() == 2 and _is_a_band(ring)))


def _is_a_band(ring: Any) -> bool:
    """Tell a band from -179.9 to 179.9 from a box across the dateline, which it would make a sliver."""
    lon, lat = shapely.get_coordinates(ring).T
    if len(set(lon)) > 4:  # an outline that was traced
        return False
    slimness = np.ptp(lat) / np.ptp(lon % 360)
    if _BOX < slimness <= _BAND:
        raise BadInput(
            "a polygon could cross the dateline or span the globe; let its longitudes "
            "run past 180 to cross it, or from -180 to 180 to span it"
        )
    return bool(slimness > _BAND)


def _enclosed(ring: Any, longest_edge: float) -> Any:
    """Give what a ring encloses, cut at the dateline."""
    corners = shapely.get_coordinates(ring)
    turns = np.cumsum(_jumps(ring, longest_edge))
    corners[1:, 0] -= 360 * turns
    if turns[-1]:  # it goes round a pole
        pole = np.copysign(90, corners[:, 1].mean())
        corners = np.vstack([corners, (corners[-1, 0], pole), (corners[0, 0], pole)])
    area = _polygonal(shapely.make_valid(shapely.Polygon(corners)))
    parts = (area & shapely.box(turn - 180, -90, turn + 180, 90) for turn in (-360, 0, 360))
    moved = [translate(part, turn) for part, turn in zip(parts, (360, 0, -360), strict=True)]
    return shapely.union_all([_polygonal(part) for part in moved])


def _tidy(shape: Any, longest_edge: float) -> Any:
    """Make a shape valid, and bring it within 180 degrees of Greenwich."""
    west, _, east, _ = shape.bounds
    is_plain = shape.geom_type != "GeometryCollection" and -180 <= west <= east <= 180
    if is_plain and east - west <= longest_edge and shape.is_valid:
        return shape
    areas = []
    for part in shapely.get_parts(shapely.get_parts(shape)):
        if part.geom_type == "Polygon" and not part.is_empty:
            shell, *holes = (_enclosed(ring, longest_edge) for ring in shapely.get_rings(part))
            areas.append(shell - shapely.union_all(holes) if holes else shell)
    return _polygonal(shapely.union_all(areas))


def read_gis(path: Path, hints: Hints) -> Places:
    with catch_warnings(action="ignore"):  # GDAL's remarks, which name no cure
        layer = read_layer(path, hints)
    return places_of(layer, hints)


def places_of(layer: Layer, hints: Hints) -> Places:
    """Make places of a layer's points, or of its polygons."""
    shapes, warnings = layer.shapes, layer.warnings
    is_placed = ~(shapely.is_missing(shapes) | shapely.is_empty(shapes))
    is_placed &= ~shapely.equals_exact(shapes, shapely.Point(0, 0))  # written for "unknown"
    if not is_placed.any():
        raise BadInput("it holds no geometry")
    if not is_placed.all():
        warnings.append(f"left out {count_of(int((~is_placed).sum()), 'feature')} without geometry")
    if shapely.get_num_coordinates(shapes).sum() > MAX_VERTICES:
        raise BadInput(f"over the limit of {MAX_VERTICES:,} vertices; simplify it")
    shapes, longest_edge = _in_degrees(shapes[is_placed], layer.system, warnings)
    columns = {
        name: [str(v) if isinstance(v, list | dict) else v for v in compress(values, is_placed)]
        for name, values in layer.attributes.items()
    }
    dimensions = set(shapely.get_dimensions(shapes).tolist())
    if dimensions == {0} and (shapely.get_num_coordinates(shapes) == 1).all():
        lons, lats = shapely.get_coordinates(shapes).T
        lons = np.where(lons > 180, lons - 360, lons)
        places, _ = points(lats.tolist(), lons.tolist(), columns, hints)
        places.warnings[:0] = warnings
        return places
    if dimensions != {2}:
        raise BadInput("it must hold only polygons, or only single points")
    names, others, taken, heading = identify(columns, shapely.to_wkb(shapes).tolist(), hints)
    if unnamed := names.count(""):  # sharing no ID is no reason to join them
        names = [name or f"feature {n}" for n, name in enumerate(names, 1)]
        warnings.append(f"there is no ID for {count_of(unnamed, 'feature')}, so each is numbered")
    if heading and hints.is_id_needed and not hints.id_headings:
        _check_no_namesakes(names, others, heading)
    places = _polygons(names, shapes, others, longest_edge, warnings)
    places.taken, places.id_heading = [taken], heading
    return places


def _check_no_namesakes(names: list[str], others: Columns, id_heading: str) -> None:
    """Ask whether features are one place if they share an ID that nobody chose, and differ in another label."""
    for heading, values in others.items():
        if holds_measurements(values):  # such as each part's area
            continue
        firsts: dict[str, object] = {}
        pairs = zip(names, values, strict=True)
        if shared := {name for name, value in pairs if firsts.setdefault(name, value) != value}:
            raise BadInput(
                f"several features are called {some_of(sorted(shared))}, and differ in {heading!r}; keep them apart "
                f"with {argument('id', [id_heading, heading])}, or join them with {argument('id', id_heading)}"
            )


def _polygons(
    names: list[str], shapes: Any, others: Columns, longest_edge: float, warnings: list[str]
) -> Places:
    """Make places of polygon features.

    Features with one ID become one place, which keeps the attributes that they agree on.
    """
    rows = defaultdict(list)
    for row, name in enumerate(names):
        rows[name].append(row)
    if joined := [name for name, own in rows.items() if len(own) > 1]:
        warnings.append(f"features with one ID were joined into one place: {some_of(joined)}")
    crossing = [
        name
        for name, shape in zip(names, shapes, strict=True)
        if shape.bounds[2] - shape.bounds[0] > longest_edge == _LONGEST_EDGE
        and any(_jumps(r, longest_edge).any() for r in shapely.get_rings(shapely.get_parts(shape)))
    ]
    if crossing:
        warnings.append(f"taken to cross the dateline, not to span the globe: {some_of(crossing)}")
    tidy = [_tidy(shape, longest_edge) for shape in shapes]
    areas = [
        shapely.union_all([tidy[row] for row in own]) if own[1:] else tidy[own[0]]
        for own in rows.values()
    ]
    if flat := [name for name, area in zip(rows, areas, strict=True) if area.is_empty]:
        raise BadInput(f"these polygons have no area: {some_of(flat)}")
    agreed = {
        heading: [
            values[own[0]] if len({values[row] for row in own}) == 1 else None
            for own in rows.values()
        ]
        for heading, values in others.items()
    }
    lons, lats = shapely.get_coordinates(shapely.point_on_surface(areas)).T
    return Places(list(rows), list(lats), list(lons), agreed, areas, warnings)
