"""Opening one layer of a GIS file."""

import zipfile
from pathlib import Path
from typing import Any

from ..errors import BadInput, in_words, needs_extra

with needs_extra("geo"):
    import pyogrio
    import shapely

# Each is opened by its own driver. Others, such as VRT, can point at anything, the network included.
DRIVERS = {".geojson": "GeoJSON", ".json": "GeoJSON", ".gpkg": "GPKG", ".shp": "ESRI Shapefile"}


def _layers(path: Path) -> dict[str, tuple[str, str]]:
    """List a file's layers by name, each as the address that GDAL opens and the layer within it."""
    files = {str(path.absolute()): path}
    if path.suffix.lower() == ".zip":
        with zipfile.ZipFile(path) as archive:
            members = [name for name in archive.namelist() if "/._" not in f"/{name}"]
        files = {f"/vsizip/{{{path.absolute()}}}/{name}": Path(name) for name in members}
    found = {}
    for address, file in files.items():
        if (driver := DRIVERS.get(file.suffix.lower())) is None:
            continue
        if driver == "GeoJSON":
            found[file.stem] = f"GeoJSON:{address}", ""
        else:
            layers = pyogrio.list_layers(address)
            found |= {name: (address, name) for name, kind in layers if kind is not None}
    return found


def read_layer(path: Path, wanted: str | None) -> tuple[Any, Any, str | None]:
    """Read a layer's attributes as an Arrow table, its geometries, and its coordinate system."""
    try:
        layers = _layers(path)
        if not layers:
            raise BadInput("it holds no shapefile, GeoJSON or GeoPackage layer")
        if wanted not in layers and (wanted or len(layers) > 1):
            raise BadInput(f"choose the layer with --layer: {in_words(layers)}")
        address, layer = layers[wanted or next(iter(layers))]
        options = {} if layer else {"DATE_AS_STRING": "YES"}  # or the ID 10-01-03 becomes a date
        meta, table = pyogrio.read_arrow(address, layer or None, return_fids=True, **options)
    except (RuntimeError, zipfile.BadZipFile) as error:  # pyogrio's errors are RuntimeErrors
        cause = str(error).partition("; It might help")[0].partition(" Set SHAPE")[0]
        raise BadInput(f"it cannot be read: {cause}") from None
    geometry = meta["geometry_name"] or "wkb_geometry"
    shapes = shapely.from_wkb(table[geometry].to_numpy(zero_copy_only=False), on_invalid="ignore")
    # A feature's own number is its ID where it has no attributes.
    kept = list(meta["fields"]) or [meta["fid_column"]]
    return table.select(kept), shapely.force_2d(shapes), meta["crs"]
