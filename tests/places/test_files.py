"""Files of places as agencies publish them: packed, in legacy encodings, in each GIS format."""

import gzip
import json
import zipfile

import numpy as np
import openpyxl
import pyogrio.raw
import pytest
import shapely

import aodlake
from aodlake.places.model import Hints
from aodlake.places.read.files import read_places

pytestmark = pytest.mark.filterwarnings("ignore::aodlake.PlacesWarning")

LIST = "id,lat,lon\nW,18.5,120.5\nE,17.5,121.5\n"
SQUARES = [shapely.box(0, 0, 1, 1), shapely.box(2, 0, 4, 2)]
NAMES = [
    ("cp1252", ["Peñas", "São José", "Müller\u2019s Hof", "Conceição", "Größe 5°"]),
    ("cp1252", ["Hämeenlinna", "Jyväskylä", "ÅÄÖ-gatan", "Mäntsälä"]),
    ("gbk", ["万寿西宫", "定陵", "东四", "天坛", "农展馆"]),
    ("cp932", ["千代田区神田司町", "中央区晴海", "さいたま市役所"]),
    ("cp949", ["종로구", "강남구", "서초구", "용산구"]),
    ("cp1250", ["Łódź", "Kraków"]),
    ("cp1254", ["İzmir", "Şişli"]),
    ("cp1253", ["Αθήνα"]),
    ("cp1250", ["Łódź"]),
    ("cp1251", ["Москва", "Новосибирск"]),
]


def read(folder, name, content, **hints):
    (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_places(folder / name, Hints(**hints))


def zipped(path, **members):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in members.items():
            archive.writestr(name.replace("_", "."), text)
    return path


def features(*properties):
    return [
        {"type": "Feature", "properties": own, "geometry": shape.__geo_interface__}
        for own, shape in zip(properties, SQUARES, strict=False)
    ]


def collection(members):
    return json.dumps({"type": "FeatureCollection", "features": members}, ensure_ascii=False)


@pytest.mark.parametrize(("encoding", "names"), NAMES)
def test_a_legacy_encoding_is_detected_and_pointed_out(tmp_path, encoding, names):
    text = "name,纬度,経度\n" if encoding == "gbk" else "name,lat,lon\n"
    text += "".join(f"{name},{n}.5,1\n" for n, name in enumerate(names))
    with pytest.warns(aodlake.PlacesWarning, match="give `encoding`"):
        assert read(tmp_path, "a.csv", text.encode(encoding)).names == names


def test_an_encoding_can_be_named(tmp_path):
    content = "name,lat,lon\nŁódź,1,1\n".encode("cp1250")
    assert read(tmp_path, "a.csv", content, encoding="windows-1250").names == ["Łódź"]
    for name, words in (("utf-8", "not in the encoding"), ("hex", "no encoding is called")):
        with pytest.raises(aodlake.AodlakeError, match=words):
            read(tmp_path, "a.csv", content, encoding=name)


def test_a_list_may_be_packed(tmp_path):
    assert read(tmp_path, "a.csv.gz", gzip.compress(LIST.encode())).names == ["W", "E"]
    one = zipped(tmp_path / "one.zip", sites_csv=LIST, readme_txt="Sites.")
    assert read_places(one, Hints()).names == ["W", "E"]
    two = zipped(tmp_path / "two.zip", a_csv=LIST, b_csv=LIST.replace("W", "X"))
    with pytest.raises(aodlake.AodlakeError, match="could each be it; choose with `layer`"):
        read_places(two, Hints())
    assert read_places(two, Hints(layer="b.csv")).names == ["X", "E"]
    with pytest.raises(aodlake.AodlakeError, match="cannot be unpacked"):
        read(tmp_path, "cut.csv.gz", gzip.compress(LIST.encode())[:-9])


def test_a_tiny_coordinate_in_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["id", "lat", "lon"])
    book.active.append(["a", 0.00005, -0.000015])
    book.active["B2"].number_format = book.active["C2"].number_format = "0.000000"
    book.save(tmp_path / "a.xlsx")
    places = read_places(tmp_path / "a.xlsx", Hints())
    assert (places.lats, places.lons) == ([0.00005], [-0.000015])


TWO = features({"name": "Peñas"}, {"name": "10-01-03"})
KML = "".join(
    f"<Placemark><name>{own['properties']['name']}</name><Polygon><outerBoundaryIs><LinearRing>"
    f"<coordinates>{' '.join(f'{x},{y},0' for x, y in shape.exterior.coords)}</coordinates>"
    "</LinearRing></outerBoundaryIs></Polygon></Placemark>"
    for own, shape in zip(TWO, SQUARES, strict=True)
).join(['<kml xmlns="http://www.opengis.net/kml/2.2"><Document>', "</Document></kml>"])
AREAS = [{"type": "Polygon", "arcs": [[n]], "properties": TWO[n]["properties"]} for n in (0, 1)]
TOPOLOGY = {
    "type": "Topology",
    "arcs": [list(shape.exterior.coords) for shape in SQUARES],
    "objects": {"areas": {"type": "GeometryCollection", "geometries": AREAS}},
}
GIS_FILES = {
    "a_line_each.geojson": "\r\n".join(map(json.dumps, TWO)),
    "with_separators.geojsons": "".join(f"\x1e{json.dumps(each)}\n" for each in TWO),
    "indented.json": "\n".join(json.dumps(each, indent=2) for each in TWO),
    "two_collections.geojson": "\n".join(collection([each]) for each in TWO),
    "cp1252.geojson": collection(TWO).encode("cp1252"),
    "utf16.geojson": collection(TWO).encode("utf-16"),
    "a.kml": KML,
    "a.topo.json": json.dumps(TOPOLOGY),
}


@pytest.mark.parametrize("name", GIS_FILES)
def test_every_feature_of_each_kind_of_file(tmp_path, name):
    places = read(tmp_path, name, GIS_FILES[name])
    assert (places.names, places.others) == (["Peñas", "10-01-03"], {})
    assert shapely.equals(places.shapes, SQUARES).all()


def test_kmz_and_what_only_looks_like_a_gis_file(tmp_path):
    assert len(read_places(zipped(tmp_path / "a.kmz", doc_kml=KML), Hints()).shapes) == 2
    with pytest.raises(aodlake.AodlakeError, match="not KML"):
        read(tmp_path, "a.kml", "<OGRVRTDataSource></OGRVRTDataSource>")
    with pytest.raises(aodlake.AodlakeError, match="near line 2"):
        read(tmp_path, "cut.geojson", GIS_FILES["a_line_each.geojson"][:-9])


@pytest.mark.parametrize(("encoding", "names"), [NAMES[0], NAMES[2]])
def test_a_shapefile_that_does_not_name_its_encoding(tmp_path, encoding, names):
    path, column = tmp_path / "a.shp", np.array(names[:2], object)
    form = {"geometry_type": "Polygon", "crs": "EPSG:4326", "encoding": encoding}
    pyogrio.raw.write(path, shapely.to_wkb(SQUARES), [column], ["name"], **form)
    path.with_suffix(".cpg").unlink()
    assert read_places(path, Hints()).names == names[:2]
    assert read_places(path, Hints(encoding=encoding)).names == names[:2]


def test_numbers_as_the_ids_of_features(tmp_path):
    numbered = [each | {"id": n} for each, n in zip(features({}, {}), (0, 1), strict=True)]
    for members, wanted in (
        (features({"id": 4, "ward": "W"}, {"id": 5, "ward": "E"}), ["4", "5"]),
        (features({"OGC_FID": 4, "name": "W"}, {"OGC_FID": 5, "name": "E"}), ["W", "E"]),
        (numbered, ["0", "1"]),
        (features({}, {}), ["1", "2"]),
    ):
        assert read(tmp_path, "a.geojson", collection(members)).names == wanted
