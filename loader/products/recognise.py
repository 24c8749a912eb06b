"""Finding a file's product, or saying what the file is instead."""

from ..errors import BadInput, DamagedInput, OtherKind, in_words
from ..identity import Identity
from . import PRODUCTS
from .source import Source

SUPPORTED = "aodlake reads " + in_words((product.reads for product in PRODUCTS.values()), "and")
_NOT_HDF4 = {
    b"\x89HDF\r\n\x1a\n": "an HDF5 or netCDF-4 file, not HDF4; download the producer's .hdf file",
    b"CDF": "a netCDF file, not HDF4; download the producer's .hdf file",
    b"PK\x03\x04": "a workbook with no AERONET table in it",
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
    for magic, description in _NOT_HDF4.items():
        if head.startswith(magic):
            return BadInput(description)
    return DamagedInput("neither HDF4 nor AERONET text, so move it if it is no granule")
