#!/usr/bin/env bash
# Runs the demo, each output format and each extra on the lowest versions that pyproject.toml allows.
set -euo pipefail
python=$(cd "$(dirname "$1")" && pwd)/$(basename "$1")
project=$(cd "$(dirname "$0")/.." && pwd)
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"

mkdir source
cp -R "$project"/{loader,sql,queries,pyproject.toml,README.md,LICENSE} source
"$python" "$project/tests/lowest.py" dask delta fetch geo plot postgres xarray > lowest.txt
"$python" -m venv env
env/bin/python -m pip install --quiet --disable-pip-version-check --prefer-binary -r lowest.txt ./source
env/bin/aodlake demo | grep -c JJA | grep -qx 6
for ending in txt csv json parquet geoparquet nc zarr tif; do
  env/bin/aodlake sql "from grid(resolution := 5)" -o "grid.$ending"
done
grep -q '^synaer,all' grid.csv
env/bin/aodlake sql "from maiac_map('all')" -o maiac.tif
# A GeoPackage in metres needs pyogrio to read it, pyproj to place it and shapely to index it.
env/bin/python - <<'PYTHON'
import numpy, pyogrio.raw, rasterio, shapely

assert rasterio.open("grid.tif").res == (5, 5)
outline = shapely.to_wkb([shapely.box(-4e6, 0, 0, 4e6)])
names = numpy.array(["Atlantic"], object)
pyogrio.raw.write("sea.gpkg", outline, [names], ["name"], geometry_type="Polygon", crs="EPSG:3857")
PYTHON
env/bin/aodlake extract sea.gpkg --period season -o sea.csv
grep -q '^Atlantic,mod04_10km' sea.csv
env/bin/aodlake extract sea.gpkg --period season -o sea.nc
env/bin/aodlake sql "select lat, lon, resolution, n_pixels from grid(5, product := 'mod04_10km')" -o counts.tif
env/bin/aodlake extract "$project/docs/example/areas.geojson" --weights counts.tif | grep -q aod_weighted_mean
env/bin/python -W ignore - "$project/docs/example/pm25.csv" <<'PYTHON'
import sys, aodlake

assert len(aodlake.query("coverage").df()) > 0
assert len(aodlake.match(sys.argv[1], product="maiac", every_day=True).df()) == 6
assert len(aodlake.extract(sys.argv[1], box_pixels=3, every_day=True, columns="view_zenith").df()) > 6
PYTHON
env/bin/aodlake sql "from gaps" > /dev/null
env/bin/aodlake query aeronet_validation | grep '^maiac' > /dev/null
env/bin/aodlake publish copy.duckdb
env/bin/aodlake publish lake --delta --pixels
env/bin/aodlake catalog --sql --dialect spark -o spark.sql
env/bin/aodlake plot map -o map.png --outline sea.gpkg
env/bin/aodlake plot map -o map.gif
env/bin/aodlake sql "from grid(5, period := 'month')" -o months.zarr
for command in status compact verify; do env/bin/aodlake "$command" > /dev/null; done
env/bin/python -c "import aodlake.cli.shell, aodlake.acquire.sync, aodlake.publishing.postgres, distributed"
echo "the demo runs on $(paste -sd ' ' lowest.txt)"
