"""Finding a file's product, or saying what the file is instead."""

from ..errors import BadInput, DamagedInput, OtherKind, in_words
from ..identity import Identity
from . import PRODUCTS
from .source import Source

SUPPORTED = "aodlake reads " + in_words((product.reads for product in PRODUCTS.values()), "and")

# Sound files that people take for granules. Another download would give the same.
_OTHER_FORMATS = {
    (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"): "a GeoTIFF, which has no QA flags",
    (b"GRIB",): "GRIB",
    (b"PAR1",): "Parquet",
    (b"%PDF",): "a PDF",
    (b"SQLite format",): "a GeoPackage or another database",
}


def identify(source: Source) -> Identity | None:
    """Say which granule of which product a file is, or give None if no reader knows it.

    An HDF4 file that no reader knows is refused.
    """
    for product in PRODUCTS.values():
        if identity := product.reader.identify(source):
            return identity
    if source.is_hdf4:
        if short_name := source.inventory.object_value("SHORTNAME"):
            raise OtherKind(f"HDF4 of another product, {short_name[:60]}; {SUPPORTED}")
        arrays = ", ".join(source.hdf.names[:3])[:120] or "none"
        raise BadInput(
            f"HDF4 with no product name in its metadata or file name (arrays: {arrays}); {SUPPORTED}"
        )
    return None


def refusal_of(source: Source) -> BadInput:
    """Give the error that says why a file that had to load is not one of ours."""
    head = source.head
    if not head:
        return DamagedInput("empty file")
    if any(tag in head.lower() for tag in (b"<html", b"<!doctype html")):
        return DamagedInput("an HTML page, probably a login or error page, so check your login")
    if source.is_netcdf:
        what = source.netcdf.text("title") or f"arrays: {', '.join(source.netcdf.names[:3])}"
        return OtherKind(f"netCDF or HDF5 of another product ({what[:120]}); {SUPPORTED}")
    if head.startswith(b"PK\x03\x04"):
        return BadInput("a workbook with no AERONET table in it")
    for magic, kind in _OTHER_FORMATS.items():
        if head.startswith(magic):
            return OtherKind(f"{kind}, and no granule as its producer gives it; {SUPPORTED}")
    return DamagedInput("neither HDF4, netCDF nor AERONET text, so move it if it is no granule")
