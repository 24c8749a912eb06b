"""Opening one layer of a GIS file."""

import io
import json
import re
import tempfile
import zipfile
import zlib
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from ...errors import BadInput, argument, in_words, needs_extra
from ...formats import zips
from ...formats.text.encodings import decode, doubts, encoding_of
from ..model import GIS_ENDINGS, JSON_ENDINGS, ZIP_ENDINGS, Columns, Hints

with needs_extra("geo"):
    import pyogrio
    import shapely

MAX_FILE_BYTES = 2 * 2**30
# In one JSON value a comma would stand between the two.
_NEXT_VALUE = re.compile(r"\}[ \t\r]*\n[\s\x1e]*\{")
_KML_STYLE_FIELDS = {"altitudeMode", "tessellate", "extrude", "visibility", "drawOrder", "icon"}


@dataclass
class Layer:
    attributes: Columns
    shapes: Any
    system: Any  # the coordinate system, as pyproj takes it, or None
    warnings: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class _File:
    """A file on disk, or one in a zip."""

    path: Path
    member: str | None = None

    @property
    def name(self) -> Path:
        return Path(self.member or self.path.name)

    @property
    def ending(self) -> str:
        return self.name.suffix.lower()

    @property
    def address(self) -> str:
        """Say where GDAL finds the file."""
        whole = str(self.path.absolute())
        return whole if self.member is None else f"/vsizip/{{{whole}}}/{self.member}"

    def read(self) -> bytes:
        if self.member is None:
            _check_size(self.path.stat().st_size)
            return self.path.read_bytes()
        with zipfile.ZipFile(self.path) as archive:
            _check_size(archive.getinfo(self.member).file_size)
            return archive.read(self.member)


def _check_size(size: int) -> None:
    if size > MAX_FILE_BYTES:
        raise BadInput(f"over the limit of {MAX_FILE_BYTES >> 30} GB; simplify it")


def read_layer(path: Path, hints: Hints) -> Layer:
    """Read the layer that the hints name, or the only one."""
    try:
        layers = _layers(path)
        # What layers TopoJSON has is known only once it is read.
        is_lone_json = [name for _, name in layers.values()] == [""]
        file, name = layers[_chosen(list(layers), None if is_lone_json else hints.layer)]
        return (
            _read_json(file, hints)
            if file.ending in JSON_ENDINGS
            else _read_other(file, name, hints)
        )
    except (RuntimeError, zipfile.BadZipFile, zlib.error, ElementTree.ParseError) as error:
        # pyogrio's errors are RuntimeErrors
        cause = str(error).partition("; It might help")[0].partition(" Set SHAPE")[0]
        raise BadInput(f"it cannot be read: {cause}") from None


def _chosen(names: list[str], wanted: str | None) -> str:
    if not names:
        raise BadInput("it holds no shapefile, GeoJSON or GeoPackage layer")
    if wanted not in names and (wanted or len(names) > 1):
        raise BadInput(f"choose the layer with {argument('layer')}: {in_words(names)}")
    return wanted or names[0]


def _layers(path: Path) -> dict[str, tuple[_File, str]]:
    """List a file's layers by name, each as the file that holds it and its name in there."""
    files = [_File(path)]
    if path.suffix.lower() in ZIP_ENDINGS:
        with zipfile.ZipFile(path) as archive:
            files = [_File(path, member.filename) for member in zips.members(archive)]
    found = {}
    for file in files:
        if file.ending in JSON_ENDINGS:
            found[file.name.stem] = file, ""
        elif file.ending in GIS_ENDINGS:
            if file.ending == ".kml":
                _check_is_kml(file)
            found |= {name: (file, name) for name in _layer_names(file.address)}
    return found


def _layer_names(address: str) -> list[str]:
    return [name for name, kind in pyogrio.list_layers(address) if kind is not None]


def _check_is_kml(file: _File) -> None:
    """Refuse other XML, by which GDAL can be pointed at anything, the network included."""
    _, root = next(ElementTree.iterparse(io.BytesIO(file.read()), ["start"]))
    if root.tag.rpartition("}")[2] != "kml":
        raise BadInput("it is XML, but not KML")


def _read_json(file: _File, hints: Hints) -> Layer:
    """Read GeoJSON or TopoJSON through a copy in UTF-8, which is all that GDAL reads."""
    text, warnings = decode(file.read(), hints.encoding)
    is_topology = re.search(r'"type"\s*:\s*"Topology"', text) and '"arcs"' in text
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, "copy.json")
        copy.write_text(_as_one_collection(text) if _NEXT_VALUE.search(text) else text, "utf-8")
        if is_topology:
            address = f"TopoJSON:{copy}"
            wanted = None if hints.layer == file.name.stem else hints.layer
            layer = _without_added_fields(_read(address, _chosen(_layer_names(address), wanted)))
        else:
            _chosen([file.name.stem], hints.layer)
            is_numbered = '"id"' in text  # or else the numbers are GDAL's count from 0
            # Without DATE_AS_STRING, the ID 10-01-03 becomes a date.
            layer = _read(f"GeoJSON:{copy}", None, is_numbered, DATE_AS_STRING="YES")
    layer.warnings += warnings
    return layer


def _as_one_collection(text: str) -> str:
    """Join features, or collections of them, that follow one another."""
    try:
        values = json.loads("[" + _NEXT_VALUE.sub("},\n{", text).strip("\x1e \r\n") + "]")
    except json.JSONDecodeError as error:
        raise BadInput(
            f"it cannot be read: near line {error.lineno}, {error.msg.lower()}"
        ) from None
    if not all(isinstance(value, dict) for value in values):
        raise BadInput("it cannot be read: it holds other things than features")
    if any(value.get("crs") != values[0].get("crs") for value in values):
        raise BadInput("its parts have different coordinate systems")
    features = [feature for value in values for feature in value.get("features") or [value]]
    return json.dumps(
        {"type": "FeatureCollection", "crs": values[0].get("crs"), "features": features}
    )


def _read_other(file: _File, name: str, hints: Hints) -> Layer:
    if file.ending == ".shp":
        return _read_shapefile(file, name, hints.encoding)
    layer = _read(file.address, name)
    return _without_added_fields(layer) if file.ending == ".kml" else layer


def _without_added_fields(layer: Layer) -> Layer:
    """Drop the fields that GDAL gives to all KML or TopoJSON, whether the file has them or not."""
    layer.attributes = {
        heading: values
        for heading, values in layer.attributes.items()
        if heading not in _KML_STYLE_FIELDS and any(v not in (None, "") for v in values)
    }
    return layer


def _read_shapefile(file: _File, name: str, encoding: str | None) -> Layer:
    if encoding:
        return _read(file.address, name, encoding=encoding_of(io.BytesIO(), encoding))
    try:
        return _read(file.address, name)
    except UnicodeDecodeError:  # no .cpg names its encoding
        as_bytes = _read(file.address, name, encoding="ISO-8859-1")  # one letter for each byte
    texts = [*as_bytes.attributes, *(v for own in as_bytes.attributes.values() for v in own)]
    guessed = encoding_of(io.BytesIO("\n".join(map(str, texts)).encode("latin-1", "replace")))
    layer = _read(file.address, name, encoding=guessed)
    layer.warnings += doubts(guessed, None)
    return layer


def _read(address: str, name: str | None, is_numbered: bool = True, **options: str) -> Layer:
    """Read a layer. Where it has no attributes, its features' own numbers are its one column."""
    meta, table = pyogrio.read_arrow(address, name, return_fids=True, **options)
    own_numbers = table.column(0).to_pylist()
    table = table.remove_column(0)  # an attribute may have the same name
    geometry = meta["geometry_name"] or "wkb_geometry"
    shapes = shapely.from_wkb(table[geometry].to_numpy(zero_copy_only=False), on_invalid="ignore")
    attributes = table.select(list(meta["fields"])).to_pydict()
    if not attributes and is_numbered:
        attributes = {"id": own_numbers}
    return Layer(attributes, shapely.force_2d(shapes), meta["crs"])
