"""A result as text, as a file or as arrays."""

FORMS = {".txt": "table", ".csv": "csv", ".json": "json", ".parquet": "parquet"}
FORMS |= {".geoparquet": "geoparquet", ".nc": "netcdf", ".tif": "geotiff", ".tiff": "geotiff"}
FORMS |= {".zarr": "zarr"}
TEXT_FORMS = ("table", "csv", "json")
